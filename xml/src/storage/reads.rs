//! The files and objects that a run reads, which its outputs must not replace.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use foldhash::HashSet;

use crate::lock;

/// Collects paths as they were written. Its clones share them.
#[derive(Clone, Debug, Default)]
pub struct ReadLog(Arc<Mutex<HashSet<OsString>>>);

impl ReadLog {
    /// Adds files or objects.
    pub fn extend(&self, paths: impl IntoIterator<Item: AsRef<Path>>) {
        lock(&self.0).extend(paths.into_iter().map(|path| path.as_ref().into()));
    }

    /// Those that were added since the last call, sorted.
    pub fn take(&self) -> Vec<PathBuf> {
        let mut paths = Vec::from_iter(std::mem::take(&mut *lock(&self.0)));
        paths.sort_unstable();
        paths.into_iter().map(PathBuf::from).collect()
    }
}
