//! Writes the body of a loop of the remainder on all threads, in rounds.
//!
//! Whatever goes wrong for a tuple, be it an error or a result too long to wait in memory, leaves
//! that tuple to the remainder's thread, which then writes it straight to the output.

use std::collections::VecDeque;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use xcleave_static_analyzer::StageId;
use xcleave_xquery::ir::{Clause, Expr, ExprKind, Slot};
use xcleave_xquery::output::{InsertionPoint, Output};
use xcleave_xquery::{Context, Item, Result, Sequence, Tuples};

use super::host::WorkerHost;
use super::{Execution, Remainder};

/// The most items that the tuples of a round hold, and the most stored rows that one tuple may read.
pub(super) const ITEMS: usize = 4096;
/// A round ends once each thread has written about this much.
const BYTES: usize = 1 << 20;

/// A value of the loop's variable, and its segment of the output if a worker has made one.
struct Iteration {
    value: Sequence,
    segment: OnceLock<Option<Vec<u8>>>,
}

/// The items in a value, with those in the members of a row.
fn weight(value: &Sequence) -> usize {
    match value.single() {
        Some(Item::Array(row)) => 1 + row.members().iter().map(Sequence::len).sum::<usize>(),
        _ => 1,
    }
}

impl Remainder {
    pub(super) fn write_parallel_loop<'a>(
        &'a self,
        expr: &'a Expr,
        needs: &[StageId],
        cx: &mut Context<'a>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let (execution, threads) = (&*self.execution, self.execution.settings.threads());
        let ExprKind::Flwor(flwor) = &expr.kind else { return cx.write(expr, output) };
        let point = threads.has_workers().then(|| output.insertion_point()).flatten();
        let ([Clause::For(binding)], Some(point)) = (flwor.clauses.as_slice(), point) else {
            return cx.write(expr, output);
        };
        let body = LoopBody { execution, slot: binding.slot, expr: &flwor.result, point };
        let (mut tuples, mut more) = (Tuples::new(&flwor.clauses), Ok(true));
        let (mut waiting, mut held, mut done) = (VecDeque::<Iteration>::new(), 0, Vec::new());
        loop {
            while held < ITEMS && matches!(more, Ok(true)) {
                more = tuples.advance(cx);
                if matches!(more, Ok(true)) {
                    let value = cx.slot(body.slot).clone();
                    held += weight(&value);
                    waiting.push_back(Iteration { value, segment: OnceLock::new() });
                }
            }
            if waiting.is_empty() {
                return self.write_iterations(done, &body, output).and(more.map(drop));
            }
            self.finish_all(needs)?;
            let (next, bytes) = Default::default();
            let round =
                Round { iterations: &waiting, next, bytes, most_bytes: BYTES * threads.jobs() };
            let work = || body.work(&round);
            threads.with_idle_workers(threads.jobs() - 1, work, || {
                self.write_iterations(std::mem::take(&mut done), &body, output).map(|()| work())
            })?;
            while let Some(iteration) = waiting.pop_front_if(|it| it.segment.get().is_some()) {
                held -= weight(&iteration.value);
                done.push(iteration);
            }
            if held + done.iter().map(|it| weight(&it.value)).sum::<usize>() > 2 * ITEMS {
                // A large group must be gone before the next is read.
                self.write_iterations(std::mem::take(&mut done), &body, output)?;
            }
        }
    }

    fn write_iterations(
        &self,
        iterations: Vec<Iteration>,
        body: &LoopBody<'_>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        iterations.into_iter().try_for_each(|Iteration { value, segment }| {
            if let Some(segment) = segment.into_inner().flatten() {
                return output.join_bytes(&segment);
            }
            let mut cx = self.context();
            cx.set_slot(body.slot, value);
            cx.write(body.expr, output)
        })
    }
}

struct Round<'a> {
    iterations: &'a VecDeque<Iteration>,
    next: AtomicUsize,
    bytes: AtomicUsize,
    most_bytes: usize,
}

struct LoopBody<'a> {
    execution: &'a Execution,
    slot: Slot,
    expr: &'a Expr,
    point: InsertionPoint,
}

impl LoopBody<'_> {
    fn work(&self, round: &Round<'_>) {
        let (host, mut output) = (WorkerHost::in_loop(self.execution), self.point.output());
        let mut cx = Context::new(&self.execution.environment).with_host(&host);
        while round.bytes.load(Relaxed) < round.most_bytes
            && let Some(iteration) = round.iterations.get(round.next.fetch_add(1, Relaxed))
        {
            host.rows_left.set(ITEMS as u64);
            cx.set_slot(self.slot, iteration.value.clone());
            let is_written =
                weight(&iteration.value) <= ITEMS && cx.write(self.expr, &mut output).is_ok();
            let mut segment = Vec::new();
            output.take_segment_into(&mut segment);
            round.bytes.fetch_add(segment.len(), Relaxed);
            iteration.segment.get_or_init(|| is_written.then_some(segment));
        }
    }
}
