//! Starts the threads of the levels that run at the same time, and gathers what came of them.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Instant;

use xcleave_combiner::{Codec, Nodes};
use xcleave_partitioner::Collection;

use super::flow::{self, Inflow};
use super::hub::{Hub, Seat};
use super::layout::{Level, Supply, holds_input, input_of};
use super::outlet::{Ledger, Onward, Outlet, Spill, Versions};
use super::{Action, StepError, StepOutcome, Workload};
use crate::cluster::{self, Cluster};
use crate::execute::Twins;
use crate::{Destination, Job, RunError, Settings, Sharing};

/// As much as the main thread has, on which a single query runs.
const STACK: usize = 8 << 20;

/// What the threads of a workload share.
struct Shared<'a> {
    settings: &'a Settings,
    input: &'a Collection,
    ledger: Mutex<Ledger>,
    codec: Codec,
    last_update: Option<usize>,
    steps: usize,
    failed: Arc<AtomicUsize>,
    busy_flows: Arc<AtomicUsize>,
}

/// What came of a step, with the spill files if it is an update that has written any.
type Done = Result<(StepOutcome, Option<Versions>), RunError>;

pub(super) fn run_all(
    Workload { jobs, actions, layout, mut settings }: Workload<'_>,
    destination: &mut dyn Destination,
) -> Result<Vec<StepOutcome>, StepError> {
    let alone = |step, error| StepError { step, error, may_be_for_company: false };
    let Some(input) = jobs.first().and_then(input_of).cloned() else { return Ok(Vec::new()) };
    input.make_rereadable().map_err(|error| alone(0, error.into()))?;
    let expected =
        input.plain_length().unwrap_or(0) * super::explain::passes(&jobs, &layout) as u64;
    settings.monitor.bytes_expected.store(expected, Relaxed);
    settings.sharing.chunks = Some(settings.chunks());
    let shared = Shared {
        settings: &settings,
        input: &input,
        ledger: Mutex::default(),
        codec: settings.sharing.codec.clone().unwrap_or_else(|| Codec::new(Nodes::Copied)),
        last_update: layout.last_update(),
        steps: jobs.len(),
        failed: Arc::new(AtomicUsize::new(usize::MAX)),
        busy_flows: Arc::default(),
    };
    let (mut steps, mut version, mut outcomes) =
        (jobs.into_iter().zip(actions), Arc::clone(&input), Vec::new());
    for levels in layout.segments() {
        let destination: &mut dyn Destination = &mut *destination;
        let done = thread::scope(|scope| {
            let (mut threads, mut inflow, mut destination) = (Vec::new(), None, Some(destination));
            let company = levels.iter().map(|level| level.steps.len() as u64).sum();
            for (index, level) in levels.iter().enumerate() {
                let start = Start {
                    shared: &shared,
                    level,
                    version: &version,
                    company,
                    flows_on: index + 1 < levels.len(),
                };
                let own = steps.by_ref().take(level.steps.len()).collect();
                inflow = start.level(scope, own, inflow, &mut destination, &mut threads);
            }
            let join = |thread: ScopedJoinHandle<'_, Done>| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            threads.into_iter().map(|thread| thread.and_then(join)).collect::<Vec<Done>>()
        });
        let has_company = done.len() > 1;
        for done in done {
            let step = outcomes.len();
            let (outcome, versions) = done.map_err(|error| {
                let has_flowed = step >= levels[0].steps.end;
                // Lines cannot be counted in a document that was never written.
                let has_line = match &error {
                    RunError::Query(error) => error.node().is_some(),
                    other => matches!(other, RunError::Input(_)),
                };
                let may_be_for_company = has_company
                    && (matches!(error, RunError::Memory { .. }) || (has_flowed && has_line));
                StepError { may_be_for_company, ..alone(step, error) }
            })?;
            outcomes.push(outcome);
            version = versions.map_or(version, |versions| Arc::new(input.with_inputs(versions)));
        }
    }
    Ok(outcomes)
}

/// A level that is about to start.
struct Start<'a, 'env> {
    shared: &'env Shared<'env>,
    level: &'a Level,
    /// What the first level of the segment reads.
    version: &'a Arc<Collection>,
    /// How many steps run at the same time.
    company: u64,
    flows_on: bool,
}

/// Tells the others that a step is over, however it ends.
struct Presence<'a> {
    step: usize,
    seat: Option<Arc<Seat>>,
    failed: &'a AtomicUsize,
    has_succeeded: bool,
}

impl Drop for Presence<'_> {
    fn drop(&mut self) {
        if !self.has_succeeded {
            self.failed.fetch_min(self.step, Relaxed);
        }
        self.seat.iter().for_each(|seat| seat.leave());
    }
}

