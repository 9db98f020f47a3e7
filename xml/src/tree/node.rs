//! Handles on the nodes of a tree.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{
    AttributeType, Axis, AxisIter, DocumentId, NONE, NodeKey, NodeKind, NodeRecord, Position, Tree,
};
use crate::{QName, XML_NAMESPACE};

/// A node that keeps its tree alive. Equality is node identity, and order is document order.
#[derive(Clone)]
pub struct Node {
    tree: Arc<Tree>,
    pub(super) index: u32,
}

/// A borrowed [`Node`], with which a tree is walked without counting references.
#[derive(Clone, Copy)]
pub struct NodeRef<'a> {
    pub(super) tree: &'a Arc<Tree>,
    pub(super) index: u32,
}

impl Node {
    /// The first node of a tree, which must have one.
    pub fn root_of(tree: Arc<Tree>) -> Self {
        Self { tree, index: 0 }
    }

    /// The borrowed form, which has all the accessors.
    #[inline]
    pub fn get(&self) -> NodeRef<'_> {
        NodeRef { tree: &self.tree, index: self.index }
    }

    /// See [`NodeRef::kind`].
    #[inline]
    pub fn kind(&self) -> NodeKind {
        self.get().kind()
    }

    /// See [`NodeRef::name`].
    #[inline]
    pub fn name(&self) -> Option<&QName> {
        self.get().name()
    }

    /// See [`NodeRef::string_value`].
    #[inline]
    pub fn string_value(&self) -> &str {
        self.get().string_value()
    }

    /// See [`NodeRef::parent`].
    pub fn parent(&self) -> Option<Node> {
        self.get().parent().map(NodeRef::to_node)
    }

    /// See [`NodeRef::root`].
    pub fn root(&self) -> Node {
        self.get().root().to_node()
    }

    /// The tree back, for reuse, if this was the last handle on it.
    pub fn into_tree(self) -> Option<Tree> {
        Arc::into_inner(self.tree)
    }
}

