//! Finds the node whose value raised an error, where the value has reached the failed expression through a stage.

use std::sync::Arc;

use xcleave_partitioner::Part;
use xcleave_static_analyzer::{Scan, StageId, StageSink};
use xcleave_xquery::ir::{Clause, Expr};
use xcleave_xquery::{Context, Error, Tuples};

use super::host::WorkerHost;
use super::{Execution, Remainder};
use crate::scheduler::PartSpec;
use crate::{RunError, planner};

impl Execution {
    /// For an error that ends a stage: looks in its expressions, from the last, while their variables are bound.
    #[cold]
    pub(super) fn attach_node_of_stage<'a>(
        &'a self,
        id: StageId,
        cx: &mut Context<'a>,
        error: Error,
    ) -> Error {
        let mut exprs = Vec::new();
        self.plan[id].for_each_expr(&mut |expr| exprs.push(expr));
        let error = exprs.into_iter().rfold(error, |error, expr| cx.attach_error_node(error, expr));
        self.pipes.notice(error)
    }

    /// For an error that waits in one row: looks in the `value` that failed, and in what the row has bound.
    #[cold]
    pub(super) fn attach_node_of_row<'a>(
        &'a self,
        id: StageId,
        value: &'a Expr,
        cx: &mut Context<'a>,
        error: Error,
    ) -> Error {
        let bound = self.plan[id].clauses.iter().rev().filter_map(|clause| match clause {
            Clause::Let(binding) => Some(&binding.value),
            _ => None,
        });
        let exprs = std::iter::once(value).chain(bound);
        self.pipes.notice(exprs.fold(error, |error, expr| cx.attach_error_node(error, expr)))
    }

    /// The error with its node, if that has given a key of a grouping in this part.
    fn attach_node_of_keys(&self, id: StageId, part: &Part, mut error: Error) -> Option<Error> {
        let StageSink::Group { keys, .. } = &self.plan[id].sink else { return None };
        let (host, clauses) = (WorkerHost::on_part(self, part, &()), &self.plan[id].clauses);
        self.pipes.remember(part.document());
        let cx = &mut Context::new(&self.environment).with_host(&host);
        let mut tuples = Tuples::new(clauses);
        while error.node().is_none() && tuples.advance(cx).ok()? {
            for key in keys {
                error = self.attach_node_of_row(id, &key.value, cx, error);
            }
        }
        // The keys of `distinct-values` are atomized before they are bound.
        if let [Clause::For(only)] = &clauses[..] {
            error = cx.attach_error_node(error, &only.source);
        }
        error.node().is_some().then_some(error)
    }
}

impl Remainder {
    /// Gives the error that ends the run the file and the line of its node, if it has one.
    pub(crate) fn locate(&self, error: RunError) -> RunError {
        let RunError::Query(error) = error else { return error };
        let mut scans = self.execution.plan.scans().filter(|_| error.is_cast_error_without_node());
        let error =
            scans.find_map(|(id, scan)| self.search_keys(id, scan, &error)).unwrap_or(error);
        let file = error.node().and_then(|node| self.execution.file_of(node));
        RunError::Query(error.with_file(file))
    }

    /// The key of a group has no node. So a scan that has made groups is run again, up to the value that failed.
    fn search_keys(&self, id: StageId, scan: &Scan, error: &Error) -> Option<Error> {
        let execution = Arc::clone(&self.execution);
        let has_keys =
            matches!(&execution.plan[id].sink, StageSink::Group { keys, .. } if !keys.is_empty());
        (has_keys && !self.scans.is_waiting(id) && execution.plan.is_repeatable(id))
            .then_some(())?;
        let spec = PartSpec::new(scan.projection.clone(), planner::detail(&execution.plan));
        let collection = &execution.collections[scan.source.0];
        let read = planner::read(collection, spec, &execution.settings.uncounted());
        let error = error.clone();
        let search =
            move |part| (execution.attach_node_of_keys(id, &part, error.clone()), Some(part));
        read.start(search).results().map_while(Result::ok).flatten().next()
    }
}
