//! The pending update list, which an expression gives beside its value.

use smol_str::SmolStr;
pub use xcleave_syntax::ast::InsertPosition;
use xcleave_xml::{Node, NodeKind, NodeRef, QName, Receiver};

use crate::StaticContext;
use crate::source::Span;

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

impl Inheritance {
    /// That which a module declares.
    pub fn of(statics: &StaticContext) -> Self {
        if statics.construction.inherit_namespaces { Self::Inherit } else { Self::NoInherit }
    }
}

/// A call of `fn:put`.
#[derive(Clone, Debug)]
pub struct Put {
    pub node: Node,
    /// An absolute URI.
    pub uri: String,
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
        let is_attribute = target.kind() == NodeKind::Attribute;
        if is_attribute { target.parent().unwrap_or(target) } else { target }
    }

    /// The prefixes and URIs that the names which this brings into a start tag need.
    pub(crate) fn implied_bindings(&self) -> impl Iterator<Item = (&str, &str)> {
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

/// New children. Trees are immutable, so nodes are copied only when the update is applied.
#[derive(Clone, Debug, Default)]
pub struct Content(pub(crate) Vec<NewChild>);

/// One new child.
#[derive(Clone, Debug)]
pub enum NewChild {
    /// An element, a comment, an instruction, or a text node that is not empty.
    Node(Node),
    /// Never empty.
    Text(SmolStr),
}

impl Content {
    /// The children, in order. Text may stand beside text.
    pub fn pieces(&self) -> &[NewChild] {
        &self.0
    }

    /// Whether there are no children.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The children that are nodes.
    pub(crate) fn nodes_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        self.0
            .iter_mut()
            .filter_map(|piece| if let NewChild::Node(node) = piece { Some(node) } else { None })
    }

    /// Sends the children to `receiver`, which writes XML 1.0. There a child can refuse the default namespace of its
    /// parent, but not a prefix.
    pub fn send(&self, inheritance: Inheritance, receiver: &mut impl Receiver) {
        for piece in &self.0 {
            match piece {
                NewChild::Node(node) if inheritance == Inheritance::NoInherit => {
                    send_with_own_default_namespace(node.get(), receiver)
                }
                NewChild::Node(node) => node.get().send(receiver),
                NewChild::Text(text) => receiver.text(text),
            }
        }
    }
}

fn send_with_own_default_namespace(node: NodeRef<'_>, receiver: &mut impl Receiver) {
    let (NodeKind::Element, Some(name), None) = (node.kind(), node.name(), node.resolve_prefix(""))
    else {
        return node.send(receiver);
    };
    receiver.start_element(name);
    receiver.namespace("", "");
    node.in_scope_namespaces().iter().for_each(|(prefix, uri)| receiver.namespace(prefix, uri));
    node.attributes().chain(node.children()).for_each(|inner| inner.send(receiver));
    receiver.end_element(name);
}

impl FromIterator<NewChild> for Content {
    fn from_iter<I: IntoIterator<Item = NewChild>>(pieces: I) -> Self {
        Self(pieces.into_iter().collect())
    }
}
