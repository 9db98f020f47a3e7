//! All the siblings after some nodes are the children that come after the first of them. That is a downward path, so it
//! is a scan: `//a/following-sibling::b` becomes `//b[. >> ../a[1]]`. The other steps to the side are alike.

use xcleave_xquery::BuiltinId;
use xcleave_xquery::ir::{Axis, Expr, ExprKind, NodeOp, NodeTest, SetOp, Step};

use super::top_nodes::is_top_node;
use super::{edit_bodies, up_and_down};
use crate::build::{counts, is_sideways, is_steps};
use crate::facts;
use crate::plan::{HostOp, LogicalPlan};

pub(super) fn write_as_downward(plan: &mut LogicalPlan) {
    edit_bodies(plan, |plan, _, body| visit(plan, body));
}

fn visit(plan: &mut LogicalPlan, expr: &mut Expr) {
    if let Some(union) = as_union(plan, expr) {
        *expr = union;
    }
    expr.for_each_child_mut(&mut |child| visit(plan, child));
    for rule in [up_and_down::turn_around, as_children, as_descendants] {
        if let Some(path) = rule(plan, expr) {
            *expr = path;
        }
    }
}

/// Turns `//a/(following::b | preceding::b)` into a union of two paths, which the other rules take one by one.
fn as_union(plan: &LogicalPlan, expr: &Expr) -> Option<Expr> {
    let ExprKind::Path(origins, steps) = &expr.kind else { return None };
    let (left, right) = match &steps.kind {
        ExprKind::Set(SetOp::Union, left, right) => (&**left, &**right),
        ExprKind::Sequence(both) if let [left, right] = &both[..] => (left, right),
        _ => return None,
    };
    let is_open = |it: &Expr| matches!(&it.kind, ExprKind::Step(step) if is_sideways(step.axis) && !counts(step));
    let is_wanted = (is_open(left) || is_open(right)) && is_steps(left) && is_steps(right);
    let may_repeat = || {
        document_of(plan, origins).is_some()
            && facts::is_closed(origins)
            && !facts::of(plan, origins).has_effects
    };
    let path = |steps: &Expr| Box::new(Expr::path((**origins).clone(), steps.clone()));
    (is_wanted && may_repeat())
        .then(|| Expr::new(ExprKind::Set(SetOp::Union, path(left), path(right)), expr.span))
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
    let first = plan.per_parent(first);
    let predicates =
        [is_beyond(op, first)].into_iter().chain(wanted.predicates.iter().cloned()).collect();
    let children = step(Step { axis: own.axis, test: wanted.test.clone(), predicates });
    Some(Expr { span: expr.span, ..Expr::path((**above).clone(), children) })
}

/// What follows some nodes follows the one that ends first, and what precedes them precedes the last.
fn as_descendants(plan: &mut LogicalPlan, expr: &Expr) -> Option<Expr> {
    let ExprKind::Path(origins, beside) = &expr.kind else { return None };
    let ExprKind::Step(wanted) = &beside.kind else { return None };
    let is_open = matches!(wanted.axis, Axis::Following | Axis::Preceding) && !counts(wanted);
    let (span, document) = (beside.span, is_open.then(|| document_of(plan, origins))??.clone());
    (facts::is_closed(origins) && !facts::of(plan, origins).has_effects).then_some(())?;
    let item = Expr::new(ExprKind::ContextItem, span);
    let (op, edge, nested) = if wanted.axis == Axis::Following {
        let first = plan.host(HostOp::FirstToEnd, vec![(**origins).clone()], origins.span);
        (NodeOp::Follows, first.clone(), vec![first, item])
    } else {
        let last = Box::new(Expr::new(ExprKind::Last, span));
        let last = Expr::new(ExprKind::Filter(origins.clone(), last), origins.span);
        (NodeOp::Precedes, last.clone(), vec![item, last])
    };
    let is_nested = plan.host(HostOp::Contains, nested, span);
    let is_apart = plan.call(BuiltinId::Not, is_nested);
    let predicates =
        [is_beyond(op, edge), is_apart].into_iter().chain(wanted.predicates.iter().cloned());
    let step = Step {
        axis: Axis::Descendant,
        test: wanted.test.clone(),
        predicates: predicates.collect(),
    };
    Some(Expr { span: expr.span, ..Expr::path(document, Expr::new(ExprKind::Step(step), span)) })
}

/// The single document from which a path takes its steps.
fn document_of<'e>(plan: &LogicalPlan, path: &'e Expr) -> Option<&'e Expr> {
    match &path.kind {
        ExprKind::Path(left, right) if is_steps(right) => document_of(plan, left),
        ExprKind::Filter(base, _) => document_of(plan, base),
        _ => is_top_node(plan, path).then_some(path),
    }
}

/// `. >> edge` or `. << edge`
fn is_beyond(op: NodeOp, edge: Expr) -> Expr {
    let (span, item) = (edge.span, Expr::new(ExprKind::ContextItem, edge.span));
    Expr::new(ExprKind::NodeCompare(op, Box::new(item), Box::new(edge)), span)
}
