//! Turns UTF-8 back into the encoding of an input.

use encoding_rs::{EncoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use foldhash::HashMap;

use super::charset::{Charset, Family};

pub(super) enum Encode {
    Utf8,
    Utf16(fn(u16) -> [u8; 2]),
    /// The bytes 80 to FF, by their characters.
    Table(HashMap<char, u8>),
    /// With the bytes of the characters met so far, or `None` where there are none.
    MultiByte(&'static Encoding, HashMap<char, Option<Vec<u8>>>),
}

impl Encode {
    pub fn new(charset: Charset) -> Self {
        match (charset.upper_half(), charset.0) {
            (None, Family::Web(web)) if web == UTF_8 => Self::Utf8,
            (None, Family::Web(web)) if web == UTF_16LE => Self::Utf16(u16::to_le_bytes),
            (None, Family::Web(web)) if web == UTF_16BE => Self::Utf16(u16::to_be_bytes),
            (None, Family::Web(web)) => Self::MultiByte(web, HashMap::default()),
            (table, _) => {
                let characters = table.into_iter().flatten().zip(0x80..=0xFF);
                Self::Table(characters.filter_map(|(c, byte)| Some((c?, byte))).collect())
            }
        }
    }

    /// Appends the bytes of `text` up to the first character that has none, and returns the rest.
    pub fn append<'a>(&mut self, text: &'a str, out: &mut Output) -> &'a str {
        match self {
            Self::Utf8 => out.bytes.extend_from_slice(text.as_bytes()),
            Self::Utf16(to_bytes) => out.bytes.extend(text.encode_utf16().flat_map(*to_bytes)),
            Self::Table(table) => {
                return append_around_ascii(text, out, |c, out| {
                    table.get(&c).map(|&byte| out.bytes.push(byte))
                });
            }
            Self::MultiByte(encoding, known) => {
                return append_around_ascii(text, out, |c, out| {
                    let bytes = known.entry(c).or_insert_with(|| exact_bytes(encoding, c));
                    bytes.as_deref().map(|bytes| out.append_shifted(ASCII_SHIFT, bytes))
                });
            }
        }
        ""
    }
}

fn append_around_ascii<'a>(
    text: &'a str,
    out: &mut Output,
    mut append: impl FnMut(char, &mut Output) -> Option<()>,
) -> &'a str {
    let mut rest = text;
    loop {
        let ascii;
        (ascii, rest) = rest.split_at(Encoding::ascii_valid_up_to(rest.as_bytes()));
        out.append_shifted(ASCII_SHIFT, ascii.as_bytes());
        match rest.chars().next() {
            Some(c) if append(c, out).is_some() => rest = &rest[c.len_utf8()..],
            _ => return rest,
        }
    }
}

/// Encoders write some characters as look-alikes, such as `¥` as `\`. Those count as having no bytes.
pub(super) fn exact_bytes(encoding: &'static Encoding, c: char) -> Option<Vec<u8>> {
    let text = c.to_string();
    let mut bytes = Vec::with_capacity(16);
    let mut encoder = encoding.new_encoder();
    let (result, _) = encoder.encode_from_utf8_to_vec_without_replacement(&text, &mut bytes, false);
    let is_exact = result == EncoderResult::InputEmpty
        && encoding.decode_without_bom_handling_and_without_replacement(&bytes)? == text;
    is_exact.then_some(bytes)
}

/// An escape sequence of ISO-2022-JP, which says what the bytes after it mean.
pub(super) type Shift = [u8; 3];

const ESCAPE: u8 = 0x1B;
pub(super) const ASCII_SHIFT: Shift = *b"\x1B(B";

/// The shift that holds after `bytes`, if they have one.
pub(super) fn last_shift(bytes: &[u8]) -> Option<Shift> {
    bytes[memchr::memrchr(ESCAPE, bytes)?..].first_chunk().copied()
}

/// Encoded bytes that wait to be written.
pub(super) struct Output {
    pub bytes: Vec<u8>,
    /// The shift that holds at their end, if the encoding has shifts.
    shift: Option<Shift>,
}

impl Output {
    pub fn new(charset: Charset) -> Self {
        let has_shifts = charset.0 == Family::Web(encoding_rs::ISO_2022_JP);
        Self { bytes: Vec::new(), shift: has_shifts.then_some(ASCII_SHIFT) }
    }

    /// Appends whole characters, before which `shift` held where they come from.
    #[inline]
    pub fn append_shifted(&mut self, shift: Shift, bytes: &[u8]) {
        if let (Some(current), Some(&first)) = (&mut self.shift, bytes.first()) {
            if first != ESCAPE && shift != *current {
                self.bytes.extend(shift);
            }
            *current = last_shift(bytes).unwrap_or(shift);
        }
        self.bytes.extend_from_slice(bytes);
    }
}
