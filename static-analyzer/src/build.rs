//! Small ways to look into expressions and to make new ones.

use std::sync::Arc;

use xcleave_xquery::ir::{BuiltinCall, Clause, Expr, ExprKind, Flwor, For, Let, Slot, Span};
use xcleave_xquery::{BuiltinId, BuiltinRef, Program};

pub(crate) fn local(slot: Slot, span: Span) -> Expr {
    Expr::new(ExprKind::Local(slot), span)
}

pub(crate) fn is_local(expr: &Expr, slot: Slot) -> bool {
    matches!(expr.kind, ExprKind::Local(own) if own == slot)
}

/// `clauses return result`, or just the result if there are none.
pub(crate) fn flwor(clauses: Vec<Clause>, result: Expr, span: Span) -> Expr {
    if clauses.is_empty() {
        result
    } else {
        Expr::new(ExprKind::Flwor(Box::new(Flwor { clauses, result })), span)
    }
}

pub(crate) fn for_clause(slot: Slot, source: Expr) -> Clause {
    Clause::For(For { slot, position: None, declared: None, allowing_empty: false, source })
}

pub(crate) fn let_clause(slot: Slot, value: Expr) -> Clause {
    Clause::Let(Let { slot, declared: None, value })
}

/// `if (condition) then body else ()`
pub(crate) fn only_if(condition: Expr, body: Expr, span: Span) -> Expr {
    Expr::new(ExprKind::If(Box::new(condition), Box::new(body), Box::new(Expr::empty(span))), span)
}

/// A call of a built-in function of one argument.
pub(crate) fn call(program: &Program, id: BuiltinId, argument: Expr) -> Expr {
    let function = BuiltinRef::of(id, 1).expect("the analyzer names only functions that exist");
    let (span, statics) = (argument.span, Arc::clone(&program.modules[0].statics));
    Expr::new(ExprKind::Builtin(BuiltinCall { function, args: vec![argument], statics }), span)
}

/// The identifier and the arguments of a call of a built-in function that has one.
pub(crate) fn as_call(expr: &Expr) -> Option<(BuiltinId, &[Expr])> {
    match &expr.kind {
        ExprKind::Builtin(call) => Some((call.function.id()?, &call.args)),
        _ => None,
    }
}

/// Whether there is a `try` anywhere in it.
pub(crate) fn has_try(expr: &Expr) -> bool {
    expr.contains(&|expr| matches!(expr.kind, ExprKind::Try(_)))
}

/// Takes the first subexpression out of `expr`.
pub(crate) fn take_first_child(expr: &mut Expr) -> Expr {
    let mut first = None;
    expr.for_each_child_mut(&mut |child| _ = first.get_or_insert_with(|| child.take()));
    first.unwrap_or_else(|| Expr::empty(expr.span))
}

/// The value of an integer literal.
pub(crate) fn as_integer(expr: &Expr) -> Option<i64> {
    match &expr.kind {
        ExprKind::Literal(value) => value.single()?.as_atomic()?.as_i64(),
        _ => None,
    }
}

/// Rewrites from the top down. `change` tells whether it has dealt with an expression and all below it.
pub(crate) fn rewrite(expr: &mut Expr, change: &mut dyn FnMut(&mut Expr) -> bool) {
    if !change(expr) {
        expr.for_each_child_mut(&mut |child| rewrite(child, change));
    }
}

/// Puts a copy of `value` in the place of each use of a variable.
pub(crate) fn substitute(expr: &mut Expr, slot: Slot, value: &Expr) {
    rewrite(expr, &mut |expr| {
        let is_use = is_local(expr, slot);
        if is_use {
            *expr = Expr {
                span: if value.span == Span::default() { expr.span } else { value.span },
                ..value.clone()
            };
        }
        is_use
    });
}

/// How often an expression is evaluated each time that the one around it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Times {
    Once,
    Repeated,
}

/// Tells, call by call, how often each direct subexpression is evaluated.
pub(crate) fn times_of_children(expr: &Expr) -> impl FnMut() -> Times + use<> {
    let mut once = match &expr.kind {
        ExprKind::Path(..)
        | ExprKind::Filter(..)
        | ExprKind::SimpleMap(..)
        | ExprKind::Quantified(_) => 1,
        ExprKind::Step(_) => 0,
        ExprKind::Flwor(flwor) => evaluated_once(&flwor.clauses),
        _ => usize::MAX,
    };
    move || once.checked_sub(1).map_or(Times::Repeated, |left| (once = left, Times::Once).1)
}

/// How many of the expressions in these clauses come before any loop.
pub(crate) fn evaluated_once(clauses: &[Clause]) -> usize {
    let mut count = 0;
    for clause in clauses {
        if matches!(clause, Clause::For(_) | Clause::Window(_)) {
            return count + 1;
        }
        clause.for_each_child(&mut |_| count += 1);
    }
    usize::MAX
}

/// How often a variable is read when `expr` is evaluated once: `None` for never.
pub(crate) fn reads_of(expr: &Expr, slot: Slot) -> Option<Times> {
    let (mut found, mut times) =
        (is_local(expr, slot).then_some(Times::Once), times_of_children(expr));
    expr.for_each_child(&mut |child| {
        let times = times();
        if let Some(inner) = reads_of(child, slot) {
            found = Some(if found.is_some() { Times::Repeated } else { inner.max(times) });
        }
    });
    found
}

/// Hands out slots that no frame uses.
#[derive(Clone, Debug)]
pub(crate) struct SlotAllocator(usize);

impl SlotAllocator {
    pub fn after(program: &Program) -> Self {
        let bodies = program.bodies().chain(&program.context_item.initializer);
        Self(bodies.map(|body| body.frame.names.len()).max().unwrap_or(0))
    }

    pub fn fresh(&mut self) -> Slot {
        self.0 += 1;
        Slot(self.0 - 1)
    }
}
