//! One trip through the documents of a collection, on all threads, with the results in order.

use std::any::Any;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use xcleave_partitioner::{ChunkPool, Collection, Document, Part, Workbench};
use xcleave_static_analyzer::pattern::Pattern;
use xcleave_xml::project::{Detail, Projection};
use xcleave_xquery::ir::Span;

use crate::reuse::Route;
use crate::schedule::{Done, Schedule, Task};
use crate::{Narrow, RunError, Settings, indexing, lock};

/// What the parts of a pass are made of.
#[derive(Clone, Debug)]
pub struct Recipe {
    /// The nodes to keep, and the subtrees to keep whole.
    pub projection: Arc<Projection>,
    /// What to record of their places.
    pub detail: Detail,
    /// The expression to blame if a subtree outgrows the budget.
    pub whole_for: Option<Span>,
    /// What a part must match to be of any interest, for an index to look up.
    pub pattern: Pattern,
    /// Whether all of each document is read, for its [summary](Document::summary).
    pub summarizes: bool,
    /// Whether an error ends only its document, and not the pass.
    pub goes_past_faults: bool,
}

impl Recipe {
    /// Parts with no nodes in them, which are only checked.
    pub fn bare(detail: Detail) -> Self {
        Self {
            projection: Arc::default(),
            detail,
            whole_for: None,
            pattern: Pattern::ALWAYS,
            summarizes: false,
            goes_past_faults: false,
        }
    }
}

/// What a pass gives, in document order.
#[derive(Debug)]
pub enum Event<T> {
    /// A document starts.
    Begin(Arc<Document>),
    /// What the work made of its next part.
    Part(T),
    /// It has been read to its end, and is well-formed.
    End {
        /// The document.
        document: Arc<Document>,
    },
}

impl<T> Event<T> {
    /// The same event with another result for a part.
    pub(crate) fn map<U>(self, change: impl FnOnce(T) -> U) -> Event<U> {
        match self {
            Self::Begin(document) => Event::Begin(document),
            Self::Part(result) => Event::Part(change(result)),
            Self::End { document } => Event::End { document },
        }
    }
}

/// Gives its result for a part, and the part back if it has no more use for it.
type Work<T> = dyn Fn(Part) -> (T, Option<Part>) + Send + Sync;

/// A pass under way. The thread that reads it works too; dropping it stops the others.
pub struct Pass<T>(Arc<Shared<T>>, Option<Joined<T>>);

/// The events of a pass that a workload makes for several jobs, in the place of one's own.
pub(crate) type Joined<T> = Box<dyn Iterator<Item = Result<Event<T>, RunError>> + Send>;

struct Shared<T> {
    state: Mutex<State<T>>,
    progress: Condvar,
    work: Box<Work<T>>,
    recipe: Recipe,
    settings: Settings,
    pool: ChunkPool,
    /// Whether reading may block for as long as another process likes. The reader of the pass then
    /// leaves it to the others, so that it is free when a result is there.
    is_piped: bool,
}

struct State<T> {
    /// Gone once the pass is over or given up.
    schedule: Option<Schedule<T>>,
    benches: HashMap<ThreadId, Workbench>,
    helpers: usize,
    is_awaited: bool,
    panic: Option<Box<dyn Any + Send>>,
}

impl<T: Send + 'static> Pass<T> {
    /// Prepares a pass in which `work` is done on each part. It gives the part back, for the sake of
    /// its memory, unless the part is in its result.
    pub fn new(
        collection: &Arc<Collection>,
        recipe: Recipe,
        settings: &Settings,
        work: impl Fn(Part) -> (T, Option<Part>) + Send + Sync + 'static,
    ) -> Self {
        let schedule = Schedule::new(Arc::clone(collection), settings);
        let shared = Arc::new(Shared {
            state: Mutex::new(State {
                schedule: Some(schedule),
                benches: HashMap::new(),
                helpers: 0,
                is_awaited: false,
                panic: None,
            }),
            progress: Condvar::new(),
            work: Box::new(work),
            recipe,
            settings: settings.clone(),
            pool: settings.chunks(),
            is_piped: collection.kept_inputs().any(|input| !input.is_rereadable()),
        });
        let own = Arc::clone(&shared);
        let joined =
            settings.sharing.seat.as_ref().and_then(|seat| {
                seat.join(collection, &shared.recipe, move |part| (own.work)(part))
            });
        if joined.is_none() && settings.share.is_none() {
            settings.monitor.passes.fetch_add(1, Relaxed);
            let ruled_out = indexing::folder::ruled_out(collection, &shared.recipe, settings);
            lock(&shared.state)
                .schedule
                .iter_mut()
                .for_each(|schedule| schedule.leave_out(&ruled_out));
        }
        Self(shared, joined)
    }

    /// Exchanges this thread's workbench, for a caller that carries one through many small passes of one recipe.
    pub(crate) fn swap_bench(&self, bench: Option<Workbench>) -> Option<Workbench> {
        let (benches, here) = (&mut lock(&self.0.state).benches, thread::current().id());
        match bench {
            Some(bench) => benches.insert(here, bench),
            None => benches.remove(&here),
        }
    }

    /// Leaves out what `narrow` rules out. It must be called before the first event is taken.
    pub fn narrowed(self, narrow: Arc<dyn Narrow>) -> Self {
        lock(&self.0.state)
            .schedule
            .iter_mut()
            .for_each(|schedule| schedule.narrowers.push(Arc::clone(&narrow)));
        self
    }
}

