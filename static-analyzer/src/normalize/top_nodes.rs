//! A focus on the document or on its root element would make that node indivisible. The path to the
//! node can stand in its place, since there is at most one.

use xcleave_xquery::ir::{Axis, Expr, ExprKind, NodeTest, Step};
use xcleave_xquery::{BuiltinId, FocusUse};

use super::edit_bodies;
use crate::build;
use crate::facts::{self, Yields};
use crate::plan::{HostOp, LogicalPlan};

/// Whether it is the node of a single document, or selects at most its root element.
pub(crate) fn is_top_node(plan: &LogicalPlan, expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(left, right) => {
            is_document(plan, left)
                && matches!(&right.kind, ExprKind::Step(step) if is_root_step(step) && step.predicates.is_empty())
        }
        _ => is_document(plan, expr),
    }
}

pub(super) fn is_document(plan: &LogicalPlan, expr: &Expr) -> bool {
    matches!(plan.operator(expr), Some(&HostOp::Documents(source)) if plan[source].is_single)
}

fn is_root_step(step: &Step) -> bool {
    step.axis == Axis::Child && matches!(step.test, NodeTest::Element(_))
}

pub(super) fn substitute_top_nodes(plan: &mut LogicalPlan) {
    edit_bodies(plan, |plan, _, body| visit(plan, body));
}

fn visit(plan: &LogicalPlan, expr: &mut Expr) {
    expr.for_each_child_mut(&mut |child| visit(plan, child));
    let (span, is_path) = (expr.span, matches!(expr.kind, ExprKind::Path(..)));
    let (ExprKind::Path(left, right) | ExprKind::SimpleMap(left, right)) = &mut expr.kind else {
        return;
    };
    if !is_top_node(plan, left) {
        return;
    }
    let right_span = right.span;
    if let ExprKind::Step(step) = &mut right.kind {
        if is_document(plan, left) && is_root_step(step) {
            let bare =
                Expr::new(ExprKind::Step(Step::new(step.axis, step.test.clone())), right_span);
            let root = Expr::path((**left).clone(), bare);
            step.predicates.retain(|predicate| predicate.as_integer() != Some(1));
            for predicate in step.predicates.iter_mut().filter(|it| may_substitute_focus(it)) {
                substitute_focus(predicate, &root);
            }
        }
    } else if may_substitute_focus(right)
        && (!is_path || facts::yields(plan, right) != Yields::Anything)
    {
        substitute_focus(right, left);
        let mut named = right.take();
        visit(plan, &mut named);
        *expr = build::only_if(plan.call(BuiltinId::Exists, left.take()), named, span);
    }
}

/// Whether it looks below the focus, and only in ways that [`substitute_focus`] sees.
fn may_substitute_focus(expr: &Expr) -> bool {
    let goes_down =
        |expr: &Expr| matches!(&expr.kind, ExprKind::Step(step) if step.axis != Axis::Attribute);
    expr.contains(&goes_down)
        && !expr.contains(&|expr| hides_focus(expr) || matches!(expr.kind, ExprKind::Root))
}

/// Whether it is a built-in function that reads the focus itself.
pub(super) fn hides_focus(expr: &Expr) -> bool {
    expr.builtin().is_some_and(|function| function.focus() != FocusUse::NONE)
}

/// Whether it does more with `last()` than to select the last item, and [`substitute_size`] finds each such use.
pub(crate) fn asks_size(expr: &Expr) -> bool {
    expr.focus_use().size && !matches!(expr.kind, ExprKind::Last) && !expr.contains(&hides_focus)
}

/// Puts `size` in the place of each `last()` that has the focus of `expr`.
pub(crate) fn substitute_size(expr: &mut Expr, size: &Expr) {
    build::replace_in_focus(expr, &|it| matches!(it.kind, ExprKind::Last), size);
}

/// Replaces the uses of a focus on just the node that `node` gives, which for `/` must be a document.
pub(super) fn substitute_focus(expr: &mut Expr, node: &Expr) {
    let span = expr.span;
    match &mut expr.kind {
        ExprKind::Root | ExprKind::ContextItem => *expr = Expr { span, ..node.clone() },
        ExprKind::Step(_) => *expr = Expr::path(Expr { span, ..node.clone() }, expr.take()),
        ExprKind::Position | ExprKind::Last => *expr = Expr::literal(1_i64, span),
        ExprKind::Path(left, _) | ExprKind::Filter(left, _) | ExprKind::SimpleMap(left, _) => {
            substitute_focus(left, node)
        }
        _ => expr.for_each_child_mut(&mut |child| substitute_focus(child, node)),
    }
}
