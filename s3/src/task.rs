//! Runs requests in the background, for callers that block.

use std::sync::OnceLock;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::task::AbortHandle;

use crate::error::{Result, S3Error};

/// These threads only wait for the network, move bytes and do TLS, for requests that a run's own threads have made.
/// One runtime serves all runs of the process, so its size follows the cores and not the `--jobs` of any of them.
const MOST_THREADS: usize = 8;

/// A request under way. Dropping it cancels the request.
#[derive(Debug)]
pub struct RequestTask<T> {
    outcome: Receiver<Result<T>>,
    handle: Option<AbortHandle>,
}

impl<T: Send + 'static> RequestTask<T> {
    pub fn spawn(work: impl Future<Output = Result<T>> + Send + 'static) -> Self {
        let (sender, outcome) = mpsc::channel();
        let handle = match runtime() {
            Ok(runtime) => {
                Some(runtime.spawn(async move { _ = sender.send(work.await) }).abort_handle())
            }
            Err(error) => {
                _ = sender.send(Err(error.clone()));
                None
            }
        };
        Self { outcome, handle }
    }

    /// What cancels it from another thread.
    pub fn handle(&self) -> Option<AbortHandle> {
        self.handle.clone()
    }

    /// Waiting on a channel, unlike entering the runtime, is allowed in a caller that has a runtime of its own.
    pub fn wait(self) -> Result<T> {
        self.outcome.recv().map_err(|_| S3Error::cancelled())?
    }

    /// `None` if it takes longer than `timeout`.
    pub fn wait_for(self, timeout: Duration) -> Option<Result<T>> {
        self.outcome.recv_timeout(timeout).ok()
    }
}

impl<T> Drop for RequestTask<T> {
    fn drop(&mut self) {
        self.handle.iter().for_each(AbortHandle::abort);
    }
}

fn runtime() -> &'static Result<Runtime> {
    static RUNTIME: OnceLock<Result<Runtime>> = OnceLock::new();
    RUNTIME.get_or_init(|| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Builder::new_multi_thread()
            .worker_threads(cores.min(MOST_THREADS))
            .thread_name("s3")
            .enable_all()
            .build()
            .map_err(|error| {
                S3Error::other(format!("the threads for S3 cannot be started: {error}"))
            })
    })
}
