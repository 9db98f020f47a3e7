//! Makes one pass for all the steps of a level.
//!
//! A step asks for a pass as any job does, and its [`Seat`] takes the request. Once every step has
//! asked or finished, the hub makes a pass with all their projections, takes each part through all
//! their work, and sends each step its results. A step that is slow to read holds the pass back.

use std::any::Any;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use xcleave_partitioner::{Chunks, Collection, Part};
use xcleave_static_analyzer::pattern::Pattern;
use xcleave_xml::project::Detail;

use super::flow::Inflow;
use crate::execute::Board;
use crate::pass::Joined;
use crate::{Event, Pass, Recipe, RunError, Settings, lock};

/// A query is woken once for so many bytes of parts, as its results are mostly small.
const QUERY_BYTES: u64 = 8 << 20;
/// That is at most so many parts, however small they are.
const QUERY_PARTS: u64 = 32;

/// What a step's work made of a part, and the chunks of that part if the step relays them.
pub(super) type Parcel = (Box<dyn Any + Send>, Chunks);
type Work = Box<dyn Fn(Part) -> (Parcel, Option<Part>) + Send + Sync>;
/// Some events, or the error that ends them. No events are the end of the pass.
type Message = Result<Vec<Event<Parcel>>, xcleave_xquery::Error>;

struct Request {
    step: usize,
    recipe: Recipe,
    work: Work,
    sender: SyncSender<Message>,
}

pub(super) struct Hub {
    collection: Arc<Collection>,
    /// Whether the version can be read only once, and only from here.
    is_flow: bool,
    /// The steps that are not finished, and the requests of those that wait.
    state: Mutex<(usize, Vec<Request>)>,
    changed: Condvar,
    /// The first step that has failed. Those after it are stopped.
    failed: Arc<AtomicUsize>,
    pub board: Arc<Board>,
}

/// A step's place at a hub.
pub(crate) struct Seat {
    hub: Arc<Hub>,
    step: usize,
    is_in_pass: AtomicBool,
    has_read: AtomicBool,
    /// For an update whose output flows on, the chunks of the part that it is writing.
    pub(super) source: Option<Mutex<Chunks>>,
    pub(super) clock: Arc<Clock>,
}

/// The nanoseconds that other threads worked for a step, and those that its own thread waited.
#[derive(Default)]
pub(super) struct Clock {
    worked: AtomicU64,
    waited: AtomicU64,
}

impl Clock {
    pub fn waiting<T>(&self, wait: impl FnOnce() -> T) -> T {
        timed(&self.waited, wait)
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
    RunError::System {
        action: "cannot go on".into(),
        source: io::Error::other("an earlier step failed"),
    }
}

/// How many parts go from one thread to the next at a time. More need fewer wake-ups and even out the workers' loads,
/// but have left the processor's caches when their turn comes.
pub(super) fn batch_size(settings: &Settings) -> usize {
    let jobs = settings.jobs.get();
    if jobs <= 2 || settings.part_size > 1 << 20 { jobs } else { 2 * jobs }
}

impl Hub {
    pub fn new(
        collection: &Arc<Collection>,
        inflow: Option<&Inflow>,
        failed: &Arc<AtomicUsize>,
    ) -> Arc<Self> {
        let (state, changed, board) = Default::default();
        Arc::new(Self {
            collection: Arc::clone(collection),
            is_flow: inflow.is_some(),
            state,
            changed,
            failed: Arc::clone(failed),
            board,
        })
    }

    /// A seat that holds up every pass until it has joined it or [left](Seat::leave).
    pub fn seat(self: &Arc<Self>, step: usize, source: Option<Mutex<Chunks>>) -> Arc<Seat> {
        lock(&self.state).0 += 1;
        let (is_in_pass, has_read, clock) = Default::default();
        Arc::new(Seat { hub: Arc::clone(self), step, is_in_pass, has_read, source, clock })
    }

