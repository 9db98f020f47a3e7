//! Moves the condition of a join that goes up or sideways into a predicate of its step, where
//! [`relative_joins`](super::relative_joins) looks for it.

use std::collections::BTreeSet;

use xcleave_atomic::CompareOp;
use xcleave_xquery::ir::{Axis, Clause, Expr, ExprKind, For, Let, NodeTest, Quantifier, Slot};
use xcleave_xquery::{BuiltinId, FocusUse};

use super::places::{self, Site, leaves_subtree, local_name};
use super::{Normalized, edit_bodies};
use crate::build::{self, is_local, is_sideways, last_step, rewrite};
use crate::facts::is_closed;
use crate::plan::LogicalPlan;

/// So many `let` clauses may stand between a `for` and its `where`.
const MOST_LETS: usize = 4;

pub(super) fn write_as_predicates(query: &mut Normalized) {
    edit_bodies(&mut query.plan, |plan, _, body| {
        let mut mover = ConditionMover { plan, outside: BTreeSet::new() };
        rewrite(body, &mut |expr| {
            mover.visit(expr);
            false
        });
    });
    places::apply(query, |query, expr, site| {
        as_search(query, expr, site).map(|test| *expr = test).is_some()
    });
}

/// The side of an equality that depends on the focus alone, if the other depends on variables alone.
pub(super) fn join_key(predicate: &Expr) -> Option<&Expr> {
    match &predicate.kind {
        ExprKind::And(operands) => operands.iter().find_map(join_key),
        ExprKind::Or(operands) => operands.iter().map(join_key).reduce(Option::and)?,
        ExprKind::GeneralCompare(comparison) | ExprKind::ValueCompare(comparison)
            if comparison.op == CompareOp::Eq =>
        {
            let (left, right) = (&comparison.left, &comparison.right);
            [(left, right), (right, left)].into_iter().find_map(|(key, probe)| {
                let is_key = key.focus_use() == FocusUse::ITEM && key.free_slots().is_empty();
                (is_key && probe.focus_use() == FocusUse::NONE && !is_closed(probe)).then_some(key)
            })
        }
        _ => None,
    }
}

/// Turns `for $a in $q/../row where $a/@Id = $q/@X` into `for $a in $q/../row[@Id = $q/@X]`. The same for `some`.
struct ConditionMover<'a> {
    plan: &'a LogicalPlan,
    /// The variables whose values go up or sideways.
    outside: BTreeSet<Slot>,
}

impl ConditionMover<'_> {
    fn visit(&mut self, expr: &mut Expr) -> Option<()> {
        match &mut expr.kind {
            ExprKind::Flwor(flwor) => {
                let mut index = 0;
                while index < flwor.clauses.len() {
                    self.clause(&mut flwor.clauses, index);
                    index += 1;
                }
            }
            ExprKind::Quantified(some)
                if some.quantifier == Quantifier::Some
                    && some.declared.is_none()
                    && self.is_relative(&some.source) =>
            {
                filter_by(&mut some.source, some.slot, some.condition.clone())?;
                *expr = self.plan.call(BuiltinId::Exists, some.source.take());
            }
            _ => {}
        }
        Some(())
    }

    fn is_relative(&self, path: &Expr) -> bool {
        let is_outside = |it: &Expr| {
            leaves_subtree(it)
                || matches!(it.kind, ExprKind::Local(slot) if self.outside.contains(&slot))
        };
        path.contains(&is_outside) && !is_closed(path)
    }

    fn clause(&mut self, clauses: &mut Vec<Clause>, index: usize) -> Option<()> {
        let (clause, later) = clauses[index..].split_first_mut()?;
        let (Clause::For(For { slot, source: value, .. }) | Clause::Let(Let { slot, value, .. })) =
            clause
        else {
            return None;
        };
        self.is_relative(value).then(|| self.outside.insert(*slot))?;
        let Clause::For(For {
            slot,
            source,
            position: None,
            declared: None,
            allowing_empty: false,
            ..
        }) = clause
        else {
            return None;
        };
        let lets = later.iter().take(MOST_LETS).map_while(|clause| match clause {
            Clause::Let(binding) if binding.declared.is_none() => Some(binding),
            _ => None,
        });
        let lets: Vec<_> = lets.take_while(|it| !self.plan.may_construct(&it.value)).collect();
        let conditions = later[lets.len()..].iter().map_while(|clause| match clause {
            Clause::Where(condition) => Some(condition),
            _ => None,
        });
        let (start, count) = (index + 1 + lets.len(), conditions.clone().count());
        let and = |left, right| Expr::new(ExprKind::And(vec![left, right]), source.span);
        let mut condition = conditions.cloned().reduce(and)?;
        for binding in lets.into_iter().rev() {
            (binding.value.focus_use() == FocusUse::NONE).then_some(())?;
            build::substitute(&mut condition, binding.slot, &binding.value);
        }
        filter_by(source, *slot, condition)?;
        clauses.drain(start..start + count);
        Some(())
    }
}

