//! Records as JSON: whole ones as lines, and nested fields as the text of a cell.

use xcleave_dataguide::ValueType;

use crate::Shape;
use crate::shape::{FieldId, Visitor};

/// What comes before the value of each field: its quoted name and a colon, or nothing in a list.
#[derive(Debug)]
pub(super) struct Keys(Vec<Vec<u8>>);

impl Keys {
    pub fn new(shape: &Shape) -> Self {
        let mut keys = vec![Vec::new(); shape.fields.len()];
        for &member in (0..keys.len()).flat_map(|id| shape.members(id)) {
            push_string(&mut keys[member], &shape.fields[member].name);
            keys[member].push(b':');
        }
        Self(keys)
    }
}

pub(super) struct Json<'a> {
    keys: &'a Keys,
    pub out: Vec<u8>,
    /// The number of open objects and lists.
    depth: usize,
}

impl<'a> Json<'a> {
    pub fn new(keys: &'a Keys) -> Self {
        Self { keys, out: Vec::new(), depth: 0 }
    }

    /// Whether a value has been started and not ended.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.depth > 0
    }

    #[inline]
    fn start_value(&mut self, field: FieldId) {
        if self.is_open() {
            if !matches!(self.out.last(), Some(b'{' | b'[')) {
                self.out.push(b',');
            }
            self.out.extend_from_slice(&self.keys.0[field]);
        }
    }

    #[inline]
    fn open(&mut self, field: FieldId, bracket: u8) {
        self.start_value(field);
        self.out.push(bracket);
        self.depth += 1;
    }

    #[inline]
    fn close(&mut self, bracket: u8) {
        self.out.push(bracket);
        self.depth -= 1;
    }
}

impl Visitor for Json<'_> {
    #[inline]
    fn start_object(&mut self, field: FieldId) {
        self.open(field, b'{');
    }

    #[inline]
    fn end_object(&mut self, field: FieldId) {
        self.close(b'}');
        if field == Shape::ROOT {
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

/// JSON has no infinity and no NaN, so those are strings.
#[inline]
pub(super) fn push_scalar(out: &mut Vec<u8>, value_type: ValueType, text: &str) {
    match value_type {
        ValueType::Boolean => out.extend_from_slice(text.as_bytes()),
        ValueType::Number(numbers)
            if numbers.are_json_numbers() && text.ends_with(|c: char| c.is_ascii_digit()) =>
        {
            out.extend_from_slice(text.as_bytes())
        }
        _ => push_string(out, text),
    }
}

#[inline]
pub(super) fn push_string(out: &mut Vec<u8>, text: &str) {
    let mut rest = text.as_bytes();
    out.reserve(rest.len() + 2);
    out.push(b'"');
    while let Some(at) = first_to_escape(rest) {
        out.extend_from_slice(&rest[..at]);
        match rest[at] {
            b'\n' => out.extend_from_slice(b"\\n"),
            b'\r' => out.extend_from_slice(b"\\r"),
            b'\t' => out.extend_from_slice(b"\\t"),
            byte @ (b'"' | b'\\') => out.extend_from_slice(&[b'\\', byte]),
            byte => out.extend_from_slice(format!("\\u{byte:04x}").as_bytes()),
        }
        rest = &rest[at + 1..];
    }
    out.extend_from_slice(rest);
    out.push(b'"');
}

/// Whole blocks are tested without a branch, so that the compiler can use vectors.
#[inline]
fn first_to_escape(bytes: &[u8]) -> Option<usize> {
    const BLOCK: usize = 16;
    let is_escaped = |byte: u8| (byte < b' ') | (byte == b'"') | (byte == b'\\');
    let is_clean =
        |block: &&[u8; BLOCK]| !block.iter().fold(false, |found, &byte| found | is_escaped(byte));
    let clean = BLOCK * bytes.as_chunks().0.iter().take_while(is_clean).count();
    bytes[clean..].iter().position(|&byte| is_escaped(byte)).map(|at| clean + at)
}
