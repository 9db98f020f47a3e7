//! Writes a join that goes up or sideways to its other side as a join with a closed path, which can be indexed.
//!
//! For `$q` in `//row`, `$q/../row[@Id = $q/@X]` becomes `//row[id(..) = id($q/..)][@Id = $q/@X]`, where `id` is
//! `generate-id`. The first predicate keeps just the nodes that the steps would have reached, so the others see no
//! new ones. It is a key of the index too, so a look-up costs no more than there are siblings.

use xcleave_xquery::ir::{Axis, Expr, ExprKind, NodeOp, NodeTest, SetOp, Span, Step};
use xcleave_xquery::{BuiltinId, FocusUse};

use super::Normalized;
use super::join_predicates::{join_key, write_as_predicates};
use super::places::{self, Count, Place, Route, Site, local_name};
use crate::build;
use crate::facts::is_closed;
use crate::plan::LogicalPlan;

pub(super) fn close_relative_joins(query: &mut Normalized) {
    if query.plan.compares_codepoints() {
        write_as_predicates(query);
        places::apply(query, |query, expr, site| {
            as_closed_join(query, expr, site).map(|join| *expr = join).is_some()
        });
    }
}

fn as_closed_join(query: &mut Normalized, expr: &Expr, site: Site<'_>) -> Option<Expr> {
    let (own, origin, span) = (site.own?, site.origin?, expr.span);
    let focus = Expr::new(ExprKind::ContextItem, span);
    let (left, step) = match &expr.kind {
        ExprKind::Path(left, right) if let ExprKind::Step(step) = &right.kind => (&**left, step),
        ExprKind::Step(step) => (&focus, step),
        _ => return None,
    };
    let plain = step.predicates.iter().take_while(|it| !it.may_be_positional()).count();
    let (plain, positional) = step.predicates.split_at(plain);
    if own.route != Route::UpAndDown || is_field_of_record(own, plain.iter().find_map(join_key)?) {
        return None;
    }
    let (start, back) = match step.axis {
        Axis::Child | Axis::Descendant => way_back(left, step)?,
        _ if step.is_downward() || origin.count != Count::One || origin.may_be_attribute() => {
            return None;
        }
        _ => (left, Vec::new()),
    };
    // Positions count from each context node, so there must be no more than one.
    if is_closed(start) || (!positional.is_empty() && origin.count == Count::Any) {
        return None;
    }
    // A predicate has another focus, and is evaluated many times. But without a `let`, the index can count matches.
    let is_more_than_steps = |expr: &Expr| {
        !matches!(expr.kind, ExprKind::Local(_) | ExprKind::Path(..) | ExprKind::Step(_))
    };
    let needs_variable = start.focus_use() != FocusUse::NONE || start.contains(&is_more_than_steps);
    let slot = needs_variable.then(|| query.slots.fresh());
    let variable = slot.map_or_else(|| start.clone(), |slot| build::local(slot, start.span));
    let plan = &mut query.plan;
    let checks = checks(plan, step.axis, &variable, back)?;
    let mut join = filtered(own.closed_path(plan, span)?, checks.iter().chain(plain));
    if !positional.is_empty() {
        let is_reverse = matches!(step.axis, Axis::PrecedingSibling | Axis::Preceding);
        let turned = |nodes| if is_reverse { plan.call(BuiltinId::Reverse, nodes) } else { nodes };
        join = turned(filtered(turned(join), positional));
    }
    let binding = slot.map(|slot| build::let_clause(slot, start.clone()));
    Some(build::flwor(binding.into_iter().collect(), join, span))
}

/// Whether nodes under a named parent are compared by their own value or name, as in `$a/../author[. = $a]`.
/// Such nodes are the fields of a record, and looking through one record is faster than any index. Under any parent,
/// a name is shared by too many nodes to be worth one.
fn is_field_of_record(place: &Place, key: &Expr) -> bool {
    let has_named_parent = matches!(
        place.steps.as_deref(),
        Some([.., (_, NodeTest::Element(parent)), (Axis::Child, _)]) if local_name(parent).is_some()
    );
    let reads_field =
        |expr: &Expr| matches!(&expr.kind, ExprKind::Step(step) if step.test != NodeTest::Text);
    let is_name = matches!(
        build::as_call(key),
        Some((BuiltinId::Name | BuiltinId::LocalName | BuiltinId::NodeName, _))
    );
    (has_named_parent || is_name) && !key.contains(&reads_field)
}

