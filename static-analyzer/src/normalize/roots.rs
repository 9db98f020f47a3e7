//! Names the document or its root element by a closed path, where a query goes up to it.
//!
//! For `$q` in `/posts/row`, `$q/../row` becomes `/posts/row`, which can be scanned or indexed. If there may be no
//! node to go up from, that is asked first: `/a/b[p]/../c` becomes `if (count(/a/b[p])) then /a/c else ()`.
//! `$q/../@id` stays as it is, since each part has the tags of its ancestors.

use xcleave_xquery::BuiltinId;
use xcleave_xquery::ir::{Axis, Expr, ExprKind, NodeTest};

use super::Normalized;
use super::places::{self, Count, Place, Route, Site};
use super::top_nodes::is_top_node;
use crate::build::{self, as_call, take_first_child};
use crate::facts::is_closed;
use crate::plan::LogicalPlan;

pub(super) fn resolve_roots(query: &mut Normalized) {
    places::apply(query, |query, expr, site| resolve(&mut query.plan, expr, site));
}

fn resolve(plan: &mut LogicalPlan, expr: &mut Expr, site: Site<'_>) -> bool {
    let Some(origin) = site.origin else { return false };
    let is_root = matches!(expr.kind, ExprKind::Root)
        || matches!(as_call(expr), Some((BuiltinId::Root, [_])));
    if is_root && origin.count == Count::One {
        *expr = origin.root(plan, expr.span);
        return true;
    }
    let has_changed = name_left_side(plan, expr, origin);
    if let Some(condition) = take_condition(expr) {
        resolve(plan, expr, site);
        *expr = build::only_if(condition, expr.take(), expr.span);
        return true;
    }
    // Left as it is, a scan that ends by going up would collect all its nodes, only to find one.
    if let Some(own) = site.own.filter(|own| own.is_top() && own.route == Route::Up)
        && sure_steps(plan, expr, own) > 0
        && is_closed(expr)
    {
        return name_top_node(plan, expr, own);
    }
    has_changed
}

/// Names the left side of `/` or `!`, if that goes up to a top node and the right side goes down from there.
fn name_left_side(plan: &mut LogicalPlan, expr: &mut Expr, place: &Place) -> bool {
    let is_path = matches!(expr.kind, ExprKind::Path(..));
    let (ExprKind::Path(left, right) | ExprKind::SimpleMap(left, right)) = &mut expr.kind else {
        return false;
    };
    // The left side may give the node many times, which a path to nodes does not show.
    let counts_once = place.count != Count::Any || (is_path && right.stays_in_subtree());
    let is_named = |left: &Expr| match &left.kind {
        ExprKind::If(_, then, _) => is_top_node(plan, then),
        _ => is_top_node(plan, left),
    };
    place.is_top()
        && place.route == Route::Up
        && counts_once
        && goes_down(right)
        && !is_named(left)
        && name_top_node(plan, left, place)
}

fn goes_down(expr: &Expr) -> bool {
    let mut found = match &expr.kind {
        ExprKind::Step(step) => {
            matches!(step.axis, Axis::Child | Axis::Descendant | Axis::DescendantOrSelf)
        }
        ExprKind::Path(left, right) => {
            matches!(left.kind, ExprKind::ContextItem) && goes_down(right)
        }
        _ => false,
    };
    expr.for_each_child_in_focus(&mut |child| found = found || goes_down(child));
    found
}

/// Replaces an expression that gives no other node than the top node at `place`.
fn name_top_node(plan: &mut LogicalPlan, expr: &mut Expr, place: &Place) -> bool {
    let span = expr.span;
    let Some(mut path) = place.closed_path(plan, span) else { return false };
    if place.count != Count::One {
        for _ in 0..sure_steps(plan, expr, place) {
            *expr = take_first_child(expr);
        }
        // Unlike `exists`, this passes over no error.
        path = build::only_if(plan.call(BuiltinId::Count, expr.take()), path, span);
    }
    *expr = path;
    true
}

/// How many steps at the end of a path to the top node at `place` find a node wherever they start from one.
fn sure_steps(plan: &LogicalPlan, mut path: &Expr, place: &Place) -> usize {
    let root_test = place.steps.iter().flatten().next().map(|(_, test)| test);
    let mut count = 0;
    while let ExprKind::Path(left, right) = &path.kind {
        let ExprKind::Step(step) = &right.kind else {
            // That was `root()`, which any node has.
            let is_root = count == 0 && root_test.is_none() && is_top_node(plan, right);
            return count + usize::from(is_root);
        };
        let names_root = count == 0 && root_test == Some(&step.test);
        let is_sure = match step.axis {
            Axis::Parent => names_root || step.test == NodeTest::Any,
            Axis::Ancestor => names_root,
            _ => false,
        };
        if !is_sure || !step.predicates.is_empty() {
            break;
        }
        (path, count) = (left, count + 1);
    }
    count
}

/// Turns `(if (c) then a else ())/b` into `a/b`, and gives `c`. The same for `!` and for a predicate.
fn take_condition(expr: &mut Expr) -> Option<Expr> {
    let (ExprKind::Path(left, _) | ExprKind::SimpleMap(left, _) | ExprKind::Filter(left, _)) =
        &mut expr.kind
    else {
        return None;
    };
    let ExprKind::If(condition, then, otherwise) = &mut left.kind else { return None };
    let condition = otherwise.is_empty_literal().then(|| condition.take())?;
    **left = then.take();
    Some(condition)
}
