//! The temporary folder of a run, and the files in it.

use std::fs::File;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::{env, fmt, io};

use tempfile::TempDir;
use xcleave_xml::lock;
use xcleave_xml::storage::read_file_at;
use xcleave_xquery::{Error, Result};

/// The one folder that holds all spill files. It is made when the first is needed, only its owner
/// can enter it, and it is removed on drop.
#[derive(Debug)]
pub struct SpillFolder {
    parent: PathBuf,
    state: Mutex<State>,
    spilled: AtomicU64,
}

#[derive(Debug)]
enum State {
    Unmade,
    Made(TempDir),
    Removed,
}

/// A spill file could not be made, written or read. It is the cause of a host [`Error`].
#[derive(Debug)]
pub struct SpillError {
    /// The folder in which the temporary folder was to be, which outlives the error.
    pub folder: PathBuf,
    /// What the system reported.
    pub cause: io::Error,
}

impl SpillFolder {
    /// A folder inside `parent`, or inside the system's temporary folder.
    pub fn new(parent: Option<PathBuf>) -> Self {
        let parent = parent.unwrap_or_else(env::temp_dir);
        Self { parent, state: Mutex::new(State::Unmade), spilled: AtomicU64::new(0) }
    }

    /// Removes the folder for good. Any thread may call this while operators are at work.
    pub fn remove(&self) {
        *self.state() = State::Removed;
    }

    /// The bytes written to spill files so far.
    pub fn spilled(&self) -> u64 {
        self.spilled.load(Ordering::Relaxed)
    }

    /// A file without a name, whose space comes back even if the process is killed.
    pub(crate) fn create(self: &Arc<Self>) -> Result<SpillFile> {
        let file = self.create_file().map_err(|cause| self.error(cause))?;
        Ok(SpillFile { file, folder: Arc::clone(self) })
    }

    /// Counts bytes that were written to a [plain file](Self::create_file).
    pub fn count(&self, bytes: usize) {
        self.spilled.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    /// A plain file without a name.
    pub fn create_file(&self) -> io::Result<File> {
        let mut state = self.state();
        if matches!(*state, State::Unmade) {
            let mut builder = tempfile::Builder::new();
            #[cfg(unix)]
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
            *state = State::Made(builder.prefix("xcleave-").tempdir_in(&self.parent)?);
        }
        match &*state {
            State::Made(folder) => tempfile::tempfile_in(folder),
            _ => Err(io::Error::other("the run was interrupted")),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// The error for a failure with one of its files.
    pub fn error(&self, cause: io::Error) -> Error {
        Error::host(SpillError { folder: self.parent.clone(), cause })
    }
}

impl fmt::Display for SpillError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "cannot keep temporary files in {}: {}; make room there, choose another folder, or allow more memory",
            self.folder.display(),
            self.cause
        )
    }
}

impl std::error::Error for SpillError {}

/// A file that many threads read at once, each at its own offset.
#[derive(Debug)]
pub(crate) struct SpillFile {
    file: File,
    folder: Arc<SpillFolder>,
}

impl SpillFile {
    pub fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.folder.count(bytes.len());
        write_all_at(&self.file, bytes, offset).map_err(|cause| self.folder.error(cause))
    }

    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<()> {
        match read_file_at(&self.file, offset, buffer) {
            Ok(count) if count == buffer.len() => Ok(()),
            Ok(_) => Err(self.folder.error(io::ErrorKind::UnexpectedEof.into())),
            Err(cause) => Err(self.folder.error(cause)),
        }
    }
}

#[cfg(unix)]
fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(windows)]
fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    let mut done = 0;
    while done < bytes.len() {
        match std::os::windows::fs::FileExt::seek_write(file, &bytes[done..], offset + done as u64)?
        {
            0 => return Err(io::ErrorKind::WriteZero.into()),
            more => done += more,
        }
    }
    Ok(())
}
