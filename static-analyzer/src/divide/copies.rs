//! `copy $d := . modify … return …`: the changes are an update of the input, and the copy is a temporary file.

use xcleave_xquery::ir::{Axis, Expr, ExprKind, Slot, Update};
use xcleave_xquery::{FocusUse, Reads};

use super::Divider;
use crate::build::{self, is_local, substitute};
use crate::facts;
use crate::normalize::simplify;
use crate::plan::{HostOp, LargeOp};

impl Divider<'_> {
    /// Makes `let $d := changed(…) return …` of a copy of a document or of its root. Tells whether it has.
    pub(super) fn copy_of_input(&mut self, expr: &mut Expr) -> bool {
        let span = expr.span;
        let Some(mut update) = self.as_update(expr) else { return false };
        let ExprKind::Update(copy) = &mut expr.kind else { return false };
        let Update::Copy { copies, result, .. } = &mut **copy else { return false };
        let (slot, original) = (copies[0].slot, self.slots.fresh());
        let mut source = std::mem::replace(&mut copies[0].source, build::local(original, span));
        let result = std::mem::replace(result, build::local(slot, span));
        update.input = self.source_of(&source);
        let args = vec![build::local(original, span), expr.take()];
        let changed = self.operator(LargeOp::Changed(Box::new(update)), args, span);
        let clauses =
            vec![build::let_clause(original, source.take()), build::let_clause(slot, changed)];
        *expr = build::flwor(clauses, result, span);
        true
    }

    fn source_of(&self, top: &Expr) -> Option<crate::plan::SourceId> {
        let &HostOp::Results(stage) = self.plan.operator(top)? else { return None };
        Some(self.plan[stage].scan.as_ref()?.source)
    }

    /// The plan of the update that makes a file like the copy.
    fn as_update(&self, expr: &Expr) -> Option<crate::plan::LogicalPlan> {
        let ExprKind::Update(update) = &expr.kind else { return None };
        let Update::Copy { copies, modify, statics, .. } = &**update else { return None };
        let [copy] = &copies[..] else { return None };
        let &HostOp::Results(stage) = self.plan.operator(&copy.source)? else { return None };
        let top = self.plan.top_node_of(stage)?;
        let (facts, modes) = (facts::of(self.plan, modify), &statics.construction);
        let stands_alone = modify.free_slots().iter().all(|&slot| slot == copy.slot)
            && modify.focus_use() == FocusUse::NONE
            && !(facts.reads_input || facts.has_effects);
        let is_document = self.plan.operator(top).is_some();
        // The file has a URI and a document node, which a copy lacks.
        let reads_uri = facts::reachable(self.plan, self.plan.roots().collect()).any(|it| {
            it.builtin()
                .is_some_and(|it| it.arity() == 1 && it.reads(0) == Reads::NAME | Reads::ANCESTORS)
        });
        let is_alike = !reads_uri
            && modes.preserve_namespaces
            && modes.inherit_namespaces
            && (is_document || self.stays_in_root(modify, copy.slot));
        (stands_alone && is_alike).then_some(())?;

        let mut query = self.normalized.clone();
        let (mut body, source) = (modify.clone(), self.source_of(&copy.source)?);
        let mut top = top.clone();
        build::rewrite(&mut top, &mut |it| {
            let is_document = matches!(it.kind, ExprKind::Host { .. });
            is_document
                && (*it = query.plan.host(HostOp::Documents(source), Vec::new(), it.span), true).1
        });
        substitute(&mut body, copy.slot, &top);
        (query.plan.program.body.expr, query.plan.program.is_updating) = (body, true);
        (query.plan.input, query.slots) = (Some(source), self.slots.clone());
        simplify(&mut query);
        Some((self.plan_update)(&query))
    }

    /// Whether nothing can tell that the root element in `slot` has a parent.
    fn stays_in_root(&self, modify: &Expr, slot: Slot) -> bool {
        let (mut uses, mut steps_down) = (0, 0);
        modify.walk(&mut |expr| match &expr.kind {
            ExprKind::Path(left, right) if let ExprKind::Step(step) = &right.kind => {
                let goes_down =
                    matches!(step.axis, Axis::Child | Axis::Descendant | Axis::Attribute);
                steps_down += usize::from(is_local(left, slot) && goes_down);
            }
            _ => uses += usize::from(is_local(expr, slot)),
        });
        let needs_parent = |expr: &Expr| match &expr.kind {
            ExprKind::Update(update) => match &**update {
                Update::Insert { position, .. } => position.is_beside(),
                update => matches!(update, Update::Replace { .. } | Update::Invoke { .. }),
            },
            _ => false,
        };
        self.plan.looks_only_down()
            && (uses == steps_down || !facts::reachable(self.plan, vec![modify]).any(needs_parent))
    }
}
