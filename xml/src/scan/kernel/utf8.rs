//! A buffer that remembers how much of it the vector validator has found to be UTF-8.

use std::ops::Range;

/// Bytes of which one stretch is known to be UTF-8.
#[derive(Debug, Default)]
pub(in crate::scan) struct Utf8Buffer {
    /// Never shortened, so that reuse does not pay for filling it with zeros.
    bytes: Vec<u8>,
    filled: usize,
    valid: Range<usize>,
}

impl Utf8Buffer {
    pub(in crate::scan) fn clear(&mut self) {
        self.filled = 0;
        self.restart(0);
    }

    pub(in crate::scan) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.filled]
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
        let end = self.filled + wanted;
        if self.bytes.len() < end {
            self.bytes.resize(end, 0);
        }
        let count = read(&mut self.bytes[self.filled..end])?.min(wanted);
        self.filled += count;
        Ok(count)
    }

    /// Makes the text empty, and lets it start at `start`.
    pub(in crate::scan) fn restart(&mut self, start: usize) {
        let start = start.min(self.filled);
        self.valid = start..start;
    }

    /// Lengthens the text to `length`, or as far as the bytes are UTF-8.
    pub(in crate::scan) fn validate(&mut self, length: usize) {
        let fresh = &self.bytes()[self.valid.end..self.valid.start + length];
        self.valid.end +=
            simdutf8::compat::from_utf8(fresh).map_or_else(|error| error.valid_up_to(), str::len);
    }

    /// The bytes from the start of the text on.
    pub(in crate::scan) fn rest(&self) -> &[u8] {
        &self.bytes()[self.valid.start..]
    }

    #[inline]
    pub(in crate::scan) fn text(&self) -> &str {
        // SAFETY: only `validate` widens `valid`, by whole characters that it has checked and that lie
        // below `filled`; `fill` writes only above `filled`.
        unsafe { std::str::from_utf8_unchecked(&self.bytes[self.valid.clone()]) }
    }
}
