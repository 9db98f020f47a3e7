//! The state of the stages on the remainder's thread, and the passes that feed them.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use xcleave_combiner::{Group, Index, Sort, Table};
use xcleave_static_analyzer::{Scan, Sink, SourceId, StageId};
use xcleave_xml::project::Projection;
use xcleave_xquery::{Context, Error, Result};

use super::columns::packed_aggregate;
use super::counts::stored_count;
use super::feed::{Batch, feed};
use super::operators::{PartHost, circular};
use super::queue::Queue;
use super::recall::Recall;
use super::results::Rows;
use super::run::{Delivery, Run, Spec};
use crate::{Event, Pass, Recipe, lock};

/// Takes in a stage's batches.
pub(super) enum Collector {
    Queue(Box<Queue>),
    Table(Table),
    Sort(Sort),
    Group(Group),
    Index(Index),
    /// Its rows are in order already.
    Shuffled(crate::cluster::Merge),
    /// Its result has been taken, or is not wanted.
    Closed,
}

/// What one part gives one scan: its batches, and the error after them.
pub(super) type Yield = (Vec<Batch>, Option<Error>);

type Events = Box<dyn Iterator<Item = Result<Event<Vec<Yield>>, crate::RunError>>>;

/// A pass, and the scans that share it.
struct SharedPass {
    pass: RefCell<Events>,
    stages: Vec<StageId>,
}

enum Progress {
    Waiting,
    /// Its tuples are being made on this thread.
    Computing,
    Scanning(Rc<SharedPass>),
    /// A cluster has scanned for it, and its batches are being fetched.
    Fetching,
    Over(Option<Error>),
}

pub(super) struct Scans {
    run: Arc<Run>,
    stages: Vec<RefCell<(Progress, Collector)>>,
    has_read_input: Cell<bool>,
    recall: Option<Recall>,
}

