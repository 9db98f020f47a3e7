//! Packed parts: the tree of a part, stored by path in separately compressed columns, so that a query
//! reads just the columns that its projection needs and parses no XML. `docs/internals/packed.md` has the format.

mod assembler;
mod block;
mod directory;
mod document;
mod maintenance;
mod order;
mod order_keys;
mod packer;
mod reader;
pub mod scope;
mod selection;
mod unpacker;
mod volume;

use std::sync::Arc;

use xcleave_xml::scan::OpenElement;

pub use document::{PackedDocument, PackingStats};
pub use maintenance::NewVolume;
pub use packer::Packer;
pub use reader::{PackedReader, RequiredAttribute};
pub use unpacker::Unpacker;
pub use volume::{PackVolume, PackVolumeWriter, PartInVolume};
use xcleave_partitioner::StoredPart;

/// Where a part is in its document. None of this is packed, so a part stays good when an edit shifts it.
#[derive(Clone, Copy, Debug)]
pub struct PartPosition<'a> {
    /// The offset of its first byte.
    pub start: u64,
    /// The elements that are open there.
    pub ancestors: &'a [Arc<OpenElement>],
}

impl<'a> PartPosition<'a> {
    /// That of a stored part.
    pub fn of(part: StoredPart<'a>) -> Self {
        Self { start: part.range().start, ancestors: part.ancestors() }
    }
}

/// Why a packed part cannot give a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnpackError {
    /// The projection needs a column that was not packed.
    LeftOut,
    /// It cannot be read, or is not what was written.
    Damaged,
}

/// The bytes of a packed part, wherever they are.
pub trait PackedBytes {
    /// How many there are.
    fn length(&self) -> u64;

    /// How many of them, from the start, are its directory.
    fn directory_length(&self) -> u32;

    /// Fills all of `buffer` from `offset` on.
    fn read(&self, offset: u64, buffer: &mut [u8]) -> Option<()>;
}

/// A packed part in memory.
#[derive(Clone, Debug)]
pub struct PackedPart {
    directory_length: u32,
    /// The directory, and then the columns.
    pub bytes: Vec<u8>,
}

impl PackedBytes for PackedPart {
    fn length(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn directory_length(&self) -> u32 {
        self.directory_length
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Option<()> {
        buffer
            .copy_from_slice(self.bytes.get(usize::try_from(offset).ok()?..)?.get(..buffer.len())?);
        Some(())
    }
}

/// Four bytes are enough for damage, and there is one for each column.
fn checksum(bytes: &[u8]) -> u32 {
    crate::checksum(bytes) as u32
}

/// The bytes before a final checksum, if it is right.
fn checked(bytes: &[u8]) -> Option<&[u8]> {
    let (content, stored) = bytes.split_last_chunk::<4>()?;
    crate::has_checksum(content, stored).then_some(content)
}
