//! The operators of the remainder, which start stages and wait for them.

use std::cell::RefCell;
use std::sync::Arc;

use xcleave_combiner::splice::Backlog;
use xcleave_combiner::{Decoder, Table};
use xcleave_partitioner::Part;
use xcleave_static_analyzer::{Operator, Payload, Scan, Sink, SourceId, StageId};
use xcleave_xquery::ir::Expr;
use xcleave_xquery::output::Output;
use xcleave_xquery::{Context, Cursor, Error, Host, Item, Result, Sequence, SequenceBuilder};

use super::feed::feed;
use super::operators::{self, Place, circular};
use super::queue::Next;
use super::remote::Fetches;
use super::results::{group_row, next_sorted, row, row_of_nothing};
use super::run::{Delivery, Finished, Run};
use super::scans::{Collector, Scans};
use crate::cluster::Tail;
use crate::{Job, RunError};

/// Decoded items take about this many times the room of their bytes.
const DECODED: u64 = 8;

/// Evaluates a plan on the caller's thread.
pub(crate) struct Remainder {
    pub(super) run: Arc<Run>,
    pub(super) backlog: RefCell<Option<Backlog>>,
    pub(super) scans: Scans,
    pub(super) fetches: Fetches,
    decoder: RefCell<Decoder>,
}

impl Remainder {
    /// Reads the sources that are held as one tree.
    pub fn new(job: Job) -> Result<Self, RunError> {
        let run = Arc::new(Run::new(job)?);
        Ok(Self {
            scans: Scans::new(Arc::clone(&run)),
            decoder: RefCell::new(run.storage.decoder()),
            backlog: RefCell::new(None),
            fetches: Fetches::default(),
            run,
        })
    }

    pub fn query(&self, output: &mut Output<'_>) -> Result<(), RunError> {
        let (run, plan) = (&self.run, &self.run.plan);
        // An input that the query has no use for is checked all the same: first, where that is known.
        let check = || match plan.input.filter(|_| !self.scans.has_read_input()) {
            Some(input) => crate::job::read_through(run.collection(input)?, &run.settings),
            None => Ok(()),
        };
        let is_scanned = plan.scans().any(|(_, scan)| Some(scan.source) == plan.input);
        if !is_scanned {
            check()?;
        }
        let outcome = self.context().run_into(output);
        run.note_unmatched_names();
        outcome?;
        if is_scanned { check() } else { Ok(()) }
    }

