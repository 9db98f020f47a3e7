//! A run of bytes that is compressed if that pays.

use xcleave_xml::wire::{put, take_as};
use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::CParameter;

/// Setting up a decompression takes as long as copying a few thousand bytes, so short runs, and
/// those that shrink by less than a quarter, are stored as they are.
const LEAST_COMPRESSED: usize = 96;

/// The size of a block as it is stored, and as it is used. They are equal unless it is compressed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Block {
    pub stored: u32,
    pub plain: u32,
}

/// Compresses blocks.
pub(super) struct BlockWriter {
    compressor: Compressor<'static>,
    scratch: Vec<u8>,
}

impl BlockWriter {
    pub fn new() -> std::io::Result<Self> {
        let mut compressor = Compressor::new(1)?;
        compressor.set_parameter(CParameter::ContentSizeFlag(false))?;
        Ok(Self { compressor, scratch: Vec::new() })
    }

    /// Appends `bytes` to `out` as a block, unless they are too many for one.
    pub fn write(&mut self, bytes: &[u8], out: &mut Vec<u8>) -> Option<Block> {
        let plain = u32::try_from(bytes.len()).ok()?;
        self.scratch.clear();
        self.scratch.reserve(zstd::zstd_safe::compress_bound(bytes.len()));
        let pays = bytes.len() >= LEAST_COMPRESSED
            && self
                .compressor
                .compress_to_buffer(bytes, &mut self.scratch)
                .is_ok_and(|size| size <= bytes.len() / 4 * 3);
        let stored = if pays { &self.scratch } else { bytes };
        out.extend_from_slice(stored);
        Some(Block { stored: stored.len() as u32, plain })
    }
}

impl Block {
    pub fn put(self, out: &mut Vec<u8>) {
        put(out, self.stored.into());
        put(out, (self.plain - self.stored).into());
    }

    #[inline]
    pub fn take(input: &mut &[u8]) -> Option<Self> {
        let stored: u32 = take_as(input)?;
        Some(Self { stored, plain: stored.checked_add(take_as(input)?)? })
    }

    /// Takes the block from the front of `input`, and its content from the front of `room` if it needs any.
    pub fn read<'a>(
        self,
        input: &mut &'a [u8],
        room: &mut &'a mut [u8],
        zstd: &mut Decompressor<'_>,
    ) -> Option<&'a [u8]> {
        let stored = input.split_off(..self.stored as usize)?;
        if self.room() == 0 {
            return Some(stored);
        }
        let plain = room.split_off_mut(..self.room())?;
        (zstd.decompress_to_buffer(stored, plain).ok()? == plain.len()).then_some(plain)
    }

    /// The bytes that reading it has to write.
    pub fn room(self) -> usize {
        if self.stored == self.plain { 0 } else { self.plain as usize }
    }
}
