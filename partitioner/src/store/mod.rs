//! The cache on disk: one folder for each input, shared by any number of processes without locks.

mod entry;
mod format;
mod stamp;

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

pub use entry::{Entry, NewFile};
use entry::{SOURCE, SOURCE_FORMAT, UNFINISHED};
pub use format::{Format, checksum};
pub use stamp::Stamp;

use crate::lock;

/// How the name of an entry's folder ends. Nothing else in the store's folder is ever touched.
const SUFFIX: &str = ".xcleave";
/// Listing all entries after each of many small files would take quadratic time.
const TRIM_INTERVAL: Duration = Duration::from_secs(10);
/// An unfinished file that has not grown for this long was left by a killed process.
const ABANDONED: Duration = Duration::from_secs(60 * 60);

/// A cache folder.
#[derive(Debug)]
pub struct Store {
    folder: PathBuf,
    limit: u64,
    notes: Mutex<Vec<String>>,
    trimming: Mutex<Trimming>,
}

#[derive(Debug, Default)]
struct Trimming {
    last: Option<Instant>,
    is_due: bool,
}

/// What the store holds of one input.
#[derive(Clone, Debug)]
pub struct Listed {
    /// The input, unless the entry is damaged.
    pub source: Option<PathBuf>,
    /// The names of its files, sorted.
    pub names: Vec<String>,
    /// Their size.
    pub bytes: u64,
    /// When a run last read or wrote it.
    pub used: SystemTime,
    folder: PathBuf,
}

impl Store {
    /// The store in `folder`, which is made when it is first written to. Past `limit` bytes, the
    /// entries that have gone unused for longest are removed.
    pub fn new(folder: impl Into<PathBuf>, limit: u64) -> Self {
        Self { folder: folder.into(), limit, notes: Mutex::default(), trimming: Mutex::default() }
    }

    /// Where it is.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The entry of a file or folder, which need not hold anything. `None` if there is no such input.
    pub fn entry(self: &Arc<Self>, path: &Path) -> Option<Entry> {
        Some(self.entry_of(path.canonicalize().ok()?))
    }

    /// The entry of a canonical path.
    pub(crate) fn entry_of(self: &Arc<Self>, source: PathBuf) -> Entry {
        let name = blake3::hash(source.as_os_str().as_encoded_bytes()).to_hex();
        Entry {
            store: Arc::clone(self),
            folder: self.folder.join(format!("{}{SUFFIX}", &name[..32])),
            source,
        }
    }

    /// The entries, last used first.
    pub fn list(&self) -> io::Result<Vec<Listed>> {
        let folders = match fs::read_dir(&self.folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            folders => folders?,
        };
        let is_entry = |folder: &fs::DirEntry| {
            let name = folder.file_name();
            let hash = name.to_str().and_then(|name| name.strip_suffix(SUFFIX)).unwrap_or_default();
            hash.len() == 32
                && hash.bytes().all(|byte| byte.is_ascii_hexdigit())
                && folder.file_type().is_ok_and(|kind| kind.is_dir())
        };
        let mut entries: Vec<Listed> =
            folders.flatten().filter(is_entry).map(|folder| Listed::of(folder.path())).collect();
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

    fn note_growth(&self) {
        let mut trimming = lock(&self.trimming);
        trimming.is_due = true;
        if trimming.last.is_none_or(|last| last.elapsed() > TRIM_INTERVAL) {
            *trimming = Trimming { last: Some(Instant::now()), is_due: false };
            drop(trimming);
            self.trim();
        }
    }

    /// Keeps the entry that was used last whatever its size, since it is what the run has just made.
    fn trim(&self) {
        let mut total = 0;
        for (index, entry) in self.list().unwrap_or_default().iter().enumerate() {
            total += entry.bytes;
            if index > 0 && total > self.limit {
                _ = entry.remove();
            }
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if lock(&self.trimming).is_due {
            self.trim();
        }
    }
}

impl Listed {
    fn of(folder: PathBuf) -> Self {
        let used = fs::metadata(&folder)
            .and_then(|folder| folder.modified())
            .unwrap_or(SystemTime::UNIX_EPOCH);
        let mut entry = Self { source: None, names: Vec::new(), bytes: 0, used, folder };
        for file in fs::read_dir(&entry.folder).into_iter().flatten().flatten() {
            let Some(metadata) = file.metadata().ok().filter(fs::Metadata::is_file) else {
                continue;
            };
            let (name, modified) = (
                file.file_name().to_string_lossy().into_owned(),
                metadata.modified().unwrap_or(used),
            );
            if name == SOURCE {
                let path = fs::File::open(file.path())
                    .ok()
                    .and_then(|file| SOURCE_FORMAT.read_at(&file, 0));
                (entry.source, entry.used) = (
                    path.and_then(|path| String::from_utf8(path).ok()).map(PathBuf::from),
                    modified,
                );
            } else if !name.starts_with(UNFINISHED) {
                entry.names.push(name);
            } else if modified.elapsed().is_ok_and(|idle| idle > ABANDONED)
                && fs::remove_file(file.path()).is_ok()
            {
                continue;
            }
            entry.bytes += metadata.len();
        }
        entry.names.sort();
        entry
    }

    /// Removes the entry. A process that is reading it keeps its open files.
    pub fn remove(&self) -> io::Result<()> {
        fs::remove_dir_all(&self.folder).or_else(|error| {
            if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) }
        })
    }
}