impl<'a> NodeRef<'a> {
    #[inline]
    pub(super) fn record(self) -> &'a NodeRecord {
        &self.tree.records[self.index as usize]
    }

    /// The node of the same tree with this [index](Self::index).
    #[inline]
    pub fn at(self, index: u32) -> Self {
        Self { tree: self.tree, index }
    }

    /// The owned form.
    #[inline]
    pub fn to_node(self) -> Node {
        Node { tree: Arc::clone(self.tree), index: self.index }
    }

    /// The tree that holds the node.
    #[inline]
    pub fn tree(self) -> &'a Arc<Tree> {
        self.tree
    }

    /// The node's number in its tree, in document order.
    #[inline]
    pub fn index(self) -> u32 {
        self.index
    }

    /// The index after the last node of the subtree.
    #[inline]
    pub fn subtree_end(self) -> u32 {
        self.record().end
    }

    /// The kind of node.
    #[inline]
    pub fn kind(self) -> NodeKind {
        self.record().kind
    }

    /// The name of an element or attribute, the target of an instruction, or the prefix of a
    /// namespace node that has one.
    #[inline]
    pub fn name(self) -> Option<&'a QName> {
        self.tree.names.get(self.record().name as usize)
    }

    /// The string value: of an element or document, the text of all its descendants.
    #[inline]
    pub fn string_value(self) -> &'a str {
        let (tree, record) = (&**self.tree, self.record());
        match record.kind {
            NodeKind::Document | NodeKind::Element | NodeKind::Text => {
                let end =
                    tree.records.get(record.end as usize).map_or(tree.text.len(), |next| next.text);
                &tree.text[record.text..end]
            }
            _ => tree.value(record.aux),
        }
    }

    /// The string value as a range of a longer text, for a reader that loads a fixed number of bytes.
    #[inline]
    pub fn value_span(self) -> (&'a str, std::ops::Range<usize>) {
        let (tree, value) = (&**self.tree, self.string_value());
        let text = match self.kind() {
            NodeKind::Document | NodeKind::Element | NodeKind::Text => &tree.text,
            _ => &tree.values,
        };
        let start = value.as_ptr().addr() - text.as_ptr().addr();
        (text, start..start + value.len())
    }

    /// Whether an attribute is an identifier or refers to some.
    pub fn attribute_type(self) -> AttributeType {
        match self.name() {
            Some(name) if self.kind() == NodeKind::Attribute && name.is(XML_NAMESPACE, "id") => {
                AttributeType::Id
            }
            _ => self.record().attribute_type,
        }
    }

    /// Whether an element's type is `xs:anyType`, as construction mode `preserve` makes it.
    pub fn has_any_type(self) -> bool {
        self.record().any_type
    }

    /// The parent; of an attribute, its element.
    #[inline]
    pub fn parent(self) -> Option<Self> {
        let parent = self.record().parent;
        (parent != NONE).then(|| self.at(parent))
    }

    /// The outermost ancestor, or the node itself.
    #[inline]
    pub fn root(self) -> Self {
        self.at(0)
    }

    /// The nodes on an axis, nearest first.
    #[inline(always)]
    pub fn axis(self, axis: Axis) -> AxisIter<'a> {
        AxisIter::new(self, axis)
    }

    /// The children, in document order.
    #[inline]
    pub fn children(self) -> AxisIter<'a> {
        self.axis(Axis::Child)
    }

    /// The child elements whose names pass a test.
    #[inline]
    pub fn children_named(
        self,
        passes: impl Fn(&QName) -> bool + Clone,
    ) -> impl Iterator<Item = NodeRef<'a>> + Clone {
        let (records, names) =
            (&self.tree.records[..self.subtree_end() as usize], &self.tree.names[..]);
        let mut next = self.first_child_index();
        std::iter::from_fn(move || {
            loop {
                let (index, record) = (next, records.get(next as usize)?);
                next = record.end;
                if record.kind == NodeKind::Element
                    && names.get(record.name as usize).is_some_and(&passes)
                {
                    return Some(self.at(index));
                }
            }
        })
    }

    /// The attributes, in the order of the tag.
    #[inline]
    pub fn attributes(self) -> AxisIter<'a> {
        self.axis(Axis::Attribute)
    }

    /// The value of the attribute with this name.
    pub fn attribute(self, uri: &str, local: &str) -> Option<&'a str> {
        self.attributes()
            .find(|found| found.name().is_some_and(|name| name.is(uri, local)))
            .map(Self::string_value)
    }

    /// The node and all below it in document order, with namespace declarations and attributes.
    #[inline]
    pub fn subtree(self) -> impl Iterator<Item = NodeRef<'a>> {
        (self.index..self.subtree_end()).map(move |index| self.at(index))
    }

    /// The namespace declarations and attributes of an element.
    #[inline]
    pub fn tag(self) -> impl Iterator<Item = NodeRef<'a>> {
        (self.index + 1..self.first_child_index()).map(move |index| self.at(index))
    }

    /// The index that the first child has, or would have.
    #[inline]
    pub fn first_child_index(self) -> u32 {
        let record = self.record();
        self.index + 1 + if record.kind == NodeKind::Element { record.aux } else { 0 }
    }

    /// The prefixes and URIs that this element itself declares. An empty URI takes a binding away.
    pub fn declared_namespaces(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.tag()
            .filter(|node| node.kind() == NodeKind::Namespace)
            .map(|node| (node.name().map_or("", QName::local), node.string_value()))
    }

    /// The bindings in scope for an element, innermost first, without that of `xml`.
    pub fn in_scope_namespaces(self) -> Vec<(&'a str, &'a str)> {
        if !self.tree.has_namespaces {
            return Vec::new();
        }
        let mut seen = foldhash::HashSet::default();
        self.axis(Axis::AncestorOrSelf)
            .flat_map(Self::declared_namespaces)
            .filter(|&(prefix, uri)| seen.insert(prefix) && !uri.is_empty() && prefix != "xml")
            .collect()
    }

    /// The URI that `prefix` (empty for the default) is bound to at this element.
    pub fn resolve_prefix(self, prefix: &str) -> Option<&'a str> {
        if prefix == "xml" {
            return Some(XML_NAMESPACE);
        }
        self.tree.has_namespaces.then_some(())?;
        let uri = self.axis(Axis::AncestorOrSelf).find_map(|node| node.declared_uri(prefix))?;
        (!uri.is_empty()).then_some(uri)
    }

    /// The node's place in its document.
    #[inline]
    pub fn key(self) -> NodeKey {
        let by_index = NodeKey { offset: self.index.into(), inner: 0, ordinal: 0 };
        self.tree.keys.get(self.index as usize).copied().unwrap_or(by_index)
    }

    /// The node of its tree that has this key. None of those before this node is looked at.
    #[inline]
    pub fn find_onward(self, key: NodeKey) -> Option<Self> {
        let rest = self.tree.keys.get(self.index as usize..)?;
        // The next of many nodes is near, so the search widens from here.
        let reach = (2..usize::BITS).map(|power| 1 << power);
        let end = reach.take_while(|&end| rest.get(end - 1).is_some_and(|&last| last < key)).last();
        let start = end.unwrap_or(0);
        let found = rest[start..rest.len().min(2 * start.max(2))].binary_search(&key).ok()?;
        Some(self.at(self.index + (start + found) as u32))
    }

    /// What identifies the node among all nodes, and orders it.
    #[inline]
    pub fn identity(self) -> (DocumentId, NodeKey) {
        (self.tree.document, self.key())
    }

    /// The place after the node's last byte in the source. It is known in trees read for an update,
    /// except for attributes, the document, and elements that are still open where the part ends.
    pub fn source_end(self) -> Option<Position> {
        self.tree.ends.get(self.index as usize).copied().flatten()
    }
}

impl Ord for NodeRef<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if Arc::ptr_eq(self.tree, other.tree) {
            self.index.cmp(&other.index)
        } else {
            self.identity().cmp(&other.identity())
        }
    }
}

impl Ord for Node {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().cmp(&other.get())
    }
}

impl Hash for NodeRef<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.get().hash(state);
    }
}

macro_rules! compare_by_order {
    ($handle:ty) => {
        impl PartialOrd for $handle {
            #[inline]
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl PartialEq for $handle {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }

        impl Eq for $handle {}
    };
}

compare_by_order!(Node);
compare_by_order!(NodeRef<'_>);

impl fmt::Debug for NodeRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({})#{}", self.kind(), self.name().map_or("", QName::lexical), self.index)
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
