//! The contract between a source of parts and the scheduler that runs it.

use std::sync::{Arc, Mutex};

use crate::{Document, Error, PartToRecord, UnbuiltPart, WorkerState, lock};

/// Where the parts of one document come from.
///
/// A source does only the serial steps, such as chaining, and they must be short: the scheduler calls it under a lock.
/// It hands out everything that takes time as [`Work`].
pub trait PartSource: Send {
    /// The document.
    fn document(&self) -> &Arc<Document>;

    /// Whether [`start`](Self::start) would hand out work.
    fn can_start(&self) -> bool;

    /// Hands out the next work. The scheduler calls this only while few results are unread.
    fn start(&mut self, work: &mut Vec<Work>);

    /// Hands out the work that finished [`ScanTask`]s have made possible.
    fn advance(&mut self, _work: &mut Vec<Work>) {}

    /// How many scan tasks it has handed out whose results it has not used.
    fn scans_under_way(&self) -> usize {
        0
    }

    /// The bytes of the document that it has gone through so far, apart from those that its parts read when they are
    /// built.
    fn bytes_read(&self) -> u64;

    /// The last check, once all its parts are built.
    fn finish(&self) -> Result<(), Error> {
        Ok(())
    }

    /// Whether it has left out parts of the document.
    fn skips_parts(&self) -> bool {
        false
    }

    /// Whether the work of [`start`](Self::start) waits for another thread of this run. That must not hold up a worker.
    fn waits_for_writer(&self) -> bool {
        false
    }
}

/// What a source hands to the scheduler. Any thread can do it.
pub enum Work {
    /// Run this, and then call [`PartSource::advance`].
    Scan(ScanTask),
    /// Build the next part, or the next fragment of one, and give it to the operators.
    Build(UnbuiltPart),
    /// Add a part to the partition that is to be stored.
    Record(PartToRecord),
    /// Nothing follows.
    End(Result<(), Error>),
}

/// Reads some input for a source, and leaves the result with it.
pub struct ScanTask(Box<dyn FnOnce(&mut WorkerState) + Send>);

/// Where a [`ScanTask`] leaves its result.
pub(crate) struct TaskResult<T>(Arc<Mutex<Option<T>>>);

impl ScanTask {
    /// Does the work on this thread.
    pub fn run(self, worker: &mut WorkerState) {
        (self.0)(worker);
    }
}

impl<T: Send + 'static> TaskResult<T> {
    /// Adds `task` to `work`, and gives the slot for its result.
    pub fn of(
        task: impl FnOnce(&mut WorkerState) -> T + Send + 'static,
        work: &mut Vec<Work>,
    ) -> Self {
        let slot = Arc::new(Mutex::new(None));
        let result = Self(Arc::clone(&slot));
        work.push(Work::Scan(ScanTask(Box::new(move |worker| {
            let value = task(worker);
            *lock(&slot) = Some(value);
        }))));
        result
    }

    /// A result that needs no task.
    pub fn ready(value: T) -> Self {
        Self(Arc::new(Mutex::new(Some(value))))
    }

    /// The result, if the task is done.
    pub fn take(&self) -> Option<T> {
        lock(&self.0).take()
    }
}
