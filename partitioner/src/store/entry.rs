//! The folder of the store that holds what is derived from one input.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use tempfile::NamedTempFile;

use super::{Format, Store};

/// Names the input. Its time of modification is when the entry was last used.
pub(super) const SOURCE: &str = "source";
pub(super) const SOURCE_FORMAT: Format = Format { magic: *b"XCLVSRCE", version: 1 };
/// How the name of a file starts until it is complete.
pub(super) const UNFINISHED: &str = ".new-";

/// The stored files of one input. A file is never changed once it has its name, so readers need no lock.
#[derive(Clone, Debug)]
pub struct Entry {
    pub(super) store: Arc<Store>,
    pub(super) folder: PathBuf,
    pub(super) source: PathBuf,
}

/// A stored file under way. It disappears unless it is committed.
#[derive(Debug)]
pub struct NewFile {
    file: NamedTempFile,
    path: PathBuf,
    store: Arc<Store>,
}

impl Entry {
    /// The input's path, without links.
    pub fn source(&self) -> &Path {
        &self.source
    }

    /// Opens a file, if it is there.
    pub fn open(&self, name: &str) -> Option<File> {
        let path = self.folder.join(name);
        // Opening a pipe would block.
        path.is_file().then(|| File::open(path).ok())?
    }

    /// The payload of a file that [`write`](Self::write) made. A damaged one is [discarded](Self::discard).
    pub fn read(&self, name: &str, format: Format) -> Option<Vec<u8>> {
        let payload = format.read_at(&self.open(name)?, 0);
        if payload.is_none() {
            self.discard(name);
        }
        payload
    }

    /// Stores `payload` in its envelope.
    pub fn write(&self, name: &str, format: Format, payload: &[u8]) -> io::Result<()> {
        let mut file = self.create(name)?;
        file.write_all(&format.seal(payload))?;
        file.commit()
    }

    /// Starts a file that only its owner can read.
    pub fn create(&self, name: &str) -> io::Result<NewFile> {
        let mut folders = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folders, 0o700);
        folders.recursive(true).create(&self.folder)?;
        if name != SOURCE && !self.folder.join(SOURCE).exists() {
            self.write_source()?;
        }
        let file = tempfile::Builder::new().prefix(UNFINISHED).tempfile_in(&self.folder)?;
        Ok(NewFile { file, path: self.folder.join(name), store: Arc::clone(&self.store) })
    }

    /// The names of its finished files, sorted.
    pub fn names(&self) -> Vec<String> {
        let files = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let names = files.filter_map(|file| file.file_name().into_string().ok());
        let mut names: Vec<String> =
            names.filter(|name| name != SOURCE && !name.starts_with(UNFINISHED)).collect();
        names.sort();
        names
    }

    /// Removes a file, if it can.
    pub fn remove(&self, name: &str) {
        _ = fs::remove_file(self.folder.join(name));
    }

    /// Removes a file that cannot be believed, and tells the user.
    pub fn discard(&self, name: &str) {
        self.remove(name);
        let source = self.source.display();
        self.store.note(format!("the cache entry of {source} was damaged, or from another version of xcleave, and is rebuilt"));
    }

    /// Tells the user that something could not be stored, which fails no run.
    pub fn note_failure(&self, error: &io::Error) {
        let folder = self.store.folder().display();
        self.store.note(format!("cannot write to the cache {folder}: {error}; name another with --cache-dir, or add --no-cache"));
    }

    /// Marks the entry as just used, so that others are evicted before it.
    pub fn touch(&self) {
        match self.open(SOURCE) {
            Some(file) if SOURCE_FORMAT.read_at(&file, 0).is_some() => {
                _ = file.set_modified(SystemTime::now())
            }
            found => {
                found.into_iter().for_each(|_| self.discard(SOURCE));
                _ = self.write_source();
            }
        }
    }

    /// Replaces its files by links to those of `other`, but for the one that is `left_out`.
    pub(crate) fn inherit(&self, other: &Self, left_out: &str) {
        if self.folder == other.folder {
            return;
        }
        self.names().iter().for_each(|name| self.remove(name));
        if self.write_source().is_ok() {
            for name in other.names().iter().filter(|&name| name != left_out) {
                _ = fs::hard_link(other.folder.join(name), self.folder.join(name));
            }
        }
    }

    fn write_source(&self) -> io::Result<()> {
        self.write(SOURCE, SOURCE_FORMAT, self.source.to_string_lossy().as_bytes())
    }
}

impl NewFile {
    /// Gives the file its name. It is not synced: after a crash, its checksums tell.
    pub fn commit(self) -> io::Result<()> {
        self.file.persist(&self.path)?;
        if let Some(folder) = self.path.parent().filter(|_| !self.path.ends_with(SOURCE)) {
            _ = File::open(folder.join(SOURCE))
                .and_then(|source| source.set_modified(SystemTime::now()));
            self.store.note_growth();
        }
        Ok(())
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for NewFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}
