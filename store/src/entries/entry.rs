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
    path: PathBuf,
    entry: StoreEntry,
}

impl StoreEntry {
    /// The input's path, without links.
    pub fn source(&self) -> &Path {
        &self.source
    }

    /// Opens a file, if it is there.
    pub fn open(&self, name: &str) -> Option<Blob> {
        let opened = self.store.backend.open(&self.folder.join(name));
        opened.unwrap_or_else(|error| self.store.unreadable(&error))
    }

    /// What `parse` makes of a file, if that is there. A file that it refuses is [discarded](Self::discard).
    pub fn load<T>(&self, name: &str, parse: impl FnOnce(Blob) -> Option<T>) -> Option<T> {
        let loaded = parse(self.open(name)?);
        if loaded.is_none() {
            self.discard(name);
        }
        loaded
    }

    /// The payload of a file that [`write`](Self::write) made. A damaged one is [discarded](Self::discard).
    pub fn read(&self, name: &str, format: FileFormat) -> Option<Vec<u8>> {
        self.load(name, |file| format.read_at(&file, 0))
    }

    /// Stores `payload` in its envelope.
    pub fn write(&self, name: &str, format: FileFormat, payload: &[u8]) -> io::Result<()> {
        let mut file = self.create(name)?;
        file.write_all(&format.seal(payload))?;
        file.commit()
    }

    /// Starts a file.
    pub fn create(&self, name: &str) -> io::Result<EntryWriter> {
        let (backend, path) = (&self.store.backend, self.folder.join(name));
        if backend.open(&self.folder.join(SOURCE))?.is_none() {
            self.write_source()?;
        }
        Ok(EntryWriter { pending: backend.create(&path)?, path, entry: self.clone() })
    }

    /// The names of its finished files, sorted.
    pub fn names(&self) -> Vec<String> {
        let names = self.store.backend.names(&self.folder);
        let mut names = names.unwrap_or_else(|error| self.store.unreadable(&error));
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
            let error = io::Error::other("a request failed, or an object was replaced");
            return self.store.unreadable(&error);
        }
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
        let is_idle =
            |time: SystemTime| time.elapsed().is_ok_and(|idle| idle > OBJECT_TOUCH_INTERVAL);
        match self.load(SOURCE, |source| SOURCE_FORMAT.read_at(&source, 0).map(|_| source)) {
            Some(Blob::File(file)) => _ = file.set_modified(SystemTime::now()),
            Some(Blob::Object(object)) if !is_idle(object.info().modified) => {}
            _ => _ = self.write_source(),
        }
    }

    /// Replaces its files by links to those of `other`, but for those that are `left_out`.
    pub(crate) fn inherit(&self, other: &Self, left_out: &[&str]) {
        if self.folder == other.folder {
            return;
        }
        self.names().iter().for_each(|name| self.remove(name));
        if self.write_source().is_ok() {
            for name in other.names().iter().filter(|name| !left_out.contains(&name.as_str())) {
                _ = self.store.backend.link(&other.folder.join(name), &self.folder.join(name));
            }
        }
    }

    fn write_source(&self) -> io::Result<()> {
        let path = self.folder.join(SOURCE);
        let mut pending = self.store.backend.create(&path)?;
        pending.write_all(&SOURCE_FORMAT.seal(self.source.to_string_lossy().as_bytes()))?;
        pending.commit(&path)
    }
}

impl EntryWriter {
    /// Gives the file its name.
    pub fn commit(self) -> io::Result<()> {
        let Self { pending, path, entry } = self;
        pending.commit(&path)?;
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
