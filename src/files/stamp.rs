//! The identity and age of a file, as far as the platform tells them.

use std::fs::Metadata;
#[cfg(unix)]
use std::os::unix::fs::MetadataExt;

use xcleave_partitioner::Stamp;

#[cfg(unix)]
pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

#[cfg(not(unix))]
pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    a.created().is_ok() && a.created().ok() == b.created().ok()
}

pub fn is_unchanged(before: &Metadata, after: &Metadata) -> bool {
    is_same_file(before, after) && Stamp::of(before) == Stamp::of(after)
}
