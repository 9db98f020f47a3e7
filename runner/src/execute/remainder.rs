//! The operators of the remainder, which start stages and wait for them.

use std::cell::RefCell;
use std::sync::Arc;

use xcleave_combiner::splice::UpdateSorter;
use xcleave_combiner::{Decoder, RowTable};
use xcleave_static_analyzer::{HostOp, Payload, StageId, StageSink};
use xcleave_xquery::ir::Expr;
use xcleave_xquery::output::Output;
use xcleave_xquery::{
    Context, Cursor, Error, GrowingValue, Host, Item, Result, Sequence, SequenceBuilder,
};

use super::batches::evaluate_stage;
use super::host::{self, HostContext, circular, misplaced};
use super::large::AncestorValues;
use super::result_rows::{group_members, next_sorted, row, row_of_nothing};
use super::scans::Collector;
use super::{Backend, Batch, BoundQuery, Execution, ItemDelivery, Scans, StageResult};
use crate::RunError;
use crate::plan::{self, PassPlan, PhysicalPlan};

/// Decoded items take about this many times the room of their bytes.
const DECODED: u64 = 8;

/// Evaluates a plan on the caller's thread.
pub struct Remainder {
    /// What it shares with the workers.
    pub execution: Arc<Execution>,
    /// The state of the stages.
    pub scans: Scans,
    pub(super) backend: Box<dyn Backend>,
    pub(super) backlog: RefCell<Option<UpdateSorter>>,
    decoder: RefCell<Decoder>,
    ancestor_values: AncestorValues,
}

impl Remainder {
    /// Reads the sources that are held as one tree.
    pub(crate) fn new(
        query: BoundQuery,
        physical: PhysicalPlan,
        backend: Box<dyn Backend>,
    ) -> Result<Self, RunError> {
        let execution = Arc::new(Execution::new(query, physical)?);
        execution.prepare_large();
        Ok(Self {
            scans: Scans::new(Arc::clone(&execution), backend.totals()),
            decoder: RefCell::new(execution.storage.decoder()),
            backlog: RefCell::new(None),
            ancestor_values: RefCell::default(),
            backend,
            execution,
        })
    }

