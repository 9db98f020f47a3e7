//! Makes one pass for all the steps of a level.
//!
//! A step starts a pass as any job does, and its [backend](super::step_backend) turns that into a request. Once every
//! step has asked or finished, one pass runs with the projections and the operators of them all, and each step is sent
//! its own results. A step that is slow to read holds the pass back.

use std::io;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use xcleave_partitioner::{Collection, Part};
use xcleave_runner::execute::{Execution, PartOutput};
use xcleave_runner::plan::{PassPlan, ReadPlan};
use xcleave_runner::scheduler::{Event, PartSpec};
use xcleave_runner::{RunError, Settings, planner};
use xcleave_static_analyzer::StageId;
use xcleave_static_analyzer::pattern::Pattern;
use xcleave_xml::project::PositionDetail;
use xcleave_xml::{ThreadPool, lock};

use super::part_results::{PartResults, StepView};
use super::update_output::UpdateOutput;

/// A query is woken once for so many bytes of parts, as its results are mostly small.
const QUERY_BYTES: u64 = 8 << 20;
/// That is at most so many parts, however small they are.
const QUERY_PARTS: u64 = 32;

/// Some events, or the error that ends them. No events are the end of the pass.
pub(super) type Message = Result<Vec<Event<PartOutput>>, xcleave_xquery::Error>;

/// The pass that a step wants.
pub(super) struct Request {
    pub step: usize,
    pub operators: StepOperators,
    pub sender: SyncSender<Message>,
}

/// What a step does with each part.
pub(super) struct StepOperators {
    pub execution: Arc<Execution>,
    pub pass: PassPlan,
    /// Its scans that have equals in other steps, each with the number of its set.
    pub equal_scans: Arc<[(StageId, usize)]>,
    pub clock: Arc<StepClock>,
}

/// Gathers the requests of the steps of one level, and runs their passes.
pub(super) struct SharedPasses {
    pub collection: Arc<Collection>,
    /// Whether the version can be read only once, and only from here.
    pub is_read_once: bool,
    state: Mutex<Requests>,
    changed: Condvar,
    /// The first step that has failed. Those after it are stopped.
    failed: Arc<AtomicUsize>,
}

#[derive(Default)]
struct Requests {
    /// The steps that are not finished.
    members: usize,
    waiting: Vec<Request>,
}

/// The nanoseconds that other threads worked for a step, and those that its own thread waited.
#[derive(Default)]
pub(super) struct StepClock {
    worked: AtomicU64,
    waited: AtomicU64,
}

impl StepClock {
    /// Has the step's thread wait, while another thread may work in its place.
    pub fn waiting<T>(&self, threads: &ThreadPool, wait: impl FnOnce() -> T) -> T {
        timed(&self.waited, || threads.while_waiting(wait))
    }

    /// The time of a step whose thread ran for `elapsed`.
    pub fn total(&self, elapsed: Duration) -> Duration {
        (elapsed + Duration::from_nanos(self.worked.load(Relaxed)))
            .saturating_sub(Duration::from_nanos(self.waited.load(Relaxed)))
    }
}

fn timed<T>(nanoseconds: &AtomicU64, action: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = action();
    nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
    result
}

/// What a step gets when another has failed. It is never the first error, so nobody sees it.
pub(super) fn stopped() -> RunError {
    RunError::system("cannot go on", io::Error::other("an earlier step failed"))
}

/// How many parts go from one thread to the next at a time. More need fewer wake-ups and even out the workers' loads,
/// but have left the processor's caches when their turn comes.
pub(super) fn batch_size(settings: &Settings) -> usize {
    let jobs = settings.threads().jobs();
    if jobs <= 2 || settings.part_size > 1 << 20 { jobs } else { 2 * jobs }
}

impl SharedPasses {
    pub fn new(
        collection: &Arc<Collection>,
        is_read_once: bool,
        failed: &Arc<AtomicUsize>,
    ) -> Self {
        let (collection, failed) = (Arc::clone(collection), Arc::clone(failed));
        Self { collection, is_read_once, state: Mutex::default(), changed: Condvar::new(), failed }
    }

    /// Adds a step. It holds up every pass until it has asked for one, or has [left](Self::leave).
    pub fn join(&self) {
        lock(&self.state).members += 1;
    }

    pub fn request(&self, request: Request) {
        lock(&self.state).waiting.push(request);
        self.changed.notify_one();
    }

    /// Takes back the request of a step, if its pass has not started.
    pub fn withdraw(&self, step: usize) {
        let withdrawn: Vec<_> =
            lock(&self.state).waiting.extract_if(.., |request| request.step == step).collect();
        drop(withdrawn);
    }

    /// Says that a step will ask for no more passes.
    pub fn leave(&self, step: usize) {
        self.withdraw(step);
        lock(&self.state).members -= 1;
        self.changed.notify_one();
    }

