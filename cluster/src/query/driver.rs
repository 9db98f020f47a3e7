//! The driver's side of a job: it starts the tasks of each pass, and supplies their batches to the remainder.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use xcleave_combiner::splice::ChangeSummary;
use xcleave_combiner::{Codec, NodeExtent};
use xcleave_runner::execute::{
    Backend, Execution, OrderedRows, PartOutput, Remainder, StageOutput,
};
use xcleave_runner::plan::PassPlan;
use xcleave_runner::scheduler::{Event, Pass};
use xcleave_runner::{Destination, RunError};
use xcleave_static_analyzer::{Scan, StageId};
use xcleave_xquery::output::Output;
use xcleave_xquery::{Atomic, AtomicType, Result};

use super::{ClusterJob, hash, import};
use crate::dispatch::Dispatcher;
use crate::divide::obstacle;
use crate::output_store::FrameReader;
use crate::protocol::{HandedOver, JobSnapshot, TaskOutput};
use crate::segment_file::SegmentFile;
use crate::{OutputAssembler, Share, note_local};

pub(super) struct ClusterBackend {
    pub job: ClusterJob,
    assembler: Option<Arc<OutputAssembler>>,
    unfetched: RefCell<BTreeMap<StageId, Unfetched>>,
    /// Where executors find each shared value and index, or `None` if they cannot have it.
    pub needs: RefCell<BTreeMap<StageId, Option<HandedOver>>>,
}

/// The batches of a stage that the remainder has not taken.
struct Unfetched {
    /// Each share, with its batches unless its task gave up.
    shares: VecDeque<(Arc<Share>, Option<TaskOutput>)>,
    pass: PassPlan,
    current: Option<CurrentShare>,
}

enum CurrentShare {
    Stored(FrameReader),
    OnDriver(Pass<PartOutput>),
}

/// The backend at work for one remainder.
pub(super) struct Driver<'a> {
    pub backend: &'a ClusterBackend,
    pub remainder: &'a Remainder,
    pub execution: &'a Arc<Execution>,
    pub dispatcher: Dispatcher<'a>,
}

impl ClusterBackend {
    pub fn new(job: ClusterJob, assembler: Option<Arc<OutputAssembler>>) -> Self {
        Self { job, assembler, unfetched: RefCell::default(), needs: RefCell::default() }
    }

    fn driver<'a>(&'a self, remainder: &'a Remainder) -> Driver<'a> {
        let (execution, cluster) = (&remainder.execution, &*self.job.cluster);
        let (moment, mut now) =
            (Atomic::Moment(*execution.environment.now(), AtomicType::DateTime), Vec::new());
        Codec::portable().encoder().sequence(&moment.into(), NodeExtent::Subtree, &mut now);
        let first_documents =
            execution.collections.iter().map(|collection| collection.first_id().0).collect();
        let (plan, revision) = (hash(&execution.plan), cluster.revision());
        let snapshot = JobSnapshot { plan, now, first_documents, revision };
        let job = Some((&self.job.description[..], snapshot));
        let dispatcher = Dispatcher { cluster, settings: &execution.settings, job };
        Driver { backend: self, remainder, execution, dispatcher }
    }

    /// The next output of a stage, from the file of a task or, where that gave up, from a pass of this process.
    fn fetch(
        &self,
        remainder: &Remainder,
        id: StageId,
        unfetched: &mut Unfetched,
    ) -> Result<Option<StageOutput>> {
        let execution = &remainder.execution;
        loop {
            match &mut unfetched.current {
                Some(CurrentShare::Stored(file)) => {
                    if let Some(frame) = file.next() {
                        return Ok(Some((import(execution, id, &frame?)?, None)));
                    }
                }
                Some(CurrentShare::OnDriver(pass)) => {
                    let failure = |error| execution.failure_of(unfetched.pass.input, error);
                    for event in pass {
                        if let Event::Part(output) = event.map_err(failure)? {
                            return Ok(output.into_stages().pop());
                        }
                    }
                }
                None => {}
            }
            let Some((share, stored)) = unfetched.shares.pop_front() else { return Ok(None) };
            unfetched.current = Some(match stored {
                Some(stored) => CurrentShare::Stored(self.job.cluster.outputs.open(&stored.file)?),
                None => {
                    remainder.prepare(id)?;
                    let mut pass = execution.planner().replan(&unfetched.pass, &[id]);
                    pass.read = share.restrict_on_driver(&pass.read);
                    CurrentShare::OnDriver(execution.start(pass))
                }
            });
        }
    }
}