    /// Makes passes until all steps have left.
    pub fn serve(&self, mut inflow: Option<Inflow>, settings: &Settings) {
        loop {
            let waiting = self
                .changed
                .wait_while(lock(&self.state), |(live, requests)| requests.len() < *live);
            let mut requests =
                std::mem::take(&mut waiting.unwrap_or_else(PoisonError::into_inner).1);
            if requests.is_empty() {
                return;
            }
            // The update is the last step of its level, and the only one that keeps the part.
            requests.sort_by_key(|request| request.step);
            let mut recipe = Recipe::bare(Detail::Starts);
            for request in &requests {
                Arc::make_mut(&mut recipe.projection).include(&request.recipe.projection);
                recipe.detail = recipe.detail.max(request.recipe.detail);
            }
            // An update writes a version of every file for the steps after it.
            if recipe.detail != Detail::Spans || self.collection.is_single() {
                recipe.pattern =
                    Pattern::any(requests.iter().map(|request| request.recipe.pattern.clone()));
            }
            if let [only] = &requests[..] {
                recipe.whole_for = only.recipe.whole_for;
            }
            let split = |Request { step, recipe, work, sender }| {
                // An update's parts hold their source, and the next level waits for them.
                let patience = match recipe.detail {
                    Detail::Spans => 0,
                    _ => (QUERY_BYTES / settings.part_size.max(1)).min(QUERY_PARTS) as usize,
                };
                (
                    work,
                    Some(Reader {
                        step,
                        sender,
                        unsent: Vec::new(),
                        batch: patience.max(batch_size(settings)),
                    }),
                )
            };
            let (works, readers): (Vec<_>, _) = requests.into_iter().map(split).unzip();
            let board = Arc::clone(&self.board);
            let work = move |part| board.during(part, |part| through(&works, part));
            match inflow.take() {
                Some(inflow) => {
                    self.distribute(inflow.pass(&self.collection, recipe, settings, work), readers)
                }
                None => {
                    self.distribute(Pass::new(&self.collection, recipe, settings, work), readers)
                }
            }
        }
    }

