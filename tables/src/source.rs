//! Records on their way to a format: elements of a tree, or the values of a query.

use xcleave_xml::NodeRef;

use crate::schema::RecordVisitor;
use crate::{ElementMapping, RecordSchema, ValueMapping};

/// Some records, with what assigns their content to fields.
pub enum RecordSource<'a> {
    /// Whole elements of one tree.
    Elements(&'a ElementMapping, Box<dyn Iterator<Item = NodeRef<'a>> + 'a>),
    /// Encoded values, all of which have been learnt.
    Values(&'a ValueMapping, &'a [u8]),
}

impl RecordSource<'_> {
    /// Gives each record to `visitor`, as an object of the root of `schema`.
    pub(crate) fn visit(self, schema: &RecordSchema, visitor: &mut impl RecordVisitor) {
        match self {
            Self::Elements(elements, records) => elements.visit_records(records, schema, visitor),
            Self::Values(values, records) => values.visit_records(records, schema, visitor),
        }
    }
}

impl ElementMapping {
    /// See [`RecordSource::Elements`].
    pub fn source<'a>(
        &'a self,
        records: impl Iterator<Item = NodeRef<'a>> + 'a,
    ) -> RecordSource<'a> {
        RecordSource::Elements(self, Box::new(records))
    }
}

impl ValueMapping {
    /// See [`RecordSource::Values`].
    pub fn source<'a>(&'a self, records: &'a [u8]) -> RecordSource<'a> {
        RecordSource::Values(self, records)
    }
}
