//! What there is to do in a pass, and in which order its results come out.
//!
//! No task waits for another. A thread hands its result in, which may make other tasks possible, and takes the next.
//! A source is asked for more work only while few results are unread: that is the back-pressure.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_partitioner::{
    Collection, Error, Opener, PartSource, PartToRecord, ScanTask, UnbuiltPart, Work,
};
use xcleave_xml::DocumentId;

use super::{Event, OpenSource};
use crate::Monitor;

/// Work for any thread.
pub(super) enum Task {
    Open(Opener, Arc<OpenSource>),
    /// Without a scan, it only makes the reader of the pass look again.
    Scan(DocumentId, Option<ScanTask>),
    /// Build the part or the fragment with this number, and apply the operator.
    Build(DocumentId, usize, UnbuiltPart),
    Record(DocumentId, PartToRecord),
}

/// What came of a [`Task`].
pub(super) enum Done<T> {
    Opened(DocumentId, Box<Opened>),
    Scanned(DocumentId),
    Built(DocumentId, usize, Built<T>),
    Recorded(DocumentId),
}

/// The source of the document, if there is one, and what opens the next document in the same file.
type Opened = (Result<Option<Box<dyn PartSource>>, Error>, Option<Opener>);

/// Empty for a fragment that does not complete its part.
type Built<T> = Result<Option<T>, Error>;

/// Who asks for a task.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Thread {
    /// The thread that reads the results.
    Reader,
    Worker,
}

pub(super) struct TaskQueue<T> {
    monitor: Arc<Monitor>,
    /// How many ranges and results may be under way.
    window: usize,
    files: Option<(Arc<Collection>, Arc<OpenSource>)>,
    /// The indexes of the files that are still to be opened.
    unopened: VecDeque<usize>,
    reads_pipe: bool,
    documents: BTreeMap<DocumentId, DocumentState<T>>,
    ready: VecDeque<Task>,
}

enum DocumentState<T> {
    /// Empty while it is being opened.
    Unopened(Option<Opener>),
    Open(Box<OpenDocument<T>>),
    Failed(Error),
}

struct OpenDocument<T> {
    source: Box<dyn PartSource>,
    has_begun: bool,
    /// For the builds from the number `taken` on: whether each is evaluated, and its result.
    results: VecDeque<(bool, Option<Built<T>>)>,
    taken: usize,
    /// How many of those that were taken have given a part.
    parts: usize,
    unrecorded: usize,
    bytes_counted: u64,
    end: Option<Result<(), Error>>,
    /// Opens the next document of the same stream, once this one is cut.
    follower: Option<Opener>,
}

impl Task {
    /// The thread whose cache holds its bytes.
    fn preferred_thread(&self) -> Option<std::thread::ThreadId> {
        match self {
            Self::Build(.., unbuilt) => unbuilt.preferred_thread(),
            Self::Record(_, part) => part.preferred_thread(),
            Self::Open(..) | Self::Scan(..) => None,
        }
    }
}

impl<T> DocumentState<T> {
    fn under_way(&self) -> usize {
        let Self::Open(open) = self else { return 1 };
        (open.source.scans_under_way() + open.results.len().max(open.unrecorded)).max(1)
    }
}

impl<T> TaskQueue<T> {
    pub fn new(window: usize, monitor: &Arc<Monitor>) -> Self {
        let (monitor, (unopened, documents, ready)) = (Arc::clone(monitor), Default::default());
        Self { monitor, window, files: None, unopened, reads_pipe: false, documents, ready }
    }

    pub fn add_files(
        &mut self,
        collection: Arc<Collection>,
        files: Vec<usize>,
        open: Arc<OpenSource>,
    ) {
        self.reads_pipe = collection.kept_inputs().any(|input| !input.is_rereadable());
        (self.files, self.unopened) = (Some((collection, open)), files.into());
    }

