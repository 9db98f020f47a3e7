//! The threads of a pass: the one that reads its results, and the workers that it calls on.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use xcleave_partitioner::{ChunkPool, Part, WorkerState};
use xcleave_xml::lock;

use super::queue::{Done, Task, TaskQueue, Thread};
use super::{Event, PartOperator, Scheduler};
use crate::RunError;

/// A pass under way. The thread that reads it works too; dropping it stops the others.
pub struct Pass<T>(Arc<PassState<T>>);

struct PassState<T> {
    scheduler: Scheduler,
    operator: Box<dyn PartOperator<T>>,
    chunks: ChunkPool,
    state: Mutex<PassProgress<T>>,
    progress: Condvar,
}

struct PassProgress<T> {
    /// Gone once the pass has failed or is given up.
    queue: Option<TaskQueue<T>>,
    /// How many workers it has asked the pool for.
    workers: usize,
    is_awaited: bool,
    panic: Option<Box<dyn Any + Send>>,
}

impl<T: Send + 'static> Pass<T> {
    pub(super) fn new(
        scheduler: Scheduler,
        queue: TaskQueue<T>,
        operator: Box<dyn PartOperator<T>>,
    ) -> Self {
        let state = PassProgress { queue: Some(queue), workers: 0, is_awaited: false, panic: None };
        let (chunks, state) = (scheduler.settings.chunks(), Mutex::new(state));
        Self(Arc::new(PassState { scheduler, operator, chunks, state, progress: Condvar::new() }))
    }

    /// What lets a thread that waits for the outcome do the tasks that are ready.
    pub fn helper(&self) -> impl Fn() + Send + Sync + use<T> {
        let shared = Arc::clone(&self.0);
        move || {
            lock(&shared.state).workers += 1;
            shared.work();
        }
    }

    /// Only the results of the parts, and errors.
    pub fn results(self) -> impl Iterator<Item = Result<T, RunError>> {
        self.filter_map(|event| match event {
            Ok(Event::Part(result)) => Some(Ok(result)),
            Ok(Event::Begin(_) | Event::End(_)) => None,
            Err(error) => Some(Err(error)),
        })
    }
}

impl<T: Send + 'static> Iterator for Pass<T> {
    type Item = Result<Event<T>, RunError>;

    /// Nothing follows an error, unless the pass [goes past faults](Scheduler::going_past_faults).
    fn next(&mut self) -> Option<Self::Item> {
        let (shared, Scheduler { spec, settings, goes_past_faults, .. }) =
            (&self.0, &self.0.scheduler);
        let mut state = lock(&shared.state);
        loop {
            if let Some(panic) = state.panic.take() {
                drop(state);
                resume_unwind(panic);
            }
            let queue = state.queue.as_mut().filter(|queue| !queue.is_over())?;
            if let Some(event) = queue.take_event() {
                match &event {
                    Ok(Event::Part(_)) => shared.call_worker(&mut state),
                    Ok(Event::End(document)) => {
                        document.notes().into_iter().for_each(|note| settings.monitor.note(note));
                    }
                    Err(_) if !goes_past_faults => state.queue = None,
                    Ok(Event::Begin(_)) | Err(_) => {}
                }
                return Some(event.map_err(|error| RunError::of_pass(error, spec.indivisible_for)));
            }
            // A read from a pipe lasts as long as another process likes, and this thread must be free for results.
            let leaves_reading = queue.reads_pipe() && settings.threads().has_workers();
            let task =
                if leaves_reading { queue.take_build() } else { queue.take_task(Thread::Reader) };
            state = match task {
                Some(task) => shared.perform(state, task),
                None => shared.wait(state),
            };
        }
    }
}

impl<T> Drop for Pass<T> {
    fn drop(&mut self) {
        let queue = lock(&self.0.state).queue.take();
        drop(queue);
    }
}

