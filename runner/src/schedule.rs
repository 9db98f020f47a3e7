//! What there is to do in a pass, and in which order its results come out.
//!
//! No task waits for another. A thread hands its result in, which may make other tasks possible, and
//! takes the next. Ranges are handed out only while few results are unread: that is the back-pressure.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_partitioner::{
    Collection, Cut, Document, Error, Opener, Piece, Scanned, Start, Stretch,
};
use xcleave_xml::DocumentId;

use crate::reuse::Route;
use crate::{Event, Monitor, Narrow, Settings};

/// A piece of work for any thread.
pub(crate) enum Task {
    Open(Opener, Vec<Arc<dyn Narrow>>),
    Scan(Arc<Document>, Range<u64>, Start),
    /// Build and evaluate the stretch with this number.
    Build(DocumentId, usize, Stretch),
    /// Add a part to the partition that is to be stored.
    Record(DocumentId, Piece),
}

/// What came of a [`Task`].
pub(crate) enum Done<T> {
    Opened(DocumentId, Box<Opened>),
    /// The range with this end was scanned.
    Scanned(DocumentId, u64, Box<Result<Scanned, Error>>),
    Built(DocumentId, usize, Built<T>),
    Recorded(DocumentId),
}

/// The document, if there is one, and what opens the next in the same file.
type Opened = (Result<Option<Route>, Error>, Option<Opener>);

/// Empty for a fragment that does not complete its part.
type Built<T> = Result<Option<T>, Error>;

enum Entry<T> {
    /// Empty while it is being opened.
    Unopened(Option<Opener>),
    Open(Box<Progress<T>>),
    Failed(Error),
}

struct Progress<T> {
    route: Route,
    has_begun: bool,
    /// For the stretches from the number `read` on: whether each is evaluated, and its result.
    results: VecDeque<(bool, Option<Built<T>>)>,
    read: usize,
    parts: usize,

    /// How many pieces are still to be recorded.
    pieces: usize,
    end: Option<Result<(), Error>>,
    /// Opens the next document of the same stream, once this one is cut.
    follower: Option<Opener>,
}

pub(crate) struct Schedule<T> {
    collection: Arc<Collection>,
    pub narrowers: Vec<Arc<dyn Narrow>>,
    monitor: Arc<Monitor>,
    /// How many ranges and results may be under way.
    window: usize,
    /// The places of the files that are still to be opened.
    unopened: VecDeque<usize>,
    documents: BTreeMap<DocumentId, Entry<T>>,
    ready: VecDeque<Task>,
    cuts: Vec<Cut>,
}

impl Task {
    fn home(&self) -> Option<std::thread::ThreadId> {
        match self {
            Self::Build(.., stretch) => stretch.home(),
            Self::Record(_, piece) => piece.home(),
            Self::Open(..) | Self::Scan(..) => None,
        }
    }
}

impl<T> Entry<T> {
    fn under_way(&self) -> usize {
        match self {
            Self::Open(open) => {
                let ranges =
                    if let Route::Cut(cutter) = &open.route { cutter.ranges_out() } else { 0 };
                (ranges + open.results.len().max(open.pieces)).max(1)
            }
            _ => 1,
        }
    }
}

impl<T> Progress<T> {
    fn has_task(&self) -> bool {
        match &self.route {
            Route::Cut(cutter) => cutter.has_range(),
            Route::Replay(replay) => replay.has_stretch(),
        }
    }

    fn take_task(&mut self) -> Option<Task> {
        match &mut self.route {
            Route::Cut(cutter) => cutter
                .next_range()
                .map(|(range, start)| Task::Scan(Arc::clone(cutter.document()), range, start)),
            Route::Replay(replay) => replay.next_stretch().map(|stretch| self.build(stretch)),
        }
    }