    fn distribute(
        &self,
        mut events: impl Iterator<Item = Result<Event<Vec<Parcel>>, RunError>>,
        mut readers: Vec<Option<Reader>>,
    ) {
        let mut end = None;
        while end.is_none() && readers.iter().any(Option::is_some) {
            match events.next() {
                Some(Ok(mut event)) => {
                    if let Event::Part(parcels) = &mut event {
                        parcels.reverse();
                    }
                    for reader in &mut readers {
                        let own = match &mut event {
                            Event::Part(parcels) => parcels.pop().map(Event::Part),
                            Event::Begin(document) => Some(Event::Begin(Arc::clone(document))),
                            Event::End { document } => {
                                Some(Event::End { document: Arc::clone(document) })
                            }
                        };
                        reader
                            .iter_mut()
                            .zip(own)
                            .for_each(|(reader, own)| reader.unsent.push(own));
                    }
                }
                last => end = Some(last.transpose().map(drop).map_err(xcleave_xquery::Error::from)),
            }
            for reader in &mut readers {
                reader.take_if(|reader| {
                    reader.step >= self.failed.load(Relaxed) || !reader.send(end.as_ref())
                });
            }
        }
    }
}

/// The hub's end of a step's share.
struct Reader {
    step: usize,
    sender: SyncSender<Message>,
    unsent: Vec<Event<Parcel>>,
    /// How many events are sent at a time.
    batch: usize,
}

impl Reader {
    /// Sends what is due, and tells whether the step still listens.
    fn send(&mut self, end: Option<&Result<(), xcleave_xquery::Error>>) -> bool {
        let is_due = self.unsent.len() >= if end.is_some() { 1 } else { self.batch };
        let events = is_due.then(|| Ok(std::mem::take(&mut self.unsent)));
        let mut messages =
            events.into_iter().chain(end.cloned().map(|end| end.map(|()| Vec::new())));
        messages.all(|message| self.sender.send(message).is_ok())
    }
}

fn through(works: &[Work], part: Part) -> (Vec<Parcel>, Option<Part>) {
    let mut part = Some(part);
    let work = |work: &Work| {
        let (parcel, rest) = work(
            part.take()
                .unwrap_or_else(|| unreachable!("only the last step of a level keeps its parts")),
        );
        part = rest;
        parcel
    };
    (works.iter().map(work).collect(), part)
}

impl Seat {
    /// The step's share of the next pass over `collection`. `None` means that it must make its own.
    pub(crate) fn join<T: Send + 'static>(
        self: &Arc<Self>,
        collection: &Arc<Collection>,
        recipe: &Recipe,
        work: impl Fn(Part) -> (T, Option<Part>) + Send + Sync + 'static,
    ) -> Option<Joined<T>> {
        if !Arc::ptr_eq(collection, &self.hub.collection) {
            return None;
        }
        if self.has_read.swap(true, Relaxed) && self.hub.is_flow {
            return Some(Box::new(std::iter::once(Err(RunError::memory(
                "a document that flows from an update and is read twice",
                None,
            )))));
        }
        // To wait for the next pass while it holds up this one would be to wait for ever.
        if self.is_in_pass.swap(true, Relaxed) {
            return None;
        }
        let (clock, relays) = (Arc::clone(&self.clock), self.source.is_some());
        let work = move |part: Part| {
            let chunks = if relays { part.chunks() } else { Chunks::default() };
            let (result, part) = timed(&clock.worked, || work(part));
            ((Box::new(result) as _, chunks), part)
        };
        let (sender, receiver) = sync_channel(1);
        lock(&self.hub.state).1.push(Request {
            step: self.step,
            recipe: recipe.clone(),
            work: Box::new(work),
            sender,
        });
        self.hub.changed.notify_one();
        let share = Share {
            seat: Arc::clone(self),
            receiver: Some(receiver),
            events: Vec::new().into_iter(),
        };
        let open = |result: Box<dyn Any + Send>| {
            result
                .downcast::<T>()
                .map(|result| *result)
                .unwrap_or_else(|_| unreachable!("a step gets what its own work has made"))
        };
        Some(Box::new(share.map(move |event| event.map(|event| event.map(open)))))
    }

    /// Tells the hub that the step will ask for no more passes.
    pub(super) fn leave(&self) {
        self.withdraw();
        lock(&self.hub.state).0 -= 1;
        self.hub.changed.notify_one();
    }

    fn withdraw(&self) {
        let withdrawn: Vec<_> =
            lock(&self.hub.state).1.extract_if(.., |request| request.step == self.step).collect();
        drop(withdrawn);
        self.is_in_pass.store(false, Relaxed);
    }
}

/// A step's end of a shared pass.
struct Share {
    seat: Arc<Seat>,
    receiver: Option<Receiver<Message>>,
    events: std::vec::IntoIter<Event<Parcel>>,
}

impl Share {
    fn close(&mut self) {
        if self.receiver.take().is_some() {
            self.seat.withdraw();
        }
    }
}

impl Iterator for Share {
    type Item = Result<Event<Box<dyn Any + Send>>, RunError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.events.len() == 0 {
            let receiver = self.receiver.as_ref()?;
            match self
                .seat
                .clock
                .waiting(|| receiver.recv())
                .unwrap_or_else(|_| Err(stopped().into()))
            {
                Ok(events) if !events.is_empty() => self.events = events.into_iter(),
                end => {
                    self.close();
                    return end.err().map(|error| Err(error.into()));
                }
            }
        }
        let mut chunks = Chunks::default();
        let event = self.events.next()?.map(|parcel| {
            chunks = parcel.1;
            parcel.0
        });
        if let Some(source) = &self.seat.source {
            *lock(source) = chunks;
        }
        Some(Ok(event))
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.close();
    }
}
