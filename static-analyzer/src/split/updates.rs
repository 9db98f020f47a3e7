//! Plans an updating query.

use xcleave_xquery::BuiltinId;
use xcleave_xquery::ir::{Clause, Expr, ExprKind, For, Update};

use super::Splitter;
use super::demand::Demand;
use crate::build::{self, Times, rewrite};
use crate::facts;
use crate::plan::{HostOp, StageSink, UpdateMode};

impl Splitter<'_> {
    pub fn split_update(&mut self, body: &mut Expr) {
        rewrite(body, &mut |expr| self.iterate_delete(expr));
        rewrite(body, &mut |expr| self.separate_loops(expr));
        while self.share_variables(body, Times::Once) {}
        if !self.restrictions.collects_updates
            && self.is_part_by_part(body)
            && self.plan.input.is_some_and(|input| self.plan[input].held.is_none())
        {
            self.distribute_update(body);
            let sink = StageSink::Changes(body.take());
            let stage = self.add_stage(Vec::new(), sink, self.plan.input, body.span);
            self.plan.updating = Some(UpdateMode::PartByPart(stage));
        } else {
            self.split_expr(body, Times::Once, Demand::All);
            // `fn:put` stores a node as the update leaves it, so it needs all changes at hand.
            if !self.facts(body).has_effects {
                self.collect(body);
            }
            self.plan.updating = Some(UpdateMode::Collected);
        }
    }

    /// Deleting many nodes is deleting each, which needs no list of them.
    fn iterate_delete(&mut self, expr: &mut Expr) -> bool {
        let span = expr.span;
        let ExprKind::Update(update) = &mut expr.kind else { return false };
        if let Update::Delete { target } = &mut **update
            && facts::is_closed(target)
        {
            let slot = self.slots.fresh();
            let targets = std::mem::replace(target, build::local(slot, target.span));
            *expr = build::flwor(vec![build::for_clause(slot, targets)], expr.take(), span);
        }
        true
    }

    /// A loop of changes over `(a, b)` is one over `a` and then one over `b`, each of which can be a scan.
    fn separate_loops(&mut self, expr: &mut Expr) -> bool {
        let ExprKind::Flwor(flwor) = &expr.kind else {
            return !matches!(expr.kind, ExprKind::Sequence(_) | ExprKind::If(..));
        };
        if let Some(Clause::For(first)) = flwor.clauses.first()
            && let ExprKind::Sequence(sources) = &first.source.kind
            && first.position.is_none()
            && !first.allowing_empty
            && flwor.clauses.iter().all(Clause::is_stateless)
            && facts::is_updating(&self.plan, expr)
            && sources.iter().all(|source| self.scannable(source).is_some())
        {
            let over = |source: &Expr| {
                let first = Clause::For(For {
                    source: source.clone(),
                    declared: first.declared.clone(),
                    ..*first
                });
                let clauses = std::iter::once(first).chain(flwor.clauses[1..].iter().cloned());
                Expr::flwor(clauses.collect(), flwor.result.clone(), expr.span)
            };
            expr.kind = ExprKind::Sequence(sources.iter().map(over).collect());
        }
        true
    }

    /// The order of changes matters only among those to one node, which all come from one part. So
    /// several scans may go through the parts together.
    fn is_part_by_part(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Literal(value) => value.is_empty(),
            ExprKind::Sequence(all) => all.iter().all(|expr| self.is_part_by_part(expr)),
            ExprKind::If(condition, then, otherwise) => {
                self.may_hoist(&self.facts(condition))
                    && self.is_part_by_part(then)
                    && self.is_part_by_part(otherwise)
            }
            _ => {
                facts::is_updating(&self.plan, expr)
                    && self.scannable(expr).is_some_and(|source| Some(source) == self.plan.input)
            }
        }
    }

    fn distribute_update(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Literal(_) => {}
            ExprKind::Sequence(all) => all.iter_mut().for_each(|expr| self.distribute_update(expr)),
            ExprKind::If(condition, then, otherwise) => {
                **condition = self.shared(self.plan.call(BuiltinId::Boolean, condition.take()));
                self.distribute_update(then);
                self.distribute_update(otherwise);
            }
            _ => self.distribute(expr),
        }
    }

    /// Wraps each change in [`HostOp::Collect`], unless a `try` may yet take it back.
    fn collect(&mut self, body: &mut Expr) {
        rewrite(body, &mut |expr| {
            let is_change = matches!(expr.kind, ExprKind::Update(_) | ExprKind::Call(..));
            if is_change && facts::is_updating(&self.plan, expr) {
                *expr = self.plan.host(HostOp::Collect, vec![expr.take()], expr.span);
            }
            is_change || matches!(expr.kind, ExprKind::Try(_))
        });
    }
}
