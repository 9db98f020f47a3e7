//! Writes `for-each`, `filter`, `sort` and `reverse` over the input as FLWOR expressions, which can
//! run on parts and spill.

use std::sync::Arc;

use xcleave_xquery::ir::{
    Axis, BuiltinCall, CastTarget, Clause, Direction, EmptyOrder, Expr, ExprKind, For, FunctionId,
    NameTest, NodeTest, OrderKey, Slot,
};
use xcleave_xquery::{AtomicType, BuiltinId, ItemType, Occurrence, SequenceType};

use super::{Normalized, edit_all};
use crate::build::{self, is_local, is_nodes, rewrite};
use crate::facts::{self, Yields};
use crate::plan::{LogicalPlan, SortCall};

pub(super) fn write_as_loops(query: &mut Normalized) {
    edit_all(query, Normalized::plan, |query, _, body| {
        rewrite(body, &mut |expr| {
            if let ExprKind::Builtin(call) = &mut expr.kind
                && let Some((clauses, result)) = as_loop(query, call)
            {
                *expr = build::flwor(clauses, result, expr.span);
            }
            false
        });
    });
}

fn as_loop(query: &mut Normalized, call: &mut BuiltinCall) -> Option<(Vec<Clause>, Expr)> {
    let (id, plan) = (call.function.id()?, &mut query.plan);
    let (source, others) = call.args.split_first_mut()?;
    let is_input = || facts::is_closed(source) && facts::of(plan, source).reads_input;
    // The children of any node may be those of the root.
    let is_long = match id {
        BuiltinId::ForEach => is_nodes(source) || is_input(),
        BuiltinId::Filter | BuiltinId::Sort | BuiltinId::Reverse => is_input(),
        _ => false,
    };
    if !is_long {
        return None;
    }
    let (slot, span) = (query.slots.fresh(), source.span);
    let item = || build::local(slot, span);
    let apply = |function, argument: &Expr| {
        Expr::new(ExprKind::Call(function, vec![item()]), argument.span)
    };
    let collation = call.statics.default_collation.clone();
    let order_by = |value, direction| {
        let key = OrderKey { value, direction, empty: EmptyOrder::Least, collation };
        Some(Clause::OrderBy(vec![key]))
    };
    let (mut position, mut result) = (None, item());
    let clause = match (id, &*others) {
        (BuiltinId::ForEach, [action]) => {
            result = apply(known_function(plan, action)?, action);
            None
        }
        (BuiltinId::Filter, [test]) => {
            Some(Clause::Where(apply(as_test(plan, known_function(plan, test)?)?, test)))
        }
        (BuiltinId::Reverse, []) => order_by(
            build::local(*position.insert(query.slots.fresh()), span),
            Direction::Descending,
        ),
        (BuiltinId::Sort, [])
            if is_nodes(source) || facts::yields(plan, source) == Yields::Atomics =>
        {
            plan.sort_calls.push(SortCall { key: span, body: None });
            order_by(item(), Direction::Ascending)
        }
        (BuiltinId::Sort, [Expr { kind: ExprKind::Literal(collation), .. }, key])
            if collation.is_empty() =>
        {
            let function = known_function(plan, key)
                .filter(|&function| is_one_key(&plan.program[function].body.expr))?;
            let body = Some(plan.program[function].body.expr.span);
            plan.sort_calls.push(SortCall { key: key.span, body });
            order_by(apply(function, key), Direction::Ascending)
        }
        _ => return None,
    };
    let first = Clause::For(For { position, ..For::new(slot, source.take()) });
    Some(([first].into_iter().chain(clause).collect(), result))
}

/// The function of one argument that an expression names, if a static call of it does the same.
fn known_function(plan: &LogicalPlan, expr: &Expr) -> Option<FunctionId> {
    let ExprKind::Closure(closure) = &expr.kind else { return None };
    let function = &plan.program[closure.function];
    (closure.captured.is_empty() && !function.updating && function.signature.params.len() == 1)
        .then_some(closure.function)
}

/// A function that converts its result to one boolean, as `fn:filter` would.
fn as_test(plan: &mut LogicalPlan, id: FunctionId) -> Option<FunctionId> {
    let result = &plan.program[id].signature.result;
    let boolean = SequenceType::atomic(AtomicType::Boolean, Occurrence::One);
    if *result == boolean {
        return Some(id);
    }
    let mut copy = result.is_any().then(|| plan.program[id].clone())?;
    Arc::make_mut(&mut copy.signature).result = boolean;
    plan.program.functions.push(copy);
    Some(FunctionId(plan.program.functions.len() - 1))
}

/// Whether the body of a key function gives at most one value, as `order by` requires.
pub(super) fn is_one_key(body: &Expr) -> bool {
    match &body.kind {
        ExprKind::Arithmetic(..) | ExprKind::Unary(..) => true,
        ExprKind::Cast(cast) => matches!(cast.target, CastTarget::Atomic(_)),
        ExprKind::Builtin(call) => {
            let result = call.function.result();
            matches!(result.item, ItemType::Atomic(_))
                && matches!(result.occurrence, Occurrence::One | Occurrence::Optional)
        }
        ExprKind::Path(left, right) if let ExprKind::Step(step) = &right.kind => {
            is_local(left, Slot(0))
                && step.axis == Axis::Attribute
                && matches!(step.test, NodeTest::Attribute(NameTest::Name(_)))
        }
        _ => false,
    }
}
