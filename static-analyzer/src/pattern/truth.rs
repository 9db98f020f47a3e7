//! What holds if a condition is true, and what holds if it raises an error.

use std::cmp::Ordering;

use xcleave_atomic::{Atomic, CompareOp, parse_double};
use xcleave_xquery::ir::{Comparison, Expr, ExprKind, Quantifier};

use super::claim::Claim;
use super::flow::{Analysis, Binding};
use super::item::{Flow, Item, Place, Truth, has};
use super::{Fact, Numeral, Value, Values};
use crate::{Condition, Operator};

/// How two items are compared.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    op: CompareOp,
    /// Whether an untyped value takes the type of the other, as in a general comparison.
    converts: bool,
    by_codepoint: bool,
}

impl<'a> Analysis<'a> {
    pub fn truth(&mut self, expr: &'a Expr, focus: &Item) -> Truth {
        self.nested(|this| this.decide(this.plan.unmarked(expr), focus)).unwrap_or(Truth::UNKNOWN)
    }

    fn decide(&mut self, expr: &'a Expr, focus: &Item) -> Truth {
        match &expr.kind {
            // An operand is evaluated only if those before it are true.
            ExprKind::And(operands) => {
                operands.iter().fold(Truth::sure(Claim::ALWAYS), |before, next| {
                    let Truth { holds, fails } = self.truth(next, focus);
                    let fails = before.fails.or(Claim::all([before.holds.clone(), fails]));
                    Truth { holds: Claim::all([before.holds, holds]), fails }
                })
            }
            ExprKind::Or(operands) => {
                operands.iter().fold(Truth::sure(Claim::NEVER), |before, next| {
                    let Truth { holds, fails } = self.truth(next, focus);
                    Truth { holds: before.holds.or(holds), fails: before.fails.or(fails) }
                })
            }
            ExprKind::Quantified(quantified) if quantified.declared.is_none() => {
                let witnesses = self.flow(&quantified.source, focus).each(|item| {
                    self.slots.insert(quantified.slot, Binding::Item(item.clone()));
                    Flow::only_if(self.truth(&quantified.condition, focus), Item::Boolean)
                });
                match quantified.quantifier {
                    Quantifier::Some => witnesses.truth(),
                    Quantifier::Every => witnesses.truth().negated(),
                }
            }
            ExprKind::Quantified(_) => Truth::UNKNOWN,
            ExprKind::GeneralCompare(comparison) => {
                let sides =
                    [&comparison.left, &comparison.right].map(|side| self.flow(side, focus));
                pairs(sides, Rule::of(comparison))
            }
            ExprKind::ValueCompare(comparison) => {
                let sides = [&comparison.left, &comparison.right]
                    .map(|side| self.flow(side, focus).expecting(|_| true));
                pairs(sides, Rule { converts: false, ..Rule::of(comparison) })
            }
            ExprKind::NodeCompare(_, left, right) => {
                let [left, right] =
                    [left, right].map(|side| self.flow(side, focus).expecting(Item::is_node));
                Truth {
                    holds: Claim::all([left.exists(), right.exists()]),
                    fails: left.fails.or(right.fails),
                }
            }
            // The count is a quicker way to the truth of its second argument.
            ExprKind::Host { args, .. }
                if let (Some(Operator::CountMatches), [_, counted]) =
                    (self.plan.operator(expr), &args[..]) =>
            {
                self.truth(counted, focus)
            }
            ExprKind::Builtin(call) if let Some(truth) = self.test(call, focus) => truth,
            _ => {
                let flow = self.flow(expr, focus);
                if flow.routes.iter().all(|route| route.item.is_node()) {
                    flow.truth()
                } else {
                    flow.expecting(|item| !matches!(item, Item::Unknown)).truth()
                }
            }
        }
    }
}

/// The truth of a comparison between the items of two sides.
pub(super) fn pairs([left, right]: [Flow; 2], rule: Rule) -> Truth {
    // Either side may be evaluated although the other is empty.
    let unknown = |side: &Flow| side.some(|item| Claim::when(matches!(item, Item::Unknown)));
    let fails = Claim::any([right.fails.clone(), unknown(&left), unknown(&right)]);
    let compare = |left: &Item| {
        right.clone().each(|right| {
            Flow::only_if(rule.pair(&left.atomized(), &right.atomized()), Item::Boolean)
        })
    };
    left.each(compare).failing(fails).truth()
}