    /// An input that the query has no use for is checked all the same: first, where the plan shows that, and else last.
    pub(crate) fn query(&self, output: &mut Output<'_>) -> Result<(), RunError> {
        let execution = &self.execution;
        let check = |pass: PassPlan| {
            self.backend.start_pass(execution, pass).try_for_each(|event| event.map(drop))
        };
        execution.physical.passes_into(plan::Sink::Nowhere).cloned().try_for_each(check)?;
        let outcome = self.context().run_into(output);
        execution.note_unmatched_names();
        outcome?;
        let unread = execution.plan.input.filter(|_| !self.scans.has_read_input());
        match unread.and_then(|input| execution.physical.passes_over(input).next()) {
            Some(pass) if pass.sink == plan::Sink::Stages => {
                check(execution.planner().replan(pass, &[]))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn context(&self) -> Context<'_> {
        Context::new(&self.execution.environment).with_host(self).with_growth_probe()
    }

    /// Finishes what every part of a scan needs.
    pub fn prepare(&self, id: StageId) -> Result<()> {
        self.execution.plan[id].scan.iter().try_for_each(|scan| self.finish_all(&scan.needs))
    }

    /// Finishes shared values and indexes. An error of the query in one is raised where it is read.
    pub(super) fn finish_all(&self, stages: &[StageId]) -> Result<()> {
        for &stage in stages {
            if let Err(error) = self.result_of(stage)
                && error.code().is_none()
            {
                return Err(error);
            }
        }
        Ok(())
    }

    /// Starts the pass of a scan, unless it has started.
    fn start(&self, id: StageId) -> Result<()> {
        if !self.scans.is_waiting(id) {
            return Ok(());
        }
        self.backend.take_stages(self, id)?;
        let planned = self.execution.physical.pass_of(id).filter(|_| self.scans.is_waiting(id));
        let Some(planned) = planned else { return Ok(()) };
        self.scans.set_computing(id, true);
        let prepared = self.prepare(id);
        // The input may be a pipe, so no scan may miss its pass. An error comes again when the query reads that scan.
        let reads_parts = planned.operators.iter().any(|it| it.stage() == id && it.needs_parts());
        if prepared.is_ok() && reads_parts {
            let waiting = planned.stages().filter(|&other| self.scans.is_waiting(other));
            waiting.for_each(|other| _ = self.prepare(other));
        }
        self.scans.set_computing(id, false);
        prepared?;
        let is_finished = |need: &StageId| self.execution.stages[need.0].finished.get().is_some();
        if let Some(pass) =
            self.scans.take_pass(id, |_, scan| scan.needs.iter().all(is_finished))?
        {
            self.scans.feed_from(self.backend.start_pass(&self.execution, pass.clone()), &pass);
        }
        Ok(())
    }

    /// Takes a scan one part on, and starts it if need be. False means that it is over.
    fn advance(&self, id: StageId) -> Result<bool> {
        self.start(id)?;
        if !self.scans.is_supplied(id) {
            return self.scans.advance(id);
        }
        match self.backend.next_output(self, id) {
            Ok(Some(output)) => self.scans.absorb(id, output),
            end => self.scans.end(id, end.err()),
        }
        Ok(true)
    }

    /// Runs a stage to its end, and takes what has collected its rows.
    fn collect(&self, id: StageId) -> Result<Collector> {
        if self.scans.is_computing(id) {
            return Err(circular());
        }
        if self.execution.plan[id].scan.is_some() {
            self.start(id)?;
            if let Some(rows) = self.backend.ordered_rows(self, id)? {
                self.scans.end(id, None);
                return Ok(Collector::Ordered(rows));
            }
            while self.advance(id)? {}
        } else {
            self.scans.set_computing(id, true);
            let absorb = &mut |batch| self.absorb(id, batch);
            let outcome = evaluate_stage(&self.execution, id, &mut self.context(), absorb);
            self.scans.end(id, None);
            outcome?;
        }
        let collector = self.scans.take_collector(id);
        if let Collector::Sort(sort) = &collector {
            self.note_sorted_as_text(sort.sorted_as_text());
        }
        Ok(collector)
    }

    fn finish(&self, id: StageId) -> Result<StageResult> {
        let stage = &self.execution.plan[id];
        if let (StageSink::Shared(value), None, false) =
            (&stage.sink, &stage.scan, self.execution.plan.may_be_long(id))
        {
            self.scans.set_computing(id, true);
            return self.context().eval(value).map(StageResult::Items);
        }
        self.conclude(self.collect(id)?)
    }

    /// Adds a batch that was computed elsewhere to a shared value or an index.
    pub fn absorb(&self, id: StageId, batch: Batch) -> Result<()> {
        self.scans.with_collector(id, |collector| collector.absorb(batch))
    }

    /// Finishes a shared value or an index that has [absorbed](Self::absorb) all its batches.
    pub fn finish_absorbed(&self, id: StageId) -> Result<()> {
        let result = self.conclude(self.scans.take_collector(id))?;
        self.execution.stages[id.0].finished.get_or_init(|| Ok(result));
        Ok(())
    }

    /// The result of a shared value or an index, which is computed if need be.
    pub fn result_of(&self, id: StageId) -> Result<&StageResult> {
        let slot = &self.execution.stages[id.0].finished;
        if slot.get().is_none() && !self.scans.is_computing(id) {
            let result = self.finish(id);
            slot.get_or_init(|| result);
        }
        slot.get().ok_or_else(circular)?.as_ref().map_err(Error::clone)
    }

    /// The result of a shared value or an index that has all its rows.
    fn conclude(&self, collector: Collector) -> Result<StageResult> {
        match collector {
            Collector::Index(index) => Ok(StageResult::Index(index)),
            Collector::Table(table) => self.decoded(table),
            _ => Err(circular()),
        }
    }

    /// A small table is decoded once, and not at every use.
    fn decoded(&self, table: RowTable) -> Result<StageResult> {
        let (mut cursor, mut bytes) = (table.cursor(0)?, 0);
        while let Some(row) = cursor.next_bytes(&table)? {
            bytes += DECODED * (row.len() as u64 + 16);
            if bytes > self.execution.settings.memory / 8 && table.len() > 1 {
                return Ok(StageResult::Table(table));
            }
        }
        let (mut cursor, mut items) = (table.cursor(0)?, SequenceBuilder::new());
        while let Some(row) = cursor.next(&table)? {
            items.append(row)?;
        }
        Ok(StageResult::Items(items.finish()))
    }

    fn next_in_queue(&self, id: StageId) -> Result<Option<Batch>> {
        loop {
            let next = self.scans.with_collector(id, |collector| {
                if let Collector::Queue(queue) = collector { queue.pop() } else { Ok(None) }
            })?;
            if next.is_some() || !self.advance(id)? {
                return Ok(next);
            }
        }
    }

    fn open_stream(&self, id: StageId) -> Cursor<'_> {
        /// Tells the workers when the rest is not wanted.
        struct Reader<'a>(&'a Remainder, StageId, std::vec::IntoIter<Item>);
        impl Drop for Reader<'_> {
            fn drop(&mut self) {
                self.0.scans.end(self.1, None);
                self.0.scans.take_collector(self.1);
            }
        }
        let mut reader = Reader(self, id, Vec::new().into_iter());
        Cursor::from_fn(move |_| {
            let reader = &mut reader;
            while reader.2.len() == 0 {
                self.scans.deliver(id, ItemDelivery::Items);
                let Some(Batch::Items(items)) = self.next_in_queue(id)? else { break };
                reader.2 = items.into_iter();
            }
            Ok(reader.2.next())
        })
    }

    fn open_results(&self, id: StageId) -> Result<Cursor<'_>> {
        let sink = &self.execution.plan[id].sink;
        if matches!(sink, StageSink::Stream { .. }) {
            return Ok(self.open_stream(id));
        }
        Ok(match (self.collect(id)?, sink) {
            (collector, StageSink::Sort { payload: Payload::Items(_), .. }) => {
                let mut rows = collector.into_rows()?;
                Cursor::flatten(move |_| {
                    let items = next_sorted(&mut *rows, &mut self.decoder.borrow_mut(), None)?;
                    Ok(items.map(Cursor::from))
                })
            }
            (Collector::Group(group), StageSink::Group { keys, columns }) => {
                let (mut groups, mut encoder) = (group.finish()?, self.execution.storage.encoder());
                let mut next = move || {
                    let group = groups.next()?;
                    group.map(|group| group_members(group, &mut encoder).map(row)).transpose()
                };
                match keys.is_empty() {
                    true => {
                        Sequence::from(next()?.unwrap_or_else(|| row_of_nothing(columns))).into()
                    }
                    false => {
                        let span = self.execution.plan[id].span;
                        Cursor::from_fn(move |cx| {
                            cx.gathering(GrowingValue::Group, span, &mut next)
                        })
                    }
                }
            }
            (collector, _) => {
                let mut rows = collector.into_rows()?;
                Cursor::from_fn(move |_| {
                    let decode = |bytes| self.decoder.borrow_mut().row(bytes).map(row);
                    rows.next_row()?.map(decode).transpose()
                })
            }
        })
    }

    /// Has the workers write a stage's items, where the output allows it. False means that it does not.
    fn write_results(&self, id: StageId, output: &mut Output<'_>) -> Result<bool> {
        let sink = &self.execution.plan[id].sink;
        let is_whole_result = matches!(
            sink,
            StageSink::Stream { limit: None, .. }
                | StageSink::Sort { payload: Payload::Items(_), limit: None, .. }
        );
        let Some(point) = is_whole_result.then(|| output.insertion_point()).flatten() else {
            return Ok(false);
        };
        self.scans.deliver(id, ItemDelivery::Written(point));
        if let StageSink::Sort { .. } = sink {
            let (mut rows, mut decoder) =
                (self.collect(id)?.into_rows()?, self.execution.storage.decoder());
            let mut write = || {
                while let Some(items) =
                    next_sorted(&mut *rows, &mut decoder, Some((output, &*self.backend)))?
                {
                    output.items(&items)?;
                }
                Ok(true)
            };
            // A stream gets all rows before an error, in whatever blocks they came.
            return write().inspect_err(|_| _ = output.flush());
        }
        while let Some(next) = self.next_in_queue(id)? {
            match next {
                Batch::Items(items) => items.iter().try_for_each(|item| output.item(item))?,
                Batch::Written(segment) => output.join(&segment).and_then(|()| output.flush())?,
                Batch::External(reference) => self.backend.write_external(&reference, output)?,
                _ => return Err(misplaced()),
            }
        }
        Ok(true)
    }
}

