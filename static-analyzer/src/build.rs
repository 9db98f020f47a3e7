//! Small ways to look into expressions and to make new ones.

use std::collections::BTreeMap;
use std::sync::Arc;

use xcleave_atomic::CompareOp;
use xcleave_xquery::ir::{
    Axis, Clause, Comparison, Expr, ExprKind, For, Let, NodeTest, Slot, Span, Step,
};
use xcleave_xquery::{BuiltinId, Program};

use crate::plan::{HostOp, LogicalPlan};

pub(crate) fn local(slot: Slot, span: Span) -> Expr {
    Expr::new(ExprKind::Local(slot), span)
}

pub(crate) fn is_local(expr: &Expr, slot: Slot) -> bool {
    matches!(expr.kind, ExprKind::Local(own) if own == slot)
}

/// `clauses return result`, or just the result if there are none.
pub(crate) fn flwor(clauses: Vec<Clause>, result: Expr, span: Span) -> Expr {
    if clauses.is_empty() { result } else { Expr::flwor(clauses, result, span) }
}

pub(crate) fn for_clause(slot: Slot, source: Expr) -> Clause {
    Clause::For(For::new(slot, source))
}

pub(crate) fn let_clause(slot: Slot, value: Expr) -> Clause {
    Clause::Let(Let { slot, declared: None, value })
}

/// `if (condition) then body else ()`
pub(crate) fn only_if(condition: Expr, body: Expr, span: Span) -> Expr {
    Expr::new(ExprKind::If(Box::new(condition), Box::new(body), Box::new(Expr::empty(span))), span)
}

impl LogicalPlan {
    /// `left = right`, in the default collation.
    pub(crate) fn equals(&self, left: Expr, right: Expr) -> Expr {
        self.compares(left, CompareOp::Eq, right)
    }

    /// The same for any general comparison.
    pub(crate) fn compares(&self, left: Expr, op: CompareOp, right: Expr) -> Expr {
        let (span, statics) = (left.span, Arc::clone(&self.program.modules[0].statics));
        let comparison = Comparison { op, left, right, statics };
        Expr::new(ExprKind::GeneralCompare(Box::new(comparison)), span)
    }

    /// Evaluates `value` once for all the context nodes with one parent.
    pub(crate) fn per_parent(&mut self, value: Expr) -> Expr {
        let span = value.span;
        let parent = Expr::new(ExprKind::Step(Step::new(Axis::Parent, NodeTest::Any)), span);
        self.host(HostOp::PerAncestor, vec![value, parent], span)
    }

    /// Whether [`Self::equals`] tells all different strings apart.
    pub(crate) fn compares_codepoints(&self) -> bool {
        self.program.modules[0].statics.default_collation.is_codepoint()
    }
}

/// The identifier and the arguments of a call of a built-in function that has one.
pub(crate) fn as_call(expr: &Expr) -> Option<(BuiltinId, &[Expr])> {
    match &expr.kind {
        ExprKind::Builtin(call) => Some((call.function.id()?, &call.args)),
        _ => None,
    }
}

/// Whether it is sure to give nothing but nodes.
pub(crate) fn is_nodes(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(_, last) | ExprKind::Filter(last, _) => is_nodes(last),
        kind => matches!(kind, ExprKind::Step(_) | ExprKind::Set(..)),
    }
}

/// Whether it gets from the context node to its nodes by steps alone.
pub(crate) fn is_steps(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(left, right) | ExprKind::Set(_, left, right) => {
            is_steps(left) && is_steps(right)
        }
        ExprKind::Filter(base, _) => is_steps(base),
        kind => matches!(kind, ExprKind::Step(_) | ExprKind::ContextItem),
    }
}

/// Whether it is one of the four axes that go to the left or to the right.
pub(crate) fn is_sideways(axis: Axis) -> bool {
    use Axis::{Following, FollowingSibling, Preceding, PrecedingSibling};
    matches!(axis, Following | FollowingSibling | Preceding | PrecedingSibling)
}

/// Whether a predicate of the step may count positions.
pub(crate) fn counts(step: &Step) -> bool {
    step.predicates.iter().any(Expr::may_be_positional)
}

/// Whether it ends with a step to the parent or to ancestors.
pub(crate) fn ends_upward(path: &Expr) -> bool {
    match &path.kind {
        ExprKind::Path(_, last) => ends_upward(last),
        ExprKind::Step(step) => !step.is_downward() && !is_sideways(step.axis),
        _ => false,
    }
}

/// Whether a path has a step to the side that counts no positions, and so may reach very many nodes.
pub(crate) fn goes_far_sideways(path: &Expr) -> bool {
    match &path.kind {
        ExprKind::Path(left, right) => goes_far_sideways(left) || goes_far_sideways(right),
        ExprKind::Step(step) => is_sideways(step.axis) && !counts(step),
        _ => false,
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
            let span = if value.span == Span::default() { expr.span } else { value.span };
            *expr = Expr { span, ..value.clone() };
        }
        is_use
    });
}

/// Puts a copy of `value` in the place of each subexpression that passes `test`, and has the focus of `expr`.
pub(crate) fn replace_in_focus(expr: &mut Expr, test: &dyn Fn(&Expr) -> bool, value: &Expr) {
    if test(expr) {
        return *expr = value.clone();
    }
    match &mut expr.kind {
        ExprKind::Step(_) => {}
        ExprKind::Path(left, _) | ExprKind::Filter(left, _) | ExprKind::SimpleMap(left, _) => {
            replace_in_focus(left, test, value)
        }
        _ => expr.for_each_child_mut(&mut |child| replace_in_focus(child, test, value)),
    }
}

/// The step with which a path ends.
pub(crate) fn last_step(path: &mut Expr) -> Option<&mut Step> {
    match &mut path.kind {
        ExprKind::Step(step) => Some(step),
        ExprKind::Path(_, right) if matches!(right.kind, ExprKind::Step(_)) => last_step(right),
        _ => None,
    }
}

/// [`substitute`] for many variables at once.
pub(crate) fn substitute_all(expr: &mut Expr, values: &BTreeMap<Slot, Expr>) {
    rewrite(expr, &mut |expr| {
        let ExprKind::Local(slot) = expr.kind else { return false };
        values.get(&slot).inspect(|value| substitute(expr, slot, value));
        true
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
        ExprKind::Path(..) | ExprKind::Filter(..) | ExprKind::SimpleMap(..) => 1,
        ExprKind::Quantified(_) => 1,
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
        if clause.is_loop() {
            return count + 1;
        }
        clause.for_each_child(&mut |_| count += 1);
    }
    usize::MAX
}

/// How often a variable is read when `expr` is evaluated once: `None` for never.
pub(crate) fn reads_of(expr: &Expr, slot: Slot) -> Option<Times> {
    let mut found = is_local(expr, slot).then_some(Times::Once);
    let mut times = times_of_children(expr);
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

/// The stack for an analysis, which recurses through nested expressions and chains of calls, and so at most once
/// for each few bytes of the query. What it does not touch takes no memory, but counts against `ulimit -v`.
pub(crate) fn stack_for(program: &Program) -> usize {
    let text: usize = program.modules.iter().map(|module| module.text.len()).sum();
    (text.saturating_add(1 << 10).saturating_mul(8 << 10)).min(1 << 30)
}
