//! An immutable tree in flat arrays.
//!
//! Nodes lie in document order; an element is followed by its namespace declarations, its
//! attributes and then its descendants. All text nodes share one buffer in that same order, so the
//! string value of an element is a slice of it and costs nothing.

mod axis;
mod builder;
mod excerpt;
mod graft;
mod identity;
mod node;
mod prefixes;
mod receiver;

use smol_str::SmolStr;

use crate::QName;
pub use axis::{Axis, AxisIter};
pub use builder::{NameId, TreeBuilder};
pub use excerpt::{NodeExtent, SymbolReader, SymbolWriter};
pub use identity::{DocumentId, NodeKey, Position};
pub use node::{Node, NodeRef};
pub use receiver::Receiver;

/// The seven kinds of node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::FromRepr)]
#[allow(missing_docs)]
pub enum NodeKind {
    Document,
    Element,
    Attribute,
    Namespace,
    Text,
    Comment,
    ProcessingInstruction,
}

impl NodeKind {
    /// Whether nodes of this kind have a parent without being its children.
    #[inline]
    pub fn is_in_tag(self) -> bool {
        matches!(self, Self::Attribute | Self::Namespace)
    }
}

/// What a DTD, or the name `xml:id`, says about an attribute's value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AttributeType {
    /// Nothing that a query can see.
    #[default]
    Plain,
    /// It identifies its element.
    Id,
    /// It refers to one or more identifiers.
    IdRefs,
}

/// The index that stands for no node and no name.
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct NodeRecord {
    /// The length of [`Tree::text`] when the node started.
    text: usize,
    name: u32,
    parent: u32,
    /// The index after the last node of the subtree.
    end: u32,
    /// For an element, the number of its namespaces and attributes; for an attribute, namespace,
    /// comment or instruction, the index of its value.
    aux: u32,
    kind: NodeKind,
    attribute_type: AttributeType,
    /// Whether an element's type is `xs:anyType` rather than `xs:untyped`.
    any_type: bool,
}

/// A document, a part of one, or a constructed node, with all that it contains.
#[derive(Debug, Default)]
pub struct Tree {
    document: DocumentId,
    records: Vec<NodeRecord>,
    names: Vec<QName>,
    text: String,
    /// The values of all nodes that are not text nodes, and where each of them ends.
    values: String,
    value_ends: Vec<usize>,
    /// Each node's place in its document. Empty where the tree is the whole document.
    keys: Vec<NodeKey>,
    /// Where each node ends in the source. Only updates ask for these.
    ends: Vec<Option<Position>>,
    has_namespaces: bool,
    long_tag_prefixes: prefixes::LongTagPrefixes,
    base_uri: Option<SmolStr>,
    document_uri: Option<SmolStr>,
}

impl Tree {
    /// The document, or constructed tree, that the nodes belong to.
    pub fn document(&self) -> DocumentId {
        self.document
    }

    /// The number of nodes, with attributes and namespace declarations.
    pub fn node_count(&self) -> usize {
        self.records.len()
    }

    /// Whether any element declares a namespace. If not, there are none to look for.
    #[inline]
    pub fn has_namespaces(&self) -> bool {
        self.has_namespaces
    }

    /// The base URI of the root, before any `xml:base`.
    pub fn base_uri(&self) -> Option<&SmolStr> {
        self.base_uri.as_ref()
    }

    /// The URI that the document was read from.
    pub fn document_uri(&self) -> Option<&SmolStr> {
        self.document_uri.as_ref()
    }

    /// The bytes of memory in use, near enough for a budget.
    pub fn memory(&self) -> usize {
        const NAME: usize = 96;
        size_of::<Self>()
            + size_of_val(self.records.as_slice())
            + size_of_val(self.keys.as_slice())
            + size_of_val(self.ends.as_slice())
            + size_of_val(self.value_ends.as_slice())
            + self.names.len() * NAME
            + self.text.len()
            + self.values.len()
    }

    #[inline]
    fn value(&self, index: u32) -> &str {
        let index = index as usize;
        let start = index.checked_sub(1).map_or(0, |before| self.value_ends[before]);
        &self.values[start..self.value_ends[index]]
    }
}
