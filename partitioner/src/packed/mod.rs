//! Packed parts: the tree of a part, stored by path in separately compressed columns, so that a query
//! reads just the columns that its projection needs and parses no XML. `docs/packed.md` has the format.

mod block;
mod directory;
mod order;
mod packer;
mod places;
mod scope;
mod selection;
mod unpacker;
mod volume;
mod weaver;

use std::sync::Arc;

use xcleave_xml::scan::OpenElement;

pub use packer::Packer;
pub use unpacker::Unpacker;
pub use volume::{Slot, Volume, VolumeWriter};

/// Stands for all that a part's nodes depend on: its bytes, the tags of its ancestors, and how the document is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PackKey(pub [u8; 16]);

/// Where a part is in its document. None of this is packed, so a part stays good when an edit shifts it.
#[derive(Clone, Copy, Debug)]
pub struct Setting<'a> {
    /// The offset of its first byte.
    pub start: u64,
    /// The elements that are open there.
    pub ancestors: &'a [Arc<OpenElement>],
}

/// Why a packed part cannot give a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Miss {
    /// The projection needs a column that was not packed.
    LeftOut,
    /// It cannot be read, or is not what was written.
    Damaged,
}

/// The bytes of a packed part, wherever they are.
pub trait Stored {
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

impl Stored for PackedPart {
    fn directory_length(&self) -> u32 {
        self.directory_length
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Option<()> {
        buffer
            .copy_from_slice(self.bytes.get(usize::try_from(offset).ok()?..)?.get(..buffer.len())?);
        Some(())
    }
}

/// The bytes before a final checksum, if it is right.
fn checked(bytes: &[u8]) -> Option<&[u8]> {
    let (content, checksum) = bytes.split_last_chunk()?;
    (crc32fast::hash(content).to_le_bytes() == *checksum).then_some(content)
}