    pub(super) fn context(&self) -> Context<'_> {
        Context::new(&self.run.environment).with_host(self)
    }

    /// Finishes what every part of a scan needs.
    pub(super) fn prepare(&self, id: StageId) -> Result<()> {
        self.run.plan[id].scan.iter().try_for_each(|scan| self.finish_all(&scan.needs))
    }

    /// A source that is planned for one pass may be a pipe, so none of its scans may miss that pass.
    fn prepare_others(&self, source: SourceId) {
        let plan = &self.run.plan;
        let is_late = |&(id, scan): &(StageId, &Scan)| {
            scan.source == source && !scan.needs.is_empty() && self.scans.is_waiting(id)
        };
        let late: Vec<StageId> = plan.scans().filter(is_late).map(|(id, _)| id).collect();
        if !late.is_empty() && plan.passes(source) == 1 {
            // An error comes again when the query reads that scan.
            late.into_iter().for_each(|id| _ = self.prepare(id));
        }
    }

    /// Finishes shared values and indexes. An error of the query in one is raised where it is read.
    pub(super) fn finish_all(&self, stages: &[StageId]) -> Result<()> {
        for &stage in stages {
            self.finished(stage)
                .err()
                .filter(|error| error.code().is_none())
                .map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    /// Starts a scan, unless it has started.
    fn start(&self, id: StageId) -> Result<()> {
        self.start_remotely(id)?;
        if let Some(scan) = self.run.plan[id].scan.as_ref().filter(|_| self.scans.is_waiting(id)) {
            self.scans.set_computing(id, true);
            let prepared = self.prepare(id).map(|()| self.prepare_others(scan.source));
            self.scans.set_computing(id, false);
            prepared.and_then(|()| self.scans.start(id, scan.source))?;
        }
        Ok(())
    }

    /// Takes a scan one part on, and starts it if need be. False means that it is over.
    fn advance(&self, id: StageId) -> Result<bool> {
        self.start(id)?;
        if self.scans.is_fetching(id) {
            self.fetch(id);
            return Ok(true);
        }
        self.scans.advance(id)
    }

    /// Runs a stage to its end, and takes what has collected its rows.
    fn collect(&self, id: StageId) -> Result<Collector> {
        if self.scans.is_computing(id) {
            return Err(circular());
        }
        if self.run.plan[id].scan.is_some() {
            self.start(id)?;
            if let Some(rows) = self.shuffle(id)? {
                self.scans.end(id, None);
                return Ok(Collector::Shuffled(rows));
            }
            while self.advance(id)? {}
        } else {
            self.scans.set_computing(id, true);
            let outcome = feed(&self.run, id, &mut self.context(), &mut |batch| {
                self.scans.with_collector(id, |collector| collector.absorb(batch))
            });
            self.scans.end(id, None);
            outcome?;
        }
        let collector = self
            .scans
            .with_collector(id, |collector| std::mem::replace(collector, Collector::Closed));
        if let Collector::Sort(sort) = &collector {
            self.note_sorted_as_text(sort.sorted_as_text());
        }
        Ok(collector)
    }

    fn finish(&self, id: StageId) -> Result<Finished> {
        let stage = &self.run.plan[id];
        if let (Sink::Shared(value), None, false) =
            (&stage.sink, &stage.scan, self.run.plan.may_be_long(id))
        {
            self.scans.set_computing(id, true);
            return self.context().eval(value).map(Finished::Items);
        }
        self.conclude(self.collect(id)?)
    }

    /// The result of a shared value or an index that has all its rows.
    pub(super) fn conclude(&self, collector: Collector) -> Result<Finished> {
        match collector {
            Collector::Index(index) => Ok(Finished::Index(index)),
            Collector::Table(table) => self.decoded(table),
            _ => Err(circular()),
        }
    }

    /// A small table is decoded once, and not at every use.
    fn decoded(&self, table: Table) -> Result<Finished> {
        let (mut cursor, mut bytes) = (table.cursor(0)?, 0);
        while let Some(row) = cursor.next_bytes(&table)? {
            bytes += DECODED * (row.len() as u64 + 16);
            if bytes > self.run.settings.memory / 8 && table.len() > 1 {
                return Ok(Finished::Table(table));
            }
        }
        let (mut cursor, mut items) = (table.cursor(0)?, SequenceBuilder::new());
        while let Some(row) = cursor.next(&table)? {
            items.append(row)?;
        }
        Ok(Finished::Items(items.finish()))
    }

    fn next_in_queue(&self, id: StageId) -> Result<Option<Next>> {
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
                self.0.scans.with_collector(self.1, |collector| *collector = Collector::Closed);
            }
        }
        let mut reader = Reader(self, id, Vec::new().into_iter());
        Cursor::from_fn(move |_| {
            let reader = &mut reader;
            while reader.2.len() == 0 {
                self.scans.deliver(id, Delivery::Items);
                let Some(Next::Items(items)) = self.next_in_queue(id)? else { break };
                reader.2 = items.into_iter();
            }
            Ok(reader.2.next())
        })
    }

    fn open_results(&self, id: StageId) -> Result<Cursor<'_>> {
        let sink = &self.run.plan[id].sink;
        if matches!(sink, Sink::Stream { .. }) {
            return Ok(self.open_stream(id));
        }
        Ok(match (self.collect(id)?, sink) {
            (collector, Sink::Sort { payload: Payload::Items(_), .. }) => {
                let mut rows = collector.into_rows()?;
                Cursor::flatten(move |_| {
                    Ok(next_sorted(&mut rows, &mut self.decoder.borrow_mut(), None)?
                        .map(Cursor::from))
                })
            }
            (Collector::Group(group), Sink::Group { keys, columns }) => {
                let (mut groups, mut encoder) = (group.finish()?, self.run.storage.encoder());
                if keys.is_empty() {
                    let only = groups.next()?.map_or_else(
                        || Ok(row_of_nothing(columns)),
                        |group| group_row(group, &mut encoder),
                    )?;
                    return Ok(Sequence::from(only).into());
                }
                Cursor::from_fn(move |_| {
                    groups.next()?.map(|group| group_row(group, &mut encoder)).transpose()
                })
            }
            (collector, _) => {
                let mut rows = collector.into_rows()?;
                Cursor::from_fn(move |_| {
                    let decode = |bytes| self.decoder.borrow_mut().row(bytes).map(row);
                    rows.next_bytes()?.map(decode).transpose()
                })
            }
        })
    }

    /// Has the workers write a stage's items, where the output allows it. False means that it does not.
    fn write_results(&self, id: StageId, output: &mut Output<'_>) -> Result<bool> {
        let sink = &self.run.plan[id].sink;
        let is_whole_result = matches!(
            sink,
            Sink::Stream { limit: None, .. }
                | Sink::Sort { payload: Payload::Items(_), limit: None, .. }
        );
        let Some(fork) = is_whole_result.then(|| output.fork()).flatten() else { return Ok(false) };
        let settings = &self.run.settings;
        self.scans.deliver(id, Delivery::Written(fork));
        if let Sink::Sort { .. } = sink {
            let (mut rows, mut decoder) =
                (self.collect(id)?.into_rows()?, self.run.storage.decoder());
            let mut write = || {
                while let Some(items) =
                    next_sorted(&mut rows, &mut decoder, Some((output, settings)))?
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
                Next::Items(items) => items.iter().try_for_each(|item| output.item(item))?,
                Next::Written(piece) => output.join(&piece).and_then(|()| output.flush())?,
                Next::Tail(tail) => Tail::join(&tail, output, settings)?,
            }
        }
        Ok(true)
    }
}