/// Where the steps down at the end of `left/last` start, and the steps that lead from its nodes back there.
fn way_back<'e>(mut left: &'e Expr, last: &Step) -> Option<(&'e Expr, Vec<Step>)> {
    let (mut axis, mut back) = (last.axis, Vec::new());
    loop {
        let reverse = match axis {
            Axis::Child => Axis::Parent,
            Axis::Descendant => Axis::Ancestor,
            Axis::DescendantOrSelf => Axis::AncestorOrSelf,
            _ => return None,
        };
        match &left.kind {
            ExprKind::Path(before, right)
                if let ExprKind::Step(step) = &right.kind
                    && step.is_downward()
                    && step.axis != Axis::Itself =>
            {
                back.push(
                    step.predicates.is_empty().then(|| Step::new(reverse, step.test.clone()))?,
                );
                (left, axis) = (before, step.axis);
            }
            _ => {
                back.push(Step::new(reverse, NodeTest::Any));
                return ends_above(left).then_some((left, back));
            }
        }
    }
}

/// Whether it ends by going up, or may stand for something that does.
fn ends_above(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(_, last) | ExprKind::Filter(last, _) => ends_above(last),
        ExprKind::Step(step) => {
            matches!(step.axis, Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf)
        }
        kind => matches!(kind, ExprKind::Local(_) | ExprKind::ContextItem),
    }
}

/// Predicates that hold for just the nodes which a step on `axis` reaches from `start`, or which lead `back` to it.
fn checks(plan: &LogicalPlan, axis: Axis, start: &Expr, back: Vec<Step>) -> Option<Vec<Expr>> {
    let span = start.span;
    let node = || Expr::new(ExprKind::ContextItem, span);
    let any = |axis| step(Step::new(axis, NodeTest::Any), span);
    let from_start = |axis| Expr::path(start.clone(), any(axis));
    let is = |op| Expr::new(ExprKind::NodeCompare(op, node().into(), start.clone().into()), span);
    let share_node = |left: Expr, right: Expr| {
        let ids = |nodes: Expr| {
            let id = plan.call(BuiltinId::GenerateId, node());
            Expr::new(ExprKind::SimpleMap(nodes.into(), id.into()), span)
        };
        plan.equals(ids(left), ids(right))
    };
    let share_none = |left: Expr, right: Expr| {
        let both = ExprKind::Set(SetOp::Intersect, left.into(), right.into());
        plan.call(BuiltinId::Empty, Expr::new(both, span))
    };
    let is_sibling = || share_node(any(Axis::Parent), from_start(Axis::Parent));
    Some(match axis {
        Axis::FollowingSibling => vec![is_sibling(), is(NodeOp::Follows)],
        Axis::PrecedingSibling => vec![is_sibling(), is(NodeOp::Precedes)],
        Axis::Following => {
            vec![is(NodeOp::Follows), share_none(any(Axis::Ancestor), start.clone())]
        }
        Axis::Preceding => {
            vec![is(NodeOp::Precedes), share_none(node(), from_start(Axis::Ancestor))]
        }
        _ => {
            let back = back.into_iter().map(|up| step(up, span)).reduce(Expr::path)?;
            vec![share_node(back, start.clone())]
        }
    })
}

fn step(step: Step, span: Span) -> Expr {
    Expr::new(ExprKind::Step(step), span)
}

fn filtered<'e>(nodes: Expr, predicates: impl IntoIterator<Item = &'e Expr>) -> Expr {
    predicates.into_iter().fold(nodes, |nodes, predicate| {
        let span = nodes.span;
        Expr::new(ExprKind::Filter(nodes.into(), predicate.clone().into()), span)
    })
}
