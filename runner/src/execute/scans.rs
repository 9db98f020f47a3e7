//! The state of the stages on the remainder's thread, and the passes that feed them.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use xcleave_combiner::{Grouping, JoinIndex, RowTable, Sort, Storage};
use xcleave_static_analyzer::{Scan, SourceId, Stage, StageId, StageSink};
use xcleave_xml::lock;
use xcleave_xquery::{Error, Result};

use super::cached_aggregates::answer_from_cache;
use super::host::{circular, misplaced};
use super::item_queue::ItemQueue;
use super::{
    Batch, Events, Execution, ItemDelivery, MergeSpec, OrderedRows, StageOutput, StageState,
};
use crate::plan::PassPlan;
use crate::planner::Totals;
use crate::scheduler::Event;

/// Takes in a stage's batches.
pub(super) enum Collector {
    Queue(Box<ItemQueue>),
    Table(RowTable),
    Sort(Sort),
    Group(Grouping),
    Index(JoinIndex),
    /// Its rows are in order already.
    Ordered(Box<dyn OrderedRows>),
    /// Its result has been taken, or is not wanted.
    Closed,
}

/// A pass, and the scans that share it.
struct RunningPass {
    events: RefCell<Events>,
    input: SourceId,
    stages: Vec<StageId>,
}

enum StageProgress {
    Waiting,
    /// Its tuples are being made on this thread.
    Computing,
    Scanning(Rc<RunningPass>),
    /// The backend has computed it, and supplies its batches.
    Supplied,
    Over(Option<Error>),
}

/// How far each stage has got, and what has collected its rows so far.
pub struct Scans {
    execution: Arc<Execution>,
    stages: Vec<RefCell<(StageProgress, Collector)>>,
    has_read_input: Cell<bool>,
    /// Whether a scan has left the rest of its document to the passes over a large node.
    has_handed_over: Cell<bool>,
    totals: Totals,
}

impl Collector {
    fn new(stage: &Stage, state: &StageState, storage: &Storage) -> Self {
        match (&stage.sink, &state.spec) {
            (StageSink::Stream { limit, .. }, _) => {
                Self::Queue(ItemQueue::new(storage, *limit).into())
            }
            (StageSink::Shared(_), _) => Self::Table(RowTable::new(storage)),
            (_, MergeSpec::Sort(spec)) => Self::Sort(Sort::new(spec)),
            (_, MergeSpec::Group(spec)) => Self::Group(Grouping::new(spec)),
            (_, MergeSpec::Index(spec)) => Self::Index(JoinIndex::new(spec)),
            (_, MergeSpec::None) => Self::Closed,
        }
    }

    /// The rows of a sort, or those that came in order.
    pub fn into_rows(self) -> Result<Box<dyn OrderedRows>> {
        match self {
            Self::Sort(sort) => Ok(Box::new(sort.finish()?)),
            Self::Ordered(rows) => Ok(rows),
            _ => Err(circular()),
        }
    }

    pub fn absorb(&mut self, batch: Batch) -> Result<()> {
        match (self, batch) {
            (Self::Queue(queue), batch) => queue.push(batch),
            (Self::Table(table), Batch::Encoded(batch)) => table.absorb(batch),
            (Self::Sort(sort), Batch::Sort(batch)) => sort.absorb(batch),
            (Self::Group(group), Batch::Group(batch)) => group.absorb(batch),
            (Self::Index(index), Batch::Index(batch)) => index.absorb(batch),
            _ => Ok(()),
        }
    }
}

impl Scans {
    pub(super) fn new(execution: Arc<Execution>, totals: Totals) -> Self {
        let start = |(stage, state): (&Stage, &StageState)| {
            RefCell::new((StageProgress::Waiting, Collector::new(stage, state, &execution.storage)))
        };
        let stages = execution.plan.stages.iter().zip(&execution.stages).map(start).collect();
        let is_held =
            execution.plan.input.is_some_and(|input| execution.plan[input].held.is_some());
        Self {
            stages,
            has_read_input: Cell::new(is_held),
            has_handed_over: Cell::new(false),
            totals,
            execution,
        }
    }

    /// Whether any pass over the command's input has started, and none has left it unread for a large node.
    pub(super) fn has_read_input(&self) -> bool {
        self.has_read_input.get()
            && (!self.has_handed_over.get() || self.execution.large.has_read_input())
    }

    /// Whether a stage has not started.
    pub fn is_waiting(&self, id: StageId) -> bool {
        matches!(self.stages[id.0].borrow().0, StageProgress::Waiting)
    }

    pub(super) fn is_computing(&self, id: StageId) -> bool {
        matches!(self.stages[id.0].borrow().0, StageProgress::Computing)
    }

    /// Whether the backend supplies the rows of a scan that is not over.
    pub fn is_supplied(&self, id: StageId) -> bool {
        matches!(self.stages[id.0].borrow().0, StageProgress::Supplied)
    }

    /// Says that the backend supplies the rows of a scan.
    pub fn set_supplied(&self, id: StageId) {
        self.stages[id.0].borrow_mut().0 = StageProgress::Supplied;
    }