impl Place for Remainder {
    fn run(&self) -> &Run {
        &self.run
    }

    fn part(&self) -> Option<&Part> {
        None
    }

    fn decoder(&self) -> &RefCell<Decoder> {
        &self.decoder
    }

    fn finished(&self, id: StageId) -> Result<&Finished> {
        let slot = &self.run.stages[id.0].finished;
        if slot.get().is_none() && !self.scans.is_computing(id) {
            let result = self.finish(id);
            slot.get_or_init(|| result);
        }
        slot.get().ok_or_else(circular)?.as_ref().map_err(Error::clone)
    }
}

impl Host for Remainder {
    fn open<'a>(&'a self, id: usize, args: &'a [Expr], cx: &mut Context<'a>) -> Result<Cursor<'a>> {
        match (&self.run.plan.operators[id], args) {
            (&Operator::Results(stage), _)
                if !matches!(self.run.plan[stage].sink, Sink::Shared(_)) =>
            {
                self.open_results(stage)
            }
            (Operator::Collect, [change]) => {
                let result = cx.eval(change)?;
                self.set_aside(cx.updates_mut(), super::update::SET_ASIDE).map(|()| result.into())
            }
            (operator, _) => operators::open(self, operator, args, cx),
        }
    }

    fn write<'a>(
        &'a self,
        id: usize,
        args: &'a [Expr],
        cx: &mut Context<'a>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        match self.run.plan.operators[id] {
            Operator::Results(stage) if self.write_results(stage, output)? => Ok(()),
            Operator::Spread { ref needs } if let [flwor] = args => {
                self.write_spread(flwor, needs, cx, output)
            }
            _ => self.open(id, args, cx)?.write(cx, output),
        }
    }

    fn is_repeatable(&self, id: usize) -> bool {
        let plan = &self.run.plan;
        match plan.operators[id] {
            Operator::Documents(source) => plan[source].held.is_some(),
            Operator::Results(stage) => self.run.stages[stage.0].finished.get().is_some(),
            _ => false,
        }
    }
}
