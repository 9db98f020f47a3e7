//! Records as CSV or TSV. Nested objects become columns with dotted names, and a list is a cell of JSON.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xcleave_dataguide::ValueType;
use xcleave_xml::chars::is_name;

use super::EncodedRecords;
use super::text::TextFormat;
use crate::json::JsonWriter;
use crate::names::make_distinct;
use crate::schema::{FieldId, MOST_COLUMNS, RecordVisitor};
use crate::{RecordSchema, RecordShape, Renamed, TooWide};

/// An object at this depth is a cell of JSON, so that the names of columns stay short.
const MOST_NESTING: usize = 16;

/// What becomes of a cell that a spreadsheet would run as a formula.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Formulas {
    /// It gets an apostrophe in front.
    #[default]
    MadeText,
    /// It is written as it is.
    Kept,
}

#[derive(Debug)]
pub(super) struct DelimitedColumns {
    shape: Arc<RecordShape>,
    names: Vec<String>,
    /// The column of each field that has one to itself.
    of_field: Vec<Option<usize>>,
    separator: u8,
    formulas: Formulas,
    renamed: Vec<Renamed>,
}

impl DelimitedColumns {
    pub fn new(
        shape: Arc<RecordShape>,
        separator: u8,
        formulas: Formulas,
    ) -> Result<Self, TooWide> {
        let (of_field, (names, renamed)) =
            (vec![None; shape.schema.fields.len()], Default::default());
        let mut columns =
            Self { shape: Arc::clone(&shape), names, of_field, separator, formulas, renamed };
        columns.add_members(&shape.schema, RecordSchema::ROOT, "", 1);
        if columns.names.len() > MOST_COLUMNS {
            return Err(TooWide(columns.names.len()));
        }
        // This comes after the flattening, as a name may have a dot of its own.
        columns.renamed = make_distinct(&mut columns.names);
        Ok(columns)
    }

    fn add_members(&mut self, schema: &RecordSchema, object: FieldId, prefix: &str, depth: usize) {
        for &member in schema.members(object) {
            let name = format!("{prefix}{}", schema.fields[member].name);
            if depth < MOST_NESTING && !schema.members(member).is_empty() {
                self.add_members(schema, member, &format!("{name}."), depth + 1);
            } else {
                self.of_field[member] = Some(self.names.len());
                self.names.push(name);
            }
        }
    }

    /// The empty string is quoted, by which databases tell it from null.
    fn push_cell(&self, batch: &mut EncodedRecords, cell: &[u8], formulas: Formulas) {
        let is_guarded = formulas == Formulas::MadeText && is_formula(cell);
        let is_quoted = cell.is_empty()
            || memchr::memchr3(self.separator, b'"', b'\n', cell).is_some()
            || cell.contains(&b'\r');
        let out = &mut batch.bytes;
        out.extend(is_quoted.then_some(b'"'));
        out.extend(is_guarded.then_some(b'\''));
        let mut start = 0;
        for quote in memchr::memchr_iter(b'"', cell) {
            out.extend_from_slice(&cell[start..=quote]);
            start = quote;
        }
        out.extend_from_slice(&cell[start..]);
        out.extend(is_quoted.then_some(b'"'));
        batch.guarded += u64::from(is_guarded);
    }
}

impl TextFormat for DelimitedColumns {
    fn header(&self) -> EncodedRecords {
        let mut batch = EncodedRecords::default();
        for name in &self.names {
            // The name of an attribute starts like a formula, but has nothing to call or to refer with.
            let is_attribute =
                name.strip_prefix('@').is_some_and(|name| is_name(&name.replace('#', "")));
            let formulas = if is_attribute { Formulas::Kept } else { self.formulas };
            self.push_cell(&mut batch, name.as_bytes(), formulas);
            batch.bytes.push(self.separator);
        }
        batch.bytes.last_mut().into_iter().for_each(|last| *last = b'\n');
        batch
    }

    fn encode(&self, batches: &[u8]) -> io::Result<EncodedRecords> {
        let (cells, json) = (vec![None; self.names.len()], self.shape.json());
        let batch = EncodedRecords { bytes: Vec::with_capacity(batches.len()), guarded: 0 };
        let mut rows = RowWriter { columns: self, cells, json, json_start: 0, batch };
        self.shape.visit_all(batches, &mut rows).map(|()| rows.batch)
    }

    fn renamed(&self) -> &[Renamed] {
        &self.renamed
    }
}

/// Some spreadsheets trim a cell before they look at it.
fn is_formula(cell: &[u8]) -> bool {
    match cell.trim_ascii() {
        [b'=' | b'@', ..] => true,
        [b'+' | b'-'] => false,
        [b'+' | b'-', number @ ..] => {
            let is_plain = matches!(number, [b'0'..=b'9' | b'.', ..])
                && str::from_utf8(number).is_ok_and(|number| number.parse::<f64>().is_ok());
            !is_plain
        }
        _ => false,
    }
}

struct RowWriter<'a> {
    columns: &'a DelimitedColumns,
    /// Where the text of each cell of the present row is, in the buffer of `json`.
    cells: Vec<Option<Range<usize>>>,
    json: JsonWriter<'a>,
    json_start: usize,
    batch: EncodedRecords,
}

impl RowWriter<'_> {
    fn start_nested(&mut self) {
        if !self.json.is_open() {
            self.json_start = self.json.out.len();
        }
    }

    /// Ends the cell of `field`, if it has one.
    fn end_cell(&mut self, field: FieldId) {
        if let Some(column) = self.columns.of_field[field] {
            self.cells[column] = Some(self.json_start..self.json.out.len());
        }
    }

    fn end_row(&mut self) {
        let is_alone = self.cells.len() == 1;
        for cell in &mut self.cells {
            // Readers skip a line with nothing on it.
            if let Some(range) = cell.take().or(is_alone.then_some(0..0)) {
                let cell = &self.json.out[range];
                self.columns.push_cell(&mut self.batch, cell, self.columns.formulas);
            }
            self.batch.bytes.push(self.columns.separator);
        }
        self.batch.bytes.last_mut().into_iter().for_each(|last| *last = b'\n');
        self.json.out.clear();
    }
}

impl RecordVisitor for RowWriter<'_> {
    fn start_object(&mut self, field: FieldId) {
        if self.json.is_open() || self.columns.of_field[field].is_some() {
            self.start_nested();
            self.json.start_object(field);
        }
    }

    fn end_object(&mut self, field: FieldId) {
        if self.json.is_open() {
            self.json.end_object(field);
            self.end_cell(field);
        } else if field == RecordSchema::ROOT {
            self.end_row();
        }
    }

    fn start_list(&mut self, field: FieldId) {
        self.start_nested();
        self.json.start_list(field);
    }

    fn end_list(&mut self, field: FieldId) {
        self.json.end_list(field);
        self.end_cell(field);
    }

    fn scalar(&mut self, field: FieldId, value_type: ValueType, text: &str) {
        if self.json.is_open() {
            return self.json.scalar(field, value_type, text);
        }
        self.json_start = self.json.out.len();
        self.json.out.extend_from_slice(text.as_bytes());
        self.end_cell(field);
    }

    fn null(&mut self, field: FieldId) {
        if self.json.is_open() {
            self.json.null(field);
        }
    }
}
