//! What a build without the `compression` feature does: it passes uncompressed data through.

use std::io::{self, Write};

use super::Compression;
use crate::ThreadPool;
use crate::restart::{DecoderStart, LoggingReader};
use crate::storage::Blob;
use crate::stream::{FileCursor, Stream};

fn require_none(compression: Compression) -> io::Result<()> {
    match compression {
        Compression::None => Ok(()),
        _ => Err(io::Error::other(format!("{compression} needs the `compression` feature"))),
    }
}

pub(crate) fn decompress(stream: Stream, compression: Compression) -> io::Result<Stream> {
    require_none(compression).map(|()| stream)
}

pub(crate) fn decompress_ahead(
    stream: Stream,
    compression: Compression,
    _: &ThreadPool,
) -> io::Result<Stream> {
    decompress(stream, compression)
}

pub(crate) fn decompress_file(
    file: &Blob,
    compression: Compression,
    (start, end): (DecoderStart, u64),
    _: &ThreadPool,
) -> io::Result<Stream> {
    let bytes = FileCursor::within(file, start.byte()..end);
    decompress(Box::new(LoggingReader::new(bytes, start.log())), compression)
}

#[derive(Clone)]
pub(crate) struct ZipMember(std::convert::Infallible);

impl ZipMember {
    pub fn list(_: FileCursor, _: std::ops::Range<u64>) -> io::Result<Vec<Self>> {
        require_none(Compression::Zip).map(|()| Vec::new())
    }

    pub fn name(&self) -> &str {
        match self.0 {}
    }

    pub fn unreadable_reason(&self) -> Option<String> {
        match self.0 {}
    }

    pub fn read(&self) -> io::Result<Stream> {
        match self.0 {}
    }

    pub fn read_ahead(&self, _: &ThreadPool) -> io::Result<Stream> {
        match self.0 {}
    }
}

/// A writer that compresses. It must be [finished](Self::finish).
pub struct Compressor<W: Write>(W);

impl<W: Write> Compressor<W> {
    /// Compresses into `out`, which is a file called `name`.
    pub fn new(out: W, compression: Compression, _name: &str, _: &ThreadPool) -> io::Result<Self> {
        require_none(compression).map(|()| Self(out))
    }

    /// Writes the end of the data, and gives back the writer.
    pub fn finish(self) -> io::Result<W> {
        Ok(self.0)
    }
}

impl<W: Write> Write for Compressor<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
