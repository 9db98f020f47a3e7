//! When what a scan makes of a part may be used again: by another query, or by a later run.

use std::collections::HashMap;

use xcleave_xquery::ir::{Clause, Expr, ExprKind, FunctionId, GlobalId, Slot, Span};
use xcleave_xquery::{Effect, Stability};

use crate::build::stack_for;
use crate::facts;
use crate::plan::{HostOp, LogicalPlan, NodeStorage, Payload, Stage, StageId, StageSink};

impl LogicalPlan {
    /// Whether a stage's result on a part follows from that part and from the stages that it needs.
    pub fn is_repeatable(&self, id: StageId) -> bool {
        self.repeats(&self[id])
    }

    fn repeats(&self, stage: &Stage) -> bool {
        let differs_by_run = |expr: &Expr| {
            expr.builtin().is_some_and(|function| function.stability() != Stability::Immutable)
        };
        !matches!(stage.sink, StageSink::Changes(_))
            && self.is_self_contained(stage, differs_by_run)
    }

    /// Whether another process that knows the time and the stages that it needs makes the same of a part.
    pub fn is_portable(&self, id: StageId) -> bool {
        // Each process would have nodes of its own in such a variable.
        let has_nodes = |global: GlobalId| {
            let initializer = self.program[global].initializer.as_ref();
            initializer.is_some_and(|body| facts::of(self, &body.expr).constructs)
        };
        self.is_self_contained(&self[id], |expr| match expr.kind {
            ExprKind::Global(global) => has_nodes(global),
            _ => expr.builtin().is_some_and(|function| function.stability() == Stability::Process),
        })
    }

    /// Whether a stage has no effects, reads nothing but parts and stages, and reaches nothing that `is_refused`.
    fn is_self_contained(&self, stage: &Stage, is_refused: impl Fn(&Expr) -> bool) -> bool {
        let reaches_outside = |expr: &Expr| match (expr.builtin(), self.operator(expr)) {
            (Some(function), _) => !matches!(function.effect(), Effect::Pure | Effect::Constructs),
            (_, Some(&HostOp::Documents(source))) => self[source].held.is_some(),
            _ => false,
        };
        let is_unsuitable = |expr: &Expr| is_refused(expr) || reaches_outside(expr);
        self.nodes == NodeStorage::Copied
            && !self.divides
            && !facts::reachable(self, stage.exprs()).any(is_unsuitable)
    }

    /// A text that two scans of the input share only if they make the same of any part, whichever
    /// queries they stand in and whatever their variables are called. A scan that depends on values
    /// of its own query has none.
    pub fn canonical_form(&self, id: StageId) -> Option<String> {
        self[id].scan.as_ref().filter(|scan| scan.needs.is_empty())?;
        self.form_of(self[id].clone())
    }

    pub(crate) fn form_of(&self, stage: Stage) -> Option<String> {
        if Some(stage.scan.as_ref()?.source) != self.input || !self.repeats(&stage) {
            return None;
        }
        let (slots, functions, globals) = Default::default();
        let canonicalizer = Canonicalizer { plan: self, slots, functions, globals };
        stacker::grow(stack_for(&self.program), || canonicalizer.form(stage))
    }
}

/// Numbers variables and functions in the order in which they are met, and forgets places.
struct Canonicalizer<'a> {
    plan: &'a LogicalPlan,
    slots: HashMap<usize, usize>,
    functions: Vec<FunctionId>,
    globals: Vec<GlobalId>,
}

impl Canonicalizer<'_> {
    fn form(mut self, Stage { mut clauses, mut sink, .. }: Stage) -> Option<String> {
        self.bind_all(&mut clauses);
        let mut exprs = Vec::new();
        clauses
            .iter_mut()
            .for_each(|clause| clause.for_each_child_mut(&mut |expr| exprs.push(expr)));
        match &mut sink {
            StageSink::Sort { payload: Payload::Row(slots), .. } => {
                slots.iter_mut().for_each(|slot| self.rename(slot))
            }
            StageSink::Index { item, .. } => self.rename(item),
            _ => {}
        }
        exprs.extend(sink.exprs_mut());
        exprs.into_iter().try_for_each(|expr| self.expr(expr))?;
        // The alternate form spells out the namespace of each name.
        let mut form = format!("{clauses:#?}{sink:#?}");
        let mut written = 0;
        while let Some(&id) = self.functions.get(written) {
            let function = &self.plan.program[id];
            let mut body = function.body.expr.clone();
            self.slots.clear();
            self.expr(&mut body)?;
            form += &format!("{:#?}{body:#?}", function.signature);
            written += 1;
        }
        for &id in &self.globals {
            let global = &self.plan.program[id];
            let value = match global.initializer.as_ref().map(|body| &body.expr.kind) {
                Some(ExprKind::Literal(value)) => Some(value),
                Some(_) => return None,
                None => None,
            };
            form += &format!("{:#?}", (&global.name, &global.declared, global.external, value));
        }
        Some(form)
    }

    fn expr(&mut self, expr: &mut Expr) -> Option<()> {
        expr.span = Span::default();
        match &mut expr.kind {
            ExprKind::Local(slot) => self.rename(slot),
            ExprKind::Flwor(flwor) => self.bind_all(&mut flwor.clauses),
            ExprKind::Quantified(quantified) => self.bind(&mut quantified.slot),
            ExprKind::Call(id, _) => *id = FunctionId(number(&mut self.functions, *id)),
            ExprKind::Global(id) => *id = GlobalId(number(&mut self.globals, *id)),
            ExprKind::Host { id, .. } => {
                *id = match self.plan.operators[*id] {
                    HostOp::Documents(source) if Some(source) == self.plan.input => 0,
                    HostOp::Owned => 1,
                    _ => return None,
                }
            }
            // A function item belongs to the query that made it.
            ExprKind::Closure(_) | ExprKind::BuiltinItem(..) | ExprKind::PartialCall(..) => {
                return None;
            }
            _ => {}
        }
        let mut outcome = Some(());
        expr.for_each_child_mut(&mut |child| outcome = outcome.and_then(|()| self.expr(child)));
        outcome
    }

    /// The variables of rarer clauses keep their numbers, which can only hide an equality.
    fn bind_all(&mut self, clauses: &mut [Clause]) {
        for clause in clauses {
            match clause {
                Clause::For(clause) => std::iter::once(&mut clause.slot)
                    .chain(&mut clause.position)
                    .for_each(|slot| self.bind(slot)),
                Clause::Let(clause) => self.bind(&mut clause.slot),
                _ => {}
            }
        }
    }

    fn bind(&mut self, slot: &mut Slot) {
        let unused = usize::MAX - self.slots.len();
        slot.0 = *self.slots.entry(slot.0).or_insert(unused);
    }

    fn rename(&self, slot: &mut Slot) {
        slot.0 = self.slots.get(&slot.0).copied().unwrap_or(slot.0);
    }
}

fn number<T: PartialEq>(met: &mut Vec<T>, id: T) -> usize {
    met.iter().position(|known| *known == id).unwrap_or_else(|| {
        met.push(id);
        met.len() - 1
    })
}
