//! JSON text: the escapes in strings, and the layout of arrays and objects.
//!
//! serde_json cannot write the strings: W3C serialization also escapes `/`, the C1 controls and whatever the output
//! encoding lacks.

use smol_str::{SmolStr, format_smolstr};

/// Deeper levels are not indented further, so that the output stays linear in the input.
const MAX_INDENT: usize = 64;

/// The punctuation and the whitespace between JSON values.
pub(crate) struct JsonLayout {
    indents: bool,
    depth: usize,
    /// Whether the innermost array or object has no member yet.
    is_empty: bool,
}

impl JsonLayout {
    pub fn new(indents: bool) -> Self {
        Self { indents, depth: 0, is_empty: true }
    }

    pub fn open(&mut self, out: &mut String, bracket: char) {
        out.push(bracket);
        self.depth += 1;
        self.is_empty = true;
    }

    /// Comes before each member of an array or an object.
    pub fn member(&mut self, out: &mut String) {
        if !std::mem::take(&mut self.is_empty) {
            out.push(',');
        }
        self.new_line(out);
    }

    /// Whether an array or an object is open.
    pub fn is_nested(&self) -> bool {
        self.depth > 0
    }

    pub fn colon(&self, out: &mut String) {
        out.push_str(if self.indents { ": " } else { ":" });
    }

    pub fn close(&mut self, out: &mut String, bracket: char) {
        self.depth -= 1;
        if !std::mem::take(&mut self.is_empty) {
            self.new_line(out);
        }
        out.push(bracket);
    }

    fn new_line(&self, out: &mut String) {
        if self.indents {
            out.push('\n');
            out.extend(std::iter::repeat_n("  ", self.depth.min(MAX_INDENT)));
        }
    }
}

/// Whether W3C serialization escapes `c`.
pub(crate) fn is_escaped(c: char) -> bool {
    matches!(c, '"' | '\\' | '/') || c.is_control()
}

/// The shortest escape for `c`.
#[inline]
pub(crate) fn escape(c: char) -> SmolStr {
    SmolStr::new_static(match c {
        '"' => "\\\"",
        '\\' => "\\\\",
        '/' => "\\/",
        '\u{8}' => "\\b",
        '\u{C}' => "\\f",
        '\n' => "\\n",
        '\r' => "\\r",
        '\t' => "\\t",
        _ => {
            return match *c.encode_utf16(&mut [0; 2]) {
                [high, low] => format_smolstr!("\\u{high:04X}\\u{low:04X}"),
                _ => format_smolstr!("\\u{:04X}", u32::from(c)),
            };
        }
    })
}

/// Appends `text` without quotes, and with the characters that pass `is_escaped` as escapes.
pub(crate) fn push_escaped(out: &mut String, text: &str, is_escaped: impl Fn(char) -> bool) {
    let mut start = 0;
    for (at, c) in text.char_indices().filter(|&(_, c)| is_escaped(c)) {
        out.push_str(&text[start..at]);
        out.push_str(&escape(c));
        start = at + c.len_utf8();
    }
    out.push_str(&text[start..]);
}

/// Appends `text` in quotes, with only the escapes that RFC 8259 requires.
#[inline]
pub fn push_string(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    let bytes = text.as_bytes();
    let is_copied = match bytes.len() {
        0..4 => false,
        4..8 => push_ends::<4>(out, bytes),
        8..16 => push_ends::<8>(out, bytes),
        16..32 => push_ends::<16>(out, bytes),
        _ => false,
    };
    if !is_copied {
        push_blocks(out, bytes);
    }
    out.push(b'"');
}

/// Appends `N` to `2 * N` bytes as two blocks that overlap, unless one of them needs an escape.
#[inline(always)]
fn push_ends<const N: usize>(out: &mut Vec<u8>, bytes: &[u8]) -> bool {
    let Some((first, last)) = bytes.first_chunk::<N>().zip(bytes.last_chunk::<N>()) else {
        return false;
    };
    let is_clean = !(needs_escape(first) | needs_escape(last));
    if is_clean {
        out.extend_from_slice(first);
        out.truncate(out.len() + bytes.len() - 2 * N);
        out.extend_from_slice(last);
    }
    is_clean
}

/// Each block is copied whole, and what follows its first escape is taken back.
fn push_blocks(out: &mut Vec<u8>, bytes: &[u8]) {
    const BLOCK: usize = 16;
    let mut rest = bytes;
    out.reserve(bytes.len() + BLOCK);
    while let Some((block, after)) = rest.split_first_chunk::<BLOCK>() {
        out.extend_from_slice(block);
        if !needs_escape(block) {
            rest = after;
            continue;
        }
        let marks = block.map(|byte| u8::from(is_required_escape(byte)));
        let at = u128::from_le_bytes(marks).trailing_zeros() as usize / 8 % BLOCK;
        out.truncate(out.len() - BLOCK + at);
        push_escape(out, block[at]);
        rest = &rest[at + 1..];
    }
    match bytes.last_chunk::<BLOCK>().filter(|last| !needs_escape(last)) {
        Some(last) => {
            out.truncate(out.len() + rest.len() - BLOCK);
            out.extend_from_slice(last);
        }
        None => rest.iter().for_each(|&byte| match is_required_escape(byte) {
            true => push_escape(out, byte),
            false => out.push(byte),
        }),
    }
}

#[inline(always)]
fn push_escape(out: &mut Vec<u8>, byte: u8) {
    match byte {
        b'"' | b'\\' | b'\n' => {
            out.extend_from_slice(&[b'\\', if byte == b'\n' { b'n' } else { byte }])
        }
        _ => out.extend_from_slice(escape(byte.into()).as_bytes()),
    }
}

#[inline(always)]
fn is_required_escape(byte: u8) -> bool {
    (byte < b' ') | (byte == b'"') | (byte == b'\\')
}

/// A block is tested without a branch, so that the compiler can use vectors.
#[inline(always)]
fn needs_escape<const N: usize>(block: &[u8; N]) -> bool {
    block.iter().fold(false, |found, &byte| found | is_required_escape(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_has_its_escapes_wherever_they_fall_in_the_blocks() {
        for (before, after) in (0..50).flat_map(|before| (0..50).map(move |after| (before, after)))
        {
            for middle in ["", "é", "\"", "\\\n", "\t.\u{1}"] {
                let letters = |count| (b'A'..=b'Z').cycle().take(count).map(char::from);
                let text: String =
                    letters(before).chain(middle.chars()).chain(letters(after)).collect();
                let (mut found, mut expected) = (b"x".to_vec(), String::from("x\""));
                push_string(&mut found, &text);
                push_escaped(&mut expected, &text, |c| c.is_ascii() && is_required_escape(c as u8));
                assert_eq!(String::from_utf8(found).unwrap(), expected + "\"");
            }
        }
    }
}