    /// Marks a stage as under way on this thread, or as waiting again.
    pub fn set_computing(&self, id: StageId, is_computing: bool) {
        self.stages[id.0].borrow_mut().0 =
            if is_computing { StageProgress::Computing } else { StageProgress::Waiting };
    }

    pub(super) fn with_collector<T>(
        &self,
        id: StageId,
        action: impl FnOnce(&mut Collector) -> T,
    ) -> T {
        action(&mut self.stages[id.0].borrow_mut().1)
    }

    pub(super) fn take_collector(&self, id: StageId) -> Collector {
        self.with_collector(id, |collector| std::mem::replace(collector, Collector::Closed))
    }

    /// Tells the workers in which form to hand over the items of a stage.
    pub fn deliver(&self, id: StageId, delivery: ItemDelivery) {
        let mut present = lock(&self.execution.stages[id.0].delivery);
        if !matches!(*present, ItemDelivery::Unwanted) {
            *present = delivery;
        }
    }

    /// Ends a stage. Its pass stops with the last stage that shares it.
    pub(super) fn end(&self, id: StageId, error: Option<Error>) {
        if self.totals == Totals::FromCache {
            self.deliver(id, ItemDelivery::Unwanted);
        }
        let progress = &mut self.stages[id.0].borrow_mut().0;
        if !matches!(progress, StageProgress::Over(_)) {
            *progress = StageProgress::Over(error);
        }
    }

    /// The planned pass of a waiting scan, for that and for each other scan in it that still waits and `is_ready`.
    /// Those that the cache answers get their result here. `None` means that this scan is one of them.
    pub fn take_pass(
        &self,
        id: StageId,
        is_ready: impl Fn(StageId, &Scan) -> bool,
    ) -> Result<Option<PassPlan>> {
        let (execution, mut stages) = (&self.execution, Vec::new());
        let planned = execution.physical.pass_of(id).ok_or_else(misplaced)?;
        self.has_read_input.update(|has| has || execution.plan.input == Some(planned.input));
        for operator in &planned.operators {
            let stage = operator.stage();
            let is_ready =
                || execution.plan[stage].scan.as_ref().is_some_and(|scan| is_ready(stage, scan));
            if stage != id && !(self.is_waiting(stage) && is_ready()) {
                continue;
            }
            let Some(batch) = answer_from_cache(execution, operator) else {
                stages.push(stage);
                continue;
            };
            self.end(stage, self.with_collector(stage, |collector| collector.absorb(batch)).err());
            if stage == id {
                return Ok(None);
            }
        }
        Ok(Some(execution.planner().replan(planned, &stages)))
    }

    /// Has the events of a pass feed its stages.
    pub(super) fn feed_from(&self, events: Events, pass: &PassPlan) {
        let (events, stages) = (RefCell::new(events), pass.stages().collect());
        let running = Rc::new(RunningPass { events, input: pass.input, stages });
        for stage in &running.stages {
            self.stages[stage.0].borrow_mut().0 = StageProgress::Scanning(Rc::clone(&running));
        }
    }

    /// Takes the pass of a started scan one part on. False means that the scan is over.
    pub(super) fn advance(&self, id: StageId) -> Result<bool> {
        let pass = match &self.stages[id.0].borrow().0 {
            StageProgress::Scanning(pass) => Rc::clone(pass),
            StageProgress::Over(Some(error)) => return Err(error.clone()),
            _ => return Ok(false),
        };
        let (event, stages) = (pass.events.borrow_mut().next(), pass.stages.iter().copied());
        match event {
            Some(Ok(Event::Part(output))) => {
                stages.zip(output.into_stages()).for_each(|(stage, own)| self.absorb(stage, own));
            }
            Some(Ok(Event::Begin(_) | Event::End(_))) => {}
            Some(Err(error)) => {
                let error = self.execution.failure_of(pass.input, error);
                stages.for_each(|stage| self.end(stage, Some(error.clone())));
            }
            None => stages.for_each(|stage| self.end(stage, None)),
        }
        Ok(true)
    }

    pub(super) fn absorb(&self, id: StageId, (batches, error): StageOutput) {
        let mut state = self.stages[id.0].borrow_mut();
        let (progress @ (StageProgress::Scanning(_) | StageProgress::Supplied), collector) =
            &mut *state
        else {
            return;
        };
        // A scan for just the root has no more to find, and the passes over a large one read the rest.
        let is_handed_over = matches!(progress, StageProgress::Scanning(pass) if pass.stages == [id])
            && self.execution.is_large_top(id, &batches);
        self.has_handed_over.update(|has| has || is_handed_over);
        let error =
            batches.into_iter().try_for_each(|batch| collector.absorb(batch)).err().or(error);
        let (is_satisfied, is_backed_up) = match collector {
            Collector::Queue(queue) => {
                (queue.is_satisfied() || is_handed_over, queue.is_backed_up())
            }
            _ => (false, false),
        };
        drop(state);
        if is_satisfied || error.is_some() {
            self.end(id, error.filter(|_| !is_satisfied));
        } else if is_backed_up
            && matches!(*lock(&self.execution.stages[id.0].delivery), ItemDelivery::Items)
        {
            self.deliver(id, ItemDelivery::Encoded);
        }
    }
}