    pub fn add_source(&mut self, source: Box<dyn PartSource>, follower: Option<Opener>) {
        let id = source.document().id();
        let open = OpenDocument {
            source,
            has_begun: false,
            results: VecDeque::new(),
            taken: 0,
            parts: 0,
            unrecorded: 0,
            bytes_counted: 0,
            end: None,
            follower,
        };
        self.documents.insert(id, DocumentState::Open(Box::new(open)));
    }

    fn add_opener(&mut self, opener: Option<Opener>) {
        let unopened = |opener: Opener| (opener.id(), DocumentState::Unopened(Some(opener)));
        self.documents.extend(opener.map(unopened));
    }

    pub fn reads_pipe(&self) -> bool {
        self.reads_pipe
    }

    /// Whether every event has been taken.
    pub fn is_over(&self) -> bool {
        self.documents.is_empty() && self.unopened.is_empty()
    }

    pub fn has_task_for_worker(&self) -> bool {
        !self.ready.is_empty() || self.next_to_start(Thread::Worker).is_some()
    }

    /// A task that reads no input.
    pub fn take_build(&mut self) -> Option<Task> {
        self.ready.pop_front_if(|task| matches!(task, Task::Build(..)))
    }

    /// A task for this thread. What another has scanned is left to it while there is more to scan, since it is in that
    /// thread's cache. A wait for the writer of a document comes last of all.
    pub fn take_task(&mut self, thread: Thread) -> Option<Task> {
        let here = std::thread::current().id();
        match self
            .ready
            .iter()
            .position(|task| task.preferred_thread().is_none_or(|home| home == here))
        {
            Some(own) => self.ready.remove(own),
            None => (self.start(Thread::Worker))
                .or_else(|| self.ready.pop_front())
                .or_else(|| self.start(thread)),
        }
    }

    /// The document whose turn it is to be opened or to hand out work; `Some(None)` for the next file.
    fn next_to_start(&self, thread: Thread) -> Option<Option<DocumentId>> {
        let total: usize = self.documents.values().map(DocumentState::under_way).sum();
        for (index, (&id, state)) in self.documents.iter().enumerate() {
            // The first document must get on however much is waiting behind it.
            let has_room = if index == 0 {
                state.under_way() < self.window.max(2)
            } else {
                total < self.window
            };
            let can_start = match state {
                DocumentState::Unopened(opener) => opener.is_some(),
                DocumentState::Open(open) => {
                    open.source.can_start()
                        && (thread == Thread::Reader || !open.source.waits_for_writer())
                }
                DocumentState::Failed(_) => false,
            };
            if has_room && can_start {
                return Some(Some(id));
            }
        }
        (total < self.window && !self.unopened.is_empty()).then_some(None)
    }

    fn start(&mut self, thread: Thread) -> Option<Task> {
        let Some(id) = self.next_to_start(thread)? else {
            let (collection, open) = self.files.as_ref()?;
            collection.prefetch(self.unopened.iter().copied());
            let opener = collection.opener(self.unopened.pop_front()?)?;
            self.documents.insert(opener.id(), DocumentState::Unopened(None));
            return Some(Task::Open(opener, Arc::clone(open)));
        };
        match self.documents.get_mut(&id)? {
            DocumentState::Unopened(opener) => {
                Some(Task::Open(opener.take()?, Arc::clone(&self.files.as_ref()?.1)))
            }
            DocumentState::Open(open) => {
                let mut work = Vec::new();
                open.source.start(&mut work);
                let mut tasks = self.tasks_for(id, work).into_iter();
                let first = tasks.next().unwrap_or(Task::Scan(id, None));
                self.ready.extend(tasks);
                Some(first)
            }
            DocumentState::Failed(_) => None,
        }
    }

