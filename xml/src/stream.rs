//! The stored bytes of an input, and ways to read them from several places at once.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

use crate::storage::Blob;

/// A stream that can move to another thread.
pub type Stream = Box<dyn Read + Send>;

/// Reads a file or an object from a position of its own.
#[derive(Debug)]
pub(crate) struct FileCursor {
    blob: Blob,
    position: u64,
}

impl FileCursor {
    pub fn new(blob: &Blob) -> Self {
        Self { blob: blob.fork(), position: 0 }
    }

    /// Reads only `range`. If that ends before `u64::MAX`, an object fetches it ahead, and nothing else.
    pub fn within(blob: &Blob, range: Range<u64>) -> io::Take<Self> {
        let cursor = Self { position: range.start, ..Self::new(blob) };
        if range.end < u64::MAX {
            cursor.blob.expect([range.clone()]);
        }
        cursor.take(range.end.saturating_sub(range.start))
    }

    pub fn blob(&self) -> &Blob {
        &self.blob
    }
}

impl Clone for FileCursor {
    fn clone(&self) -> Self {
        Self { position: self.position, ..Self::new(&self.blob) }
    }
}

impl Read for FileCursor {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.blob.read_at(self.position, out)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for FileCursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.blob.length()?.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// The first `length` bytes of a stream, and the whole stream again. An error among those bytes is
/// kept for whoever reads that far.
pub(crate) fn peek(mut stream: Stream, length: usize) -> (Vec<u8>, Stream) {
    let mut head = Vec::with_capacity(length);
    let rest: Stream = match stream.by_ref().take(length as u64).read_to_end(&mut head) {
        // A terminal would be asked for more after its end.
        Ok(read) if read < length => Box::new(io::empty()),
        Ok(_) => stream,
        Err(error) => Box::new(FailingReader(Some(error))),
    };
    (head.clone(), Box::new(Cursor::new(head).chain(rest)))
}

struct FailingReader(Option<io::Error>);

impl Read for FailingReader {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(self.0.take().unwrap_or_else(|| io::ErrorKind::BrokenPipe.into()))
    }
}

/// Copies a stream to a file that has no name, and so vanishes with the process.
pub(crate) fn spool(mut stream: impl Read) -> io::Result<File> {
    let mut writer = io::BufWriter::with_capacity(1 << 20, crate::storage::temporary_file()?);
    io::copy(&mut stream, &mut writer)?;
    Ok(writer.into_inner()?)
}

/// A part of a stream that is held for a look ahead.
pub(crate) struct Lookahead<R> {
    inner: R,
    bytes: Vec<u8>,
    start: usize,
    at_end: bool,
    /// What ended the stream, if it did not end well.
    pub error: Option<io::Error>,
}

impl<R: Read> Lookahead<R> {
    const STEP: usize = 128 << 10;

    pub fn new(inner: R) -> Self {
        Self { inner, bytes: Vec::new(), start: 0, at_end: false, error: None }
    }

    pub fn get_ref(&self) -> &R {
        &self.inner
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[self.start..]
    }

    pub fn consume(&mut self, length: usize) {
        self.start += length;
    }

    /// Whether the window reaches to the end of the stream.
    pub fn at_end(&self) -> bool {
        self.at_end
    }

    /// At least doubles the window, so that looking through it again and again takes linear time.
    /// The steps do not depend on how a pipe delivers its bytes.
    pub fn grow(&mut self) {
        if self.at_end {
            return;
        }
        self.bytes.drain(..self.start);
        self.start = 0;
        let step = self.bytes.len().max(Self::STEP);
        self.bytes.reserve(step);
        let outcome = self.inner.by_ref().take(step as u64).read_to_end(&mut self.bytes);
        self.at_end = !matches!(outcome, Ok(read) if read == step);
        self.error = outcome.err();
    }
}