    /// Runs passes until all steps have left. With `update_output`, the first reads that.
    pub fn serve(&self, mut update_output: Option<UpdateOutput>, settings: &Settings) {
        loop {
            let mut requests = settings.threads().while_waiting(|| {
                let is_early = |state: &mut Requests| state.waiting.len() < state.members;
                let state = self.changed.wait_while(lock(&self.state), is_early);
                std::mem::take(&mut state.unwrap_or_else(PoisonError::into_inner).waiting)
            });
            // The update is the last step of its level, and the only one that keeps the part.
            requests.sort_by_key(|request| request.step);
            let Some(mut read) = self.joined_read(&requests, settings) else { return };
            update_output.take().into_iter().for_each(|source| source.replace_source(&mut read));
            let split = |Request { step, operators, sender }| {
                // An update's parts hold their source, and the next level waits for them.
                let least = match operators.pass.read.spec.detail {
                    PositionDetail::Spans => 0,
                    _ => (QUERY_BYTES / settings.part_size.max(1)).min(QUERY_PARTS) as usize,
                };
                let batch = least.max(batch_size(settings));
                (operators, Some(StepSender { step, sender, unsent: Vec::new(), batch }))
            };
            let (steps, senders): (Vec<_>, _) = requests.into_iter().map(split).unzip();
            let events = read.start(move |part| apply_all(&steps, part));
            self.distribute(events, senders, settings.threads());
        }
    }

    /// What gives the parts that all requests need. `None` if there is no request.
    fn joined_read(&self, requests: &[Request], settings: &Settings) -> Option<ReadPlan> {
        let reads = requests.iter().map(|request| &request.operators.pass.read);
        let mut spec = PartSpec::without_nodes(PositionDetail::Starts);
        for read in reads.clone() {
            Arc::make_mut(&mut spec.projection).include(&read.spec.projection);
            spec.detail = spec.detail.max(read.spec.detail);
        }
        // An update writes a version of every file for the steps after it.
        if spec.detail != PositionDetail::Spans || self.collection.is_single() {
            spec.pattern = Pattern::any(reads.clone().map(|read| read.spec.pattern.clone()));
        }
        // The source of an update knows where its earlier passes have cut.
        let last = reads.clone().next_back()?;
        spec.indivisible_for = last.spec.indivisible_for.filter(|_| requests.len() == 1);
        Some(ReadPlan { settings: settings.clone(), ..planner::read_again(last, spec) })
    }

    fn distribute(
        &self,
        mut events: impl Iterator<Item = Result<Event<Vec<PartOutput>>, RunError>>,
        mut senders: Vec<Option<StepSender>>,
        threads: &ThreadPool,
    ) {
        let tell_all = |senders: &mut [Option<StepSender>],
                        event: fn(_) -> _,
                        document: &Arc<_>| {
            senders.iter_mut().flatten().for_each(|it| it.unsent.push(event(Arc::clone(document))));
        };
        let mut end = None;
        while end.is_none() && senders.iter().any(Option::is_some) {
            match events.next() {
                Some(Ok(Event::Part(outputs))) => {
                    for (sender, output) in senders.iter_mut().zip(outputs) {
                        if let Some(sender) = sender {
                            sender.unsent.push(Event::Part(output));
                        }
                    }
                }
                Some(Ok(Event::Begin(it))) => tell_all(&mut senders, Event::Begin, &it),
                Some(Ok(Event::End(it))) => tell_all(&mut senders, Event::End, &it),
                Some(Err(error)) => end = Some(Err(error.into())),
                None => end = Some(Ok(())),
            }
            for sender in &mut senders {
                sender.take_if(|sender| {
                    sender.step >= self.failed.load(Relaxed) || !sender.send(end.as_ref(), threads)
                });
            }
        }
    }
}

/// Sends a step its events.
struct StepSender {
    step: usize,
    sender: SyncSender<Message>,
    unsent: Vec<Event<PartOutput>>,
    /// How many events are sent at a time.
    batch: usize,
}

impl StepSender {
    /// Sends what is due, and tells whether the step still listens.
    fn send(
        &mut self,
        end: Option<&Result<(), xcleave_xquery::Error>>,
        threads: &ThreadPool,
    ) -> bool {
        let is_due = self.unsent.len() >= if end.is_some() { 1 } else { self.batch };
        let events = is_due.then(|| Ok(std::mem::take(&mut self.unsent)));
        let mut messages =
            events.into_iter().chain(end.cloned().map(|end| end.map(|()| Vec::new())));
        messages.all(|message| threads.while_waiting(|| self.sender.send(message)).is_ok())
    }
}

/// Takes a part through the operators of all steps.
fn apply_all(steps: &[StepOperators], part: Part) -> (Vec<PartOutput>, Option<Part>) {
    let (mut part, results) = (Some(part), PartResults::default());
    let apply = |StepOperators { execution, pass, equal_scans, clock }: &StepOperators| {
        let (given, shared) =
            (part.take()?, StepView { results: &results, execution, equal_scans });
        let output;
        (output, part) = timed(&clock.worked, || execution.apply(pass, given, &shared));
        Some(output)
    };
    (steps.iter().map_while(apply).collect(), part)
}
