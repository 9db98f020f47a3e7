//! The schema of some records, together with the way from their raw batches to its fields.

use std::io;
use std::ops::Range;

use xcleave_dataguide::{DataGuide, RecordPath};

use crate::elements::{ElementMapping, ElementReader};
use crate::json::{JsonKeys, JsonWriter};
use crate::raw::{BatchKind, RawBatch, damaged};
use crate::schema::RecordVisitor;
use crate::{RecordSchema, Typing, ValueMapping};

/// The fields of all records of a table, with one type each.
#[derive(Debug)]
pub struct RecordShape {
    pub(crate) schema: RecordSchema,
    pub(crate) mapping: Mapping,
    keys: JsonKeys,
}

#[derive(Debug)]
pub(crate) enum Mapping {
    Elements(ElementMapping),
    Values(ValueMapping),
}

impl RecordShape {
    /// That of the elements on the path `records`.
    pub fn of_elements(guide: &DataGuide, records: &RecordPath) -> Self {
        let (elements, schema) = ElementMapping::new(guide, &records.find(guide));
        Self { keys: JsonKeys::new(&schema), schema, mapping: Mapping::Elements(elements) }
    }

    /// That of the values which `values` has learnt.
    pub fn of_values(mut values: ValueMapping) -> Self {
        let schema = values.schema();
        Self { keys: JsonKeys::new(&schema), schema, mapping: Mapping::Values(values) }
    }

    /// The same fields, with the types that `typing` gives them.
    pub fn typed(mut self, typing: Typing) -> Self {
        self.schema.set_typing(typing);
        self
    }

    /// Whether both are of elements, and every format writes those the same with either.
    pub fn writes_as(&self, other: &Self) -> bool {
        matches!((&self.mapping, &other.mapping), (Mapping::Elements(own), Mapping::Elements(other)) if own == other)
            && self.schema.writes_as(&other.schema)
    }

    /// A writer for whole records, or for the fields that a format cannot nest.
    pub(crate) fn json(&self) -> JsonWriter<'_> {
        JsonWriter::new(&self.keys)
    }

    /// Gives some rows of a batch to `visitor`. The same `reader` should serve all batches that a thread reads in a row.
    pub(crate) fn visit(
        &self,
        rows: (&RawBatch<'_>, Range<usize>),
        reader: &mut ElementReader,
        visitor: &mut impl RecordVisitor,
    ) -> io::Result<()> {
        let visited = match (&self.mapping, rows.0.kind) {
            (Mapping::Elements(elements), BatchKind::Elements) => {
                elements.visit(rows, reader, &self.schema, visitor)
            }
            (Mapping::Values(values), BatchKind::Values) => {
                values.visit(rows, &self.schema, visitor)
            }
            _ => None,
        };
        visited.ok_or_else(damaged)
    }

    /// Gives all rows of some batches to `visitor`.
    pub(crate) fn visit_all(
        &self,
        batches: &[u8],
        visitor: &mut impl RecordVisitor,
    ) -> io::Result<()> {
        let mut reader = ElementReader::default();
        RawBatch::all(batches).try_for_each(|batch| {
            let batch = batch?;
            self.visit((&batch, 0..batch.rows), &mut reader, visitor)
        })
    }
}
