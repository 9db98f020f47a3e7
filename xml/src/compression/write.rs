//! Compresses an output.

use std::io::{self, Write};
use std::path::Path;

use super::Compression;
use super::block_writer::BlockWriter;
use super::zip_writer::ZipWriter;
use crate::ThreadPool;

/// The levels that each format's own tool uses.
const XZ_LEVEL: u32 = 6;
const ZSTD_LEVEL: i32 = 3;

pub(super) enum StreamEncoder<W: Write> {
    None(W),
    Blocks(BlockWriter<W>),
    Zstd(zstd::Encoder<'static, W>),
    Xz(liblzma::write::XzEncoder<W>),
}

enum OutputContainer<W: Write> {
    File(StreamEncoder<W>),
    Zip(Box<ZipWriter<W>>),
}

/// A writer that compresses. It must be [finished](Self::finish).
pub struct Compressor<W: Write>(OutputContainer<W>);

impl<W: Write> Compressor<W> {
    /// Compresses into `out`, which is a file called `name`. A zip archive names its member after it.
    pub fn new(
        out: W,
        compression: Compression,
        name: &str,
        threads: &ThreadPool,
    ) -> io::Result<Self> {
        if compression != Compression::Zip {
            return Ok(Self(OutputContainer::File(StreamEncoder::new(out, compression, threads)?)));
        }
        let mut member = Path::new(Path::new(name).file_stem().unwrap_or_default()).to_owned();
        if member.extension().is_none() {
            member.set_extension("xml");
        }
        let archive = ZipWriter::new(out, &member.to_string_lossy())?;
        Ok(Self(OutputContainer::Zip(Box::new(archive))))
    }

    /// The writer, unless what goes to it is compressed.
    pub fn plain(&mut self) -> Option<&mut W> {
        if let OutputContainer::File(StreamEncoder::None(out)) = &mut self.0 {
            Some(out)
        } else {
            None
        }
    }

    /// Writes the end of the data, and gives back the writer.
    pub fn finish(self) -> io::Result<W> {
        match self.0 {
            OutputContainer::File(encoder) => encoder.finish(),
            OutputContainer::Zip(encoder) => encoder.finish(),
        }
    }
}

impl<W: Write> StreamEncoder<W> {
    pub fn new(out: W, compression: Compression, threads: &ThreadPool) -> io::Result<Self> {
        Ok(match compression {
            Compression::None | Compression::Zip => Self::None(out),
            Compression::Gzip => Self::Blocks(BlockWriter::gzip(out, threads)?),
            Compression::Bzip2 => Self::Blocks(BlockWriter::bzip2(out, threads)),
            Compression::Xz => Self::Xz(liblzma::write::XzEncoder::new(out, XZ_LEVEL)),
            Compression::Zstd => {
                let mut encoder = zstd::Encoder::new(out, ZSTD_LEVEL)?;
                encoder.include_checksum(true)?;
                Self::Zstd(encoder)
            }
        })
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::None(out) => out.write(bytes),
            Self::Blocks(encoder) => encoder.write(bytes),
            Self::Zstd(encoder) => encoder.write(bytes),
            Self::Xz(encoder) => encoder.write(bytes),
        }
    }

    pub fn finish(self) -> io::Result<W> {
        match self {
            Self::None(out) => Ok(out),
            Self::Blocks(encoder) => encoder.finish(),
            Self::Zstd(encoder) => encoder.finish(),
            Self::Xz(encoder) => encoder.finish(),
        }
    }
}

impl<W: Write> Write for Compressor<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.0 {
            OutputContainer::File(encoder) => encoder.write(bytes),
            OutputContainer::Zip(encoder) => encoder.write(bytes),
        }
    }

    /// Flushing an encoder would end its block, and make the bytes depend on where parts were cut.
    fn flush(&mut self) -> io::Result<()> {
        self.plain().map_or(Ok(()), Write::flush)
    }
}
