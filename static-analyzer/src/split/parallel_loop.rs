//! Finds the loops of the remainder whose bodies are worth more than one thread.

use xcleave_xquery::ir::{Clause, Expr, ExprKind};

use super::Splitter;
use crate::build;
use crate::facts::{self, is_closed};
use crate::plan::{HostOp, StageSink};

impl Splitter<'_> {
    /// Wraps a split FLWOR in [`HostOp::ParallelLoop`], if it builds nodes from what earlier passes have left.
    pub(super) fn parallel_loop(&mut self, expr: &mut Expr) {
        let (span, ExprKind::Flwor(flwor)) = (expr.span, &expr.kind) else { return };
        let Some(Clause::For(first)) = flwor.clauses.first() else { return };
        let is_per_tuple =
            |clause: &Clause| matches!(clause, Clause::For(_) | Clause::Let(_) | Clause::Where(_));
        // While a scan runs, it has the threads.
        let (source, all) = (self.facts(&first.source), self.facts(expr));
        let is_scanning = source
            .stages
            .iter()
            .any(|&stage| matches!(self.plan[stage].sink, StageSink::Stream { .. }));
        if !source.reads_parts
            || is_scanning
            || first.position.is_some()
            || !flwor.clauses.iter().all(is_per_tuple)
        {
            return;
        }
        if !is_closed(expr) || !self.may_run_on_parts(expr) || facts::is_updating(&self.plan, expr)
        {
            return;
        }
        let body = build::flwor(flwor.clauses[1..].to_vec(), flwor.result.clone(), span);
        let needs: Vec<_> = self.facts(&body).stages.into_iter().collect();
        let is_shared = needs.iter().all(|&stage| {
            matches!(self.plan[stage].sink, StageSink::Shared(_) | StageSink::Index { .. })
        });
        if is_shared && (all.constructs || !needs.is_empty()) {
            let parallel_loop = build::flwor(flwor.clauses[..1].to_vec(), body, span);
            *expr = self.plan.host(HostOp::ParallelLoop { needs }, vec![parallel_loop], span);
        }
    }
}
