//! The folder of the store that holds what is derived from one input.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use xcleave_xml::storage::Blob;

use super::Store;
use super::backend::PendingFile;
use crate::FileFormat;

/// Names the input. Its time of modification is when the entry was last used.
pub(super) const SOURCE: &str = "source";
pub(super) const SOURCE_FORMAT: FileFormat = FileFormat { magic: *b"XCLVSRCE", version: 1 };
/// To mark an object as used is to write it again, which is not done more often than this.
const OBJECT_TOUCH_INTERVAL: Duration = Duration::from_secs(60 * 60);

/// The stored files of one input. A file is never changed once it has its name, so readers need no lock.
#[derive(Clone, Debug)]
pub struct StoreEntry {
    pub(super) store: Arc<Store>,
    pub(super) folder: PathBuf,
    pub(super) source: PathBuf,
}

/// A stored file under way, written from start to end. It disappears unless it is committed.
#[derive(Debug)]
pub struct EntryWriter {
    pending: Box<dyn PendingFile>,
    entry: StoreEntry,
}

impl StoreEntry {
    /// The input's path, without links.
    pub fn source(&self) -> &Path {
        &self.source
    }

    /// Opens a file, if it is there.
    pub fn open(&self, name: &str) -> Option<Blob> {
        self.store
            .backend
            .open(&self.folder.join(name))
            .unwrap_or_else(|error| self.unreadable(&error))
    }

    /// The payload of a file that [`write`](Self::write) made. A damaged one is [discarded](Self::discard).
    pub fn read(&self, name: &str, format: FileFormat) -> Option<Vec<u8>> {
        let payload = format.read_at(&self.open(name)?, 0);
        if payload.is_none() {
            self.discard(name);
        }
        payload
    }

    /// Stores `payload` in its envelope.
    pub fn write(&self, name: &str, format: FileFormat, payload: &[u8]) -> io::Result<()> {
        let mut file = self.create(name)?;
        file.write_all(&format.seal(payload))?;
        file.commit()
    }

    /// Starts a file.
    pub fn create(&self, name: &str) -> io::Result<EntryWriter> {
        let backend = &self.store.backend;
        if backend.open(&self.folder.join(SOURCE))?.is_none() {
            self.write_source()?;
        }
        Ok(EntryWriter { pending: backend.create(&self.folder.join(name))?, entry: self.clone() })
    }

    /// The names of its finished files, sorted.
    pub fn names(&self) -> Vec<String> {
        let names = self.store.backend.names(&self.folder);
        let mut names = names.unwrap_or_else(|error| self.unreadable(&error));
        names.retain(|name| name != SOURCE);
        names.sort();
        names
    }

    /// Removes a file, if it can.
    pub fn remove(&self, name: &str) {
        _ = self.store.backend.remove(&self.folder.join(name));
    }

    /// Removes a file that holds data which its input no longer has. If it cannot, the user is told.
    pub fn erase(&self, name: &str) {
        if let Err(error) = self.store.backend.remove(&self.folder.join(name))
            && error.kind() != io::ErrorKind::NotFound
        {
            let source = self.source.display();
            self.store.note(format!("the cache still holds old content of {source} ({error}); `xcleave cache clear` removes it"));
        }
    }

    /// Removes a damaged file, and tells the user. It stays if a failed request may be the real cause.
    pub fn discard(&self, name: &str) {
        if self.store.backend.has_failed_request() {
            return self
                .unreadable(&io::Error::other("a request failed, or an object was replaced"));
        }
        self.remove(name);
        let source = self.source.display();
        self.store.note(format!("the cache entry of {source} was damaged, or from another version of xcleave, and is rebuilt"));
    }

    /// Tells the user that the cache cannot be read, and gives an empty value.
    fn unreadable<T: Default>(&self, error: &io::Error) -> T {
        self.store
            .note(format!("cannot read the cache {}: {error}", self.store.folder().display()));
        T::default()
    }

    /// Tells the user that something could not be stored, which fails no run.
    pub fn note_failure(&self, error: &io::Error) {
        let folder = self.store.folder().display();
        self.store.note(format!("cannot write to the cache {folder}: {error}; name another with --cache-dir, or add --no-cache"));
    }

    /// Marks the entry as just used, so that others are evicted before it.
    pub fn touch(&self) {
        match self.open(SOURCE) {
            Some(source) if SOURCE_FORMAT.read_at(&source, 0).is_some() => match source {
                Blob::File(file) => _ = file.set_modified(SystemTime::now()),
                Blob::Object(object) => {
                    if object
                        .info()
                        .modified
                        .elapsed()
                        .is_ok_and(|idle| idle > OBJECT_TOUCH_INTERVAL)
                    {
                        _ = self.write_source();
                    }
                }
            },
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
                _ = self.store.backend.link(&other.folder.join(name), &self.folder.join(name));
            }
        }
    }

    fn write_source(&self) -> io::Result<()> {
        let mut pending = self.store.backend.create(&self.folder.join(SOURCE))?;
        pending.write_all(&SOURCE_FORMAT.seal(self.source.to_string_lossy().as_bytes()))?;
        pending.commit()
    }
}

impl EntryWriter {
    /// Gives the file its name.
    pub fn commit(self) -> io::Result<()> {
        let Self { pending, entry } = self;
        pending.commit()?;
        if !entry.store.backend.touch(&entry.folder.join(SOURCE)) {
            _ = entry.write_source();
        }
        entry.store.note_growth(&entry.folder);
        Ok(())
    }
}

impl Write for EntryWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pending.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pending.flush()
    }
}
