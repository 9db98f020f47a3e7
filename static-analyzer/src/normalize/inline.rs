//! Moves the values of variables and arguments to where they are used, so that a path from a
//! document is seen whole, and what can be streamed is not stored.

use std::sync::Arc;

use xcleave_xquery::ir::{
    Clause, Expr, ExprKind, FunctionId, GlobalId, Let, NameTest, NodeTest, Slot,
};
use xcleave_xquery::{BuiltinId, ItemType, Occurrence, SequenceType};

use super::top_nodes::is_top_node;
use super::{BodyId, Normalized, edit, edit_all};
use crate::build::{self, Times, as_call, has_try, is_local, reads_of, rewrite, substitute};
use crate::facts;
use crate::plan::{HostOp, LogicalPlan};

/// Bounds the copies of functions, and the size of what is copied to several places.
const MOST_COPIES: usize = 64;
const LARGEST_COPY: usize = 256;

pub(super) fn inline(query: &mut Normalized) {
    edit_all(query, Normalized::plan, |query, _, body| simplify(query, body));
}

fn simplify(query: &mut Normalized, expr: &mut Expr) {
    match &mut expr.kind {
        ExprKind::Flwor(_) => return simplify_flwor(query, expr),
        ExprKind::Global(id) => {
            if let Some(value) = global_path(&query.plan, *id) {
                *expr = value.clone();
            }
        }
        _ => expr.for_each_child_mut(&mut |child| simplify(query, child)),
    }
    if let ExprKind::Call(id, args) = &mut expr.kind {
        *id = specialize(query, *id, args);
    }
}

fn global_path(plan: &LogicalPlan, id: GlobalId) -> Option<&Expr> {
    let global = &plan.program[id];
    let value = &global.initializer.as_ref()?.expr;
    // No `try` catches an error in the initializer of a variable.
    let mut bodies = plan.program.bodies();
    if is_path(plan, value) && value.contains(&may_raise) && bodies.any(|body| has_try(&body.expr))
    {
        return None;
    }
    let is_fixed = !global.external && !global.may_be_circular;
    (is_fixed && is_path(plan, value) && may_copy(plan, value, global.declared.as_ref()))
        .then_some(value)
}

fn simplify_flwor(query: &mut Normalized, expr: &mut Expr) {
    let span = expr.span;
    let ExprKind::Flwor(flwor) = &mut expr.kind else { return };
    let mut done = Vec::new();
    while !flwor.clauses.is_empty() {
        let mut clause = flwor.clauses.remove(0);
        clause.for_each_child_mut(&mut |child| simplify(query, child));
        let mut rest = Expr::flwor(std::mem::take(&mut flwor.clauses), flwor.result.take(), span);
        let is_inlined = match &mut clause {
            Clause::Let(binding) => inline_let(&query.plan, binding, &mut rest),
            _ => false,
        };
        let condition = match &mut clause {
            _ if is_inlined => None,
            Clause::Where(condition) if done.is_empty() => Some(condition.take()),
            // A loop over the root element is no loop, and must not make that element indivisible.
            Clause::For(binding)
                if done.is_empty()
                    && binding.position.is_none()
                    && binding.declared.is_none()
                    && !binding.allowing_empty
                    && is_top_node(&query.plan, &binding.source) =>
            {
                substitute(&mut rest, binding.slot, &binding.source);
                Some(query.plan.call(BuiltinId::Exists, binding.source.take()))
            }
            _ => (done.push(clause), None).1,
        };
        if let Some(condition) = condition {
            simplify(query, &mut rest);
            *expr = build::only_if(condition, rest, span);
            return;
        }
        if let ExprKind::Flwor(rest) = &mut rest.kind {
            std::mem::swap(flwor, rest);
        }
    }
    simplify(query, &mut flwor.result);
    *expr = build::flwor(done, flwor.result.take(), span);
}

/// Whether the variable is gone from `rest`.
fn inline_let(plan: &LogicalPlan, binding: &mut Let, rest: &mut Expr) -> bool {
    let (slot, declared, value) = (binding.slot, binding.declared.as_ref(), &mut binding.value);
    // An error must not move into a `try` that did not cover it.
    let may_move = !has_try(rest) || !value.contains(&may_raise);
    let facts = facts::of(plan, value);
    let is_pure = !facts.has_effects && !facts::is_updating(plan, value);
    let is_moved = declared.is_none() && facts.reads_input && is_pure;
    let is_read_once = || is_moved && reads_of(rest, slot) == Some(Times::Once);
    if may_move && (may_copy(plan, value, declared) || is_read_once()) {
        substitute(rest, slot, value);
        return true;
    }
    let is_count = |expr: &Expr| matches!(as_call(expr), Some((BuiltinId::Count, [argument])) if is_local(argument, slot));
    let (mut uses, mut counts) = (0, 0);
    rest.walk(&mut |expr| {
        (uses, counts) =
            (uses + usize::from(is_local(expr, slot)), counts + usize::from(is_count(expr)))
    });
    if is_moved && uses == counts && uses > 0 {
        *value = plan.call(BuiltinId::Count, value.take());
        rewrite(rest, &mut |expr| {
            is_count(expr).then(|| *expr = build::local(slot, expr.span)).is_some()
        });
    }
    false
}

