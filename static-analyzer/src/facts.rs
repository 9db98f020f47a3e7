//! Properties of an expression together with all the functions and variables that it reaches.

use std::collections::BTreeSet;

use xcleave_xquery::ir::{Closure, Expr, ExprKind, GlobalId, Update};
use xcleave_xquery::{BuiltinId, BuiltinRef, Effect, FocusUse, ItemType, Reads, SequenceType};

use crate::plan::{FixedFacts, HostOp, LogicalPlan, Stage, StageId};

/// What evaluating an expression may involve. The insides of stages do not count.
#[derive(Clone, Debug, Default)]
pub(crate) struct Facts {
    /// It reads a source, or the result of a stage.
    pub reads_input: bool,
    /// It reads a source that is cut into parts, or the result of a stage.
    pub reads_parts: bool,
    /// It may make new nodes.
    pub constructs: bool,
    /// Its calls must keep their number and their order, or it may call any function.
    pub has_effects: bool,
    /// It may call a function that is not known, or that is recursive.
    pub may_recurse: bool,
    /// The stages whose results it reads.
    pub stages: BTreeSet<StageId>,
}

pub(crate) fn of(plan: &LogicalPlan, expr: &Expr) -> Facts {
    gather(plan, vec![expr])
}

pub(crate) fn of_stage(plan: &LogicalPlan, stage: &Stage) -> Facts {
    gather(plan, stage.exprs())
}

/// The `pending` expressions, all below them, and all in the functions and the variables that those name.
pub(crate) fn reachable<'e>(
    plan: &'e LogicalPlan,
    pending: Vec<&'e Expr>,
) -> impl Iterator<Item = &'e Expr> {
    reachable_through(plan, pending, |_| true)
}

/// The same, but of the variables only in those that it `enters`.
fn reachable_through<'e>(
    plan: &'e LogicalPlan,
    mut pending: Vec<&'e Expr>,
    enters: impl Fn(GlobalId) -> bool,
) -> impl Iterator<Item = &'e Expr> {
    let (mut functions, mut globals) = (BTreeSet::new(), BTreeSet::new());
    std::iter::from_fn(move || {
        let expr = pending.pop()?;
        expr.for_each_child(&mut |child| pending.push(child));
        match expr.kind {
            ExprKind::Call(id, _) | ExprKind::Closure(Closure { function: id, .. })
                if functions.insert(id) =>
            {
                pending.push(&plan.program[id].body.expr)
            }
            ExprKind::Global(id) if enters(id) && globals.insert(id) => {
                pending.extend(plan.program[id].initializer.iter().map(|body| &body.expr))
            }
            _ => {}
        }
        Some(expr)
    })
}

/// Keeps the facts of the variables that reach neither a source nor one of the `lists`, which may get an index.
/// A chain of such variables is then followed once, and not from each of its links.
pub(crate) fn note_fixed_globals(plan: &mut LogicalPlan, lists: &BTreeSet<GlobalId>) {
    for own in (0..plan.program.globals.len()).map(GlobalId) {
        let exprs: Vec<_> = plan.program[own].initializer.iter().map(|body| &body.expr).collect();
        let may_change = |expr: &Expr| match expr.kind {
            ExprKind::Global(id) if id < own => fixed_facts(plan, id).is_none(),
            ExprKind::Global(id) => lists.contains(&id),
            _ => plan.operator(expr).is_some(),
        };
        let is_fixed = !lists.contains(&own)
            && !reachable_through(plan, exprs.clone(), |id| id > own).any(may_change);
        let facts = is_fixed.then(|| {
            let Facts { constructs, has_effects, may_recurse, .. } = gather(plan, exprs);
            FixedFacts { constructs, has_effects, may_recurse }
        });
        plan.fixed_facts.push(facts);
    }
}

fn fixed_facts(plan: &LogicalPlan, id: GlobalId) -> Option<FixedFacts> {
    *plan.fixed_facts.get(id.0)?
}

fn gather(plan: &LogicalPlan, exprs: Vec<&Expr>) -> Facts {
    let mut facts = Facts::default();
    for expr in reachable_through(plan, exprs, |id| fixed_facts(plan, id).is_none()) {
        match expr.kind {
            ExprKind::Global(id) if let Some(fixed) = fixed_facts(plan, id) => {
                facts.constructs |= fixed.constructs;
                facts.has_effects |= fixed.has_effects;
                facts.may_recurse |= fixed.may_recurse;
            }
            ExprKind::Call(id, _) | ExprKind::Closure(Closure { function: id, .. }) => {
                facts.may_recurse |= plan.program[id].recursive
            }
            ExprKind::DynamicCall(..) | ExprKind::PartialCall(..) => facts.may_recurse = true,
            ExprKind::Construct(_) | ExprKind::Update(_) => facts.constructs = true,
            _ => {}
        }
        if let Some(function) = expr.builtin() {
            let effect = function.effect();
            facts.constructs |= matches!(effect, Effect::Constructs | Effect::Nondeterministic);
            facts.has_effects |=
                matches!(effect, Effect::SideEffect | Effect::Nondeterministic | Effect::Updates);
            facts.may_recurse |= (0..function.arity())
                .any(|index| matches!(function.param(index).item, ItemType::Function(_)));
        }
        match plan.operator(expr) {
            Some(&HostOp::Documents(source)) => {
                facts.reads_input = true;
                facts.reads_parts |= plan[source].held.is_none();
            }
            Some(&(HostOp::Results(stage) | HostOp::Lookup { stage, .. })) => {
                (facts.reads_input, facts.reads_parts) = (true, true);
                facts.stages.insert(stage);
            }
            _ => {}
        }
    }
    facts
}

