//! A path that goes up to the root and down again would have each part read all the others. Turned around, it is a scan:
//! `//a/../b` becomes `//b[parent::node()[a]]`, and `//a/ancestor::c//b` becomes `//c[descendant::a]//b`.

use xcleave_xquery::BuiltinId;
use xcleave_xquery::ir::{Axis, Expr, ExprKind, NodeTest, Step};

use super::top_nodes::is_document;
use crate::build::{counts, is_sideways};
use crate::facts;
use crate::plan::LogicalPlan;

pub(super) fn turn_around(plan: &mut LogicalPlan, expr: &Expr) -> Option<Expr> {
    let ExprKind::Path(above, onward) = &expr.kind else { return None };
    let plain = match &onward.kind {
        ExprKind::Step(step) if !counts(step) => Some(step),
        _ => None,
    };
    let goes_sideways = plain.is_some_and(|step| is_sideways(step.axis));
    let (document, steps) =
        (goes_sideways || goes_down(onward)).then(|| steps_of(plan, above))??;
    let depth = |depth: usize, step: &Step| match step.axis {
        Axis::Parent => depth.saturating_sub(1),
        Axis::Ancestor | Axis::AncestorOrSelf => 0,
        Axis::Child | Axis::Descendant | Axis::Attribute => depth + 1,
        _ => depth,
    };
    let reaches_root = steps.iter().fold(0, depth) <= 1 + usize::from(goes_sideways);
    if steps.last()?.is_downward()
        || !reaches_root
        || steps.iter().any(counts)
        || !is_quick_in_reverse(&steps)
    {
        return None;
    }
    (facts::is_closed(above) && !facts::of(plan, above).has_effects).then_some(())?;
    let (document, span) = (document.clone(), onward.span);
    let new = |step| Expr::new(ExprKind::Step(step), span);
    let path = match &onward.kind {
        // This way, nothing is asked of the root unless it has such children.
        ExprKind::Step(wanted) if wanted.axis == Axis::Child => {
            let is_reached =
                plan.call(BuiltinId::Exists, to_nodes_of(&steps, Axis::Parent, onward)?);
            let is_reached = plan.per_parent(is_reached);
            let mut step = wanted.clone();
            step.predicates.insert(0, plan.call(BuiltinId::Boolean, is_reached));
            match plain {
                Some(_) => Expr::path(document, new(Step { axis: Axis::Descendant, ..step })),
                None => {
                    let parents = new(Step::new(Axis::DescendantOrSelf, NodeTest::Any));
                    Expr::path(Expr::path(document, parents), new(step))
                }
            }
        }
        _ => {
            // Nothing lies beside the document.
            let is_below = goes_sideways || matches!(steps.last()?.test, NodeTest::Element(_));
            let axis = if is_below { Axis::Descendant } else { Axis::DescendantOrSelf };
            Expr::path(Expr::path(document, to_nodes_of(&steps, axis, above)?), (**onward).clone())
        }
    };
    Some(Expr { span: expr.span, ..path })
}

/// Turned around, each step is a search inside that of the next. So they must go down and then up, and after the first, only
/// one may go to any depth.
fn is_quick_in_reverse(steps: &[Step]) -> bool {
    let is_one_level = |step: &&Step| {
        matches!(step.axis, Axis::Child | Axis::Parent | Axis::Attribute | Axis::Itself)
    };
    steps.iter().skip_while(|step| step.is_downward()).all(|step| !step.is_downward())
        && steps.iter().skip(1).filter(|step| !is_one_level(step)).count() <= 1
}

/// Whether it gives nodes of the focus's subtree, and not just of its tag.
fn goes_down(steps: &Expr) -> bool {
    let is_below = |it: &Expr| matches!(&it.kind, ExprKind::Step(step) if !matches!(step.axis, Axis::Attribute | Axis::Itself));
    steps.stays_in_subtree() && steps.contains(&is_below)
}

/// The single document that a path starts from, and its steps.
fn steps_of<'e>(plan: &LogicalPlan, path: &'e Expr) -> Option<(&'e Expr, Vec<Step>)> {
    match &path.kind {
        ExprKind::Path(left, right) if let ExprKind::Step(step) = &right.kind => {
            let (document, mut steps) = steps_of(plan, left)?;
            steps.push(step.clone());
            Some((document, steps))
        }
        ExprKind::Filter(base, predicate) if !predicate.may_be_positional() => {
            let (document, mut steps) = steps_of(plan, base)?;
            steps.last_mut()?.predicates.push((**predicate).clone());
            Some((document, steps))
        }
        _ => is_document(plan, path).then(|| (path, Vec::new())),
    }
}

/// The axis that leads back, unless a node is an attribute.
fn opposite(axis: Axis) -> Option<Axis> {
    use Axis::{Ancestor, AncestorOrSelf, Child, Descendant, DescendantOrSelf, Itself, Parent};
    [(Child, Parent), (Descendant, Ancestor), (DescendantOrSelf, AncestorOrSelf), (Itself, Itself)]
        .into_iter()
        .flat_map(|(down, up)| [(down, up), (up, down)])
        .find_map(|(own, other)| (own == axis).then_some(other))
}

/// The step to those nodes on `axis` that `steps` select from the document. A predicate is tried only on nodes that it
/// would have been tried on, so it raises no new error.
fn to_nodes_of(steps: &[Step], axis: Axis, like: &Expr) -> Option<Expr> {
    let new = |step| Expr::new(ExprKind::Step(step), like.span);
    let Some((last, earlier)) = steps.split_last() else {
        return Some(new(Step::new(axis, NodeTest::Document(None))));
    };
    let (axis, back) = match (last.axis, axis) {
        (Axis::Attribute, Axis::Child) => (Axis::Attribute, Axis::Parent),
        (own, _) => (axis, opposite(own)?),
    };
    // Every element lies below the document.
    let is_sure = earlier.is_empty()
        && matches!(
            (back, &last.test),
            (Axis::AncestorOrSelf, _) | (Axis::Ancestor, NodeTest::Element(_))
        );
    let from_earlier = if is_sure { None } else { Some(to_nodes_of(earlier, back, like)?) };
    let predicates = from_earlier.into_iter().chain(last.predicates.clone()).collect();
    Some(new(Step { axis, test: last.test.clone(), predicates }))
}
