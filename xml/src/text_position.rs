//! Lines and columns in a stream of UTF-8.

/// A place in an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_more::Display)]
#[display("{line}:{column}")]
pub struct TextPosition {
    /// The bytes before it, as UTF-8.
    pub offset: u64,
    /// The line, from 1.
    pub line: u64,
    /// The character in the line, from 1.
    pub column: u64,
    /// Whether a carriage return comes just before it, with which a line feed would make one line end.
    follows_return: bool,
}

impl TextPosition {
    /// The start of an input.
    pub const START: Self = Self { offset: 0, line: 1, column: 1, follows_return: false };

    /// The place after `bytes`, which start here. A line ends in a line feed, a carriage return, or both.
    #[must_use]
    pub fn after(self, bytes: &[u8]) -> Self {
        let characters = |bytes: &[u8]| bytes.iter().filter(|&&b| b & 0xC0 != 0x80).count() as u64;
        let offset = self.offset + bytes.len() as u64;
        let follows_return = bytes.last().map_or(self.follows_return, |&last| last == b'\r');
        let (line, column) = match memchr::memrchr2(b'\n', b'\r', bytes) {
            Some(last) => (self.line + self.line_ends(bytes), 1 + characters(&bytes[last + 1..])),
            None => (self.line, self.column + characters(bytes)),
        };
        Self { offset, line, column, follows_return }
    }

    fn line_ends(self, bytes: &[u8]) -> u64 {
        let count = |byte| memchr::memchr_iter(byte, bytes).count();
        let returns = count(b'\r');
        let pairs = if returns > 0 { memchr::memmem::find_iter(bytes, b"\r\n").count() } else { 0 };
        let is_split_pair = self.follows_return && bytes.starts_with(b"\n");
        (count(b'\n') + returns - pairs - usize::from(is_split_pair)) as u64
    }
}
