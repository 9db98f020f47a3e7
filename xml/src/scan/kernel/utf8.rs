//! A buffer that remembers how much of it the vector validator has found to be UTF-8.

use std::ops::Range;

const PAGE: usize = 4096;

/// Bytes of which one stretch is known to be UTF-8.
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

    /// Lengthens the text to `length`, or as far as the bytes are UTF-8.
    pub(in crate::scan) fn validate(&mut self, length: usize) {
        let fresh = &self.rest()[self.valid.len()..length];
        self.valid.end +=
            simdutf8::compat::from_utf8(fresh).map_or_else(|error| error.valid_up_to(), str::len);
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
