//! The one pool of threads of a run.

use std::cell::Cell;
use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};
use std::{fmt, thread};

use crate::sync::lock;

/// That of a main thread, so that a query can nest as deeply on a worker.
const STACK_BYTES: usize = 8 << 20;

type QueuedTask = Box<dyn FnOnce() + Send>;

thread_local! {
    /// Whether this thread waits at the end of a [`ThreadPool::map`]. Rayon hands a waiting worker other jobs, which
    /// it must decline: they may take long, or need a lock that the caller of `map` holds.
    static AWAITS_MAP: Cell<bool> = const { Cell::new(false) };
    /// Whether this thread works [in turns](ThreadPool::in_turn).
    static WAITS_FOR_TURNS: Cell<bool> = const { Cell::new(false) };
}

/// At most `jobs` threads at work: the caller's, and workers that start when there is first work for them. While the
/// caller [waits](Self::while_waiting), one more worker takes its turn. If `jobs` is 1, or the system refuses the workers,
/// the caller's thread does everything. Clones share the workers.
#[derive(Clone)]
pub struct ThreadPool(Arc<PoolState>);

struct PoolState {
    jobs: NonZeroUsize,
    workers: OnceLock<Option<rayon::ThreadPool>>,
    queues: Mutex<Queues>,
    turn_ended: Condvar,
}

/// Tasks wait here, and rayon gets a job only when it has an idle worker, so no job waits for a busy one.
#[derive(Default)]
struct Queues {
    spawned: VecDeque<QueuedTask>,
    background: VecDeque<QueuedTask>,
    reserved_workers: usize,
    /// The reserved workers and the other threads, apart from those that wait.
    at_work: usize,
    /// How many threads wait for a turn.
    turns_wanted: usize,
}

/// An idle worker, kept for one job.
struct Reservation(ThreadPool);

impl ThreadPool {
    /// A pool in which `jobs` threads work, the caller's among them.
    pub fn new(jobs: NonZeroUsize) -> Self {
        let queues = Mutex::new(Queues { at_work: 1, ..Queues::default() });
        Self(Arc::new(PoolState {
            jobs,
            workers: OnceLock::new(),
            queues,
            turn_ended: Condvar::new(),
        }))
    }

    /// A pool without workers.
    pub fn single() -> Self {
        Self::new(NonZeroUsize::MIN)
    }

    /// How many threads may work at once.
    pub fn jobs(&self) -> usize {
        self.0.jobs.get()
    }

    /// Queues a task for a worker. If there are no workers, the task is dropped and the result is `false`.
    pub fn spawn(&self, task: impl FnOnce() + Send + 'static) -> bool {
        self.enqueue(|queues| queues.spawned.push_back(Box::new(task)))
    }

    /// Queues a short task for a worker or for [`help`](Self::help). It may never run, so whoever needs its result
    /// must be able to do the work instead.
    pub fn spawn_background(&self, task: impl FnOnce() + Send + 'static) {
        self.enqueue(|queues| queues.background.push_back(Box::new(task)));
    }

    /// Runs one background task, such as a block to decompress, for a thread that would otherwise wait.
    /// The result is `false` if none is queued.
    pub fn help(&self) -> bool {
        let task = lock(&self.0.queues).background.pop_front();
        task.map(|task| task()).is_some()
    }

    /// Whether any thread but the caller's can work.
    pub fn has_workers(&self) -> bool {
        self.workers().is_some()
    }

    /// Does `work` on each item, and gives the results in order. The caller works, and so do the workers that are
    /// idle at the start. It waits for no others, so it can be called from a worker, and when all are busy.
    pub fn map<I: Send, T: Send>(&self, items: Vec<I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
        let mut results: Vec<Option<T>> = items.iter().map(|_| None).collect();
        let helpers = items.len().saturating_sub(1);
        let pending = Mutex::new(items.into_iter().zip(&mut results));
        let next = || lock(&pending).next();
        let run = || {
            while let Some((item, result)) = next() {
                *result = Some(work(item));
            }
        };
        self.with_idle_workers(helpers, run, run);
        results.into_iter().flatten().collect()
    }

    /// Has up to `most` workers that are idle call `theirs`, while the caller calls `own`. It then waits for them.
    pub fn with_idle_workers<T>(
        &self,
        most: usize,
        theirs: impl Fn() + Sync,
        own: impl FnOnce() -> T,
    ) -> T {
        let Some(workers) = (most > 0).then(|| self.workers()).flatten() else { return own() };
        let _awaiting = OnDrop(|| AWAITS_MAP.set(false));
        workers.in_place_scope(|scope| {
            for reservation in (0..most).map_while(|_| self.reserve()) {
                scope.spawn(|_| reservation.run(&theirs));
            }
            let result = own();
            AWAITS_MAP.set(true);
            result
        })
    }

