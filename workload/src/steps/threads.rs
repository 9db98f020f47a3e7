//! Starts the threads of the levels that run at the same time, and gathers what came of them.
//!
//! The remainder of a query pulls its rows, so each step needs a stack of its own. These threads take turns with the
//! workers of the pool, and so count towards `--jobs`.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Instant;

use xcleave_combiner::{Codec, NodeEncoding};
use xcleave_partitioner::Collection;
use xcleave_runner::{Destination, Job, RunError, Settings};
use xcleave_xml::ThreadPool;

use super::layout::{Level, LevelInput, reads_alone};
use super::shared_pass::SharedPasses;
use super::step_backend::{SharedPassMember, StepBackend};
use super::update_output::UpdateOutput;
use super::update_writer::{ChangedInputs, Spill, ToNextLevel, UpdateWriter, Versions};
use super::{Action, StepError, StepOutcome, VersionStore, Workload};
use crate::WatchRun;

/// As much as the main thread has, on which a single query runs.
const STACK: usize = 8 << 20;

/// What the threads of a workload share.
struct WorkloadState<'a> {
    settings: &'a Settings,
    watch: Option<&'a WatchRun>,
    version_store: Option<&'a dyn VersionStore>,
    changed_inputs: Mutex<ChangedInputs>,
    codec: Codec,
    last_update: Option<usize>,
    steps: usize,
    failed: Arc<AtomicUsize>,
}

/// What came of a step, with the spill files if it is an update that has written any.
type StepResult = Result<(StepOutcome, Option<Versions>), RunError>;

pub(super) fn run_all(
    Workload { jobs, actions, layout, mut settings, watch, version_store }: Workload<'_>,
    destination: &mut dyn Destination,
) -> Result<Vec<StepOutcome>, StepError> {
    let alone = |step, error| StepError { step, error, may_succeed_apart: false };
    let Some(input) = jobs.first().and_then(Job::input).cloned() else { return Ok(Vec::new()) };
    input.make_rereadable().map_err(|error| alone(0, error.into()))?;
    let expected =
        input.plain_length().unwrap_or(0) * super::explain::passes(&jobs, &layout) as u64;
    settings.monitor.expect_bytes(expected);
    settings.chunks = Some(settings.chunks());
    let codec = watch.as_ref().map(|watch| watch.codec.clone());
    let shared = WorkloadState {
        settings: &settings,
        watch: watch.as_ref(),
        version_store,
        changed_inputs: Mutex::default(),
        codec: codec.unwrap_or_else(|| Codec::new(NodeEncoding::Copied)),
        last_update: layout.last_update(),
        steps: jobs.len(),
        failed: Arc::new(AtomicUsize::new(usize::MAX)),
    };
    let (mut steps, mut version, mut outcomes) =
        (jobs.into_iter().zip(actions), Arc::clone(&input), Vec::new());
    for levels in layout.segments() {
        let run = || {
            thread::scope(|scope| {
                let mut segment = Segment {
                    shared: &shared,
                    scope,
                    version: Arc::clone(&version),
                    concurrent_steps: levels.iter().map(|level| level.steps.len() as u64).sum(),
                    destination: Some(&mut *destination),
                    update_output: None,
                    threads: Vec::new(),
                };
                for (index, level) in levels.iter().enumerate() {
                    let own = steps.by_ref().take(level.steps.len()).collect();
                    segment.start_level(level, own, index + 1 < levels.len());
                }
                let join = |thread: ScopedJoinHandle<'_, StepResult>| {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                };
                segment.threads.into_iter().map(|thread| thread.and_then(join)).collect()
            })
        };
        let done: Vec<StepResult> = settings.threads().while_waiting(run);
        let ran_together = done.len() > 1;
        for done in done {
            let step = outcomes.len();
            let (outcome, versions) = done.map_err(|error| {
                let has_read_from_memory = step >= levels[0].steps.end;
                // Lines cannot be counted in a document that was never written.
                let has_line = match &error {
                    RunError::Query(error) => error.node().is_some(),
                    other => matches!(other, RunError::Input(_)),
                };
                let may_succeed_apart = ran_together
                    && (matches!(error, RunError::Memory { .. })
                        || (has_read_from_memory && has_line));
                StepError { may_succeed_apart, ..alone(step, error) }
            })?;
            outcomes.push(outcome);
            version = versions.map_or(version, |versions| Arc::new(input.with_inputs(versions)));
        }
    }
    Ok(outcomes)
}

/// Levels that run at the same time, each of which hands the document to the next in memory.
struct Segment<'scope, 'env> {
    shared: &'env WorkloadState<'env>,
    scope: &'scope Scope<'scope, 'env>,
    /// What the first level reads.
    version: Arc<Collection>,
    concurrent_steps: u64,
    /// Until the last update takes it.
    destination: Option<&'env mut dyn Destination>,
    /// What the next level reads, unless that is the first.
    update_output: Option<UpdateOutput>,
    /// One for each step so far.
    threads: Vec<Result<ScopedJoinHandle<'scope, StepResult>, RunError>>,
}

