//! The hidden folder in which a run keeps files that must not outlive it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

use tempfile::TempDir;

use super::lock;

const PREFIX: &str = ".xcleave-";
const SUFFIX: &str = ".staging";
/// The folder of another machine counts as left over once nothing in it has changed for this long.
const FOREIGN_LIFETIME: Duration = Duration::from_secs(7 * 24 * 60 * 60);

/// How the names of this machine's folders start. On a shared file system, a lock on a folder is seen only by the
/// machine that holds it.
static OWN_PREFIX: LazyLock<String> = LazyLock::new(|| {
    let machine: String = machine().chars().filter(char::is_ascii_alphanumeric).take(64).collect();
    format!("{PREFIX}{machine}-")
});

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
        builder.prefix(&*OWN_PREFIX).suffix(SUFFIX);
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
        if let Some(name) = entry.file_name().to_str()
            && name.starts_with(PREFIX)
            && name.ends_with(SUFFIX)
            && entry.file_type().is_ok_and(|kind| kind.is_dir())
            && (name.starts_with(&*OWN_PREFIX) || is_long_idle(&entry.path()))
            && let Ok(folder) = File::open(entry.path())
            && folder.try_lock().is_ok()
        {
            _ = fs::remove_dir_all(entry.path());
        }
    }
}

fn is_long_idle(folder: &Path) -> bool {
    let is_idle = |path: PathBuf| {
        let modified = path.metadata().and_then(|metadata| metadata.modified());
        modified.is_ok_and(|time| time.elapsed().is_ok_and(|idle| idle > FOREIGN_LIFETIME))
    };
    is_idle(folder.into())
        && fs::read_dir(folder).is_ok_and(|files| files.flatten().all(|file| is_idle(file.path())))
}

/// Names the running kernel where that is possible: containers share its locks, and clones of a machine their host
/// name.
#[cfg(unix)]
fn machine() -> String {
    fs::read_to_string("/proc/sys/kernel/random/boot_id")
        .unwrap_or_else(|_| nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into())
}

#[cfg(not(unix))]
fn machine() -> String {
    std::env::var("COMPUTERNAME").unwrap_or_default()
}