impl LogicalPlan {
    /// Whether an expression may make new nodes or changes, itself or in a function that it calls.
    pub fn may_construct(&self, expr: &Expr) -> bool {
        let facts = of(self, expr);
        facts.constructs || facts.may_recurse
    }

    /// Whether evaluating an expression may leave pending updates.
    pub fn is_updating(&self, expr: &Expr) -> bool {
        is_updating(self, expr)
    }

    /// Whether all the items of an expression are sure to be atomic.
    pub fn yields_atomics(&self, expr: &Expr) -> bool {
        matches!(yields(self, expr), Yields::Nothing | Yields::Atomics)
    }

    /// Whether nothing in the query reaches more from a node than its subtree and the tags of its ancestors.
    /// The answer is kept, so ask only once the query is split.
    pub fn looks_only_down(&self) -> bool {
        *self.looks_only_down.get_or_init(|| looks_only_down(self, self.roots().collect()))
    }
}

/// The same of some expressions, with the functions that they call.
pub(crate) fn looks_only_down(plan: &LogicalPlan, exprs: Vec<&Expr>) -> bool {
    let reads_root = |function: BuiltinRef| {
        (0..function.arity()).any(|index| function.reads(index).contains(Reads::ROOT))
            || function.focus() != FocusUse::NONE
            || function.effect() == Effect::Nondeterministic
    };
    !reachable(plan, exprs).any(|expr| match &expr.kind {
        ExprKind::Step(step) => !step.is_downward(),
        ExprKind::Root => true,
        _ => expr.builtin().is_some_and(reads_root),
    })
}

/// Whether the value depends on neither a local variable nor the focus.
pub(crate) fn is_closed(expr: &Expr) -> bool {
    expr.focus_use() == FocusUse::NONE && expr.free_slots().is_empty()
}

/// Whether evaluating it may leave pending updates.
pub(crate) fn is_updating(plan: &LogicalPlan, expr: &Expr) -> bool {
    let mut found = match &expr.kind {
        ExprKind::Update(update) => match &**update {
            Update::Copy { result, .. } => return is_updating(plan, result),
            _ => true,
        },
        ExprKind::Call(id, _) => plan.program[*id].updating,
        ExprKind::Builtin(call) => call.function.is_updating(),
        _ => false,
    };
    expr.for_each_child(&mut |child| found = found || is_updating(plan, child));
    found
}

/// What all the items of an expression are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Yields {
    Nothing,
    Atomics,
    MapsOrArrays,
    /// Nodes that it has just made, in the order in which it made them.
    NewNodes,
    Anything,
}

pub(crate) fn yields(plan: &LogicalPlan, expr: &Expr) -> Yields {
    use ExprKind as K;
    let of_type = |declared: &SequenceType| match declared.item {
        ItemType::Atomic(_) => Yields::Atomics,
        _ => Yields::Anything,
    };
    let either = |all: &mut dyn Iterator<Item = &Expr>| {
        all.map(|expr| yields(plan, expr)).fold(Yields::Nothing, |a, b| match (a, b) {
            (Yields::Nothing, other) | (other, Yields::Nothing) => other,
            _ if a == b => a,
            _ => Yields::Anything,
        })
    };
    match &expr.kind {
        K::Literal(value) if value.is_empty() => Yields::Nothing,
        K::Literal(_)
        | K::Range(..)
        | K::Arithmetic(..)
        | K::Unary(..)
        | K::Cast(_)
        | K::Castable(_) => Yields::Atomics,
        K::And(_) | K::Or(_) | K::Quantified(_) | K::InstanceOf(..) | K::Position | K::Last => {
            Yields::Atomics
        }
        K::GeneralCompare(_) | K::ValueCompare(_) | K::NodeCompare(..) => Yields::Atomics,
        K::Map(_) | K::SquareArray(_) | K::CurlyArray(_) => Yields::MapsOrArrays,
        K::Construct(_) => Yields::NewNodes,
        K::Builtin(call) if call.function.id() == Some(BuiltinId::MapEntry) => Yields::MapsOrArrays,
        K::Builtin(call) => of_type(call.function.result()),
        K::Call(id, _) => match of_type(&plan.program[*id].signature.result) {
            Yields::Anything if !plan.program[*id].recursive => {
                yields(plan, &plan.program[*id].body.expr)
            }
            declared => declared,
        },
        K::Path(_, last) | K::SimpleMap(_, last) | K::Filter(last, _) => yields(plan, last),
        K::Sequence(all) => either(&mut all.iter()),
        K::If(_, then, otherwise) => either(&mut [&**then, &**otherwise].into_iter()),
        K::Flwor(flwor) => yields(plan, &flwor.result),
        _ => Yields::Anything,
    }
}
