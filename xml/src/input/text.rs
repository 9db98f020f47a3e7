//! Whole strings in an encoding, for results and for text resources.

use std::io::Read;

use super::charset::{Charset, Family};
use super::decode::{BadBytes, Decode};
use super::encode::{Encode, Output, exact_bytes};

impl Charset {
    /// UTF-16, high byte first.
    pub const UTF_16BE: Self = Self(Family::Web(encoding_rs::UTF_16BE));
    /// UTF-16, low byte first.
    pub const UTF_16LE: Self = Self(Family::Web(encoding_rs::UTF_16LE));

    /// Whether this is a form of Unicode.
    pub fn is_unicode(self) -> bool {
        self == Self::UTF_8 || self.is_utf16()
    }

    /// Whether the encoding has `c`.
    pub fn has(self, c: char) -> bool {
        match self.0 {
            _ if c.is_ascii() || self.is_unicode() => true,
            Family::Ascii => false,
            Family::Iso(_, page) => {
                c < '\u{A0}' || matches!(exact_bytes(page, c).as_deref(), Some([0xA0..=0xFF]))
            }
            Family::Web(encoding) => exact_bytes(encoding, c).is_some(),
        }
    }

    /// The bytes of `text`, all of whose characters the encoding must have.
    pub fn encode(self, text: &str) -> Vec<u8> {
        let (mut encode, mut out) = (Encode::new(self), Output::new(self));
        encode.append(text, &mut out);
        if !self.is_unicode() {
            // An encoding with shifts goes back to ASCII, so that another string can follow.
            encode.append(" ", &mut out);
            out.bytes.pop();
        }
        out.bytes
    }

    /// The text of `bytes`, if they are valid in the encoding.
    pub fn decode(self, bytes: &[u8]) -> Option<String> {
        let mut text = String::with_capacity(bytes.len());
        Decode::new(bytes, self, BadBytes::Refuse).read_to_string(&mut text).ok().map(|_| text)
    }
}
