//! Gets files onto the disk with little waiting. A large one is started on while it is written. Complete ones are synced
//! several at a time: one by one, each of the thousands of parts of a split would wait for the disk.

use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::Mutex;
use std::thread::{self, JoinHandle};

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

/// The least that is written between two syncs of a file that is not complete.
const WRITE_BACK_STEP: usize = 8 << 20;

/// Syncs a file while it is still being written, on a thread that only waits, so that its last sync has little to do.
#[derive(Default)]
pub struct WriteBack {
    /// The bytes written since the last sync started.
    unsynced: usize,
    syncing: Option<JoinHandle<io::Result<()>>>,
}

impl WriteBack {
    /// Takes note of bytes that have been written to `file`.
    pub fn add(&mut self, file: &File, bytes: usize) -> io::Result<()> {
        self.unsynced += bytes;
        if self.unsynced >= WRITE_BACK_STEP
            && self.syncing.as_ref().is_none_or(JoinHandle::is_finished)
        {
            self.wait()?;
            // Without another descriptor or thread, the last sync does it all.
            let start = |file: File| thread::Builder::new().spawn(move || file.sync_data());
            (self.unsynced, self.syncing) = (0, file.try_clone().and_then(start).ok());
        }
        Ok(())
    }

    /// Ends the sync that is under way. The system reports a failure only once, so a later sync would not.
    pub fn wait(&mut self) -> io::Result<()> {
        let Some(syncing) = self.syncing.take() else { return Ok(()) };
        syncing.join().unwrap_or_else(|_| Err(io::Error::other("a thread stopped")))
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_failed_early_sync_is_reported() {
        // This device cannot be synced.
        let (file, mut write_back) = (File::create("/dev/null").unwrap(), WriteBack::default());
        write_back.add(&file, WRITE_BACK_STEP - 1).and_then(|()| write_back.wait()).unwrap();
        write_back.add(&file, 1).unwrap();
        assert_eq!(write_back.wait().unwrap_err().kind(), io::ErrorKind::InvalidInput);
    }
}
