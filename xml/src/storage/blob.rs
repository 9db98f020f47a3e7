//! Bytes that any thread can read at any offset.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::Object;

/// An open file, or one version of an object.
#[derive(Clone, Debug)]
pub enum Blob {
    /// A local file.
    File(Arc<File>),
    /// An object, for which each read that is not foreseen costs a request.
    Object(Arc<dyn Object>),
}

impl Blob {
    /// Its length in bytes.
    pub fn length(&self) -> io::Result<u64> {
        match self {
            Self::File(file) => Ok(file.metadata()?.len()),
            Self::Object(object) => Ok(object.info().length),
        }
    }

    /// Fills `buffer` from `offset` on, as far as the bytes go.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => read_file_at(file, offset, buffer),
            Self::Object(object) => object.read_at(offset, buffer),
        }
    }

    /// The same bytes, for a reader that goes its own way through them.
    pub fn fork(&self) -> Self {
        match self {
            Self::File(_) => self.clone(),
            Self::Object(object) => Self::Object(object.fork()),
        }
    }

    /// Announces the ranges that are read next, in ascending order. Of an object, these are then fetched ahead of
    /// the reads, and nothing between them.
    pub fn expect(&self, ranges: impl IntoIterator<Item = Range<u64>>) {
        if let Self::Object(object) = self {
            object.expect(ranges.into_iter().collect());
        }
    }

    /// The object, if it is one.
    pub fn object(&self) -> Option<&dyn Object> {
        match self {
            Self::File(_) => None,
            Self::Object(object) => Some(&**object),
        }
    }
}

impl From<File> for Blob {
    fn from(file: File) -> Self {
        Self::File(Arc::new(file))
    }
}

/// Fills `buffer` from `offset` on, as far as the file goes. A mapping would be faster to set up,
/// but would kill the process if the file shrank.
pub fn read_file_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        let (room, at) = (&mut buffer[filled..], offset.saturating_add(filled as u64));
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(file, room, at);
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(file, room, at);
        match read {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// Ends a file that was written. A network file system may tell of a full disk only at these two steps.
pub fn sync_and_close(file: File) -> io::Result<()> {
    file.sync_all()?;
    #[cfg(unix)]
    nix::unistd::close(file)?;
    Ok(())
}
