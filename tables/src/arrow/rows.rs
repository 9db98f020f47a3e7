//! Fills Arrow arrays a record at a time.

use xcleave_dataguide::ValueType;

use super::builder::{BatchBuilder, FieldBuilder};
use crate::json::JsonWriter;
use crate::schema::{FieldId, FieldType, RecordVisitor};

pub(super) struct RowFiller<'a, 'b> {
    builder: &'b mut BatchBuilder<'a>,
    /// Open within a field that is nested too deeply.
    json: JsonWriter<'a>,
}

impl<'a, 'b> RowFiller<'a, 'b> {
    pub fn new(builder: &'b mut BatchBuilder<'a>) -> Self {
        Self { json: builder.layout.shape.json(), builder }
    }

    /// The builder of a field, ready for its value in the last object that it is a member of.
    #[inline(always)]
    fn field(&mut self, field: FieldId) -> &mut FieldBuilder {
        let fields = &mut self.builder.fields;
        let row = fields[field].object.map_or(0, |object| fields[object].length - 1);
        fields[field].at(row)
    }

    #[inline]
    fn is_json(&self, field: FieldId) -> bool {
        !self.builder.fields[field].is_nested()
    }

    fn end_json(&mut self, field: FieldId) {
        if !self.json.is_open() {
            let text = std::mem::take(&mut self.json.out);
            self.field(field).text(&String::from_utf8_lossy(&text));
        }
    }
}

impl RecordVisitor for RowFiller<'_, '_> {
    #[inline]
    fn start_object(&mut self, field: FieldId) {
        if self.is_json(field) { self.json.start_object(field) } else { self.field(field).object() }
    }

    #[inline]
    fn end_object(&mut self, field: FieldId) {
        if self.json.is_open() {
            self.json.end_object(field);
            self.end_json(field);
        }
    }

    #[inline]
    fn start_list(&mut self, field: FieldId) {
        if self.is_json(field) {
            self.json.start_list(field);
        }
    }

    #[inline]
    fn end_list(&mut self, field: FieldId) {
        if self.json.is_open() {
            self.json.end_list(field);
            self.end_json(field);
        } else if let FieldType::List(item) = self.builder.layout.shape.schema.fields[field].content
        {
            let end = self.builder.fields[item].length;
            self.field(field).list(end);
        }
    }

    #[inline(always)]
    fn scalar(&mut self, field: FieldId, value_type: ValueType, text: &str) {
        match self.json.is_open() {
            true => self.json.scalar(field, value_type, text),
            false => self.field(field).text(text),
        }
    }

    #[inline]
    fn integer(&mut self, field: FieldId, value_type: ValueType, value: i64) {
        match self.json.is_open() {
            true => self.json.integer(field, value_type, value),
            false => self.field(field).integer(value),
        }
    }

    #[inline]
    fn double(&mut self, field: FieldId, value_type: ValueType, value: f64) {
        match self.json.is_open() {
            true => self.json.double(field, value_type, value),
            false => self.field(field).double(value),
        }
    }

    fn null(&mut self, field: FieldId) {
        if self.json.is_open() { self.json.null(field) } else { self.field(field).nulls(1) }
    }
}
