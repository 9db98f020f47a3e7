//! Takes predicates off their steps where that means the same, so that the path alone can be scanned
//! or indexed.

use xcleave_atomic::CompareOp;
use xcleave_xquery::ir::{
    Axis, BuiltinCall, Expr, ExprKind, NameTest, NodeTest, SetOp, Step, UserFunction,
};
use xcleave_xquery::{BuiltinId, FocusUse, Item, ItemType};

use super::edit_bodies;
use super::top_nodes::is_top_node;
use crate::build::{as_call, is_sideways, last_step, rewrite};
use crate::facts;
use crate::plan::{HostOp, LogicalPlan, SiblingFilter};

pub(super) fn lift_predicates(plan: &mut LogicalPlan) {
    edit_bodies(plan, |plan, _, body| {
        rewrite(body, &mut |expr| {
            keep_nearest(plan, expr);
            lift_last_predicate(plan, expr);
            lift_position(plan, expr);
            narrow_wildcard(expr);
            false
        });
    });
}

/// Puts `fn:boolean` around each predicate that calls a function which gives no number, and so counts no positions.
pub(super) fn show_tests(plan: &mut LogicalPlan) {
    edit_bodies(plan, |plan, _, body| {
        rewrite(body, &mut |expr| {
            let predicates = match &mut expr.kind {
                ExprKind::Filter(_, predicate) => std::slice::from_mut(&mut **predicate),
                ExprKind::Step(step) => &mut step.predicates[..],
                _ => return false,
            };
            for predicate in predicates {
                if let ExprKind::Call(id, _) = predicate.kind
                    && let UserFunction { signature, body, .. } = &plan.program[id]
                    && let is_converted = matches!(signature.result.item, ItemType::Atomic(_))
                    && !(signature.result.may_hold_number()
                        && (is_converted || body.expr.may_be_numeric()))
                {
                    *predicate = plan.call(BuiltinId::Boolean, predicate.take());
                }
            }
            false
        });
    });
}

/// Turns `($n/following::a)[1]` into `($n/following::a[1])[1]`, so that the step goes no further than it must.
fn keep_nearest(plan: &LogicalPlan, expr: &mut Expr) -> Option<()> {
    let is_call = |call: &BuiltinCall, id| call.function.id() == Some(id);
    let (nodes, kept) = match &mut expr.kind {
        ExprKind::Filter(nodes, predicate) => (&mut **nodes, kept_by(predicate)?),
        ExprKind::Builtin(call) if is_call(call, BuiltinId::Head) => {
            (call.args.first_mut()?, SiblingFilter::Indexes(0..1))
        }
        _ => return None,
    };
    let is_reversed = matches!(as_call(nodes), Some((BuiltinId::Reverse, _)));
    let nodes = match &mut nodes.kind {
        ExprKind::Builtin(call) if is_reversed => call.args.first_mut()?,
        _ => nodes,
    };
    // A closed path has become a scan.
    let (span, is_closed) = (nodes.span, facts::is_closed(nodes));
    let step = last_step(nodes).filter(|step| is_sideways(step.axis) && !is_closed)?;
    let count = match (kept, step.axis.is_reverse() == is_reversed) {
        (SiblingFilter::Indexes(indexes), true) => i64::from(u32::try_from(indexes.end).ok()?),
        (SiblingFilter::Last, false) => 1,
        _ => return None,
    };
    let (position, last) = (Expr::new(ExprKind::Position, span), Expr::literal(count, span));
    let predicate = if count == 1 { last } else { plan.compares(position, CompareOp::Le, last) };
    step.predicates.push(predicate);
    Some(())
}

/// Turns `path/step[p]` into `(path/step)[p]`.
fn lift_last_predicate(plan: &LogicalPlan, expr: &mut Expr) {
    let ExprKind::Path(left, right) = &mut expr.kind else { return };
    let ExprKind::Step(step) = &mut right.kind else { return };
    // From one node, the positions on a forward axis are those in the whole result.
    let is_one_list =
        is_top_node(plan, left) && matches!(step.axis, Axis::Child | Axis::Descendant);
    let may_lift = |last: &mut Expr| {
        (is_one_list || !last.may_be_positional()) && facts::of(plan, left).reads_input
    };
    if let Some(predicate) = step.predicates.pop_if(may_lift) {
        *expr = Expr::new(ExprKind::Filter(Box::new(expr.take()), Box::new(predicate)), expr.span);
    }
}

/// Has [`HostOp::Siblings`] do the counting for `path/child[n]`, so that the parent need not be whole.
fn lift_position(plan: &mut LogicalPlan, expr: &mut Expr) {
    let span = expr.span;
    let ExprKind::Path(left, right) = &mut expr.kind else { return };
    let ExprKind::Step(step) = &mut right.kind else { return };
    let Some((last, others)) = step.predicates.split_last() else { return };
    let is_any_depth = matches!(&left.kind, ExprKind::Path(_, middle)
        if matches!(&middle.kind, ExprKind::Step(Step { axis: Axis::DescendantOrSelf, test: NodeTest::Any, predicates }) if predicates.is_empty()));
    // Under a named parent, a worker tests the positions sooner than the remainder could.
    let by_test = || {
        (is_any_depth && tests_position(plan, last)).then(|| SiblingFilter::Positions(last.clone()))
    };
    let Some(kept) = kept_by(last).or_else(by_test) else { return };
    let counts_children = step.axis == Axis::Child && !others.iter().any(Expr::may_be_positional);
    if !counts_children || !needs_nothing_whole(plan, left) {
        return;
    }
    step.predicates.pop();
    if is_any_depth && let ExprKind::Path(origin, _) = &mut left.kind {
        step.axis = Axis::Descendant;
        **left = origin.take();
    }
    *expr = plan.host(HostOp::Siblings(kept), vec![expr.take()], span);
}

