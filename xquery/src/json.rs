//! JSON text: the escapes in strings, and the layout of arrays and objects.
//!
//! serde_json cannot write the strings: W3C serialization also escapes `/`, the C1 controls and whatever the output
//! encoding lacks.

use smol_str::{SmolStr, format_smolstr};

/// Deeper levels are not indented further, so that the output stays linear in the input.
const MAX_INDENT: usize = 64;

/// The punctuation and the whitespace between JSON values.
#[derive(Clone, Copy)]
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

    /// The layout after a member of an array or an object at this depth.
    pub fn after_member(indents: bool, depth: usize) -> Self {
        Self { indents, depth, is_empty: false }
    }

    pub fn indents(&self) -> bool {
        self.indents
    }

    /// The number of open arrays and objects.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Counts a member, and tells whether it is the first.
    pub fn note_member(&mut self) -> bool {
        std::mem::take(&mut self.is_empty)
    }

    pub fn open(&mut self, out: &mut String, bracket: char) {
        out.push(bracket);
        self.depth += 1;
        self.is_empty = true;
    }

    /// Comes before each member of an array or an object.
    pub fn member(&mut self, out: &mut String) {
        if !self.note_member() {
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
