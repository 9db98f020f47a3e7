//! Compresses an output.

use std::io::{self, Write};
use std::path::Path;

use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, ZipWriter};

use super::Compression;
use super::archive::{Member, from_zip};
use super::block_writer::BlockWriter;

/// The levels that each format's own tool uses.
const XZ_LEVEL: u32 = 6;
const ZSTD_LEVEL: i32 = 3;

enum Encoder<W: Write> {
    None(W),
    Blocks(BlockWriter<W>),
    Zstd(zstd::Encoder<'static, W>),
    Xz(liblzma::write::XzEncoder<W>),
    /// With the member that is being replaced, whose followers are still to be copied.
    Zip(Box<ZipWriter<StreamWriter<W>>>, Option<Member>),
}

/// A writer that compresses. It must be [finished](Self::finish).
pub struct Compressor<W: Write>(Encoder<W>);

impl<W: Write> Compressor<W> {
    /// Compresses into `out`, which is a file called `name`. A zip archive names its member after it.
    pub fn new(out: W, compression: Compression, name: &str) -> io::Result<Self> {
        Ok(Self(match compression {
            Compression::None => Encoder::None(out),
            Compression::Gzip => Encoder::Blocks(BlockWriter::gzip(out)?),
            Compression::Bzip2 => Encoder::Blocks(BlockWriter::bzip2(out)),
            Compression::Xz => Encoder::Xz(liblzma::write::XzEncoder::new(out, XZ_LEVEL)),
            Compression::Zstd => {
                let mut encoder = zstd::Encoder::new(out, ZSTD_LEVEL)?;
                encoder.include_checksum(true)?;
                Encoder::Zstd(encoder)
            }
            Compression::Zip => {
                let mut member =
                    Path::new(Path::new(name).file_stem().unwrap_or_default()).to_owned();
                if member.extension().is_none() {
                    member.set_extension("xml");
                }
                let mut archive = ZipWriter::new_stream(out);
                archive.start_file(member.to_string_lossy(), member_options(Default::default()))?;
                Encoder::Zip(Box::new(archive), None)
            }
        }))
    }

    /// Writes the archive of `member` again, with what is written here in that member's place.
    pub(in crate::input) fn replacing(out: W, member: &Member) -> io::Result<Self> {
        let mut member = member.clone();
        let mut archive = ZipWriter::new_stream(out);
        archive.set_raw_comment(member.archive.comment().into())?;
        for index in 0..member.index {
            archive.raw_copy_file(member.archive.by_index_raw(index).map_err(from_zip)?)?;
        }
        let options = member.archive.by_index_raw(member.index).map_err(from_zip)?.options();
        archive.start_file(member.name(), member_options(options))?;
        Ok(Self(Encoder::Zip(Box::new(archive), Some(member))))
    }

    /// The writer, unless what goes to it is compressed.
    pub fn plain(&mut self) -> Option<&mut W> {
        if let Encoder::None(out) = &mut self.0 { Some(out) } else { None }
    }

    /// Writes the end of the data, and gives back the writer.
    pub fn finish(self) -> io::Result<W> {
        match self.0 {
            Encoder::None(out) => Ok(out),
            Encoder::Blocks(encoder) => encoder.finish(),
            Encoder::Zstd(encoder) => encoder.finish(),
            Encoder::Xz(encoder) => encoder.finish(),
            Encoder::Zip(mut archive, replaced) => {
                if let Some(mut member) = replaced {
                    for index in member.index + 1..member.archive.len() {
                        archive
                            .raw_copy_file(member.archive.by_index_raw(index).map_err(from_zip)?)?;
                    }
                }
                Ok(archive.finish()?.into_inner())
            }
        }
    }
}

/// The size is not known beforehand, so there must be room for a large one.
fn member_options(options: SimpleFileOptions) -> SimpleFileOptions {
    options.compression_method(CompressionMethod::Deflated).large_file(true)
}

impl<W: Write> Write for Compressor<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.0 {
            Encoder::None(out) => out.write(bytes),
            Encoder::Blocks(encoder) => encoder.write(bytes),
            Encoder::Zstd(encoder) => encoder.write(bytes),
            Encoder::Xz(encoder) => encoder.write(bytes),
            Encoder::Zip(archive, _) => archive.write(bytes),
        }
    }

    /// Flushing an encoder would end its block, and make the bytes depend on where parts were cut.
    fn flush(&mut self) -> io::Result<()> {
        match &mut self.0 {
            Encoder::None(out) => out.flush(),
            _ => Ok(()),
        }
    }
}