/// Whether it goes down from a source, and looks at no more than the tags on its way.
fn needs_nothing_whole(plan: &LogicalPlan, path: &Expr) -> bool {
    let reads_content = |expr: &Expr| match &expr.kind {
        ExprKind::Step(step) => step.axis != Axis::Attribute,
        kind => matches!(kind, ExprKind::ContextItem),
    };
    let reads_tag = |predicate: &Expr| {
        !predicate.may_be_positional()
            && !predicate.contains(&reads_content)
            && predicate.free_slots().is_empty()
    };
    match &path.kind {
        ExprKind::Path(left, right) => {
            needs_nothing_whole(plan, left)
                && matches!(&right.kind, ExprKind::Step(step) if step.is_downward() && step.predicates.iter().all(reads_tag))
        }
        _ => matches!(plan.operator(path), Some(HostOp::Documents(_))),
    }
}

fn tests_position(plan: &LogicalPlan, predicate: &Expr) -> bool {
    let facts = facts::of(plan, predicate);
    predicate.focus_use() == FocusUse::POSITION
        && predicate.free_slots().is_empty()
        && !(facts.reads_input || facts.has_effects || facts.may_recurse)
}

fn kept_by(predicate: &Expr) -> Option<SiblingFilter> {
    let (op, bound) = match &predicate.kind {
        ExprKind::Last => return Some(SiblingFilter::Last),
        ExprKind::GeneralCompare(comparison) | ExprKind::ValueCompare(comparison)
            if matches!(comparison.left.kind, ExprKind::Position) =>
        {
            (comparison.op, &comparison.right)
        }
        _ => (CompareOp::Eq, predicate),
    };
    let (first, last) = match (&bound.kind, &predicate.kind, op) {
        (ExprKind::Last, _, CompareOp::Eq) => return Some(SiblingFilter::Last),
        (ExprKind::Range(first, last), ExprKind::GeneralCompare(_), CompareOp::Eq) => {
            (first.as_integer()?, last.as_integer()?)
        }
        _ => (bound.as_integer()?, bound.as_integer()?),
    };
    op.indexes(usize::try_from(first).ok()?, usize::try_from(last).ok()?)
        .map(SiblingFilter::Indexes)
}

/// Gives `(path/*)[p]` the names that `p` asks for. A wildcard would keep elements of all names whole.
fn narrow_wildcard(expr: &mut Expr) {
    let ExprKind::Filter(base, predicate) = &mut expr.kind else { return };
    let ExprKind::Path(_, right) = &mut base.kind else { return };
    let ExprKind::Step(Step { axis, test, predicates }) = &right.kind else { return };
    let is_wildcard = *test == NodeTest::Element(NameTest::Any) && predicates.is_empty();
    let Some(names) = names_kept(predicate) else { return };
    if !is_wildcard || predicate.may_be_positional() {
        return;
    }
    let step =
        |name| Expr::new(ExprKind::Step(Step::new(*axis, NodeTest::Element(name))), right.span);
    let union = |a, b| Expr::new(ExprKind::Set(SetOp::Union, Box::new(a), Box::new(b)), right.span);
    if let Some(steps) = names.into_iter().map(step).reduce(union) {
        **right = steps;
    }
}

/// Tests of which an element passes one if the condition holds for it.
fn names_kept(condition: &Expr) -> Option<Vec<NameTest>> {
    match &condition.kind {
        ExprKind::Step(Step { axis: Axis::Itself, test: NodeTest::Element(name), .. }) => {
            Some(vec![name.clone()])
        }
        ExprKind::And(operands) => operands.iter().find_map(names_kept),
        ExprKind::Or(operands) => {
            operands.iter().map(names_kept).collect::<Option<Vec<_>>>().map(|names| names.concat())
        }
        ExprKind::GeneralCompare(comparison) | ExprKind::ValueCompare(comparison)
            if comparison.op == CompareOp::Eq && comparison.collation().is_codepoint() =>
        {
            let (id, [argument]) = as_call(&comparison.left)? else { return None };
            let ExprKind::Literal(names) = &comparison.right.kind else { return None };
            let is_name = matches!(id, BuiltinId::Name | BuiltinId::LocalName);
            if !is_name || !matches!(argument.kind, ExprKind::ContextItem) {
                return None;
            }
            let local = |name: Item| Some(name.as_atomic()?.as_str()?.rsplit(':').next()?.into());
            names.iter().map(|name| local(name).map(NameTest::Local)).collect()
        }
        _ => None,
    }
}
