//! Expressions that choose among the attributes and children of one node by their kinds and names alone, such as
//! `$n/(@* | node())[not(self::a)]`. Each candidate can be tested by itself, so no sequence is built and sorted.

use xcleave_xml::NodeRef;

use crate::BuiltinId;
use crate::ir::{Axis, Expr, ExprKind, SetOp, Slot};

/// Where the expression starts, if it is such: from a variable, or else from the focus.
pub(super) fn origin(expr: &Expr) -> Option<Option<Slot>> {
    match &expr.kind {
        ExprKind::Step(step) => {
            let is_one_level = matches!(step.axis, Axis::Child | Axis::Attribute);
            (is_one_level && step.predicates.iter().all(is_test)).then_some(None)
        }
        ExprKind::Path(left, right) if let ExprKind::Local(slot) = left.kind => {
            is_from_focus(right).then_some(Some(slot))
        }
        ExprKind::Filter(base, test) if is_test(test) => origin(base),
        ExprKind::Set(_, left, right) => origin(left).filter(|&own| origin(right) == Some(own)),
        _ => None,
    }
}

/// The right side of a `/` may also be a list, which that puts in document order.
fn is_from_focus(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Sequence(all) => all.iter().all(is_from_focus),
        ExprKind::Filter(base, test) => is_test(test) && is_from_focus(base),
        _ => origin(expr) == Some(None),
    }
}

fn is_test(predicate: &Expr) -> bool {
    match &predicate.kind {
        ExprKind::Step(step) => step.axis == Axis::Itself && step.predicates.is_empty(),
        ExprKind::And(all) | ExprKind::Or(all) => all.iter().all(is_test),
        ExprKind::Builtin(call) => {
            call.function.id() == Some(BuiltinId::Not) && is_test(&call.args[0])
        }
        _ => false,
    }
}

/// Whether an expression with an [`origin`] selects an attribute or a child of that, or one of its tests holds for it.
pub(super) fn selects(expr: &Expr, node: NodeRef<'_>) -> bool {
    let holds = |expr: &Expr| selects(expr, node);
    match &expr.kind {
        ExprKind::Step(step) => {
            let is_on_axis = step.axis == Axis::Itself
                || (step.axis == Axis::Attribute) == node.kind().is_in_tag();
            is_on_axis && step.test.matches(node) && step.predicates.iter().all(holds)
        }
        ExprKind::Path(_, right) => holds(right),
        ExprKind::Filter(left, right) | ExprKind::Set(SetOp::Intersect, left, right) => {
            holds(left) && holds(right)
        }
        ExprKind::Set(SetOp::Union, left, right) => holds(left) || holds(right),
        ExprKind::Set(SetOp::Except, left, right) => holds(left) && !holds(right),
        ExprKind::Sequence(all) | ExprKind::Or(all) => all.iter().any(holds),
        ExprKind::And(all) => all.iter().all(holds),
        ExprKind::Builtin(not) => !holds(&not.args[0]),
        _ => false,
    }
}
