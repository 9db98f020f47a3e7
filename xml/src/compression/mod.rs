//! Compressed inputs and outputs. The formats themselves need the `compression` feature.

#[cfg(not(feature = "compression"))]
mod absent;
#[cfg(feature = "compression")]
mod archive;
mod archive_folder;
mod block_queue;
#[cfg(feature = "compression")]
mod block_writer;
#[cfg(feature = "compression")]
mod bzip2_blocks;
#[cfg(feature = "compression")]
mod gzip_members;
#[cfg(feature = "compression")]
mod inflate;
#[cfg(feature = "compression")]
mod pipe_buffer;
#[cfg(feature = "compression")]
mod read;
#[cfg(feature = "compression")]
mod read_ahead;
#[cfg(feature = "compression")]
mod write;
#[cfg(feature = "compression")]
mod xz_blocks;
#[cfg(feature = "compression")]
mod zip_update;
#[cfg(feature = "compression")]
mod zip_writer;
#[cfg(feature = "compression")]
mod zstd_frames;

use std::fmt;
use std::path::Path;

#[cfg(not(feature = "compression"))]
pub use absent::Compressor;
#[cfg(not(feature = "compression"))]
pub(crate) use absent::{
    ZipMember, decompress, decompress_ahead, decompress_ahead as decompress_pipe, decompress_file,
};
pub use archive_folder::ArchiveFolder;
pub(crate) use archive_folder::member_name;
pub use block_queue::BlockQueue;
#[cfg(feature = "compression")]
pub(crate) use {
    archive::ZipMember,
    read::{decompress, decompress_ahead, decompress_file, decompress_pipe},
};
#[cfg(feature = "compression")]
pub use {write::Compressor, zip_update::ArchiveUpdate};

use crate::Fault;

/// A format of compression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    /// Not compressed.
    None,
    /// gzip, with any number of members.
    Gzip,
    /// bzip2, with any number of streams.
    Bzip2,
    /// Zstandard.
    Zstd,
    /// xz.
    Xz,
    /// A zip archive.
    Zip,
}

impl Compression {
    /// What the extension of an output file asks for.
    pub fn of_path(path: &Path) -> Self {
        Self::of_extension(&path.extension().unwrap_or_default().to_string_lossy())
    }

    /// The same for the extension alone.
    pub(crate) fn of_extension(extension: &str) -> Self {
        match &*extension.to_ascii_lowercase() {
            "gz" | "gzip" => Self::Gzip,
            "bz2" => Self::Bzip2,
            "zst" | "zstd" => Self::Zstd,
            "xz" => Self::Xz,
            "zip" => Self::Zip,
            _ => Self::None,
        }
    }

    /// The format of data that starts with `head`.
    pub(crate) fn detect(head: &[u8]) -> Result<Self, Fault> {
        let unsupported = |format| {
            let message = format!("the input is {format}; unpack it, or pipe the XML into xcleave");
            Err(Fault::ill_formed(0, message))
        };
        match head {
            [0x1F, 0x8B, ..] => Ok(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Ok(Self::Bzip2),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Ok(Self::Zstd),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Ok(Self::Xz),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Ok(Self::Zip),
            [b'7', b'z', 0xBC, 0xAF, ..] => unsupported("a 7z archive"),
            [b'R', b'a', b'r', b'!', 0x1A, ..] => unsupported("a RAR archive"),
            [0x04, 0x22, 0x4D, 0x18, ..] => unsupported("compressed with LZ4"),
            _ if matches!(head.get(256..262), Some(b"\0ustar")) => unsupported("a tar archive"),
            _ => Ok(Self::None),
        }
    }
}

/// Refuses decompressed data that is packed once more.
pub(crate) fn refuse_nested(head: &[u8]) -> Result<(), Fault> {
    match Compression::detect(head)? {
        Compression::None => Ok(()),
        inner => {
            let message = format!("the input holds {inner} data, compressed again; unpack it once");
            Err(Fault::ill_formed(0, message))
        }
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::None => "uncompressed",
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Zip => "zip",
        })
    }
}
