//! Aggregates, quantifiers and `distinct-values` over scans.

use xcleave_xquery::BuiltinId;
use xcleave_xquery::ir::{Clause, Expr, ExprKind, GroupBy, GroupKey, Quantifier};

use super::Splitter;
use super::demand::Demand;
use crate::build::{self, Times, take_first_child};
use crate::plan::{Aggregate, Column, HostOp, StageSink};

/// The aggregate that an expression computes of its only argument.
pub(super) fn as_aggregate(expr: &Expr) -> Option<(Aggregate, &Expr)> {
    let ExprKind::Builtin(call) = &expr.kind else { return None };
    let by_codepoint = call.statics.default_collation.is_codepoint();
    let aggregate = match call.function.id()? {
        BuiltinId::Count => Aggregate::Count,
        BuiltinId::Sum => Aggregate::Sum,
        BuiltinId::Avg => Aggregate::Avg,
        BuiltinId::Min if by_codepoint => Aggregate::Min,
        BuiltinId::Max if by_codepoint => Aggregate::Max,
        _ => return None,
    };
    match call.args.as_slice() {
        [argument] => Some((aggregate, argument)),
        _ => None,
    }
}

impl Splitter<'_> {
    /// Tells whether it has dealt with the closed expression.
    pub fn aggregate(&mut self, expr: &mut Expr) -> bool {
        if let Some((aggregate, argument)) = as_aggregate(expr)
            && let Some(source) = self.scannable(argument)
        {
            let (span, mut value) = (expr.span, take_first_child(expr));
            self.distribute(&mut value);
            let columns = vec![Column { aggregate, value, in_document_order: false }];
            let sink = StageSink::Group { keys: Vec::new(), columns };
            let stage = self.add_stage(Vec::new(), sink, Some(source), span);
            let row = self.plan.host(HostOp::Results(stage), Vec::new(), span);
            let column = self.plan.host(HostOp::Column(stage, 0), vec![row], span);
            *expr = self.plan.host(HostOp::ValueOrError, vec![column], span);
            return true;
        }
        self.distinct_values(expr) || self.quantifier(expr)
    }

    /// The distinct values are the keys of groups, which can spill.
    fn distinct_values(&mut self, expr: &mut Expr) -> bool {
        let ExprKind::Builtin(call) = &mut expr.kind else { return false };
        let [argument] = call.args.as_mut_slice() else { return false };
        if call.function.id() != Some(BuiltinId::DistinctValues) {
            return false;
        }
        let (span, item, key) = (expr.span, self.slots.fresh(), self.slots.fresh());
        let values = self.plan.call(BuiltinId::Data, argument.take());
        let collation = call.statics.default_collation.clone();
        let keys = vec![GroupKey { value: build::local(item, span), slot: key, collation }];
        let group = Clause::GroupBy(GroupBy { keys, collected: Vec::new() });
        let clauses = vec![build::for_clause(item, values), group];
        *expr = build::flwor(clauses, build::local(key, span), span);
        self.split_expr(expr, Times::Once, Demand::All);
        true
    }

    /// A quantifier over a scan, or a comparison with one, asks whether a scan finds anything.
    fn quantifier(&mut self, expr: &mut Expr) -> bool {
        let span = expr.span;
        let (slot, source, condition, test) = match &mut expr.kind {
            ExprKind::Quantified(quantified)
                if quantified.declared.is_none()
                    && self.scannable(&quantified.source).is_some() =>
            {
                let (source, condition) = (quantified.source.take(), quantified.condition.take());
                let (witness, test) = match quantified.quantifier {
                    Quantifier::Some => (condition, BuiltinId::Exists),
                    Quantifier::Every => {
                        (self.plan.call(BuiltinId::Not, condition), BuiltinId::Empty)
                    }
                };
                (quantified.slot, source, witness, test)
            }
            ExprKind::GeneralCompare(comparison) => {
                let sides = [&mut comparison.left, &mut comparison.right];
                let Some(side) = sides.into_iter().find(|side| self.scannable(side).is_some())
                else {
                    return false;
                };
                let slot = self.slots.fresh();
                let source = std::mem::replace(side, build::local(slot, side.span));
                (slot, source, expr.take(), BuiltinId::Exists)
            }
            _ => return false,
        };
        let clauses = vec![build::for_clause(slot, source), Clause::Where(condition)];
        let found = build::flwor(clauses, Expr::literal(true, span), span);
        *expr = self.plan.call(test, found);
        self.split_expr(expr, Times::Once, Demand::All);
        true
    }
}
