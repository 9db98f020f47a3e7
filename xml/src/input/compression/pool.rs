//! Threads that compress or decompress blocks. They are apart from those that evaluate a query,
//! which wait for them.

use std::io;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex};
use std::thread;

/// Each holds several megabytes of tables and blocks.
const MOST_WORKERS: usize = 16;

type Queue<J, R> = Mutex<Receiver<(J, SyncSender<R>)>>;

/// Its threads start as jobs come, so a small file takes few, and end once it is dropped.
pub(super) struct Pool<J, R> {
    work: fn(J) -> R,
    jobs: Sender<(J, SyncSender<R>)>,
    queue: Arc<Queue<J, R>>,
    started: usize,
    size: usize,
}

impl<J: Send + 'static, R: Send + 'static> Pool<J, R> {
    pub fn new(work: fn(J) -> R) -> Self {
        let (jobs, queue) = mpsc::channel();
        let size = thread::available_parallelism().map_or(1, usize::from).min(MOST_WORKERS);
        Self { work, jobs, queue: Arc::new(Mutex::new(queue)), started: 0, size }
    }

    /// How many jobs can run at once.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Queues a job, and gives the place where its result will arrive.
    pub fn submit(&mut self, job: J) -> io::Result<Receiver<R>> {
        if self.started < self.size {
            let (queue, work) = (Arc::clone(&self.queue), self.work);
            thread::Builder::new().name("blocks".into()).spawn(move || {
                while let Some((job, result)) = queue.lock().ok().and_then(|jobs| jobs.recv().ok())
                {
                    let _ = result.send(work(job));
                }
            })?;
            self.started += 1;
        }
        let (result, pending) = mpsc::sync_channel(1);
        self.jobs.send((job, result)).map_err(|_| stopped())?;
        Ok(pending)
    }
}

/// The error for a thread that ended before its work did.
pub(super) fn stopped() -> io::Error {
    io::Error::other("a thread for compressed data stopped")
}
