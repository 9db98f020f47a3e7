//! Whole strings in an encoding, for results and for text resources.

use std::io::Read;

use super::charset::Charset;
use super::decode::{BadBytes, DecodingReader};
use super::encode::{CharsetEncoder, EncodedBytes, Provenance, exact_bytes};

impl Charset {
    /// Whether this is a form of Unicode.
    pub fn is_unicode(self) -> bool {
        self.encoding == encoding_rs::UTF_8 || self.is_utf16()
    }

    /// Whether `c` can be written so that every reader of the encoding gets it back.
    pub fn has(self, c: char) -> bool {
        c.is_ascii()
            || self.is_unicode()
            || exact_bytes(self.encoding, c).is_some_and(|bytes| self.repertoire.has(c, &bytes))
    }

    /// The bytes of `text`, all of whose characters the encoding must have.
    pub fn encode(self, text: &str) -> Vec<u8> {
        let (mut encode, mut out) = (CharsetEncoder::new(self), EncodedBytes::new(self));
        encode.append(text, Provenance::New, &mut out);
        if !self.is_unicode() {
            // An encoding with shifts goes back to ASCII, so that another string can follow.
            encode.append(" ", Provenance::New, &mut out);
            out.bytes.pop();
        }
        out.bytes
    }

    /// The text of `bytes`, if they are valid in the encoding.
    pub fn decode(self, bytes: &[u8]) -> Option<String> {
        let mut text = String::with_capacity(bytes.len());
        DecodingReader::new(bytes, self, BadBytes::Refuse).read_to_string(&mut text).ok()?;
        Some(text)
    }
}