/// Gives a path the condition on each of its nodes, which is in `slot`, if that is one of a join.
fn filter_by(path: &mut Expr, slot: Slot, mut condition: Expr) -> Option<()> {
    let step = last_step(path).filter(|_| condition.focus_use() == FocusUse::NONE)?;
    let node = Expr::new(ExprKind::ContextItem, condition.span);
    build::replace_in_focus(&mut condition, &|it| is_local(it, slot), &node);
    let is_join = !condition.free_slots().contains(&slot) && join_key(&condition).is_some();
    is_join.then(|| step.predicates.push(condition))
}

/// Turns `@X = ../row/@Id` into `let $x := @X return exists(../row[@Id = $x])`. The same for `preceding::row/@Id`.
fn as_search(query: &mut Normalized, expr: &Expr, site: Site<'_>) -> Option<Expr> {
    let ExprKind::GeneralCompare(comparison) = &expr.kind else { return None };
    let steps = site.origin.filter(|_| comparison.op == CompareOp::Eq)?.steps.as_deref()?;
    let (left, right, span) = (&comparison.left, &comparison.right, expr.span);
    let is_own = |it: &Expr| {
        (build::is_nodes(it) || matches!(it.kind, ExprKind::ContextItem | ExprKind::Local(_)))
            && !is_closed(it)
            && !it.contains(&leaves_subtree)
    };
    let (own, (mut rows, fields)) = [(left, right), (right, left)]
        .into_iter()
        .find_map(|(own, others)| Some((own, split_at_rows(others)?)).filter(|_| is_own(own)))?;
    let is_in_record = matches!(
        steps[..steps.len().saturating_sub(fields.len())],
        [_, .., (_, NodeTest::Element(ref parent)), (Axis::Child, _)] if local_name(parent).is_some()
    );
    let step = last_step(&mut rows)?;
    // `. = ../editor` compares the fields of one record.
    let is_far = !is_in_record && (is_sideways(step.axis) || !fields.is_empty());
    let key = fields.into_iter().cloned().reduce(Expr::path);
    let key = key.unwrap_or_else(|| Expr::new(ExprKind::ContextItem, span));
    if !is_far || !key.free_slots().is_empty() || build::counts(step) {
        return None;
    }
    let (slot, mut test) = (query.slots.fresh(), comparison.clone());
    (test.left, test.right) = (key, build::local(slot, span));
    step.predicates.push(Expr::new(ExprKind::GeneralCompare(test), span));
    let exists = query.plan.call(BuiltinId::Exists, rows);
    Some(build::flwor(vec![build::let_clause(slot, own.clone())], exists, span))
}

/// A path as far as its last step to the side, or its first step down after going up; and its further steps down.
fn split_at_rows(path: &Expr) -> Option<(Expr, Vec<&Expr>)> {
    let (left, last) = match &path.kind {
        ExprKind::Path(left, right) => (Some(&**left), &**right),
        _ => (None, path),
    };
    let ExprKind::Step(step) = &last.kind else { return None };
    let is_to_rows =
        matches!(step.axis, Axis::Child | Axis::Descendant) && left.is_some_and(build::ends_upward);
    if is_sideways(step.axis) || is_to_rows {
        return Some((path.clone(), Vec::new()));
    }
    let (rows, mut fields) = split_at_rows(left.filter(|_| step.is_downward())?)?;
    fields.push(last);
    Some((rows, fields))
}
