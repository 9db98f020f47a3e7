//! Looking at a run from another thread.

use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use xcleave_partitioner::Stamp;
use xcleave_runner::{Monitor, Settings};
use xcleave_xml::lock;

use crate::files::{Transaction, lock_for_update};
use crate::memory::MemoryGuard;
use crate::spark_driver::Spark;
use crate::{Error, ReservedFile};

/// Lets another thread follow a run, and clean up after it if the process must end.
///
/// ```
/// use xcleave::Run;
///
/// let run = Run::new().reader("shop.xml", &b"<shop/>"[..]);
/// let handle = run.handle();
/// std::thread::spawn(|| run.check()).join().unwrap()?;
/// assert_eq!(handle.progress().bytes_read, 7);
/// # Ok::<(), xcleave::Error>(())
/// ```
#[derive(Clone)]
pub struct Handle {
    monitor: Arc<Monitor>,
    pub(crate) files: Transaction,
    /// One for each file that is written after the run.
    reserved: Arc<Mutex<Vec<Transaction>>>,
    is_waiting: Arc<AtomicBool>,
    pub(crate) memory: MemoryGuard,
    pub(crate) spark: Arc<OnceLock<Spark>>,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The bytes of input read so far.
    pub bytes_read: u64,
    /// The bytes that there are to read, if that is known.
    pub bytes_expected: Option<u64>,
    /// Whether it waits for another process to finish updating its input.
    pub is_waiting: bool,
}

impl Handle {
    pub(crate) fn new() -> Handle {
        let mut settings = Settings::default();
        settings.reading.remote = crate::s3::remote();
        Handle::of(&settings)
    }

    pub(crate) fn of(settings: &Settings) -> Handle {
        let mut memory = MemoryGuard::default();
        memory.configure(settings);
        Handle {
            monitor: settings.monitor.clone(),
            files: Transaction::new(settings.reading.remote.clone(), settings.threads().clone()),
            reserved: Arc::default(),
            is_waiting: Arc::default(),
            memory,
            spark: Arc::default(),
        }
    }

    /// Takes the budget and the threads of `settings`. Handles that were cloned before keep theirs.
    pub(crate) fn configure(&mut self, settings: &Settings) {
        self.memory.configure(settings);
        self.files.threads = settings.threads().clone();
    }

    /// Fails if a query takes the process past the budget that was [set](crate::Run::memory) and an allowance for the
    /// program, or if the process holds more than any budget and nearly all the memory that there is. Values that a
    /// query builds itself, such as a large map, cannot spill. A process that does nothing but the run can call this
    /// every few milliseconds, and [abandon](Self::abandon) the run and exit. The error then names the expression
    /// that has grown most between the calls. Only Linux tells how much is held.
    pub fn check_memory(&self) -> Result<(), Error> {
        self.memory.check()
    }

    /// How far the run has come.
    pub fn progress(&self) -> Progress {
        Progress {
            bytes_read: self.monitor.bytes_read(),
            bytes_expected: self.monitor.bytes_expected(),
            is_waiting: self.is_waiting.load(Ordering::Relaxed),
        }
    }

    /// Removes the run's temporary files and aborts its uploads, as a process should before it ends on a signal. If the
    /// run has begun to rename its files, this waits until it has renamed them all. Otherwise it will rename none.
    pub fn abandon(&self) {
        lock(&self.reserved).iter().for_each(|files| files.abandon());
        self.end_run();
    }

    /// Starts a file that is written after the run, such as one with its figures. Call this before the run, which then
    /// fails if the file is one of its inputs or outputs.
    pub fn reserve(&self, path: impl AsRef<Path>) -> Result<ReservedFile, Error> {
        let files = self.files.for_reserved_file();
        lock(&self.reserved).push(files.clone());
        ReservedFile::start(path.as_ref(), files)
    }

    /// Makes the run fail if standard output is redirected to one of its inputs, or to a file that it replaces.
    pub fn reserve_stdout(&self) -> Result<(), Error> {
        self.files.claims.claim_stdout()
    }

    /// Whether the run has given files their names. From then on it must not be reported as failed, or its update
    /// might be applied twice.
    pub fn has_written(&self) -> bool {
        self.files.has_committed()
    }

    /// The files that were put in place, as they were just after that.
    pub(crate) fn committed(&self) -> Vec<(PathBuf, Stamp)> {
        let reserved = lock(&self.reserved);
        reserved.iter().chain([&self.files]).flat_map(Transaction::committed).collect()
    }

    fn end_run(&self) {
        self.files.abandon();
        self.spark.get().into_iter().for_each(Spark::stop);
    }

    /// Waits until no other run is updating the file, and shows that in its progress.
    pub(crate) fn lock_for_update(&self, path: &Path) -> Option<File> {
        lock_for_update(path, |is_waiting| self.is_waiting.store(is_waiting, Ordering::Relaxed))
    }

    /// Commits the files that `work` writes if it succeeds, and leaves no temporary file however it ends.
    pub(crate) fn transact<T>(
        &self,
        work: impl FnOnce(&Transaction) -> Result<T, Error>,
    ) -> Result<T, Error> {
        struct Cleanup<'a>(&'a Handle);
        impl Drop for Cleanup<'_> {
            fn drop(&mut self) {
                self.0.end_run();
            }
        }
        let _cleanup = Cleanup(self);
        let value = work(&self.files).map_err(|error| self.files.claims.prefer_conflict(error))?;
        self.files.commit()?;
        Ok(value)
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Handle").field(&self.progress()).finish()
    }
}