impl Backend for ClusterBackend {
    fn take_stages(&self, remainder: &Remainder, scan: StageId) -> Result<()> {
        match remainder.execution.plan[scan].scan {
            Some(_) => self.driver(remainder).start(scan),
            None => Ok(()),
        }
    }

    fn next_output(&self, remainder: &Remainder, scan: StageId) -> Result<Option<StageOutput>> {
        let Some(mut unfetched) = self.unfetched.borrow_mut().remove(&scan) else {
            return Ok(None);
        };
        let output = self.fetch(remainder, scan, &mut unfetched)?;
        self.unfetched.borrow_mut().extend(output.is_some().then_some((scan, unfetched)));
        Ok(output)
    }

    fn ordered_rows(
        &self,
        remainder: &Remainder,
        scan: StageId,
    ) -> Result<Option<Box<dyn OrderedRows>>> {
        Ok(self.driver(remainder).shuffle(scan)?.map(|rows| Box::new(rows) as _))
    }

    fn write_external(&self, reference: &[u8], output: &mut Output<'_>) -> Result<()> {
        let outputs = &self.job.cluster.outputs;
        Ok(SegmentFile::join(reference, output, outputs, self.assembler.as_deref())?)
    }

    fn update(
        &self,
        remainder: &Remainder,
        pass: &PassPlan,
        destination: &mut dyn Destination,
    ) -> Result<Option<(String, ChangeSummary)>, RunError> {
        self.driver(remainder).update(pass, destination)
    }
}

impl Driver<'_> {
    /// Why executors cannot evaluate a scan. If they can, they can then find all that it needs.
    pub fn obstacle_to(&self, id: StageId) -> Result<Option<&'static str>> {
        let Some(scan) = &self.execution.plan[id].scan else { return Ok(None) };
        if !self.execution.plan.is_portable(id) {
            return Ok(Some(
                "a scan reads other files or the environment, or depends on the identity of new nodes",
            ));
        }
        let collection = &self.execution.collections[scan.source.0];
        if let Some(reason) = obstacle(collection, &self.execution.settings) {
            return Ok(Some(reason));
        }
        for &need in &scan.needs {
            if !self.hand_over(need)? {
                return Ok(Some(
                    "a scan needs a value that cannot be sent to executors, such as a function or an error",
                ));
            }
        }
        Ok(None)
    }

    /// Has the cluster evaluate a scan that is waiting, and the others of its pass that executors can evaluate. Where
    /// that is not possible, it goes on waiting, and the user is told why.
    pub fn start(&self, id: StageId) -> Result<()> {
        let (execution, scans) = (self.execution, &self.remainder.scans);
        let Some(planned) = execution.physical.pass_of(id).filter(|_| scans.is_waiting(id)) else {
            return Ok(());
        };
        scans.set_computing(id, true);
        let obstacle = self.obstacle_to(id);
        // An error comes again when the query reads that scan.
        let can_join = |&other: &StageId| {
            matches!(obstacle, Ok(None))
                && scans.is_waiting(other)
                && matches!(self.obstacle_to(other), Ok(None))
        };
        let others: Vec<_> = planned.stages().filter(can_join).collect();
        scans.set_computing(id, false);
        if let Some(reason) = obstacle? {
            note_local(&execution.settings, reason);
            return Ok(());
        }
        let Some(pass) = scans.take_pass(id, |other, _: &Scan| others.contains(&other))? else {
            return Ok(());
        };
        let (division, stages) =
            (self.dispatcher.divide(pass.input.0, &pass.read)?, Vec::from_iter(pass.stages()));
        let mut results = self.scan_all(&division, &stages)?;
        for &stage in stages.iter().rev() {
            let own = results.iter_mut().map(|stored| stored.as_mut().and_then(Vec::pop));
            let shares = division.shares.iter().cloned().zip(own).collect();
            let unfetched = Unfetched { shares, pass: pass.clone(), current: None };
            self.backend.unfetched.borrow_mut().insert(stage, unfetched);
            scans.set_supplied(stage);
        }
        Ok(())
    }

    /// All batches of a stage, if none has been taken and no task gave up.
    pub fn stored(&self, id: StageId) -> Option<Vec<TaskOutput>> {
        let unfetched = self.backend.unfetched.borrow();
        let own = unfetched.get(&id).filter(|own| own.current.is_none())?;
        let all: Vec<_> = own.shares.iter().map(|(_, it)| it.clone()).collect::<Option<_>>()?;
        (!all.is_empty() && self.remainder.scans.is_supplied(id)).then_some(all)
    }
}
