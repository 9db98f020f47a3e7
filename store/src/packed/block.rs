//! A run of bytes that is compressed if that pays.

use xcleave_xml::wire::{put, take_as};
use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::CParameter;

/// Setting up a decompression takes as long as copying a few thousand bytes, so short runs, and
/// those that shrink by less than a quarter, are stored as they are.
const LEAST_COMPRESSED: usize = 96;
/// From this size on, a block is also compressed with few matches.
const LEAST_TRIED_TWICE: usize = 2 << 10;

/// zstd takes at least four bytes for each 128 KiB.
const BEST_RATIO: u32 = 32 << 10;

/// The size of a block as it is stored, and as it is used. They are equal unless it is compressed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BlockSize {
    pub stored: u32,
    pub plain: u32,
}

/// Compresses blocks.
pub(super) struct BlockCompressor {
    usual: ZstdEncoder,
    /// Finds few matches. Prose is hardly larger without them, and decompresses twice as fast.
    sparing: ZstdEncoder,
}

struct ZstdEncoder {
    compressor: Compressor<'static>,
    out: Vec<u8>,
}

impl ZstdEncoder {
    fn new(parameters: &[CParameter]) -> std::io::Result<Self> {
        let mut compressor = Compressor::new(1)?;
        compressor.set_parameter(CParameter::ContentSizeFlag(false))?;
        parameters.iter().try_for_each(|&parameter| compressor.set_parameter(parameter))?;
        Ok(Self { compressor, out: Vec::new() })
    }

    /// The bytes compressed, if they then take no more than `most`.
    fn compress(&mut self, bytes: &[u8], most: usize) -> Option<&[u8]> {
        self.out.clear();
        self.out.reserve(zstd::zstd_safe::compress_bound(bytes.len()));
        (self.compressor.compress_to_buffer(bytes, &mut self.out).ok()? <= most)
            .then_some(&self.out)
    }
}

impl BlockCompressor {
    pub fn new() -> std::io::Result<Self> {
        Ok(Self {
            usual: ZstdEncoder::new(&[])?,
            sparing: ZstdEncoder::new(&[CParameter::MinMatch(7), CParameter::HashLog(6)])?,
        })
    }

    /// Appends `bytes` to `out` as a block, unless they are too many for one.
    pub fn write(&mut self, bytes: &[u8], out: &mut Vec<u8>) -> Option<BlockSize> {
        let plain = u32::try_from(bytes.len()).ok()?;
        let stored = self.compress(bytes).unwrap_or(bytes);
        out.extend_from_slice(stored);
        Some(BlockSize { stored: stored.len() as u32, plain })
    }

    fn compress(&mut self, bytes: &[u8]) -> Option<&[u8]> {
        (bytes.len() >= LEAST_COMPRESSED).then_some(())?;
        let usual = self.usual.compress(bytes, bytes.len() / 4 * 3)?;
        if bytes.len() < LEAST_TRIED_TWICE {
            return Some(usual);
        }
        self.sparing.compress(bytes, usual.len() + usual.len() / 7).or(Some(usual))
    }
}

impl BlockSize {
    pub fn put(self, out: &mut Vec<u8>) {
        put(out, self.stored.into());
        put(out, (self.plain - self.stored).into());
    }

    #[inline]
    pub fn take(input: &mut &[u8]) -> Option<Self> {
        let stored: u32 = take_as(input)?;
        let plain = stored.checked_add(take_as(input)?)?;
        (plain <= stored.saturating_mul(BEST_RATIO)).then_some(Self { stored, plain })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_claims_no_more_than_compression_can_give() {
        let is_read = |block: BlockSize| {
            let mut bytes = Vec::new();
            block.put(&mut bytes);
            BlockSize::take(&mut &bytes[..]).is_some()
        };
        assert!(is_read(
            BlockCompressor::new().unwrap().write(&vec![0; 16 << 20], &mut Vec::new()).unwrap()
        ));
        assert!(!is_read(BlockSize { stored: 20, plain: 1 << 30 }));
    }
}
