//! Syncs complete files, several at a time. One by one, each of the thousands of parts of a split would wait for the
//! disk.

use std::fs::File;
use std::io;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Mutex;

use xcleave_xml::storage::sync_and_close;
use xcleave_xml::{ThreadPool, lock};

/// So many files stay open at most, and so many threads wait for the disk.
const BATCH: usize = 64;

/// The files that are still to be synced and closed, each with its target.
#[derive(Default)]
pub struct SyncQueue(Mutex<Vec<(PathBuf, File)>>);

/// The target of a file that could not be stored, and why.
pub type Unsynced = (PathBuf, io::Error);

impl SyncQueue {
    pub fn push(&self, target: PathBuf, file: File) -> Result<(), Unsynced> {
        let mut files = lock(&self.0);
        files.push((target, file));
        let is_full = files.len() >= BATCH;
        drop(files);
        if is_full { self.drain() } else { Ok(()) }
    }

    pub fn drain(&self) -> Result<(), Unsynced> {
        let files = std::mem::take(&mut *lock(&self.0));
        // These threads only wait for the disk, so `--jobs` does not count them.
        let Some(threads) = NonZeroUsize::new(files.len()).map(ThreadPool::new) else {
            return Ok(());
        };
        let sync = |(target, file)| sync_and_close(file).map_err(|error| (target, error));
        threads.map(files, sync).into_iter().collect()
    }

    /// Closes the files that are not wanted after all.
    pub fn clear(&self) {
        lock(&self.0).clear();
    }
}