fn may_raise(expr: &Expr) -> bool {
    !matches!(
        expr.kind,
        ExprKind::Literal(_) | ExprKind::Host { .. } | ExprKind::Path(..) | ExprKind::Step(_)
    )
}

/// Whether a copy of `value` may stand anywhere in place of a variable of the `declared` type.
fn may_copy(plan: &LogicalPlan, value: &Expr, declared: Option<&SequenceType>) -> bool {
    let (mut size, mut binds) = (0, false);
    value.walk(&mut |expr| (size, binds) = (size + 1, binds || !expr.bound_slots().is_empty()));
    let is_constant = matches!(value.kind, ExprKind::Literal(_));
    let is_pure = || {
        let facts = facts::of(plan, value);
        !facts.constructs && !facts.has_effects
    };
    (is_constant || is_path(plan, value))
        && size <= LARGEST_COPY
        && !binds
        && facts::is_closed(value)
        && is_pure()
        && declared.is_none_or(|declared| has_type(plan, value, declared))
}

/// Whether it selects nodes of a source, by steps and predicates.
fn is_path(plan: &LogicalPlan, expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(left, right) => is_path(plan, left) && right.stays_in_subtree(),
        ExprKind::Filter(base, _) => is_path(plan, base),
        ExprKind::Set(_, left, right) => is_path(plan, left) && is_path(plan, right),
        _ => matches!(plan.operator(expr), Some(HostOp::Documents(_))),
    }
}

/// Whether the value is sure to match a type as it is.
fn has_type(plan: &LogicalPlan, value: &Expr, declared: &SequenceType) -> bool {
    let is_document = matches!(plan.operator(value), Some(HostOp::Documents(_)));
    let is_one = matches!(&value.kind, ExprKind::Literal(value) if value.len() == 1)
        || (is_document && is_top_node(plan, value));
    let last_test = match &value.kind {
        ExprKind::Path(_, right) if let ExprKind::Step(step) = &right.kind => Some(&step.test),
        _ => None,
    };
    let item_matches = match (&declared.item, &value.kind) {
        (_, ExprKind::Literal(value)) => return declared.matches(value),
        (ItemType::Any | ItemType::Node(NodeTest::Any), _) => true,
        (ItemType::Node(NodeTest::Document(None)), _) => is_document,
        (ItemType::Node(NodeTest::Element(NameTest::Any)), _) => {
            matches!(last_test, Some(NodeTest::Element(_)))
        }
        (ItemType::Node(test), _) => last_test == Some(test),
        _ => false,
    };
    item_matches
        && (declared.occurrence == Occurrence::Any
            || (is_one && declared.occurrence != Occurrence::Zero))
}

/// A copy of a function that works on a document, with the constant arguments of one call moved in.
fn specialize(query: &mut Normalized, id: FunctionId, args: &mut [Expr]) -> FunctionId {
    let (plan, function) = (&query.plan, &query.plan.program[id]);
    let reads_input = |expr: &Expr| facts::of(plan, expr).reads_input;
    let works_on_document = args.iter().any(|arg| facts::is_closed(arg) && reads_input(arg))
        || reads_input(&function.body.expr);
    if function.recursive
        || !works_on_document
        || query.copies >= MOST_COPIES
        || query.specialized.contains(&id)
    {
        return id;
    }
    let mut copy = function.clone();
    // The calls in the body stand in two places, so their copies no longer belong to one call.
    copy.body.expr.walk(&mut |expr| {
        if let ExprKind::Call(callee, _) = &expr.kind {
            query.specialized.remove(callee);
        }
    });
    let catches = has_try(&copy.body.expr);
    for (index, argument) in args.iter_mut().enumerate() {
        if may_copy(plan, argument, Some(&function.signature.params[index]))
            && !(catches && argument.contains(&may_raise))
        {
            substitute(&mut copy.body.expr, Slot(index), &argument.take());
            Arc::make_mut(&mut copy.signature).params[index] = SequenceType::ANY;
        } else if is_top_node(plan, argument)
            && matches!(function.signature.params[index].item, ItemType::Any | ItemType::Node(_))
        {
            // The argument stays, for its type to be checked.
            substitute(&mut copy.body.expr, Slot(index), argument);
        }
    }
    let id = FunctionId(plan.program.functions.len());
    query.plan.program.functions.push(copy);
    query.specialized.insert(id);
    query.copies += 1;
    edit(query, Normalized::plan, BodyId::Function(id), simplify);
    id
}
