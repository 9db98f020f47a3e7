//! Records on their way to a format: elements of a tree, or the values of a query.

use xcleave_xml::NodeRef;

use crate::shape::Visitor;
use crate::{Elements, Shape, Values};

/// Some records, with what assigns their content to fields.
pub enum Source<'a> {
    /// Whole elements of one tree.
    Elements(&'a Elements, Box<dyn Iterator<Item = NodeRef<'a>> + 'a>),
    /// Encoded values, all of which have been learnt.
    Values(&'a Values, &'a [u8]),
}

impl Source<'_> {
    /// Gives each record to `visitor`, as an object of the root of `shape`.
    pub(crate) fn visit(self, shape: &Shape, visitor: &mut impl Visitor) {
        match self {
            Self::Elements(elements, records) => elements.visit_records(records, shape, visitor),
            Self::Values(values, records) => values.visit_records(records, shape, visitor),
        }
    }
}

impl Elements {
    /// See [`Source::Elements`].
    pub fn source<'a>(&'a self, records: impl Iterator<Item = NodeRef<'a>> + 'a) -> Source<'a> {
        Source::Elements(self, Box::new(records))
    }
}

impl Values {
    /// See [`Source::Values`].
    pub fn source<'a>(&'a self, records: &'a [u8]) -> Source<'a> {
        Source::Values(self, records)
    }
}
