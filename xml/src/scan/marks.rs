//! The first stage: finds the bytes that the second has to look at, and checks the references that need no DTD.

use super::kernel::{BLOCK, CommonReference, KernelJob, Lanes};
use crate::dtd::Reference;

/// The bytes that the first stage covers at a time: its output then stays in the nearest cache.
pub(super) const SPAN: usize = 16 * 1024;
const BLOCKS: usize = SPAN / BLOCK;
/// How many offsets are written at a time, wanted or not: how many a block has cannot be predicted.
const BATCH: usize = 6;

/// What the first stage has found in one span. Offsets count from the start of that.
#[derive(Default)]
pub(super) struct SpanIndex {
    /// Each `<`, `]` before `>` and forbidden control character, and each `&` that starts no character reference or
    /// predefined entity.
    pub marks: Offsets,
    /// Each `&`.
    pub ampersands: Offsets,
    /// The ampersands that are marks.
    unchecked: Vec<u16>,
}

/// Some offsets in a span, first as bits and then as numbers.
pub(super) struct Offsets {
    /// The bits of each block that has any, and the offset of that block.
    bits: [u64; BLOCKS],
    blocks: [u16; BLOCKS],
    numbers: [u16; SPAN + BATCH],
    count: usize,
}

impl Default for Offsets {
    fn default() -> Self {
        Self { bits: [0; _], blocks: [0; _], numbers: [0; _], count: 0 }
    }
}

impl Offsets {
    /// In ascending order.
    #[inline(always)]
    pub fn all(&self) -> &[u16] {
        &self.numbers[..self.count]
    }

    /// Notes a block after `kept` others, and keeps it if it has a bit. That takes no branch.
    #[inline(always)]
    fn note(&mut self, kept: &mut usize, block: usize, bits: u64) {
        (self.bits[*kept % BLOCKS], self.blocks[*kept % BLOCKS]) = (bits, block as u16);
        *kept += usize::from(bits != 0);
    }

    /// Turns the bits of the kept blocks into numbers.
    #[inline(always)]
    fn enumerate(&mut self, kept: usize) {
        let mut count = 0;
        for (&(mut bits), &block) in self.bits[..kept].iter().zip(&self.blocks) {
            let mut next = count;
            count += bits.count_ones() as usize;
            loop {
                for number in &mut self.numbers[next % SPAN..][..BATCH] {
                    *number = block + bits.trailing_zeros() as u16;
                    bits &= bits.wrapping_sub(1);
                }
                next += BATCH;
                if next >= count {
                    break;
                }
            }
        }
        self.count = count;
    }

    /// Adds some more, which ascend.
    fn merge(&mut self, more: &[u16]) {
        let mut unmoved = self.count;
        for (before, &offset) in more.iter().enumerate().rev() {
            let place = self.numbers[..unmoved].iter().rposition(|&number| number < offset);
            let place = place.map_or(0, |lower| lower + 1);
            self.numbers.copy_within(place..unmoved, place + before + 1);
            (self.numbers[place + before], unmoved) = (offset, place);
        }
        self.count += more.len();
    }
}

/// Fills `index` for the span with which `bytes` start.
pub(super) struct IndexSpan<'a> {
    pub bytes: &'a [u8],
    pub index: &'a mut SpanIndex,
}

impl KernelJob for IndexSpan<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, lanes: impl Lanes) {
        let Self { bytes, index: SpanIndex { marks, ampersands, unchecked } } = self;
        let (mut marked, mut escaped, mut offset) = (0, 0, 0);
        let seen = &bytes[..bytes.len().min(SPAN + 1)];
        while let Some(block) = seen.get(offset..offset + BLOCK + 1).and_then(<[u8]>::first_chunk) {
            let found = lanes.marks(block);
            marks.note(&mut marked, offset, found.markup);
            ampersands.note(&mut escaped, offset, found.ampersands);
            offset += BLOCK;
        }
        if offset < seen.len().min(SPAN) {
            let mut padded = [b' '; BLOCK + 1];
            padded[..seen.len() - offset].copy_from_slice(&seen[offset..]);
            let found = lanes.marks(&padded);
            marks.note(&mut marked, offset, found.markup);
            ampersands.note(&mut escaped, offset, found.ampersands);
        }
        marks.enumerate(marked);
        ampersands.enumerate(escaped);
        unchecked.clear();
        for &offset in ampersands.all() {
            let at = usize::from(offset);
            let word = bytes.get(at..at + 8).and_then(<[u8]>::first_chunk);
            if word.and_then(CommonReference::at_start_of).is_none() {
                std::hint::cold_path();
                if let Ok((Reference::Entity(_), _)) | Err(_) = Reference::parse(&bytes[at..]) {
                    unchecked.push(offset);
                }
            }
        }
        marks.merge(unchecked);
    }
}
