//! Recognises a scan that only aggregates a plain path: one that goes down from the document by names alone.

use xcleave_partitioner::Collection;
use xcleave_static_analyzer::{
    Aggregate, Column, HostOp, LogicalPlan, StageId, StageSink, name_test,
};
use xcleave_xml::QName;
use xcleave_xml::project::{Projection, ProjectionPathId, Reach, StepKind, Test};
use xcleave_xquery::ir::{Axis, Expr, ExprKind, NameTest, NodeTest};

/// Whether the projection of a stage's path keeps no more than the path selects, given the names of all the stored
/// partitions. For a name that matches as it is written, it keeps that local name in every namespace.
pub(super) fn has_exact_names(plan: &LogicalPlan, id: StageId, collection: &Collection) -> bool {
    let StageSink::Group { columns, .. } = &plan[id].sink else { return false };
    let is_inexact = |expr: &Expr| {
        let ExprKind::Step(step) = &expr.kind else { return false };
        let (kind, written) = match &step.test {
            NodeTest::Element(NameTest::Written(written)) => (StepKind::Element, written),
            NodeTest::Attribute(NameTest::Written(written)) => (StepKind::Attribute, written),
            _ => return false,
        };
        let is_other = |(seen_kind, name): &(StepKind, QName)| {
            *seen_kind == kind
                && written.local.as_ref().is_none_or(|local| local == name.local())
                && written.uri.as_deref().or(written.prefix.is_empty().then_some(""))
                    != Some(name.uri())
        };
        collection.seen_names().all().is_none_or(|names| names.iter().any(is_other))
    };
    !columns.iter().any(|column| column.value.contains(&is_inexact))
}

/// The aggregate that a stage computes of a plain path, if that is all it does, and the steps of that path.
pub(super) fn aggregated_path(
    plan: &LogicalPlan,
    id: StageId,
) -> Option<(Aggregate, Projection, ProjectionPathId)> {
    let StageSink::Group { keys, columns } = &plan[id].sink else { return None };
    let ([], [], [Column { aggregate, value, .. }]) =
        (&plan[id].clauses[..], &keys[..], &columns[..])
    else {
        return None;
    };
    let value = plan.unmarked(value);
    let (HostOp::Owned, ExprKind::Host { args, .. }) = (plan.operator(value)?, &value.kind) else {
        return None;
    };
    let mut projection = Projection::default();
    let path = follow(plan, args.first()?, None, &mut projection)?;
    Some((*aggregate, projection, path))
}

/// Adds the steps of `expr`, if it is a path from the document that goes down by names alone.
fn follow(
    plan: &LogicalPlan,
    expr: &Expr,
    from: Option<ProjectionPathId>,
    projection: &mut Projection,
) -> Option<ProjectionPathId> {
    let expr = plan.unmarked(expr);
    match &expr.kind {
        ExprKind::Path(left, right) => {
            let middle = follow(plan, left, from, projection)?;
            follow(plan, right, Some(middle), projection)
        }
        ExprKind::Step(step) if step.predicates.is_empty() => {
            let named = |name| Test::Named(name_test(name));
            let (reach, test) = match (step.axis, &step.test) {
                (Axis::Child, NodeTest::Element(name)) => (Reach::Child, named(name)),
                (Axis::Descendant, NodeTest::Element(name)) => (Reach::Descendant, named(name)),
                (Axis::Child, NodeTest::Text) => (Reach::Child, Test::Text),
                (Axis::DescendantOrSelf, NodeTest::Any) => (Reach::DescendantOrSelf, Test::Node),
                (Axis::Attribute, NodeTest::Attribute(name)) => (Reach::Attribute, named(name)),
                _ => return None,
            };
            // A projection keeps an attribute that a path only passes, which would be taken for what is asked for.
            let from = from.filter(|&from| !projection.is_leaf(from))?;
            Some(projection.step(from, reach, test))
        }
        _ => matches!((from, plan.operator(expr)?), (None, HostOp::Documents(_)))
            .then_some(Projection::DOCUMENT),
    }
}
