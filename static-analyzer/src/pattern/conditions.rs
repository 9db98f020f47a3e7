//! What holds if a condition is true, and what holds if it raises an error.

use std::cmp::Ordering;

use xcleave_atomic::{Atomic, CompareOp, parse_double};
use xcleave_xquery::ir::{Comparison, Expr, ExprKind, Quantifier};

use super::constraint::Constraint;
use super::exprs::{LocalBinding, PatternAnalysis};
use super::values::{ItemInfo, Origin, SequenceInfo, TruthInfo, has};
use super::{Constant, Constants, Fact, Numeral};
use crate::{Condition, HostOp};

/// How two items are compared.
#[derive(Clone, Copy)]
pub(super) struct ComparisonRule {
    op: CompareOp,
    /// Whether an untyped value takes the type of the other, as in a general comparison.
    converts: bool,
    by_codepoint: bool,
}

impl<'a> PatternAnalysis<'a> {
    pub fn truth(&mut self, expr: &'a Expr, focus: &ItemInfo) -> TruthInfo {
        self.nested(|this| this.dispatch_truth(this.plan.unmarked(expr), focus))
            .unwrap_or(TruthInfo::UNKNOWN)
    }

    fn dispatch_truth(&mut self, expr: &'a Expr, focus: &ItemInfo) -> TruthInfo {
        match &expr.kind {
            // An operand is evaluated only if those before it are true.
            ExprKind::And(operands) => {
                operands.iter().fold(TruthInfo::infallible(Constraint::ALWAYS), |before, next| {
                    let TruthInfo { holds, fails } = self.truth(next, focus);
                    let fails = before.fails.or(Constraint::all([before.holds.clone(), fails]));
                    TruthInfo { holds: Constraint::all([before.holds, holds]), fails }
                })
            }
            ExprKind::Or(operands) => {
                operands.iter().fold(TruthInfo::infallible(Constraint::NEVER), |before, next| {
                    let TruthInfo { holds, fails } = self.truth(next, focus);
                    TruthInfo { holds: before.holds.or(holds), fails: before.fails.or(fails) }
                })
            }
            ExprKind::Quantified(quantified) if quantified.declared.is_none() => {
                let witnesses = self.sequence(&quantified.source, focus).each(|item| {
                    self.slots.insert(quantified.slot, LocalBinding::Item(item.clone()));
                    let truth = self.truth(&quantified.condition, focus);
                    SequenceInfo::only_if(truth, ItemInfo::Boolean)
                });
                match quantified.quantifier {
                    Quantifier::Some => witnesses.truth(),
                    Quantifier::Every => witnesses.truth().negated(),
                }
            }
            ExprKind::Quantified(_) => TruthInfo::UNKNOWN,
            ExprKind::GeneralCompare(comparison) => {
                let sides =
                    [&comparison.left, &comparison.right].map(|side| self.sequence(side, focus));
                pairs(sides, ComparisonRule::of(comparison))
            }
            ExprKind::ValueCompare(comparison) => {
                let sides = [&comparison.left, &comparison.right]
                    .map(|side| self.sequence(side, focus).expecting(|_| true));
                pairs(sides, ComparisonRule { converts: false, ..ComparisonRule::of(comparison) })
            }
            ExprKind::NodeCompare(_, left, right) => {
                let [left, right] = [left, right]
                    .map(|side| self.sequence(side, focus).expecting(ItemInfo::is_node));
                let holds = Constraint::all([left.exists(), right.exists()]);
                TruthInfo { holds, fails: left.fails.or(right.fails) }
            }
            // The count is a quicker way to the truth of its second argument.
            ExprKind::Host { args, .. }
                if let Some(HostOp::CountMatches) = self.plan.operator(expr) =>
            {
                args.get(1).map_or(TruthInfo::UNKNOWN, |counted| self.truth(counted, focus))
            }
            ExprKind::Builtin(call) if let Some(truth) = self.test(call, focus) => truth,
            _ => {
                let sequence = self.sequence(expr, focus);
                if sequence.derivations.iter().all(|derivation| derivation.item.is_node()) {
                    sequence.truth()
                } else {
                    sequence.expecting(ItemInfo::is_known).truth()
                }
            }
        }
    }
}

/// The truth of a comparison between the items of two sides.
pub(super) fn pairs([left, right]: [SequenceInfo; 2], rule: ComparisonRule) -> TruthInfo {
    // Either side may be evaluated although the other is empty.
    let unknown = |side: &SequenceInfo| side.some(|item| Constraint::when(!item.is_known()));
    let fails = Constraint::any([right.fails.clone(), unknown(&left), unknown(&right)]);
    let compare = |left: &ItemInfo| {
        right.clone().each(|right| {
            SequenceInfo::only_if(rule.pair(&left.atomized(), &right.atomized()), ItemInfo::Boolean)
        })
    };
    left.each(compare).failing(fails).truth()
}

impl ComparisonRule {
    fn of(comparison: &Comparison) -> Self {
        let by_codepoint = comparison.collation().is_codepoint();
        Self { op: comparison.op, converts: true, by_codepoint }
    }

