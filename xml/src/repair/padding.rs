//! The filler after a document, which preallocated files, block devices and old programs leave.

use std::io::{self, BufRead, BufReader, Read};

use crate::chars::is_space_byte;
use crate::stream::Stream;

/// A control character, or the byte of erased memory, which also stands for half a character of UTF-16.
pub(super) fn is_filler(byte: u8) -> bool {
    byte < b' ' && !is_space_byte(byte) || byte == 0xFF
}

/// Where the filler starts, if `text` holds some and otherwise only blanks.
pub(super) fn start_in(text: &[u8]) -> Option<usize> {
    let is_padding = text.iter().all(|&byte| is_filler(byte) || is_space_byte(byte));
    text.iter().position(|&byte| is_filler(byte)).filter(|_| is_padding)
}

/// A stream without the NULs at its end. They are only counted, since a file that was never written to its end
/// may have gigabytes of them in the middle of a tag.
pub(super) struct UnpaddedReader {
    inner: BufReader<Stream>,
    /// The NULs that have been read and not delivered.
    zeros: u64,
}

impl UnpaddedReader {
    pub fn new(stream: Stream) -> Self {
        Self { inner: BufReader::with_capacity(64 << 10, stream), zeros: 0 }
    }

    /// Whether any were left out, once the stream has ended.
    pub fn has_padding(&self) -> bool {
        self.zeros > 0
    }
}

impl Read for UnpaddedReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let bytes = self.inner.fill_buf()?;
            match bytes.iter().rposition(|&byte| byte != 0) {
                None if bytes.is_empty() => return Ok(0),
                None => {
                    let length = bytes.len();
                    self.zeros += length as u64;
                    self.inner.consume(length);
                }
                Some(_) if self.zeros > 0 => {
                    let length = io::repeat(0).take(self.zeros).read(out)?;
                    self.zeros -= length as u64;
                    return Ok(length);
                }
                Some(last) => {
                    let length = (&bytes[..=last]).read(out)?;
                    self.inner.consume(length);
                    return Ok(length);
                }
            }
        }
    }
}