    fn build(&mut self, stretch: Stretch) -> Task {
        self.results.push_back((stretch.is_evaluated(), None));
        Task::Build(self.route.document().id(), self.read + self.results.len() - 1, stretch)
    }

    /// How the document ended, once all its work is done.
    fn take_end(&mut self) -> Option<Result<(), Error>> {
        if !self.results.is_empty() || self.pieces > 0 {
            return None;
        }
        match &self.route {
            Route::Cut(_) => self.end.take(),
            Route::Replay(replay) => (!replay.has_stretch()).then(|| replay.finish()),
        }
    }
}

impl<T> Schedule<T> {
    pub fn new(collection: Arc<Collection>, settings: &Settings) -> Self {
        // With large parts, memory matters more than slack.
        let per_job = if settings.part_size > 4 << 20 { 2 } else { 8 };
        let (narrowers, documents, ready, cuts) = Default::default();
        let monitor = Arc::clone(&settings.monitor);
        let files = settings.share.as_ref().map(|share| share.files.clone().into());
        Self {
            unopened: files.unwrap_or_else(|| (0..collection.len()).collect()),
            collection,
            narrowers,
            monitor,
            window: per_job * settings.jobs.get(),

            documents,
            ready,
            cuts,
        }
    }

    /// Leaves the files unopened whose places are marked.
    pub fn leave_out(&mut self, is_ruled_out: &[bool]) {
        self.unopened.retain(|&file| is_ruled_out.get(file) != Some(&true));
    }

    /// The document whose turn it is to be opened or scanned; `Some(None)` for the next file.
    fn wanted(&self) -> Option<Option<DocumentId>> {
        let total: usize = self.documents.values().map(Entry::under_way).sum();
        for (index, (&id, entry)) in self.documents.iter().enumerate() {
            // The first document must get on however much is waiting behind it.
            let has_room =
                if index == 0 { entry.under_way() < self.window } else { total < self.window };
            match entry {
                Entry::Unopened(Some(_)) if has_room => return Some(Some(id)),
                Entry::Open(open) if has_room && open.has_task() => return Some(Some(id)),
                _ => {}
            }
        }
        (total < self.window && !self.unopened.is_empty()).then_some(None)
    }

    pub fn has_task(&self) -> bool {
        !self.ready.is_empty() || self.wanted().is_some()
    }

    /// A task that reads no input.
    pub fn take_build(&mut self) -> Option<Task> {
        self.ready.pop_front_if(|task| matches!(task, Task::Build(..)))
    }

    /// A task for this thread. What another has scanned is left to it while there is more to scan,
    /// since it is in that thread's cache.
    pub fn take_task(&mut self) -> Option<Task> {
        let here = std::thread::current().id();
        match self.ready.iter().position(|task| task.home().is_none_or(|home| home == here)) {
            Some(own) => self.ready.remove(own),
            None => self.new_task().or_else(|| self.ready.pop_front()),
        }
    }

    fn new_task(&mut self) -> Option<Task> {
        let Some(id) = self.wanted()? else {
            self.collection.anticipate(self.unopened.iter().copied());
            let opener = self.collection.opener(self.unopened.pop_front()?)?;
            self.documents.insert(opener.id(), Entry::Unopened(None));
            return Some(Task::Open(opener, self.narrowers.clone()));
        };
        match self.documents.get_mut(&id)? {
            Entry::Unopened(opener) => Some(Task::Open(opener.take()?, self.narrowers.clone())),
            Entry::Open(open) => open.take_task(),
            Entry::Failed(_) => None,
        }
    }