impl Collector {
    /// The rows of a sort or a shuffle.
    pub fn into_rows(self) -> Result<Rows> {
        match self {
            Self::Sort(sort) => Ok(Rows::Sorted(Box::new(sort.finish()?))),
            Self::Shuffled(rows) => Ok(Rows::Shuffled(rows)),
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
    pub fn new(run: Arc<Run>) -> Self {
        let collector = |(stage, share): (
            &xcleave_static_analyzer::Stage,
            &super::run::StageShare,
        )| match (&stage.sink, &share.spec) {
            (Sink::Stream { limit, .. }, _) => {
                Collector::Queue(Box::new(Queue::new(&run.storage, *limit)))
            }
            (Sink::Shared(_), _) => Collector::Table(Table::new(&run.storage)),
            (_, Spec::Sort(spec)) => Collector::Sort(Sort::new(spec)),
            (_, Spec::Group(spec)) => Collector::Group(Group::new(spec)),
            (_, Spec::Index(spec)) => Collector::Index(Index::new(spec)),
            (_, Spec::None) => Collector::Closed,
        };
        let stages = run
            .plan
            .stages
            .iter()
            .zip(&run.stages)
            .map(|stage| RefCell::new((Progress::Waiting, collector(stage))))
            .collect();
        let is_held = run.plan.input.is_some_and(|input| run.plan[input].held.is_some());
        Self { stages, has_read_input: Cell::new(is_held), recall: Recall::new(&run), run }
    }

    /// Whether any pass over the command's input has started.
    pub fn has_read_input(&self) -> bool {
        self.has_read_input.get()
    }

    pub fn is_waiting(&self, id: StageId) -> bool {
        matches!(self.stages[id.0].borrow().0, Progress::Waiting)
    }

    pub fn is_computing(&self, id: StageId) -> bool {
        matches!(self.stages[id.0].borrow().0, Progress::Computing)
    }

    pub fn is_fetching(&self, id: StageId) -> bool {
        matches!(self.stages[id.0].borrow().0, Progress::Fetching)
    }

    pub fn set_fetching(&self, id: StageId) {
        self.stages[id.0].borrow_mut().0 = Progress::Fetching;
    }

    /// Marks a stage as under way on this thread, or as waiting again.
    pub fn set_computing(&self, id: StageId, is_computing: bool) {
        self.stages[id.0].borrow_mut().0 =
            if is_computing { Progress::Computing } else { Progress::Waiting };
    }

    pub fn with_collector<T>(&self, id: StageId, action: impl FnOnce(&mut Collector) -> T) -> T {
        action(&mut self.stages[id.0].borrow_mut().1)
    }

    pub fn deliver(&self, id: StageId, delivery: Delivery) {
        let mut present = lock(&self.run.stages[id.0].delivery);
        if !matches!(*present, Delivery::Unwanted) {
            *present = delivery;
        }
    }

    /// Ends a stage. Its pass stops with the last stage that shares it.
    pub fn end(&self, id: StageId, error: Option<Error>) {
        // A watch keeps all the results of a part, or it would have to evaluate the part in every run.
        if self.recall.is_none() {
            self.deliver(id, Delivery::Unwanted);
        }
        let progress = &mut self.stages[id.0].borrow_mut().0;
        if !matches!(progress, Progress::Over(_)) {
            *progress = Progress::Over(error);
        }
    }

    /// A scan with every other of its source that `is_ready`, and what their parts are made of. `None` if stored
    /// data has answered it.
    pub fn gather(
        &self,
        id: StageId,
        source: SourceId,
        is_ready: impl Fn(StageId, &Scan) -> bool,
    ) -> Option<(Vec<StageId>, Recipe)> {
        let run = Arc::clone(&self.run);
        let can_run = |&(other, scan): &(StageId, &Scan)| {
            other == id
                || (scan.source == source
                    && is_ready(other, scan)
                    && self.is_waiting(other)
                    && !matches!(run.plan[other].sink, Sink::Changes(_)))
        };
        // A total says nothing of each part, and a watch needs that for its next run.
        let takes_totals = run.settings.sharing.memo.is_none();
        for (stage, _) in run.plan.scans().filter(|scan| takes_totals && can_run(scan)) {
            if let Some(batch) = stored_count(&run, stage).or_else(|| packed_aggregate(&run, stage))
            {
                self.has_read_input.set(self.has_read_input() || run.plan.input == Some(source));
                self.end(
                    stage,
                    self.with_collector(stage, |collector| collector.absorb(batch)).err(),
                );
                if stage == id {
                    return None;
                }
            }
        }
        let (mut stages, mut projection, mut wholes) =
            (Vec::new(), Projection::default(), Vec::new());
        for (stage, scan) in run.plan.scans().filter(can_run) {
            stages.push(stage);
            projection.include(&scan.projection);
            wholes.extend(scan.shallowest_whole().zip(scan.whole_for));
        }
        let whole_for = wholes.into_iter().min_by_key(|&(steps, _)| steps).map(|(_, span)| span);
        self.has_read_input.set(self.has_read_input() || run.plan.input == Some(source));
        let (projection, pattern) = (Arc::new(projection), run.pattern(&stages));
        Some((stages, Recipe { projection, whole_for, pattern, ..Recipe::bare(run.detail()) }))
    }

    /// Starts one pass for a scan and for every other scan of its source that can run by now.
    pub fn start(&self, id: StageId, source: SourceId) -> Result<()> {
        let run = Arc::clone(&self.run);
        let is_ready = |_, scan: &Scan| {
            scan.needs.iter().all(|need| run.stages[need.0].finished.get().is_some())
        };
        let Some((stages, recipe)) = self.gather(id, source, is_ready) else { return Ok(()) };
        let (collection, settings) = (Arc::clone(run.collection(source)?), run.settings.clone());
        let evaluated = stages.clone();
        let pass: Events = match self
            .recall
            .as_ref()
            .and_then(|recall| recall.pass(&run, &stages, &collection, recipe.clone()))
        {
            Some(pass) => Box::new(pass),
            None => Box::new(Pass::new(&collection, recipe, &settings, move |part| {
                (evaluate(&run, &evaluated, &part), Some(part))
            })),
        };
        let shared = Rc::new(SharedPass { pass: RefCell::new(pass), stages });
        shared.stages.iter().for_each(|stage| {
            self.stages[stage.0].borrow_mut().0 = Progress::Scanning(Rc::clone(&shared))
        });
        Ok(())
    }

    /// Takes the pass of a started scan one part on. False means that the scan is over.
    pub fn advance(&self, id: StageId) -> Result<bool> {
        let shared = match &self.stages[id.0].borrow().0 {
            Progress::Scanning(shared) => Rc::clone(shared),
            Progress::Over(Some(error)) => return Err(error.clone()),
            _ => return Ok(false),
        };
        let event = shared.pass.borrow_mut().next();
        match event {
            Some(Ok(Event::Part(yields))) => shared
                .stages
                .iter()
                .zip(yields)
                .for_each(|(&stage, given)| self.absorb(stage, given)),
            Some(Ok(Event::Begin(_) | Event::End { .. })) => {}
            Some(Err(_)) | None => {
                let error = event.and_then(Result::err).map(Error::from);
                shared.stages.iter().for_each(|&stage| self.end(stage, error.clone()));
            }
        }
        Ok(true)
    }

    pub fn absorb(&self, id: StageId, (batches, error): Yield) {
        let mut state = self.stages[id.0].borrow_mut();
        let (Progress::Scanning(_) | Progress::Fetching, collector) = &mut *state else { return };
        if let Some(recall) = &self.recall {
            batches.iter().for_each(|batch| recall.witness(id, batch));
        }
        let error =
            batches.into_iter().try_for_each(|batch| collector.absorb(batch)).err().or(error);
        let (is_satisfied, is_backed_up) = match collector {
            Collector::Queue(queue) => (queue.is_satisfied(), queue.is_backed_up()),
            _ => (false, false),
        };
        drop(state);
        if is_satisfied || error.is_some() {
            self.end(id, error.filter(|_| !is_satisfied));
        } else if is_backed_up && matches!(*lock(&self.run.stages[id.0].delivery), Delivery::Items)
        {
            self.deliver(id, Delivery::Encoded);
        }
    }
}

pub(super) fn evaluate(run: &Run, stages: &[StageId], part: &crate::Part) -> Vec<Yield> {
    let host = PartHost::new(run, part);
    let evaluate = |stage: StageId| {
        let (mut batches, mut cx) = (Vec::new(), Context::new(&run.environment).with_host(&host));
        let outcome = feed(run, stage, &mut cx, &mut |batch| {
            batches.push(batch);
            Ok(())
        });
        (batches, outcome.err())
    };
    let mut yields: Vec<Yield> = stages
        .iter()
        .map(|&stage| super::twins::share(run, stage, part, || evaluate(stage)))
        .collect();
    let holder = || {
        let has_nodes = |batch: &Batch| matches!(batch, Batch::Items(items) if items.iter().any(|item| item.as_atomic().is_none()));
        let index = yields.iter().position(|(batches, _)| batches.iter().any(has_nodes));
        stages.get(index.unwrap_or(0)).map(|&stage| run.plan.holder_of(stage))
    };
    if let Err(error) = run.pin(part, holder) {
        let error = Error::from(error);
        yields.iter_mut().for_each(|(_, slot)| *slot = Some(error.clone()));
    }
    yields
}
