//! The spill files of a run.

use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use xcleave_xml::storage::{is_in_memory, read_file_at, temporary_folder};
use xcleave_xquery::{Error, Result};

/// Where spill files go. They have no names, so nothing is left of them however the process ends.
#[derive(Debug)]
pub struct SpillFolder {
    path: PathBuf,
    spilled: AtomicU64,
}

/// A spill file could not be made, written or read. It is the cause of a host [`Error`].
#[derive(Debug, thiserror::Error)]
#[error(
    "cannot keep temporary files in {folder}: {cause}; make room there, choose another folder, or allow more memory"
)]
pub struct SpillError {
    /// Where the file was to be.
    pub folder: PathBuf,
    /// What the system reported.
    pub cause: io::Error,
}

impl SpillFolder {
    /// The folder at `path`, or the [temporary folder](temporary_folder).
    pub fn new(path: Option<PathBuf>) -> Self {
        Self { path: path.unwrap_or_else(temporary_folder), spilled: AtomicU64::new(0) }
    }

    /// The bytes written to spill files so far.
    pub fn spilled(&self) -> u64 {
        self.spilled.load(Ordering::Relaxed)
    }

    /// What to tell the user if files that were to spare memory have taken it.
    pub fn note(&self) -> Option<String> {
        (self.spilled() > 0 && is_in_memory(&self.path)).then(|| {
            let folder = self.path.display();
            format!("the run spilled to {folder}, which is itself memory; set TMPDIR to a folder on a disk")
        })
    }

    /// A file whose writes are counted.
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
        tempfile::tempfile_in(&self.path)
    }

    /// The error for a failure with one of its files.
    pub fn error(&self, cause: io::Error) -> Error {
        Error::host(SpillError { folder: self.path.clone(), cause })
    }
}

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
