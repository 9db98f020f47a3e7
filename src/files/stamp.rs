//! The identity and age of a file, as far as the platform tells them.

use std::fs::Metadata;
#[cfg(unix)]
use std::os::unix::fs::MetadataExt;

#[cfg(unix)]
pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

#[cfg(not(unix))]
pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    a.created().is_ok() && a.created().ok() == b.created().ok()
}

pub fn is_unchanged(before: &Metadata, after: &Metadata) -> bool {
    // A writer can set the time of modification back, but not that of the last change.
    #[cfg(unix)]
    if (before.ctime(), before.ctime_nsec()) != (after.ctime(), after.ctime_nsec()) {
        return false;
    }
    is_same_file(before, after)
        && before.len() == after.len()
        && before.modified().ok() == after.modified().ok()
}
