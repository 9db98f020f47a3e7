//! Records as JSON: whole ones as lines, and nested fields as the text of a cell.

use xcleave_dataguide::ValueType;
use xcleave_xquery::json::push_string;

use crate::RecordSchema;
use crate::schema::{FieldId, RecordVisitor};

/// What comes before the value of each field: its quoted name and a colon, or nothing in a list.
#[derive(Debug)]
pub(super) struct JsonKeys(Vec<Vec<u8>>);

impl JsonKeys {
    pub fn new(schema: &RecordSchema) -> Self {
        let mut keys = vec![Vec::new(); schema.fields.len()];
        for &member in (0..keys.len()).flat_map(|id| schema.members(id)) {
            push_string(&mut keys[member], &schema.fields[member].name);
            keys[member].push(b':');
        }
        Self(keys)
    }
}

pub(super) struct JsonWriter<'a> {
    keys: &'a JsonKeys,
    pub out: Vec<u8>,
    /// The number of open objects and lists.
    depth: usize,
}

impl<'a> JsonWriter<'a> {
    pub fn new(keys: &'a JsonKeys) -> Self {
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