impl Rule {
    fn of(comparison: &Comparison) -> Self {
        Self {
            op: comparison.op,
            converts: true,
            by_codepoint: comparison.collation().is_codepoint(),
        }
    }

    pub fn of_join(condition: &Condition) -> Self {
        Self {
            op: condition.op,
            converts: condition.is_general,
            by_codepoint: condition.collation.is_codepoint(),
        }
    }

    fn pair(self, left: &Item, right: &Item) -> Truth {
        match (left, right) {
            (Item::Constant(left), Item::Constant(right)) => self.constants(left, right),
            (Item::Constant(_), _) => Self { op: self.op.flipped(), ..self }.pair(right, left),
            (_, Item::Constant(values)) => {
                self.with_constants(left, values).unwrap_or(Truth::UNKNOWN)
            }
            (Item::Number(_), Item::Number(_)) => Truth::sure(Claim::ALWAYS),
            _ if left.is_text() && right.is_text() => Truth::sure(Claim::ALWAYS),
            _ => Truth::UNKNOWN,
        }
    }

    /// What `fn:string` and `fn:number` make of no node is a constant, which seldom passes the test.
    fn constants(self, left: &[Atomic], right: &[Atomic]) -> Truth {
        let ([left], right) = (left, right) else { return Truth::UNKNOWN };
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
        outcomes
            .map_or(Truth::UNKNOWN, |outcomes| Truth::sure(Claim::when(outcomes.contains(&true))))
    }

    /// `None` if the types may clash.
    fn with_constants(self, item: &Item, values: &[Atomic]) -> Option<Truth> {
        let has_numbers = values.iter().any(|value| value.is_numeric() || self.is_by_mark(value));
        // A bound includes itself, so the nearest double is safe for a number that is compared exactly.
        let as_it_is = |value: &Atomic| match value.as_str() {
            Some(text) if !self.is_by_mark(value) => Value::Text(text.into()),
            _ => Value::Number(value.number()),
        };
        let (place, values, fails): (_, Vec<Value>, _) = match item {
            Item::Number(place) => {
                let numbers = values.iter().map(|value| self.number(value).map(Value::Number));
                (place, numbers.collect::<Option<_>>()?, Claim::NEVER)
            }
            Item::Untyped(place) | Item::String(place) if !has_numbers => {
                (place, values.iter().map(as_it_is).collect(), Claim::NEVER)
            }
            Item::Untyped(place) if self.converts => (
                place,
                values.iter().map(as_it_is).collect(),
                has(place, Fact::IsNot(Numeral::Double)),
            ),
            _ => return None,
        };
        Some(Truth { holds: self.facts(place, values), fails })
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

    fn facts(self, place: &Option<Place>, mut values: Vec<Value>) -> Claim {
        let has_texts = values.iter().any(|value| matches!(value, Value::Text(_)));
        if self.op == CompareOp::Ne || (has_texts && !self.by_codepoint) {
            return Claim::ALWAYS;
        }
        values.retain(|value| !matches!(value, Value::Number(number) if number.is_nan()));
        // Of several bounds of one type, the widest is met if any is.
        let (bound, wider): (fn(Value) -> Fact, _) = match self.op {
            CompareOp::Gt | CompareOp::Ge => (Fact::AtLeast, Ordering::Less),
            CompareOp::Lt | CompareOp::Le => (Fact::AtMost, Ordering::Greater),
            _ if values.is_empty() => return Claim::NEVER,
            _ => return has(place, Fact::Equals(Values(values.into()))),
        };
        let (texts, numbers): (Vec<_>, Vec<_>) =
            values.into_iter().partition(|value| matches!(value, Value::Text(_)));
        let widest = |values: Vec<Value>| {
            values.into_iter().reduce(|best, next| {
                if next.partial_cmp(&best) == Some(wider) { next } else { best }
            })
        };
        Claim::any(
            [texts, numbers].into_iter().filter_map(widest).map(|value| has(place, bound(value))),
        )
    }
}
