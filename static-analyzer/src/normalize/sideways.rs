//! All the siblings after some nodes are the children that come after the first of them. That is a downward path, so it
//! is a scan: `//a/following-sibling::b` becomes `//b[. >> ../a[1]]`.

use xcleave_xquery::ir::{Axis, Expr, ExprKind, NodeOp, NodeTest, Step};

use super::edit_bodies;
use crate::facts;
use crate::plan::{HostOp, LogicalPlan};

pub(super) fn write_siblings_as_children(plan: &mut LogicalPlan) {
    edit_bodies(plan, |plan, _, body| visit(plan, body));
}

fn visit(plan: &mut LogicalPlan, expr: &mut Expr) {
    expr.for_each_child_mut(&mut |child| visit(plan, child));
    if let Some(children) = as_children(plan, expr) {
        *expr = children;
    }
}

fn as_children(plan: &mut LogicalPlan, expr: &Expr) -> Option<Expr> {
    let ExprKind::Path(origins, siblings) = &expr.kind else { return None };
    let ExprKind::Path(above, origin) = &origins.kind else { return None };
    let (ExprKind::Step(own), ExprKind::Step(wanted)) = (&origin.kind, &siblings.kind) else {
        return None;
    };
    let span = siblings.span;
    let (op, nearest) = match wanted.axis {
        Axis::FollowingSibling => (NodeOp::Follows, Expr::literal(1_i64, span)),
        Axis::PrecedingSibling => (NodeOp::Precedes, Expr::new(ExprKind::Last, span)),
        _ => return None,
    };
    let counts = |step: &Step| step.predicates.iter().any(Expr::may_be_positional);
    let facts = facts::of(plan, origins);
    let is_child = own.axis == Axis::Child || (own.axis == Axis::Descendant && !counts(own));
    let is_fixed = facts::is_closed(origins) && !facts.has_effects;
    if counts(wanted) || !is_child || !is_fixed || !facts::of(plan, above).reads_input {
        return None;
    }
    let step = |step| Expr::new(ExprKind::Step(step), span);
    let predicates = own.predicates.iter().cloned().chain([nearest]).collect();
    let first = step(Step { axis: Axis::Child, test: own.test.clone(), predicates });
    let first = Expr::path(step(Step::new(Axis::Parent, NodeTest::Any)), first);
    let first = plan.host(HostOp::PerParent, vec![first], span);
    let item = Box::new(Expr::new(ExprKind::ContextItem, span));
    let is_beyond = Expr::new(ExprKind::NodeCompare(op, item, Box::new(first)), span);
    let predicates = [is_beyond].into_iter().chain(wanted.predicates.iter().cloned()).collect();
    let children = step(Step { axis: own.axis, test: wanted.test.clone(), predicates });
    Some(Expr { span: expr.span, ..Expr::path((**above).clone(), children) })
}
