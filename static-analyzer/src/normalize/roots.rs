//! Two rewrites of paths: the root of a node that is known to be in a document is that document, and
//! a predicate stands apart from its step where that means the same.

use std::collections::BTreeMap;

use xcleave_xquery::ir::{Axis, Clause, Expr, ExprKind, Slot};

use super::inline::is_top_node;
use super::{Home, edit};
use crate::build::{as_call, rewrite};
use crate::facts;
use crate::plan::{Operator, Plan, SourceId};

pub(super) fn resolve_roots(plan: &mut Plan) {
    for home in Home::all(&plan.program) {
        edit(plan, |plan| plan, home, |plan, body| _ = Roots { plan, variables: BTreeMap::new() }.visit(body, None));
    }
}

struct Roots<'a> {
    plan: &'a mut Plan,
    /// The variables that are exactly one node of a single document.
    variables: BTreeMap<Slot, SourceId>,
}

impl Roots<'_> {
    /// Gives the single document that all the items are nodes of, if there is one.
    fn visit(&mut self, expr: &mut Expr, focus: Option<SourceId>) -> Option<SourceId> {
        let root_of = match (&expr.kind, as_call(expr)) {
            (ExprKind::Root, _) | (_, Some(("fn:root", [Expr { kind: ExprKind::ContextItem, .. }]))) => focus,
            (_, Some(("fn:root", [Expr { kind: ExprKind::Local(slot), .. }]))) => self.variables.get(slot).copied(),
            _ => None,
        };
        if let Some(source) = root_of {
            *expr = self.plan.host(Operator::Documents(source), Vec::new(), expr.span);
        }
        if let Some(&Operator::Documents(source)) = self.plan.operator(expr) {
            return self.plan[source].is_single.then_some(source);
        }
        match &mut expr.kind {
            ExprKind::ContextItem => focus,
            ExprKind::Local(slot) => self.variables.get(slot).copied(),
            ExprKind::Step(step) => {
                step.predicates.iter_mut().for_each(|predicate| _ = self.visit(predicate, focus));
                focus
            }
            ExprKind::Path(left, right) | ExprKind::SimpleMap(left, right) => {
                let focus = self.visit(left, focus);
                self.visit(right, focus)
            }
            ExprKind::Filter(base, predicate) => {
                let source = self.visit(base, focus);
                self.visit(predicate, source);
                source
            }
            ExprKind::Set(_, left, right) => {
                let (left, right) = (self.visit(left, focus), self.visit(right, focus));
                left.filter(|_| left == right)
            }
            ExprKind::Flwor(flwor) => {
                for clause in &mut flwor.clauses {
                    match clause {
                        Clause::For(binding) if !binding.allowing_empty => self.bind(binding.slot, &mut binding.source, focus),
                        _ => clause.for_each_child_mut(&mut |child| _ = self.visit(child, focus)),
                    }
                }
                self.visit(&mut flwor.result, focus)
            }
            ExprKind::Quantified(quantified) => {
                self.bind(quantified.slot, &mut quantified.source, focus);
                self.visit(&mut quantified.condition, focus);
                None
            }
            _ => {
                expr.for_each_child_mut(&mut |child| _ = self.visit(child, focus));
                None
            }
        }
    }

    fn bind(&mut self, slot: Slot, source: &mut Expr, focus: Option<SourceId>) {
        if let Some(source) = self.visit(source, focus) {
            self.variables.insert(slot, source);
        }
    }
}

/// Turns `path/step[p]` into `(path/step)[p]`, so that the path alone can be scanned or indexed.
pub(super) fn lift_predicates(plan: &mut Plan) {
    for home in Home::all(&plan.program) {
        edit(plan, |plan| plan, home, |plan, body| {
            rewrite(body, &mut |expr| {
                lift_last_predicate(plan, expr);
                false
            });
        });
    }
}

fn lift_last_predicate(plan: &Plan, expr: &mut Expr) {
    let ExprKind::Path(left, right) = &mut expr.kind else { return };
    let ExprKind::Step(step) = &mut right.kind else { return };
    // From one node, the positions on a forward axis are those in the whole result.
    let is_one_list = is_top_node(plan, left) && matches!(step.axis, Axis::Child | Axis::Descendant);
    let may_lift = |last: &mut Expr| (is_one_list || !last.may_be_positional()) && facts::of(plan, left).reads_input;
    if let Some(predicate) = step.predicates.pop_if(may_lift) {
        *expr = Expr::new(ExprKind::Filter(Box::new(expr.take()), Box::new(predicate)), expr.span);
    }
}