impl<T: Send + 'static> Iterator for Pass<T> {
    type Item = Result<Event<T>, RunError>;

    /// Nothing follows an error, unless the recipe [says so](Recipe::goes_past_faults).
    fn next(&mut self) -> Option<Self::Item> {
        if let Some(joined) = &mut self.1 {
            return joined.next();
        }
        let shared = &self.0;
        let mut state = lock(&shared.state);
        loop {
            if let Some(panic) = state.panic.take() {
                drop(state);
                resume_unwind(panic);
            }
            let has_helpers = state.helpers > 0;
            let schedule = state.schedule.as_mut().filter(|schedule| !schedule.is_over())?;
            if let Some(event) = schedule.take_event() {
                match &event {
                    Ok(Event::Part(_)) => shared.call_helpers(&mut state),
                    Ok(Event::End { document, .. }) => {
                        document
                            .notes()
                            .into_iter()
                            .for_each(|note| shared.settings.monitor.note(note));
                    }
                    Ok(Event::Begin(_)) => {}
                    Err(_) if shared.recipe.goes_past_faults => {}
                    Err(_) => state.schedule = None,
                }
                return Some(
                    event.map_err(|error| RunError::of_pass(error, shared.recipe.whole_for)),
                );
            }
            let leaves_reading =
                shared.is_piped && (has_helpers || shared.settings.pool().is_some());
            match if leaves_reading { schedule.take_build() } else { schedule.take_task() } {
                Some(task) => state = shared.perform(state, task),
                None => {
                    shared.call_helpers(&mut state);
                    state.is_awaited = true;
                    state = shared.progress.wait(state).unwrap_or_else(PoisonError::into_inner);
                    state.is_awaited = false;
                }
            }
        }
    }
}

impl<T> Drop for Pass<T> {
    fn drop(&mut self) {
        let schedule = lock(&self.0.state).schedule.take();
        drop(schedule);
    }
}

impl<T: Send + 'static> Shared<T> {
    /// Starts one more helper, if there is a task and a thread for it. That one may call the next.
    fn call_helpers(self: &Arc<Self>, state: &mut State<T>) {
        let most = self.settings.jobs.get() - usize::from(!self.is_piped);
        if state.helpers < most
            && state.schedule.as_ref().is_some_and(Schedule::has_task)
            && let Some(pool) = self.settings.pool()
        {
            state.helpers += 1;
            let shared = Arc::clone(self);
            pool.spawn(move || shared.help());
        }
    }

    /// Works until there is nothing to do. A helper never waits, so a pass that is not being read
    /// holds no thread.
    fn help(self: &Arc<Self>) {
        let mut state = lock(&self.state);
        while let Some(task) = state.schedule.as_mut().and_then(Schedule::take_task) {
            state = self.perform(state, task);
            if state.is_awaited {
                self.progress.notify_one();
            }
        }
        state.helpers -= 1;
    }

    fn perform<'a>(
        self: &'a Arc<Self>,
        mut state: MutexGuard<'a, State<T>>,
        task: Task,
    ) -> MutexGuard<'a, State<T>> {
        self.call_helpers(&mut state);
        let here = thread::current().id();
        let bench = state.benches.remove(&here);
        drop(state);
        let Self { recipe, settings, pool, .. } = &**self;
        let mut bench = bench.unwrap_or_else(|| {
            Workbench::new(
                Arc::clone(&recipe.projection),
                recipe.detail,
                pool.clone(),
                settings.memory,
            )
        });
        let done = catch_unwind(AssertUnwindSafe(|| self.run(task, &mut bench)));
        let mut state = lock(&self.state);
        state.benches.insert(here, bench);
        let handed_in = done.and_then(|done| {
            catch_unwind(AssertUnwindSafe(|| {
                state.schedule.iter_mut().next().map(|schedule| schedule.hand_in(done))
            }))
        });
        if let Err(panic) = handed_in {
            (state.panic, state.schedule) = (Some(panic), None);
        }
        state
    }

    fn run(&self, task: Task, bench: &mut Workbench) -> Done<T> {
        match task {
            Task::Open(opener, narrowers) => {
                let (id, (document, next)) = (opener.id(), opener.open_past_faults());
                let route =
                    |document| Route::choose(document, &self.recipe, &narrowers, &self.settings);
                Done::Opened(id, Box::new((document.map(|document| document.map(route)), next)))
            }
            Task::Record(id, piece) => {
                piece.record(bench);
                Done::Recorded(id)
            }
            Task::Scan(document, range, start) => Done::Scanned(
                document.id(),
                range.end,
                Box::new(document.scan(range, start, bench)),
            ),
            Task::Build(id, number, stretch) => {
                let built = stretch.build(bench);
                self.settings.monitor.bytes_read.fetch_add(bench.take_bytes_read(), Relaxed);
                let evaluate = |part| {
                    let (result, spent) = (self.work)(part);
                    spent.into_iter().for_each(|part: Part| bench.recycle(part.into_root()));
                    result
                };
                Done::Built(id, number, built.map(|part| part.map(evaluate)))
            }
        }
    }
}
