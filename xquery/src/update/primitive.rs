//! The pending update list.

use smol_str::SmolStr;
use xcleave_xml::{Node, NodeKind, NodeRef, QName};

use super::{Content, InsertPosition};
use crate::ir::Span;

/// The changes that a query has asked for, in the order in which it did.
#[derive(Clone, Debug, Default)]
pub struct PendingUpdates {
    pub primitives: Vec<Primitive>,
    pub puts: Vec<Put>,
}

/// One change to one node, which is of a kind that allows it.
#[derive(Clone, Debug)]
pub struct Primitive {
    pub target: Node,
    pub change: Change,
    pub inheritance: Inheritance,
    /// The expression that asked for it.
    pub span: Span,
}

/// What a primitive does to its target.
#[derive(Clone, Debug)]
pub enum Change {
    Insert(InsertPosition, Content),
    /// The target is an element, and gets copies of these attribute nodes.
    InsertAttributes(Vec<Node>),
    /// The target has a parent.
    Delete,
    /// The target is a child.
    Replace(Content),
    /// The target is an attribute, and gives way to copies of these attribute nodes.
    ReplaceAttribute(Vec<Node>),
    /// The new string value. In an element it takes the place of all the children.
    ReplaceValue(SmolStr),
    Rename(QName),
}

/// The second half of the copy-namespaces mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inheritance {
    /// Inserted nodes get the bindings of their parent, and an element's children get its new prefixes.
    Inherit,
    NoInherit,
}

/// A call of `fn:put`.
#[derive(Clone, Debug)]
pub struct Put {
    pub node: Node,
    /// An absolute URI.
    pub uri: String,
}

impl InsertPosition {
    /// Each at the index of its discriminant.
    pub const ALL: [Self; 5] = [Self::Into, Self::First, Self::Last, Self::Before, Self::After];

    /// Whether the new nodes become siblings of the target rather than its children.
    pub fn is_beside(self) -> bool {
        matches!(self, Self::Before | Self::After)
    }
}

impl PendingUpdates {
    /// Whether nothing is to be changed or stored.
    pub fn is_empty(&self) -> bool {
        self.primitives.is_empty() && self.puts.is_empty()
    }

    /// Adds `later` after all that is here.
    pub fn append(&mut self, mut later: PendingUpdates) {
        self.primitives.append(&mut later.primitives);
        self.puts.append(&mut later.puts);
    }
}

impl Primitive {
    /// The target, or for an attribute its element. Primitives can conflict only if they have the
    /// same owner.
    #[inline]
    pub fn owner(&self) -> NodeRef<'_> {
        let target = self.target.get();
        if target.kind() == NodeKind::Attribute {
            target.parent().unwrap_or(target)
        } else {
            target
        }
    }

    /// The prefixes and URIs that the names which this brings into a start tag need.
    pub(super) fn implied_bindings(&self) -> impl Iterator<Item = (&str, &str)> {
        let (renamed, attributes) = match &self.change {
            Change::Rename(name) => (Some(name), &[][..]),
            Change::InsertAttributes(new) | Change::ReplaceAttribute(new) => (None, &new[..]),
            _ => (None, &[][..]),
        };
        // Only the name of an element says something about the default namespace.
        let renamed = renamed
            .filter(|name| self.target.kind() == NodeKind::Element || !name.prefix().is_empty());
        let attributes =
            attributes.iter().filter_map(Node::name).filter(|name| !name.prefix().is_empty());
        renamed.into_iter().chain(attributes).map(|name| (name.prefix(), name.uri()))
    }
}