    /// Lets a source take its serial step, and makes tasks of all the work that it has handed out.
    fn tasks_for(&mut self, id: DocumentId, mut work: Vec<Work>) -> Vec<Task> {
        let Some(DocumentState::Open(open)) = self.documents.get_mut(&id) else {
            return Vec::new();
        };
        open.source.advance(&mut work);
        let bytes_read = open.source.bytes_read();
        self.monitor
            .count_bytes(bytes_read - std::mem::replace(&mut open.bytes_counted, bytes_read));
        let mut follower = None;
        let task = |work| match work {
            Work::Scan(scan) => Some(Task::Scan(id, Some(scan))),
            Work::Build(unbuilt) => {
                open.results.push_back((unbuilt.is_evaluated(), None));
                Some(Task::Build(id, open.taken + open.results.len() - 1, unbuilt))
            }
            Work::Record(part) => {
                open.unrecorded += 1;
                Some(Task::Record(id, part))
            }
            Work::End(outcome) => {
                follower = open.follower.take().filter(|_| outcome.is_ok());
                open.end = Some(outcome);
                None
            }
        };
        let tasks = work.into_iter().filter_map(task).collect();
        self.add_opener(follower);
        tasks
    }

    pub fn hand_in(&mut self, done: Done<T>) {
        match done {
            Done::Opened(id, opened) => {
                let (source, mut next) = *opened;
                match source {
                    Ok(Some(source)) => self.add_source(source, next.take_if(|next| next.waits())),
                    Ok(None) => return drop(self.documents.remove(&id)),
                    Err(error) => drop(self.documents.insert(id, DocumentState::Failed(error))),
                }
                self.add_opener(next);
            }
            Done::Scanned(id) => {
                for task in self.tasks_for(id, Vec::new()) {
                    match task {
                        // Nothing can be cut until this is done.
                        Task::Scan(..) => self.ready.push_front(task),
                        // A tree would push the bytes that are to be hashed out of the processor's cache.
                        Task::Record(..) => self.ready.push_front(task),
                        _ => self.ready.push_back(task),
                    }
                }
            }
            Done::Recorded(id) => {
                if let Some(DocumentState::Open(open)) = self.documents.get_mut(&id) {
                    open.unrecorded -= 1;
                }
            }
            Done::Built(id, number, result) => {
                if let Some(DocumentState::Open(open)) = self.documents.get_mut(&id)
                    && let Some((_, slot)) =
                        number.checked_sub(open.taken).and_then(|index| open.results.get_mut(index))
                {
                    *slot = Some(result);
                }
            }
        }
    }

    /// The next event in document order, if it is there. An error is the last of its document.
    pub fn take_event(&mut self) -> Option<Result<Event<T>, Error>> {
        let mut first = self.documents.first_entry()?;
        let open = match first.get_mut() {
            DocumentState::Unopened(_) => return None,
            DocumentState::Open(open) => open,
            DocumentState::Failed(_) => {
                let DocumentState::Failed(error) = first.remove() else { return None };
                return Some(Err(error));
            }
        };
        let document = Arc::clone(open.source.document());
        if !std::mem::replace(&mut open.has_begun, true) {
            return Some(Ok(Event::Begin(document)));
        }
        while let Some((is_evaluated, Some(result))) =
            open.results.pop_front_if(|(_, result)| result.is_some())
        {
            open.taken += 1;
            self.monitor.parts_evaluated.fetch_add(is_evaluated.into(), Relaxed);
            if let Some(outcome) = result.transpose() {
                open.parts += 1;
                if outcome.is_err() {
                    first.remove();
                }
                return Some(outcome.map(Event::Part));
            }
        }
        let is_done = open.results.is_empty() && open.unrecorded == 0;
        let outcome = open.end.take_if(|_| is_done)?.and_then(|()| open.source.finish());
        let is_one_part = open.parts == 1 && open.taken > 1 && !open.source.skips_parts();
        let is_single = self.files.as_ref().is_some_and(|(collection, _)| collection.is_single());
        self.monitor.held_whole.fetch_or(is_single && is_one_part, Relaxed);
        first.remove();
        Some(outcome.map(|()| Event::End(document)))
    }
}
