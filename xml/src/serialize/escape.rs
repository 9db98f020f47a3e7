//! Escaping of text and attribute values for UTF-8 XML.

use std::io::Write;

use crate::chars::find_byte;

/// Appends `text` as element content.
#[inline]
pub fn escape_text(out: &mut Vec<u8>, text: &str) {
    escape(out, text, |byte| is_suspect(byte) & (byte != b'\n') & (byte != b'\t'));
}

/// Appends `value` as the inside of an attribute value between double quotes.
#[inline]
pub fn escape_attribute(out: &mut Vec<u8>, value: &str) {
    escape(out, value, |byte| is_suspect(byte) | (byte == b'"'));
}

/// Whether `c` is written as a character reference, as a parser may reject it or take it for a
/// line end. Tabs and line feeds count, but are safe outside attribute values.
pub(super) fn needs_reference(c: char) -> bool {
    c.is_control() || c == '\u{2028}'
}

/// Whether `byte` is markup, or may be the first byte of a character that needs a reference.
#[inline(always)]
fn is_suspect(byte: u8) -> bool {
    let markup = (byte == b'<') | (byte == b'>') | (byte == b'&');
    markup | (byte < 0x20) | (byte == 0x7F) | (byte == 0xC2) | (byte == 0xE2)
}

#[inline(always)]
fn escape(out: &mut Vec<u8>, mut text: &str, suspect: impl Fn(u8) -> bool + Copy) {
    while let Some(at) = find_byte(text.as_bytes(), suspect) {
        let (clean, rest) = text.split_at(at);
        out.extend_from_slice(clean.as_bytes());
        text = escape_first(out, rest);
    }
    out.extend_from_slice(text.as_bytes());
}

/// Writes the first character of `text` and returns the rest.
fn escape_first<'a>(out: &mut Vec<u8>, text: &'a str) -> &'a str {
    let mut chars = text.chars();
    match chars.next() {
        Some('<') => out.extend_from_slice(b"&lt;"),
        Some('>') => out.extend_from_slice(b"&gt;"),
        Some('&') => out.extend_from_slice(b"&amp;"),
        Some('"') => out.extend_from_slice(b"&quot;"),
        // Writing to a vector cannot fail.
        Some(c) if needs_reference(c) => _ = write!(out, "&#x{:X};", u32::from(c)),
        Some(c) => out.extend_from_slice(&text.as_bytes()[..c.len_utf8()]),
        None => {}
    }
    chars.as_str()
}