/// Tells the others that a step is over, however it ends.
struct StepGuard<'a> {
    step: usize,
    member: Option<Arc<SharedPassMember>>,
    failed: &'a AtomicUsize,
    has_succeeded: bool,
}

impl Drop for StepGuard<'_> {
    fn drop(&mut self) {
        if !self.has_succeeded {
            self.failed.fetch_min(self.step, Relaxed);
        }
        self.member.iter().for_each(|member| member.leave());
    }
}

impl<'env> Segment<'_, 'env> {
    /// Starts the shared passes and the steps of a level.
    fn start_level(&mut self, level: &Level, steps: Vec<(Job, Action<'env>)>, has_next: bool) {
        let (shared, update_output) = (self.shared, self.update_output.take());
        let (reads_input, reads_memory) =
            (level.reads == LevelInput::Input, update_output.is_some());
        let passes = Arc::new(SharedPasses::new(&self.version, reads_memory, &shared.failed));
        let watch = shared.watch.filter(|_| reads_input);
        let guard = |(step, (job, action)): (usize, &(Job, Action<'_>))| {
            let hands_on = has_next && matches!(action, Action::Update);
            // Under a watch, a query has passes of its own, over the few parts that are new to it.
            let shares = reads_memory || hands_on || (steps.len() > 1 && watch.is_none());
            let member =
                (shares && !reads_alone(job.logical_plan()) && !job.has_overlap()).then(|| {
                    let (equal_scans, chunks) =
                        (level.common.scans_of(step), hands_on.then(Mutex::default));
                    Arc::new(SharedPassMember::join(&passes, step, equal_scans.collect(), chunks))
                });
            StepGuard { step, member, failed: &shared.failed, has_succeeded: false }
        };
        let guards: Vec<_> = level.steps.clone().zip(&steps).map(guard).collect();
        let (mut settings, pool) = (shared.settings.clone(), shared.settings.threads());
        settings.store.take_if(|_| !reads_input);
        let step_settings =
            Settings { memory: settings.memory / self.concurrent_steps, ..settings.clone() };
        if let Err(error) = spawn(self.scope, pool, move || passes.serve(update_output, &settings))
        {
            return self.threads.push(Err(error));
        }
        let mut sender;
        (sender, self.update_output) =
            has_next.then(|| UpdateOutput::channel(level.steps.end)).unzip();
        for (guard, (mut job, action)) in guards.into_iter().zip(steps) {
            let query = &mut job.query;
            query.collections[query.plan.input.map_or(0, |input| input.0)] =
                Arc::clone(&self.version);
            query.settings = step_settings.clone();
            query.codec.get_or_insert_with(|| shared.codec.clone());

            let next_level = match sender.take_if(|_| matches!(action, Action::Update)) {
                Some(sender) => {
                    ToNextLevel::in_memory(sender, guard.member.clone(), shared.settings)
                }
                None if guard.step + 1 < shared.steps => {
                    ToNextLevel::Spill(Spill::new(shared.version_store))
                }
                None => ToNextLevel::Nowhere,
            };
            let writer = UpdateWriter {
                next_level,
                destination: self.destination.take_if(|_| Some(guard.step) == shared.last_update),
                changed_inputs: &shared.changed_inputs,
                settings: shared.settings,
            };
            self.threads
                .push(spawn(self.scope, pool, move || perform(job, action, watch, writer, guard)));
        }
    }
}

fn perform(
    mut job: Job,
    action: Action<'_>,
    watch: Option<&WatchRun>,
    mut writer: UpdateWriter<'_>,
    mut guard: StepGuard<'_>,
) -> StepResult {
    let start = Instant::now();
    match (&guard.member, watch) {
        (Some(member), _) => job.backend = Box::new(StepBackend(Arc::clone(member))),
        // This may run passes, so it needs the turn that only the step's own thread has.
        (None, Some(watch)) => watch.attach(&mut job),
        (None, None) => {}
    }
    let changes = match action {
        Action::Query(answer) => answer(job).map(|()| None)?,
        Action::Update => Some(job.update(&mut writer)?.1),
    };
    guard.has_succeeded = true;
    let versions = match writer.next_level {
        ToNextLevel::Spill(mut spill) if changes.is_some() => {
            spill.settle();
            Some(spill.versions)
        }
        _ => None,
    };
    let time =
        guard.member.as_ref().map_or(start.elapsed(), |member| member.clock.total(start.elapsed()));
    Ok((StepOutcome { time, changes: changes.unwrap_or_default() }, versions))
}

/// Starts a thread that works only while it has one of the turns of `pool`.
fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    pool: &'scope ThreadPool,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>, RunError> {
    let spawned =
        thread::Builder::new().stack_size(STACK).spawn_scoped(scope, || pool.in_turn(work));
    spawned.map_err(|source| RunError::system("cannot start a thread", source))
}
