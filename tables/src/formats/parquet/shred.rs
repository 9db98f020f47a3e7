//! Takes records apart into columns, with their repetition and definition levels.

use serde::{Deserialize, Serialize};
use xcleave_dataguide::{
    NumberType, ValueType, days_since_epoch, microseconds_since_epoch, unscaled,
};

use super::{FieldForm, ParquetSchema};
use crate::RecordSchema;
use crate::json::JsonWriter;
use crate::schema::{FieldId, RecordVisitor};

/// About the memory that an entry of a column takes beside its text.
const ENTRY: usize = 12;

/// Some records as columns.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct ShreddedRows {
    pub(super) columns: Vec<ShreddedColumn>,
    /// About the bytes of each record.
    pub(super) weights: Vec<usize>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct ShreddedColumn {
    pub repetitions: Vec<i16>,
    pub definitions: Vec<i16>,
    /// For each entry that has a value: the number, the bits of a double, or its length in `text`.
    pub values: Vec<i64>,
    #[serde(with = "serde_bytes")]
    pub text: Vec<u8>,
}

impl ParquetSchema {
    pub fn shredder<'a>(
        &'a self,
        json: JsonWriter<'a>,
        rows: &'a mut ShreddedRows,
    ) -> impl RecordVisitor {
        rows.columns.resize_with(self.columns.len(), ShreddedColumn::default);
        let is_given = vec![false; self.fields.len()];
        Shredder { schema: self, rows, json, open: Vec::new(), is_given, weight: 0 }
    }
}

struct Shredder<'a> {
    schema: &'a ParquetSchema,
    rows: &'a mut ShreddedRows,
    json: JsonWriter<'a>,
    /// For each open object and list, the repetition level of what comes next in it.
    open: Vec<i16>,
    /// The members that the open objects have had, and the items that the open lists have had.
    is_given: Vec<bool>,
    weight: usize,
}

impl Shredder<'_> {
    /// The repetition level at which a value of `field` starts. Only an item comes twice in its parent.
    fn start(&mut self, field: FieldId) -> i16 {
        match std::mem::replace(&mut self.is_given[field], true) {
            true => self.schema.fields[field].lists,
            false => self.open.last().copied().unwrap_or(0),
        }
    }

    /// Gives each column of `field` an entry without a value.
    fn pad(&mut self, field: FieldId, repetition: i16, definition: i16) {
        for column in &mut self.rows.columns[self.schema.fields[field].columns.clone()] {
            column.repetitions.push(repetition);
            column.definitions.push(definition);
            self.weight += ENTRY;
        }
    }

    fn push(&mut self, field: FieldId, value: i64) -> &mut ShreddedColumn {
        let (repetition, columns_of) = (self.start(field), &self.schema.fields[field]);
        self.pad(field, repetition, columns_of.defined);
        let column = &mut self.rows.columns[columns_of.columns.start];
        column.values.push(value);
        column
    }

    fn push_text(&mut self, field: FieldId, text: &[u8]) {
        self.weight += text.len();
        self.push(field, text.len() as i64).text.extend_from_slice(text);
    }

    fn is_json(&self, field: FieldId) -> bool {
        self.json.is_open() || matches!(self.schema.fields[field].form, FieldForm::Column)
    }

    fn end_json(&mut self, field: FieldId) {
        if !self.json.is_open() {
            let text = std::mem::take(&mut self.json.out);
            self.push_text(field, &text);
        }
    }

    fn open(&mut self, field: FieldId) {
        let repetition = self.start(field);
        self.open.push(repetition);
    }
}

impl RecordVisitor for Shredder<'_> {
    fn start_object(&mut self, field: FieldId) {
        if self.is_json(field) { self.json.start_object(field) } else { self.open(field) }
    }

    fn end_object(&mut self, field: FieldId) {
        let columns_of = &self.schema.fields[field];
        let FieldForm::Object(members) = &columns_of.form else {
            self.json.end_object(field);
            return self.end_json(field);
        };
        let repetition = self.open.pop().unwrap_or(0);
        for &member in members {
            if !std::mem::take(&mut self.is_given[member]) {
                self.pad(member, repetition, columns_of.defined);
            }
        }
        if field == RecordSchema::ROOT {
            self.rows.weights.push(std::mem::take(&mut self.weight) + ENTRY);
        }
    }

    fn start_list(&mut self, field: FieldId) {
        if self.is_json(field) { self.json.start_list(field) } else { self.open(field) }
    }

    fn end_list(&mut self, field: FieldId) {
        let columns_of = &self.schema.fields[field];
        let FieldForm::List(item) = columns_of.form else {
            self.json.end_list(field);
            return self.end_json(field);
        };
        let repetition = self.open.pop().unwrap_or(0);
        if !std::mem::take(&mut self.is_given[item]) {
            self.pad(item, repetition, columns_of.defined);
        }
    }

    fn scalar(&mut self, field: FieldId, value_type: ValueType, text: &str) {
        let value = match value_type {
            _ if self.json.is_open() => return self.json.scalar(field, value_type, text),
            ValueType::Empty | ValueType::String => return self.push_text(field, text.as_bytes()),
            ValueType::Boolean => Some(i64::from(text == "true")),
            ValueType::Number(numbers) => match numbers.number_type() {
                Some(NumberType::Integer) => text.parse().ok(),
                Some(NumberType::Double) => {
                    text.parse().ok().map(|number: f64| number.to_bits().cast_signed())
                }
                Some(NumberType::Decimal { scale }) => match unscaled(text, scale) {
                    Some(number) => return self.push_text(field, &number.to_be_bytes()),
                    None => None,
                },
                None => return self.push_text(field, text.as_bytes()),
            },
            ValueType::Date => days_since_epoch(text).map(i64::from),
            ValueType::LocalDateTime | ValueType::ZonedDateTime => microseconds_since_epoch(text),
        };
        match value {
            Some(value) => _ = self.push(field, value),
            None => self.null(field),
        }
    }

    fn null(&mut self, field: FieldId) {
        if self.json.is_open() {
            return self.json.null(field);
        }
        let repetition = self.start(field);
        self.pad(field, repetition, self.schema.fields[field].defined - 1);
    }
}
