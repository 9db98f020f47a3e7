//! Where the value that raised an error stands in the data.

use smol_str::SmolStr;
use xcleave_xml::{DocumentId, NodeKind, NodeRef};

/// A node of a document that was read, without its tree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NodeLocation {
    pub document: DocumentId,
    /// The bytes before it, as UTF-8. For an attribute, those before its element.
    pub offset: u64,
    /// Its name as it is written, if it is an attribute.
    pub attribute: Option<SmolStr>,
}

impl NodeLocation {
    /// `None` for a node that the query has made.
    pub fn of(node: NodeRef<'_>) -> Option<NodeLocation> {
        let name = node.name().filter(|_| node.kind() == NodeKind::Attribute);
        node.tree().has_keys().then(|| NodeLocation {
            document: node.tree().document(),
            offset: node.key().offset,
            attribute: name.map(|name| name.lexical().into()),
        })
    }
}

/// A [`NodeLocation`] as a person can find it. Only a host can work it out, since it has the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileLocation {
    /// The name of the input.
    pub file: String,
    /// The line and the column, from 1, if they can still be counted.
    pub position: Option<(u64, u64)>,
    /// Whether they are counted in the document as earlier updates have changed it.
    pub is_updated: bool,
}
