//! Syncs complete files, several at a time. One by one, each of the thousands of parts of a split would wait for the disk.

use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::Mutex;
use std::thread;

use xcleave_xml::lock;
use xcleave_xml::storage::sync_and_close;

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
        let (count, files, failure) = (files.len(), Mutex::new(files), Mutex::new(None));
        let next = || lock(&files).pop();
        let work = || {
            while let Some((target, file)) = next() {
                if let Err(error) = sync_and_close(file) {
                    lock(&failure).get_or_insert((target, error));
                }
            }
        };
        // These threads only wait for the disk, so `--jobs` does not count them. A `ThreadPool` of so many would make a
        // split into small parts a quarter slower.
        thread::scope(|scope| {
            // If no thread is to be had, this one does it all.
            (1..count).for_each(|_| _ = thread::Builder::new().spawn_scoped(scope, work));
            work();
        });
        lock(&failure).take().map_or(Ok(()), Err)
    }

    /// Closes the files that are not wanted after all.
    pub fn clear(&self) {
        lock(&self.0).clear();
    }
}
