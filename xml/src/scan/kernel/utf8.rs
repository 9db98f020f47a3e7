//! A buffer that remembers how much of it the vector validator has found to be UTF-8.

use std::ops::Range;

use super::{Kernel, KernelJob, Lanes, RUN};

const PAGE: usize = 4096;

/// Bytes of which one range is known to be UTF-8.
#[derive(Debug, Default)]
pub(in crate::scan) struct Utf8Buffer {
    /// Never shortened, so that reuse does not pay for filling it with zeros.
    bytes: Vec<u8>,
    /// Where in a page the first byte should lie.
    phase: usize,
    filled: Range<usize>,
    valid: Range<usize>,
}

impl Utf8Buffer {
    /// Empties it for the bytes of a file from `offset` on.
    pub(in crate::scan) fn clear(&mut self, offset: u64) {
        (self.phase, self.filled, self.valid) = (offset as usize % PAGE, 0..0, 0..0);
    }

    pub(in crate::scan) fn capacity(&self) -> usize {
        self.bytes.len()
    }

    /// Lets `read` append up to `wanted` bytes, and gives the count that it reports.
    pub(in crate::scan) fn fill<E>(
        &mut self,
        wanted: usize,
        read: impl FnOnce(&mut [u8]) -> Result<usize, E>,
    ) -> Result<usize, E> {
        let is_aligned = self.filled.is_empty() && wanted > PAGE;
        let room = self.filled.end + wanted + if is_aligned { PAGE } else { 0 };
        if self.bytes.len() < room {
            self.bytes.resize(room, 0);
        }
        if is_aligned {
            // The kernel copies at half its speed, on AMD processors, to an address that lies a
            // little further into its page than the source does. Allocators give just such addresses.
            let start = self.phase.wrapping_sub(self.bytes.as_ptr().addr()) % PAGE;
            (self.filled, self.valid) = (start..start, start..start);
        }
        let count = read(&mut self.bytes[self.filled.end..][..wanted])?.min(wanted);
        self.filled.end += count;
        Ok(count)
    }

    /// Makes the text empty, and lets it start after this many of the bytes.
    pub(in crate::scan) fn restart(&mut self, skipped: usize) {
        let start = self.filled.start + skipped.min(self.filled.len());
        self.valid = start..start;
    }

    /// Lengthens the text to `length`, or as far as the bytes are UTF-8. Gives an offset up to which the new text is
    /// ASCII without a carriage return.
    pub(in crate::scan) fn validate(&mut self, kernel: Kernel, length: usize) -> usize {
        self.valid.end += kernel.run(PlainStart(&self.rest()[self.valid.len()..length]));
        let plain = self.valid.len();
        self.valid.end += simdutf8::compat::from_utf8(&self.rest()[plain..length])
            .map_or_else(|error| error.valid_up_to(), str::len);
        plain
    }

    /// The bytes from the start of the text on.
    pub(in crate::scan) fn rest(&self) -> &[u8] {
        &self.bytes[self.valid.start..self.filled.end]
    }

    #[inline]
    pub(in crate::scan) fn text(&self) -> &str {
        // SAFETY: only `validate` widens `valid`, by whole characters that it has checked and that lie
        // below `filled`; `fill` writes only above `filled`.
        unsafe { std::str::from_utf8_unchecked(&self.bytes[self.valid.clone()]) }
    }
}

/// Finds a length up to which bytes are ASCII without a carriage return. Many documents are so throughout, and this one
/// look then does for the validator and the searches that follow it.
struct PlainStart<'a>(&'a [u8]);

impl KernelJob for PlainStart<'_> {
    type Output = usize;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> usize {
        let mut length = 0;
        for run in self.0.as_chunks().0 {
            if !lanes.is_plain(run) {
                break;
            }
            length += RUN;
        }
        length
    }
}
