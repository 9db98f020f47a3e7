//! The cache: one folder for each input, shared by any number of processes without locks.

mod backend;
mod bucket;
mod disk;
mod entry;

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use backend::{FolderListing, StoreBackend};
use bucket::Bucket;
use disk::Disk;
pub use entry::{EntryWriter, StoreEntry};
use entry::{SOURCE, SOURCE_FORMAT};
use xcleave_partitioner::canonical;
use xcleave_xml::lock;
use xcleave_xml::storage::{Remote, Url};

/// How the name of an entry's folder ends. Nothing else in the store's folder is ever touched.
const SUFFIX: &str = ".xcleave";
/// Listing all entries after each of many small files would take quadratic time.
const TRIM_INTERVAL: Duration = Duration::from_secs(10);

/// A cache folder, which may be a prefix in a bucket.
#[derive(Debug)]
pub struct Store {
    folder: PathBuf,
    backend: Arc<dyn StoreBackend>,
    limit: u64,
    notes: Mutex<Vec<String>>,
    trimming: Mutex<Trimming>,
}

#[derive(Debug, Default)]
struct Trimming {
    last: Option<Instant>,
    /// The folder of the entry that was written last, if that was after the last trimming.
    due: Option<PathBuf>,
}

/// What the store holds of one input.
#[derive(Clone, Debug)]
pub struct EntryInfo {
    /// The input, unless the entry is damaged.
    pub source: Option<PathBuf>,
    /// The names of its files, sorted.
    pub names: Vec<String>,
    /// Their size.
    pub bytes: u64,
    /// When a run last read or wrote it.
    pub used: SystemTime,
    folder: PathBuf,
    backend: Arc<dyn StoreBackend>,
}

impl Store {
    /// The store in `folder`, which is made when it is first written to. Past `limit` bytes, the
    /// entries that have gone unused for longest are removed.
    pub fn new(folder: impl Into<PathBuf>, limit: u64) -> Self {
        Self::through(&Remote::default(), folder, limit)
    }

    /// The same, where `folder` may be a URL.
    pub fn through(remote: &Remote, folder: impl Into<PathBuf>, limit: u64) -> Self {
        let folder = folder.into();
        let backend: Arc<dyn StoreBackend> = match Url::of(&folder) {
            Some(_) => Arc::new(Bucket::new(remote.clone())),
            None => Arc::new(Disk),
        };
        Self { folder, backend, limit, notes: Mutex::default(), trimming: Mutex::default() }
    }

    /// Where it is.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The size past which entries are removed.
    pub fn limit(&self) -> u64 {
        self.limit
    }

    /// The entry of a file, folder or object, which need not hold anything. `None` if there is no such input.
    pub fn entry(self: &Arc<Self>, path: &Path) -> Option<StoreEntry> {
        // A prefix may be named with or without its final slash.
        Some(self.entry_of(canonical(path)?.components().as_path().into()))
    }

    /// The entries of the members of these archives, which are named by their canonical paths.
    pub fn entries_within(self: &Arc<Self>, archives: &HashSet<PathBuf>) -> Vec<StoreEntry> {
        let listed = self.list().unwrap_or_else(|error| self.unreadable(&error));
        let is_member =
            |source: &PathBuf| source.ancestors().skip(1).any(|path| archives.contains(path));
        let entry = |EntryInfo { source, folder, .. }| {
            Some(StoreEntry { store: Arc::clone(self), folder, source: source.filter(is_member)? })
        };
        listed.into_iter().filter_map(entry).collect()
    }

    /// The entry of a canonical path.
    pub(crate) fn entry_of(self: &Arc<Self>, source: PathBuf) -> StoreEntry {
        let name = blake3::hash(source.as_os_str().as_encoded_bytes()).to_hex();
        let folder = self.folder.join(format!("{}{SUFFIX}", &name[..32]));
        StoreEntry { store: Arc::clone(self), folder, source }
    }

    /// The entries, last used first.
    pub fn list(&self) -> io::Result<Vec<EntryInfo>> {
        let mut entries = self.unnamed_entries()?;
        for entry in &mut entries {
            let source = self.backend.open(&entry.folder.join(SOURCE))?;
            let path = source.and_then(|source| SOURCE_FORMAT.read_at(&source, 0));
            entry.source = path.and_then(|path| String::from_utf8(path).ok()).map(PathBuf::from);
        }
        Ok(entries)
    }

    /// The same without their inputs, which would cost a read for each entry.
    fn unnamed_entries(&self) -> io::Result<Vec<EntryInfo>> {
        let is_entry = |name: &str| {
            let hash = name.strip_suffix(SUFFIX).unwrap_or_default();
            hash.len() == 32 && hash.bytes().all(|byte| byte.is_ascii_hexdigit())
        };
        let folders = self.backend.folders(&self.folder, is_entry)?;
        let mut entries: Vec<EntryInfo> =
            folders.into_iter().map(|folder| EntryInfo::of(folder, &self.backend)).collect();
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.used));
        Ok(entries)
    }

    /// What the user should be told, and has not been.
    pub fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.notes))
    }

    fn note(&self, note: String) {
        let mut notes = lock(&self.notes);
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// Tells the user that the cache cannot be read, and gives an empty value.
    fn unreadable<T: Default>(&self, error: &io::Error) -> T {
        self.note(format!("cannot read the cache {}: {error}", self.folder.display()));
        T::default()
    }

    fn note_growth(&self, folder: &Path) {
        let mut trimming = lock(&self.trimming);
        trimming.due = Some(folder.into());
        if trimming.last.is_none_or(|last| last.elapsed() > TRIM_INTERVAL) {
            *trimming = Trimming { last: Some(Instant::now()), due: None };
            drop(trimming);
            self.trim(folder);
        }
    }

    /// Keeps the entry that the run has just written, whatever its size. Times alone could not tell which that is, as
    /// those of objects are whole seconds.
    fn trim(&self, written: &Path) {
        let (mut entries, mut total) = (self.unnamed_entries().unwrap_or_default(), 0);
        entries.sort_by_key(|entry| entry.folder != written);
        for (index, entry) in entries.iter().enumerate() {
            total += entry.bytes;
            if index > 0 && total > self.limit {
                _ = entry.remove();
            }
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        let due = lock(&self.trimming).due.take();
        due.iter().for_each(|written| self.trim(written));
    }
}

impl EntryInfo {
    fn of(listing: FolderListing, backend: &Arc<dyn StoreBackend>) -> Self {
        let FolderListing { path, modified, bytes, mut files } = listing;
        let source = files.extract_if(.., |(name, _)| name == SOURCE).next();
        let mut names: Vec<String> = files.into_iter().map(|(name, _)| name).collect();
        names.sort();
        let used = source.map_or(modified, |(_, used)| used);
        Self { source: None, names, bytes, used, folder: path, backend: Arc::clone(backend) }
    }

    /// Removes the entry. A process that is reading it keeps its open files.
    pub fn remove(&self) -> io::Result<()> {
        self.backend.remove_folder(&self.folder)
    }
}