impl HostContext for Remainder {
    fn execution(&self) -> &Execution {
        &self.execution
    }

    fn decoder(&self) -> &RefCell<Decoder> {
        &self.decoder
    }

    fn ancestor_values(&self) -> &AncestorValues {
        &self.ancestor_values
    }

    fn finished(&self, id: StageId) -> Result<&StageResult> {
        self.result_of(id)
    }
}

impl Host for Remainder {
    fn open<'a>(&'a self, id: usize, args: &'a [Expr], cx: &mut Context<'a>) -> Result<Cursor<'a>> {
        match (&self.execution.plan.operators[id], args) {
            (&HostOp::Results(stage), _)
                if !matches!(self.execution.plan[stage].sink, StageSink::Shared(_)) =>
            {
                self.open_results(stage)
            }
            (HostOp::Collect, [change]) => {
                let result = cx.eval(change)?;
                self.set_aside(cx.updates_mut(), super::update::SET_ASIDE).map(|()| result.into())
            }
            _ => host::open(self, id, args, cx),
        }
    }

    fn write<'a>(
        &'a self,
        id: usize,
        args: &'a [Expr],
        cx: &mut Context<'a>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        match self.execution.plan.operators[id] {
            HostOp::Results(stage) if self.write_results(stage, output)? => Ok(()),
            HostOp::Large(ref large) if self.write_large((id, large), args, cx, output)? => Ok(()),
            HostOp::ParallelLoop { ref needs } if let [flwor] = args => {
                self.write_parallel_loop(flwor, needs, cx, output)
            }
            _ => self.open(id, args, cx)?.write(cx, output),
        }
    }

    fn is_repeatable(&self, id: usize) -> bool {
        let plan = &self.execution.plan;
        match plan.operators[id] {
            HostOp::Documents(source) => plan[source].held.is_some(),
            HostOp::Results(stage) => self.execution.stages[stage.0].finished.get().is_some(),
            _ => false,
        }
    }
}