    pub fn hand_in(&mut self, done: Done<T>) {
        match done {
            Done::Opened(id, outcome) => match *outcome {
                (Ok(Some(route)), mut next) => {
                    let follower = next.take_if(|next| next.waits());

                    let progress = Progress {
                        route,
                        pieces: 0,
                        has_begun: false,
                        results: VecDeque::new(),
                        read: 0,
                        parts: 0,
                        end: None,
                        follower,
                    };
                    self.documents.insert(id, Entry::Open(Box::new(progress)));
                    self.add(next);
                }
                (Ok(None), _) => drop(self.documents.remove(&id)),
                (Err(error), next) => {
                    self.documents.insert(id, Entry::Failed(error));
                    self.add(next);
                }
            },
            Done::Scanned(id, end, scanned) => self.cut(id, end, *scanned),
            Done::Recorded(id) => {
                if let Some(Entry::Open(open)) = self.documents.get_mut(&id) {
                    open.pieces -= 1;
                }
            }
            Done::Built(id, number, result) => {
                if let Some(Entry::Open(open)) = self.documents.get_mut(&id)
                    && let Some((_, slot)) =
                        number.checked_sub(open.read).and_then(|index| open.results.get_mut(index))
                {
                    *slot = Some(result);
                }
            }
        }
    }

    fn add(&mut self, opener: Option<Opener>) {
        self.documents.extend(opener.map(|opener| (opener.id(), Entry::Unopened(Some(opener)))));
    }

    fn cut(&mut self, id: DocumentId, end: u64, scanned: Result<Scanned, Error>) {
        let Some(Entry::Open(open)) = self.documents.get_mut(&id) else { return };
        let Route::Cut(cutter) = &mut open.route else { return };
        let (before, mut follower) = (cutter.sound(), None);
        cutter.accept(end, scanned, &mut self.cuts);
        self.monitor.bytes_read.fetch_add(cutter.sound() - before, Relaxed);
        for cut in self.cuts.drain(..) {
            match cut {
                Cut::Stretch(stretch) => self.ready.push_back(open.build(stretch)),
                Cut::Piece(piece) => {
                    open.pieces += 1;
                    self.ready.push_back(Task::Record(id, piece));
                }
                Cut::Again(range) => self.ready.push_front(Task::Scan(
                    Arc::clone(open.route.document()),
                    range,
                    Start::Known,
                )),
                Cut::End(outcome) => {
                    follower = open.follower.take().filter(|_| outcome.is_ok());
                    open.end = Some(outcome);
                }
            }
        }
        self.add(follower);
    }

    /// Whether every event has been taken.
    pub fn is_over(&self) -> bool {
        self.documents.is_empty() && self.unopened.is_empty()
    }

    /// The next event in document order, if it is there. An error is the last of its document.
    pub fn take_event(&mut self) -> Option<Result<Event<T>, Error>> {
        let mut first = self.documents.first_entry()?;
        let open = match first.get_mut() {
            Entry::Unopened(_) => return None,
            Entry::Open(open) => open,
            Entry::Failed(_) => {
                return if let Entry::Failed(error) = first.remove() {
                    Some(Err(error))
                } else {
                    None
                };
            }
        };
        let document = Arc::clone(open.route.document());
        if !std::mem::replace(&mut open.has_begun, true) {
            self.monitor.bytes_read.fetch_add(document.content_start(), Relaxed);
            return Some(Ok(Event::Begin(document)));
        }
        while let Some((is_evaluated, Some(result))) =
            open.results.pop_front_if(|(_, result)| result.is_some())
        {
            open.read += 1;
            self.monitor.parts_evaluated.fetch_add(is_evaluated.into(), Relaxed);
            if let Some(outcome) = result.transpose() {
                open.parts += 1;
                if outcome.is_err() {
                    first.remove();
                }
                return Some(outcome.map(Event::Part));
            }
        }
        let outcome = open.take_end()?;
        let stretches = if let Route::Replay(replay) = &open.route {
            replay.partition().len()
        } else {
            open.read
        };
        self.monitor.held_whole.fetch_or(
            self.collection.is_single()
                && open.parts == 1
                && open.read > 1
                && open.read == stretches,
            Relaxed,
        );

        first.remove();
        Some(outcome.map(|()| Event::End { document }))
    }
}
