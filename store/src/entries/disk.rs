//! A cache in a local folder. A file is written beside its place, and renamed. Until then its writer locks it, so that
//! others can tell what a killed process left.

use std::fs::{self, DirBuilder, DirEntry, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use tempfile::NamedTempFile;
use xcleave_xml::storage::Blob;

use super::backend::{FolderListing, PendingFile, StoreBackend};

/// How the name of a file starts until it is complete.
const UNFINISHED: &str = ".new-";
/// Where a file system has no locks, an unfinished file that has not grown for this long is taken to be abandoned.
const ABANDONED: Duration = Duration::from_secs(60 * 60);

#[derive(Debug)]
pub(super) struct Disk;

impl StoreBackend for Disk {
    fn open(&self, path: &Path) -> io::Result<Option<Blob>> {
        // Opening a pipe would block.
        Ok(path.is_file().then(|| File::open(path).ok()).flatten().map(Blob::from))
    }

    /// Only its owner can read the file.
    fn create(&self, path: &Path) -> io::Result<Box<dyn PendingFile>> {
        let (folder, mut folders) = (path.parent().unwrap_or(path), DirBuilder::new());
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folders, 0o700);
        folders.recursive(true).create(folder)?;
        loop {
            let file = tempfile::Builder::new().prefix(UNFINISHED).tempfile_in(folder)?;
            _ = file.as_file().lock();
            // Until it was locked, another process could take it for abandoned.
            if file.path().try_exists()? {
                return Ok(Box::new(file));
            }
        }
    }

    fn names(&self, folder: &Path) -> io::Result<Vec<String>> {
        Ok(list_folder(folder.into()).files.into_iter().map(|(name, _)| name).collect())
    }

    fn folders(&self, root: &Path, is_wanted: fn(&str) -> bool) -> io::Result<Vec<FolderListing>> {
        let found = match fs::read_dir(root) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            found => found?,
        };
        let is_folder = |found: &DirEntry| {
            found.file_name().to_str().is_some_and(is_wanted)
                && found.file_type().is_ok_and(|kind| kind.is_dir())
        };
        Ok(found.flatten().filter(is_folder).map(|folder| list_folder(folder.path())).collect())
    }

    fn link(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::hard_link(from, to)
    }

    fn touch(&self, path: &Path) -> bool {
        path.is_file()
            && File::open(path).and_then(|file| file.set_modified(SystemTime::now())).is_ok()
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn remove_folder(&self, folder: &Path) -> io::Result<()> {
        match fs::remove_dir_all(folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        }
    }

    fn has_failed_request(&self) -> bool {
        false
    }
}

/// Looks at the files of a folder, and removes those that were abandoned.
fn list_folder(path: PathBuf) -> FolderListing {
    let modified =
        fs::metadata(&path).and_then(|folder| folder.modified()).unwrap_or(SystemTime::UNIX_EPOCH);
    let mut folder = FolderListing { path, modified, bytes: 0, files: Vec::new() };
    for file in fs::read_dir(&folder.path).into_iter().flatten().flatten() {
        let Some(metadata) = file.metadata().ok().filter(fs::Metadata::is_file) else { continue };
        let name = file.file_name().to_string_lossy().into_owned();
        let modified = metadata.modified().unwrap_or(modified);
        if !name.starts_with(UNFINISHED) {
            folder.files.push((name, modified));
        } else if is_abandoned(&file.path(), modified) && fs::remove_file(file.path()).is_ok() {
            continue;
        }
        folder.bytes += metadata.len();
    }
    folder
}

fn is_abandoned(path: &Path, modified: SystemTime) -> bool {
    match File::open(path).map(|file| file.try_lock()) {
        Ok(Ok(())) => true,
        Ok(Err(TryLockError::WouldBlock)) => false,
        _ => modified.elapsed().is_ok_and(|idle| idle > ABANDONED),
    }
}

impl PendingFile for NamedTempFile {
    /// The file is not synced: after a crash, its checksums tell.
    fn commit(self: Box<Self>, path: &Path) -> io::Result<()> {
        Ok(self.persist(path).map(drop)?)
    }
}