impl<T: Send + 'static> PassState<T> {
    /// Asks for one more worker, if there is a task for it. That one may call the next.
    fn call_worker(self: &Arc<Self>, state: &mut PassProgress<T>) {
        let Some(queue) = &state.queue else { return };
        let threads = self.scheduler.settings.threads();
        let most = threads.jobs() - usize::from(!queue.reads_pipe());
        if state.workers < most && queue.has_task_for_worker() {
            // A pass inside another may be long over before a thread is free, and its buffers must not wait for that.
            let shared = Arc::downgrade(self);
            let work = move || shared.upgrade().into_iter().for_each(|shared| shared.work());
            state.workers += usize::from(threads.spawn(work));
        }
    }

    /// Has the reader wait until a worker has done a task.
    fn wait<'a>(
        self: &'a Arc<Self>,
        mut state: MutexGuard<'a, PassProgress<T>>,
    ) -> MutexGuard<'a, PassProgress<T>> {
        self.call_worker(&mut state);
        state.is_awaited = true;
        drop(state);
        let threads = self.scheduler.settings.threads();
        while lock(&self.state).is_awaited && threads.help() {}
        threads.while_waiting(|| {
            let woken = self.progress.wait_while(lock(&self.state), |state| state.is_awaited);
            drop(woken.unwrap_or_else(PoisonError::into_inner));
        });
        lock(&self.state)
    }

    /// Works until there is nothing to do. A worker never waits, so a pass that is not being read holds no thread.
    fn work(self: &Arc<Self>) {
        let (threads, mut state) = (self.scheduler.settings.threads(), lock(&self.state));
        while let Some(task) =
            state.queue.as_mut().and_then(|queue| queue.take_task(Thread::Worker))
        {
            state = self.perform(state, task);
            if std::mem::take(&mut state.is_awaited) {
                self.progress.notify_one();
            }
            if threads.is_overbooked() {
                break;
            }
        }
        state.workers -= 1;
    }

    fn perform<'a>(
        self: &'a Arc<Self>,
        mut state: MutexGuard<'a, PassProgress<T>>,
        task: Task,
    ) -> MutexGuard<'a, PassProgress<T>> {
        self.call_worker(&mut state);
        drop(state);
        let Scheduler { spec, settings, workers, .. } = &self.scheduler;
        let mut worker = workers.take().unwrap_or_else(|| {
            let projection = Arc::clone(&spec.projection);
            WorkerState::new(projection, spec.detail, self.chunks.clone(), settings.memory)
        });
        let done = catch_unwind(AssertUnwindSafe(|| self.run(task, &mut worker)));
        workers.put(worker);
        let mut state = lock(&self.state);
        let handed_in = done.and_then(|done| {
            catch_unwind(AssertUnwindSafe(|| state.queue.as_mut().map(|queue| queue.hand_in(done))))
        });
        if let Err(panic) = handed_in {
            (state.panic, state.queue) = (Some(panic), None);
        }
        state
    }

    fn run(&self, task: Task, worker: &mut WorkerState) -> Done<T> {
        match task {
            Task::Open(opener, open) => {
                let (id, (document, next)) = (opener.id(), opener.open_past_faults());
                let source = document.and_then(|it| it.map(|it| open(Arc::new(it))).transpose());
                Done::Opened(id, Box::new((source, next)))
            }
            Task::Scan(id, scan) => {
                scan.into_iter().for_each(|scan| scan.run(worker));
                Done::Scanned(id)
            }
            Task::Record(id, part) => {
                part.record(worker);
                Done::Recorded(id)
            }
            Task::Build(id, number, unbuilt) => {
                let built = unbuilt.build(worker);
                self.scheduler.settings.monitor.count_bytes(worker.take_bytes_read());
                let apply = |part| {
                    let (result, spent) = (self.operator)(part);
                    spent.into_iter().for_each(|mut part: Part| part.release_trees());
                    result
                };
                Done::Built(id, number, built.map(|part| part.map(apply)))
            }
        }
    }
}
