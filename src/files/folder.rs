//! The hidden folder in which a run keeps files that must not outlive it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::lock;

const PREFIX: &str = ".xcleave-";
const SUFFIX: &str = ".staging";

/// Removed when dropped. It is locked while its run lives, so a later run can tell what a killed one left.
pub struct StagingFolder {
    folder: TempDir,
    _lock: Option<File>,
    files: usize,
}

impl StagingFolder {
    pub fn create(parent: &Path) -> io::Result<StagingFolder> {
        remove_leftovers(parent);
        let mut builder = tempfile::Builder::new();
        builder.prefix(PREFIX).suffix(SUFFIX);
        // A copy of a private file must not be readable before it has its mode.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        loop {
            let folder =
                builder.tempdir_in(parent).map_err(|error| io::Error::from(error.kind()))?;
            let lock = lock::lock_briefly(folder.path());
            // Until it was locked, another run could take it for a leftover.
            if folder.path().exists() {
                return Ok(StagingFolder { folder, _lock: lock, files: 0 });
            }
        }
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn new_file(&mut self) -> io::Result<(PathBuf, File)> {
        self.files += 1;
        let path = self.folder.path().join(format!("{}.tmp", self.files));
        File::create_new(&path).map(|file| (path, file))
    }
}

/// Removes the staging folders of runs that were killed. Failing to do so does not concern the present run.
fn remove_leftovers(parent: &Path) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let is_ours = entry
            .file_name()
            .to_str()
            .is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX));
        if is_ours
            && entry.file_type().is_ok_and(|kind| kind.is_dir())
            && let Ok(folder) = File::open(entry.path())
            && folder.try_lock().is_ok()
        {
            _ = fs::remove_dir_all(entry.path());
        }
    }
}
