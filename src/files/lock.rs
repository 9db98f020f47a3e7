//! Advisory locks between runs. Where a file system has none, the check before the rename still stands.

use std::fs::{self, File, Metadata, TryLockError};
use std::path::Path;
use std::thread;
use std::time::Duration;

/// Waits until no other run is updating the file, and keeps others waiting until the lock is dropped. `waiting` is
/// told when the wait starts and ends.
pub fn lock_for_update(path: &Path, waiting: impl Fn(bool)) -> Option<File> {
    // Locks on Windows are mandatory, and would keep our own readers out.
    while cfg!(unix) && path.is_file() {
        let file = File::open(path).ok()?;
        waiting(true);
        let locked = file.lock();
        waiting(false);
        locked.ok()?;
        // The run that we waited for has put a new file in its place, or else has changed nothing.
        if is_same_file(&file.metadata().ok()?, &fs::metadata(path).ok()?) {
            return Some(file);
        }
    }
    None
}

/// Opens and locks a folder that runs hold only for moments. One that stays locked is held by some other program,
/// which may be waiting for us, so it is returned without the lock.
pub fn lock_briefly(folder: &Path) -> Option<File> {
    const PAUSE: Duration = Duration::from_millis(5);
    const TRIES: usize = 2000;
    let folder = File::open(folder).ok()?;
    for _ in 0..TRIES {
        match folder.try_lock() {
            Err(TryLockError::WouldBlock) => thread::sleep(PAUSE),
            _ => break,
        }
    }
    Some(folder)
}

#[cfg(unix)]
pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

#[cfg(not(unix))]
pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    a.created().is_ok() && a.created().ok() == b.created().ok()
}
