//! Finds the loops of the remainder whose bodies are worth more than one thread.

use xcleave_xquery::ir::{Clause, Expr, ExprKind};

use super::Splitter;
use crate::build;

use crate::plan::{HostOp, StageId, StageSink};

impl Splitter<'_> {
    /// Wraps a split FLWOR in [`HostOp::ParallelLoop`], if it builds nodes from what earlier passes have left.
    pub fn parallel_loop(&mut self, expr: &mut Expr) {
        let (span, ExprKind::Flwor(flwor)) = (expr.span, &expr.kind) else { return };
        let Some(Clause::For(first)) = flwor.clauses.first() else { return };

        // While a scan runs, it has the threads.
        let (source, all) = (self.facts(&first.source), self.facts(expr));
        let is_stream =
            |&stage: &StageId| matches!(self.plan[stage].sink, StageSink::Stream { .. });
        let has_rows = source.reads_parts && !source.stages.iter().any(is_stream);
        let is_per_tuple =
            first.position.is_none() && flwor.clauses.iter().all(Clause::is_stateless);
        if !has_rows || !is_per_tuple || !self.stands_alone(expr) || !self.may_run_on_parts(expr) {
            return;
        }
        let body = build::flwor(flwor.clauses[1..].to_vec(), flwor.result.clone(), span);
        let needs: Vec<_> = self.facts(&body).stages.into_iter().collect();
        let is_shared = needs.iter().all(|&stage| self.plan[stage].sink.is_reread());
        if is_shared && (all.constructs || !needs.is_empty()) {
            let parallel_loop = build::flwor(flwor.clauses[..1].to_vec(), body, span);
            *expr = self.plan.host(HostOp::ParallelLoop { needs }, vec![parallel_loop], span);
        }
    }
}
