//! Encodes the buffered output, and writes it.

use std::io::Write;

use xcleave_xml::input::Charset;

use crate::{Error, Result};

/// Bytes are gathered until there are this many.
pub(super) const BLOCK: usize = 64 << 10;

pub(super) struct ByteWriter<'w> {
    pub writer: &'w mut dyn Write,
    pub encoding: Charset,
}

impl<'w> ByteWriter<'w> {
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).map_err(Error::io)
    }

    pub fn write_text(&mut self, text: &str) -> Result<()> {
        self.write(&self.encoding.encode(text))
    }

    /// Writes and empties `bytes`.
    pub fn drain(&mut self, bytes: &mut Vec<u8>) -> Result<()> {
        let written = self.write(bytes);
        bytes.clear();
        written
    }

    /// Encodes, writes and empties `text`.
    pub fn drain_text(&mut self, text: &mut String) -> Result<()> {
        let written = self.write_text(text);
        text.clear();
        written
    }
}
