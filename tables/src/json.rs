//! Records as JSON: whole ones as lines, and nested fields as the text of a cell.

use json_escape_simd::escape_into;
use xcleave_dataguide::ValueType;

use crate::RecordSchema;
use crate::raw::{SHORT_SPAN, push_span};
use crate::schema::{FieldId, RecordVisitor};

/// The escaper reserves six times the length of its text, so it gets no more than this at once.
const LONGEST_PIECE: usize = 64 << 10;

/// What comes before the value of each field: a comma, and unless it is an item its quoted name and a colon.
#[derive(Debug)]
pub(super) struct JsonKeys {
    /// All of them, and padding.
    text: Vec<u8>,
    ranges: Vec<(usize, usize)>,
}

impl JsonKeys {
    pub fn new(schema: &RecordSchema) -> Self {
        let (mut text, mut ranges) = (vec![b','], vec![(0, 1); schema.fields.len()]);
        for &member in (0..ranges.len()).flat_map(|id| schema.members(id)) {
            let start = text.len();
            text.push(b',');
            push_string(&mut text, &schema.fields[member].name);
            text.push(b':');
            ranges[member] = (start, text.len());
        }
        text.extend([0; SHORT_SPAN]);
        Self { text, ranges }
    }
}

pub(super) struct JsonWriter<'a> {
    keys: &'a JsonKeys,
    pub out: Vec<u8>,
    /// The number of open objects and lists.
    depth: usize,
    /// Whether the innermost has nothing in it yet.
    is_empty: bool,
}

impl<'a> JsonWriter<'a> {
    pub fn new(keys: &'a JsonKeys) -> Self {
        Self { keys, out: Vec::new(), depth: 0, is_empty: true }
    }

    /// Whether a value has been started and not ended.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.depth > 0
    }

    #[inline(always)]
    fn start_value(&mut self, field: FieldId) {
        if self.is_open() {
            let (start, end) = self.keys.ranges[field];
            let start = start + usize::from(std::mem::take(&mut self.is_empty));
            push_span(&mut self.out, &self.keys.text, start..end);
        }
    }

    #[inline]
    fn open(&mut self, field: FieldId, bracket: u8) {
        self.start_value(field);
        self.out.push(bracket);
        (self.depth, self.is_empty) = (self.depth + 1, true);
    }

    #[inline]
    fn close(&mut self, bracket: u8) {
        self.out.push(bracket);
        (self.depth, self.is_empty) = (self.depth - 1, false);
    }
}

impl RecordVisitor for JsonWriter<'_> {
    #[inline]
    fn start_object(&mut self, field: FieldId) {
        self.open(field, b'{');
    }

    #[inline]
    fn end_object(&mut self, field: FieldId) {
        self.close(b'}');
        if field == RecordSchema::ROOT {
            self.out.push(b'\n');
        }
    }

    #[inline]
    fn start_list(&mut self, field: FieldId) {
        self.open(field, b'[');
    }

    #[inline]
    fn end_list(&mut self, _: FieldId) {
        self.close(b']');
    }

    #[inline]
    fn scalar(&mut self, field: FieldId, value_type: ValueType, text: &str) {
        self.start_value(field);
        push_scalar(&mut self.out, value_type, text);
    }

    fn null(&mut self, field: FieldId) {
        self.start_value(field);
        self.out.extend_from_slice(b"null");
    }
}

#[inline]
fn push_scalar(out: &mut Vec<u8>, value_type: ValueType, text: &str) {
    match value_type {
        ValueType::Boolean => out.extend_from_slice(text.as_bytes()),
        ValueType::Number(numbers) if numbers.are_json_numbers() => push_number(out, text),
        _ => push_string(out, text),
    }
}

/// JSON has no infinity and no NaN, so those are strings.
#[inline]
pub(super) fn push_number(out: &mut Vec<u8>, text: &str) {
    match text.as_bytes() {
        number @ [.., b'0'..=b'9'] => out.extend_from_slice(number),
        _ => push_string(out, text),
    }
}

/// Appends `text` in quotes, with only the escapes that RFC 8259 requires.
#[inline]
pub(super) fn push_string(out: &mut Vec<u8>, text: &str) {
    if text.len() <= LONGEST_PIECE { escape_into(text, out) } else { push_long_string(out, text) }
}

#[cold]
fn push_long_string(out: &mut Vec<u8>, mut text: &str) {
    let mut quoted = Vec::new();
    out.push(b'"');
    while !text.is_empty() {
        let piece;
        (piece, text) = text.split_at(text.floor_char_boundary(LONGEST_PIECE));
        quoted.clear();
        escape_into(piece, &mut quoted);
        out.extend_from_slice(&quoted[1..quoted.len() - 1]);
    }
    out.push(b'"');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_string_has_its_escapes_wherever_its_pieces_end() {
        for length in LONGEST_PIECE - 8..=LONGEST_PIECE {
            let (letters, mut found) = ("a".repeat(length), b"x".to_vec());
            push_string(&mut found, &format!("{letters}€\"\\\n{letters}\t/"));
            assert!(found == format!(r#"x"{letters}€\"\\\n{letters}\t/""#).as_bytes(), "{length}");
        }
    }
}