    /// Calls `wait`, which blocks until another thread of the run has done something. Another may work meanwhile.
    pub fn while_waiting<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.end_turn();
        let _resumed = OnDrop(|| self.begin_turn());
        wait()
    }

    /// Does `work` on a thread that is neither the caller's nor a worker, once that has a turn. It must wait for other
    /// threads only through [`while_waiting`](Self::while_waiting).
    pub fn in_turn<T>(&self, work: impl FnOnce() -> T) -> T {
        WAITS_FOR_TURNS.set(true);
        self.begin_turn();
        let _ended = OnDrop(|| self.end_turn());
        work()
    }

    /// Whether a worker should leave a long task for later, because a thread that was waiting wants its turn back.
    pub fn is_overbooked(&self) -> bool {
        self.leaves_cores_idle() && lock(&self.0.queues).demand() > self.jobs()
    }

    /// If not, the system keeps the number of working threads within `jobs`, and does so at less cost.
    fn leaves_cores_idle(&self) -> bool {
        self.0.jobs < cores()
    }

    /// The caller never waits here. It must be free for results even while each worker is blocked on a pipe.
    fn begin_turn(&self) {
        let mut queues = lock(&self.0.queues);
        if WAITS_FOR_TURNS.get() && self.leaves_cores_idle() {
            queues.turns_wanted += 1;
            let waited =
                self.0.turn_ended.wait_while(queues, |queues| queues.at_work >= self.jobs());
            queues = waited.unwrap_or_else(PoisonError::into_inner);
            queues.turns_wanted -= 1;
        }
        queues.at_work += 1;
    }

    /// Passes the turn on to a thread that waits for one, or else to a worker if there are tasks.
    fn end_turn(&self) {
        let mut queues = lock(&self.0.queues);
        queues.at_work = queues.at_work.saturating_sub(1);
        let has_tasks = !(queues.spawned.is_empty() && queues.background.is_empty());
        if queues.turns_wanted > 0 {
            self.0.turn_ended.notify_one();
        }
        drop(queues);
        if has_tasks {
            self.wake_worker();
        }
    }

    fn workers(&self) -> Option<&rayon::ThreadPool> {
        let start = || {
            rayon::ThreadPoolBuilder::new()
                .num_threads(Some(self.jobs()).filter(|&jobs| jobs > 1)?)
                .stack_size(STACK_BYTES)
                .thread_name(|index| format!("worker-{index}"))
                // The panic has been printed. Without a handler, rayon would abort the process.
                .panic_handler(drop)
                .build()
                .ok()
        };
        self.0.workers.get_or_init(start).as_ref()
    }

    fn enqueue(&self, push: impl FnOnce(&mut Queues)) -> bool {
        if self.workers().is_none() {
            return false;
        }
        push(&mut lock(&self.0.queues));
        self.wake_worker();
        true
    }

    fn reserve(&self) -> Option<Reservation> {
        let mut queues = lock(&self.0.queues);
        (queues.demand().max(queues.reserved_workers) < self.jobs()).then(|| {
            queues.at_work += 1;
            queues.reserved_workers += 1;
            Reservation(self.clone())
        })
    }

    /// Sets an idle worker, if there is one, to run tasks until none is queued.
    fn wake_worker(&self) {
        let Some((workers, reservation)) = self.workers().zip(self.reserve()) else { return };
        let pool = self.clone();
        workers.spawn(move || {
            reservation.run(|| std::iter::from_fn(|| pool.next_task()).for_each(|task| task()));
        });
    }

    /// Background tasks come first, since the others wait for their results. A worker that is one too many gets none.
    fn next_task(&self) -> Option<QueuedTask> {
        let mut queues = lock(&self.0.queues);
        (queues.demand() <= self.jobs()).then_some(())?;
        queues.background.pop_front().or_else(|| queues.spawned.pop_front())
    }
}

impl Reservation {
    fn run(self, job: impl FnOnce()) {
        if !AWAITS_MAP.get() {
            job();
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        lock(&self.0.0.queues).reserved_workers -= 1;
        self.0.end_turn();
    }
}

impl Queues {
    /// How many threads work or want to.
    fn demand(&self) -> usize {
        self.at_work + self.turns_wanted
    }
}

/// Calls its function when a scope ends, by a panic too.
struct OnDrop<F: Fn()>(F);

impl<F: Fn()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

fn cores() -> NonZeroUsize {
    static CORES: OnceLock<NonZeroUsize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().unwrap_or(NonZeroUsize::MIN))
}

/// A pool with a thread for each core.
impl Default for ThreadPool {
    fn default() -> Self {
        Self::new(cores())
    }
}

impl fmt::Debug for ThreadPool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadPool").field("jobs", &self.0.jobs).finish_non_exhaustive()
    }
}