impl<'env> Start<'_, 'env> {
    /// Starts the hub and the steps, and gives the flow to the next level.
    fn level<'scope>(
        &self,
        scope: &'scope Scope<'scope, 'env>,
        steps: Vec<(Job, Action<'env>)>,
        inflow: Option<Inflow>,
        destination: &mut Option<&'env mut dyn Destination>,
        threads: &mut Vec<Result<ScopedJoinHandle<'scope, Done>, RunError>>,
    ) -> Option<Inflow> {
        let (shared, hub) =
            (self.shared, Hub::new(self.version, inflow.as_ref(), &self.shared.failed));
        let presence = |(step, (job, action)): (usize, &(Job, Action<'_>))| {
            let relays = self.flows_on && matches!(action, Action::Update);
            // Under a watch, a query has passes of its own, over the few parts that are new to it.
            let recalls =
                self.level.supply == Supply::Input && shared.settings.sharing.memo.is_some();
            let shares = inflow.is_some() || relays || (steps.len() > 1 && !recalls);
            let seat = (shares && !holds_input(&job.plan) && job.overlap.is_empty())
                .then(|| hub.seat(step, relays.then(Mutex::default)));
            Presence { step, seat, failed: &shared.failed, has_succeeded: false }
        };
        let presences: Vec<_> = self.level.steps.clone().zip(&steps).map(presence).collect();
        let (settings, served) = (self.settings(), Arc::clone(&hub));
        if let Err(error) = spawn(scope, move || served.serve(inflow, &settings)) {
            threads.push(Err(error));
            return None;
        }
        let (mut sender, outflow) =
            self.flows_on.then(|| flow::channel(&shared.busy_flows)).unzip();
        for (presence, (mut job, action)) in presences.into_iter().zip(steps) {
            job.collections[job.plan.input.map_or(0, |input| input.0)] =
                Some(Arc::clone(self.version));
            job.settings = self.step_settings(&presence, &hub);
            let onward = match sender.take_if(|_| matches!(action, Action::Update)) {
                Some(sender) => Onward::flow(sender, presence.seat.clone(), shared.settings),
                None if presence.step + 1 < shared.steps => {
                    Onward::Spill(Spill::new(self.revising_cluster()))
                }
                None => Onward::Nowhere,
            };
            let destination = destination.take_if(|_| Some(presence.step) == shared.last_update);
            let outlet =
                Outlet { onward, destination, ledger: &shared.ledger, settings: shared.settings };
            threads.push(spawn(scope, move || perform(job, action, outlet, presence)));
        }
        outflow
    }

    fn settings(&self) -> Settings {
        let mut settings = self.shared.settings.clone();
        if self.level.supply != Supply::Input {
            settings.forget_input();
            settings.sharing.is_updated = true;
            if self.revising_cluster().is_none() {
                settings
                    .stay_local("the steps after an update read files that only this machine has");
            }
        }
        settings
    }

    /// The cluster, if its executors can read each new version of the input.
    fn revising_cluster(&self) -> Option<Arc<Cluster>> {
        let input = self.shared.input;
        self.shared
            .settings
            .cluster
            .clone()
            .filter(|_| input.is_single() && cluster::obstacle(input).is_none())
    }

    fn step_settings(&self, presence: &Presence<'_>, hub: &Hub) -> Settings {
        let own = |(set, scans): (usize, &Vec<(usize, _)>)| {
            scans.iter().find(|(step, _)| *step == presence.step).map(|&(_, stage)| (stage, set))
        };
        let twins = Twins {
            board: Arc::clone(&hub.board),
            stages: self.level.equals.scans.iter().enumerate().filter_map(own).collect(),
        };
        let settings = self.settings();
        let sharing = Sharing {
            seat: presence.seat.clone(),
            twins: Some(Arc::new(twins)),
            codec: Some(self.shared.codec.clone()),
            ..settings.sharing.clone()
        };
        Settings { memory: self.shared.settings.memory / self.company, sharing, ..settings }
    }
}

fn perform(
    job: Job,
    action: Action<'_>,
    mut outlet: Outlet<'_>,
    mut presence: Presence<'_>,
) -> Done {
    let start = Instant::now();
    let changes = match action {
        Action::Query(answer) => answer(job).map(|()| None)?,
        Action::Update => Some(job.update(&mut outlet)?.1),
    };
    presence.has_succeeded = true;
    let versions = match outlet.onward {
        Onward::Spill(mut spill) if changes.is_some() => {
            spill.settle();
            Some(spill.versions)
        }
        _ => None,
    };
    let time =
        presence.seat.as_ref().map_or(start.elapsed(), |seat| seat.clock.total(start.elapsed()));
    Ok((StepOutcome { time, changes: changes.unwrap_or_default() }, versions))
}

fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>, RunError> {
    let spawned = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work);
    spawned.map_err(|source| RunError::System { action: "cannot start a thread".into(), source })
}
