//! The one pool of threads of a run.

use std::cell::Cell;
use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, OnceLock};
use std::{fmt, thread};

use crate::sync::lock;

/// That of a main thread, so that a query can nest as deeply on a worker.
const STACK_BYTES: usize = 8 << 20;

type QueuedTask = Box<dyn FnOnce() + Send>;

thread_local! {
    /// Whether this thread waits at the end of a [`ThreadPool::map`]. Rayon hands a waiting worker other jobs, which
    /// it must decline: they may take long, or need a lock that the caller of `map` holds.
    static AWAITS_MAP: Cell<bool> = const { Cell::new(false) };
}

/// At most `jobs` threads at work: the caller's, and `jobs - 1` workers that start when there is first work for them.
/// If the system refuses the workers, the caller's thread does everything. Clones share the workers.
#[derive(Clone)]
pub struct ThreadPool(Arc<PoolState>);

struct PoolState {
    jobs: NonZeroUsize,
    workers: OnceLock<Option<rayon::ThreadPool>>,
    queues: Mutex<Queues>,
}

/// Tasks wait here, and rayon gets a job only when it has an idle worker, so no job waits for a busy one.
#[derive(Default)]
struct Queues {
    spawned: VecDeque<QueuedTask>,
    background: VecDeque<QueuedTask>,
    reserved_workers: usize,
}

/// An idle worker, kept for one job.
struct Reservation(ThreadPool);

impl ThreadPool {
    /// A pool in which `jobs` threads work, the caller's among them.
    pub fn new(jobs: NonZeroUsize) -> Self {
        Self(Arc::new(PoolState { jobs, workers: OnceLock::new(), queues: Mutex::default() }))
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

    /// Does `work` on each item, and gives the results in order. The caller works, and so do the workers that are
    /// idle at the start. It waits for no others, so it can be called from a worker, and when all are busy.
    pub fn map<I: Send, T: Send>(&self, items: Vec<I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
        let Some(workers) = (items.len() > 1).then(|| self.workers()).flatten() else {
            return items.into_iter().map(work).collect();
        };
        let mut results: Vec<Option<T>> = items.iter().map(|_| None).collect();
        let reservations: Vec<_> = (1..items.len()).map_while(|_| self.reserve()).collect();
        let pending = Mutex::new(items.into_iter().zip(&mut results));
        let next = || lock(&pending).next();
        let run = || {
            while let Some((item, result)) = next() {
                *result = Some(work(item));
            }
        };
        let awaiting = AwaitsMap;
        workers.in_place_scope(|scope| {
            for reservation in reservations {
                scope.spawn(|_| reservation.run(run));
            }
            run();
            AWAITS_MAP.set(true);
        });
        drop(awaiting);
        results.into_iter().flatten().collect()
    }

    fn workers(&self) -> Option<&rayon::ThreadPool> {
        let start = || {
            rayon::ThreadPoolBuilder::new()
                .num_threads(NonZeroUsize::new(self.jobs() - 1)?.get())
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
        (queues.reserved_workers + 1 < self.jobs()).then(|| {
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

    /// Background tasks come first, since the others wait for their results.
    fn next_task(&self) -> Option<QueuedTask> {
        let mut queues = lock(&self.0.queues);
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
        let mut queues = lock(&self.0.0.queues);
        queues.reserved_workers -= 1;
        let has_tasks = !(queues.spawned.is_empty() && queues.background.is_empty());
        drop(queues);
        if has_tasks {
            self.0.wake_worker();
        }
    }
}

/// Clears [`AWAITS_MAP`] when `map` ends, by a panic too.
struct AwaitsMap;

impl Drop for AwaitsMap {
    fn drop(&mut self) {
        AWAITS_MAP.set(false);
    }
}

/// A pool with a thread for each core.
impl Default for ThreadPool {
    fn default() -> Self {
        Self::new(thread::available_parallelism().unwrap_or(NonZeroUsize::MIN))
    }
}

impl fmt::Debug for ThreadPool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadPool").field("jobs", &self.0.jobs).finish_non_exhaustive()
    }
}