    pub fn of_join(condition: &Condition) -> Self {
        let by_codepoint = condition.collation.is_codepoint();
        Self { op: condition.op, converts: condition.is_general, by_codepoint }
    }

    fn pair(self, left: &ItemInfo, right: &ItemInfo) -> TruthInfo {
        match (left, right) {
            (ItemInfo::Constant(left), ItemInfo::Constant(right)) => self.constants(left, right),
            (ItemInfo::Constant(_), _) => Self { op: self.op.flipped(), ..self }.pair(right, left),
            (_, ItemInfo::Constant(values)) => {
                self.with_constants(left, values).unwrap_or(TruthInfo::UNKNOWN)
            }
            (ItemInfo::Number(_), ItemInfo::Number(_)) => TruthInfo::infallible(Constraint::ALWAYS),
            _ if left.is_text() && right.is_text() => TruthInfo::infallible(Constraint::ALWAYS),
            _ => TruthInfo::UNKNOWN,
        }
    }

    /// What `fn:string` and `fn:number` make of no node is a constant, which seldom passes the test.
    fn constants(self, left: &[Atomic], right: &[Atomic]) -> TruthInfo {
        let ([left], right) = (left, right) else { return TruthInfo::UNKNOWN };
        let may_hold = |right: &Atomic| match (left.as_str(), right.as_str()) {
            (Some(_), _) if self.is_by_mark(left) || self.is_by_mark(right) => None,
            (Some(left), Some(right)) => {
                Some(!self.by_codepoint || self.op.holds(Some(left.cmp(right))))
            }
            (None, _) => self
                .number(right)
                .map(|right| !(left.is_nan() || right.is_nan()) || self.op == CompareOp::Ne),
            (Some(_), None) => None,
        };
        let outcomes: Option<Vec<bool>> = right.iter().map(may_hold).collect();
        outcomes.map_or(TruthInfo::UNKNOWN, |outcomes| {
            TruthInfo::infallible(Constraint::when(outcomes.contains(&true)))
        })
    }

    /// `None` if the types may clash.
    fn with_constants(self, item: &ItemInfo, values: &[Atomic]) -> Option<TruthInfo> {
        let has_numbers = values.iter().any(|value| value.is_numeric() || self.is_by_mark(value));
        // A bound includes itself, so the nearest double is safe for a number that is compared exactly.
        let as_it_is = |value: &Atomic| match value.as_str() {
            Some(text) if !self.is_by_mark(value) => Constant::Text(text.into()),
            _ => Constant::Number(value.number()),
        };
        let (origin, values, fails): (_, Vec<Constant>, _) = match item {
            ItemInfo::Number(origin) => {
                let numbers = values.iter().map(|value| self.number(value).map(Constant::Number));
                (origin, numbers.collect::<Option<_>>()?, Constraint::NEVER)
            }
            ItemInfo::Untyped(origin) | ItemInfo::String(origin) if !has_numbers => {
                (origin, values.iter().map(as_it_is).collect(), Constraint::NEVER)
            }
            ItemInfo::Untyped(origin) if self.converts => (
                origin,
                values.iter().map(as_it_is).collect(),
                has(origin, Fact::IsNot(Numeral::Double)),
            ),
            _ => return None,
        };
        Some(TruthInfo { holds: self.facts(origin, values), fails })
    }

    /// Whether it orders an untyped constant as the number that it is marked as.
    fn is_by_mark(self, value: &Atomic) -> bool {
        value.is_marked() && self.converts && !self.op.is_equality()
    }

    /// A constant as what a number is compared with.
    fn number(self, value: &Atomic) -> Option<f64> {
        match value {
            Atomic::Untyped(text, _) if self.converts => parse_double(text),
            _ => value.as_f64(),
        }
    }

    fn facts(self, origin: &Option<Origin>, mut values: Vec<Constant>) -> Constraint {
        let has_texts = values.iter().any(|value| matches!(value, Constant::Text(_)));
        if self.op == CompareOp::Ne || (has_texts && !self.by_codepoint) {
            return Constraint::ALWAYS;
        }
        values.retain(|value| !matches!(value, Constant::Number(number) if number.is_nan()));
        // Of several bounds of one type, the widest is met if any is.
        let (bound, wider): (fn(Constant) -> Fact, _) = match self.op {
            CompareOp::Gt | CompareOp::Ge => (Fact::AtLeast, Ordering::Less),
            CompareOp::Lt | CompareOp::Le => (Fact::AtMost, Ordering::Greater),
            _ if values.is_empty() => return Constraint::NEVER,
            _ => return has(origin, Fact::Equals(Constants(values.into()))),
        };
        let (texts, numbers): (Vec<_>, Vec<_>) =
            values.into_iter().partition(|value| matches!(value, Constant::Text(_)));
        let widest = |values: Vec<Constant>| {
            values.into_iter().reduce(|best, next| {
                if next.partial_cmp(&best) == Some(wider) { next } else { best }
            })
        };
        let bounds = [texts, numbers].into_iter().filter_map(widest);
        Constraint::any(bounds.map(|value| has(origin, bound(value))))
    }
}
