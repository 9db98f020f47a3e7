//! The root of a node that is known to be in a document is that document.

use std::collections::BTreeMap;

use xcleave_xquery::BuiltinId;
use xcleave_xquery::ir::{Clause, Expr, ExprKind, Slot};

use super::edit_bodies;
use crate::build::as_call;
use crate::plan::{HostOp, LogicalPlan, SourceId};

pub(super) fn resolve_roots(plan: &mut LogicalPlan) {
    edit_bodies(plan, |plan, _, body| {
        _ = Roots { plan, variables: BTreeMap::new() }.visit(body, None)
    });
}

struct Roots<'a> {
    plan: &'a mut LogicalPlan,
    /// The variables that are exactly one node of a single document.
    variables: BTreeMap<Slot, SourceId>,
}

impl Roots<'_> {
    /// Gives the single document that all the items are nodes of, if there is one.
    fn visit(&mut self, expr: &mut Expr, focus: Option<SourceId>) -> Option<SourceId> {
        let root_of = match (&expr.kind, as_call(expr)) {
            (ExprKind::Root, _)
            | (_, Some((BuiltinId::Root, [Expr { kind: ExprKind::ContextItem, .. }]))) => focus,
            (_, Some((BuiltinId::Root, [Expr { kind: ExprKind::Local(slot), .. }]))) => {
                self.variables.get(slot).copied()
            }
            _ => None,
        };
        if let Some(source) = root_of {
            *expr = self.plan.host(HostOp::Documents(source), Vec::new(), expr.span);
        }
        if let Some(&HostOp::Documents(source)) = self.plan.operator(expr) {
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
                        Clause::For(binding) if !binding.allowing_empty => {
                            self.bind(binding.slot, &mut binding.source, focus)
                        }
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
