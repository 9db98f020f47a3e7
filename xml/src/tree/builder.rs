//! Builds a tree in document order.

use std::sync::Arc;

use foldhash::HashMap;
use smol_str::SmolStr;

use super::{
    AttributeType, DocumentId, NONE, Node, NodeKey, NodeKind, NodeRecord, Position, Receiver, Tree,
};
use crate::QName;

/// A name that a [`TreeBuilder`] has entered in its tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NameId(pub(super) u32);

/// Up to this many names, as most constructed nodes have, searching beats hashing.
const FEW_NAMES: usize = 12;

/// Makes a [`Tree`] from [`Receiver`] events. The first node, of any kind, is the root, and all
/// others must come inside it. Nothing is checked, and no namespace is declared unasked.
#[derive(Debug)]
pub struct TreeBuilder {
    pub(super) tree: Tree,
    /// The innermost open element or document.
    pub(super) open: u32,
    /// Whether the last node is a text node that further text joins.
    pub(super) in_text: bool,
    name_ids: HashMap<(QName, SmolStr), u32>,
}

impl Default for TreeBuilder {
    fn default() -> Self {
        Self::new()
    }
}

impl TreeBuilder {
    /// The most nodes that one tree can hold.
    pub const MAX_NODES: usize = NONE as usize - 1;

    /// A builder for a tree with an identity of its own.
    pub fn new() -> Self {
        Self::reusing(Tree::default(), DocumentId::fresh())
    }

    /// A builder for nodes of `document`, in the memory of a tree that is no longer needed.
    pub fn reusing(mut tree: Tree, document: DocumentId) -> Self {
        tree.records.clear();
        tree.names.clear();
        tree.text.clear();
        tree.values.clear();
        tree.value_ends.clear();
        tree.keys.clear();
        tree.ends.clear();
        tree.long_tag_prefixes = Default::default();
        let tree =
            Tree { document, has_namespaces: false, base_uri: None, document_uri: None, ..tree };
        Self { tree, open: NONE, in_text: false, name_ids: HashMap::default() }
    }

    /// The tree so far, to measure it.
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// Sets the base URI of the root.
    pub fn set_base_uri(&mut self, uri: Option<SmolStr>) {
        self.tree.base_uri = uri;
    }

    /// Sets the URI that the document was read from.
    pub fn set_document_uri(&mut self, uri: Option<SmolStr>) {
        self.tree.document_uri = uri;
    }

    /// Starts the document node.
    pub fn start_document(&mut self) {
        self.open = self.push(NodeKind::Document, NONE, 0);
    }

    /// Starts an element whose name is entered already.
    #[inline]
    pub fn start_named(&mut self, name: NameId) {
        self.open = self.push(NodeKind::Element, name.0, 0);
    }

    /// Gives the innermost open element the type `xs:anyType`.
    pub fn set_any_type(&mut self) {
        if let Some(element) = self.tree.records.get_mut(self.open as usize) {
            element.any_type = true;
        }
    }

    /// Ends the innermost open element or document.
    #[inline]
    pub fn end(&mut self) {
        let end = self.tree.records.len() as u32;
        if let Some(record) = self.tree.records.get_mut(self.open as usize) {
            record.end = end;
            self.open = record.parent;
        }
        self.in_text = false;
    }

    /// Adds an attribute whose name is entered already, and whose value `write` appends.
    #[inline(always)]
    pub fn attribute_with(
        &mut self,
        name: NameId,
        kind: AttributeType,
        write: impl FnOnce(&mut String),
    ) {
        let index = self.push_valued(NodeKind::Attribute, name.0, write);
        self.tree.records[index as usize].attribute_type = kind;
    }

    /// Adds the text that `write` appends, and tells whether that started a new text node.
    #[inline(always)]
    pub fn text_with(&mut self, write: impl FnOnce(&mut String)) -> bool {
        let start = self.tree.text.len();
        write(&mut self.tree.text);
        // Only a text node without a parent may be empty.
        if self.in_text || (self.tree.text.len() == start && self.open != NONE) {
            return false;
        }
        let index = self.push(NodeKind::Text, NONE, 0);
        self.tree.records[index as usize].text = start;
        self.in_text = true;
        true
    }

    /// Whether the newest node is a text node that more text would join.
    #[inline]
    pub fn is_in_text(&self) -> bool {
        self.in_text
    }

    /// Makes the next text a node of its own, as it is where a projection left something out.
    #[inline]
    pub fn break_text(&mut self) {
        self.in_text = false;
    }

    /// Gives the newest node its place in the document. Either every node has one or none has.
    #[inline]
    pub fn set_key(&mut self, key: NodeKey) {
        self.tree.keys.push(key);
    }

    /// Records where the innermost open element ends in the source.
    #[inline]
    pub fn set_element_end(&mut self, end: Position) {
        self.set_end(self.open as usize, end);
    }

    /// Records where the newest node, which has no children, ends in the source.
    #[inline]
    pub fn set_leaf_end(&mut self, end: Position) {
        self.set_end(self.tree.records.len().saturating_sub(1), end);
    }

    /// Enters a name, or finds it among those entered.
    pub fn intern(&mut self, name: &QName) -> NameId {
        let names = &self.tree.names;
        let is_same = |known: &QName| known == name && known.prefix() == name.prefix();
        if let Some(found) = names.iter().take(FEW_NAMES).position(is_same) {
            return NameId(found as u32);
        }
        if names.len() < FEW_NAMES {
            return self.enter(name.clone());
        }
        let next = names.len() as u32;
        let id = *self.name_ids.entry((name.clone(), name.prefix().into())).or_insert(next);
        if id == next { self.enter(name.clone()) } else { NameId(id) }
    }

    /// Enters a name without looking for it, for callers that remember the answer.
    #[inline]
    pub fn enter(&mut self, name: QName) -> NameId {
        self.tree.names.push(name);
        NameId(self.tree.names.len() as u32 - 1)
    }

    /// Ends all that is open, and gives the root. There must be one.
    pub fn finish(self) -> Node {
        Node::root_of(Arc::new(self.into_tree()))
    }

    /// Ends all that is open, and gives the tree.
    pub fn into_tree(mut self) -> Tree {
        while self.open != NONE {
            self.end();
        }
        self.tree
    }

    #[inline]
    pub(super) fn set_end(&mut self, index: usize, end: Position) {
        let ends = &mut self.tree.ends;
        if ends.len() <= index {
            ends.resize(self.tree.records.len(), None);
        }
        if let Some(slot) = ends.get_mut(index) {
            *slot = Some(end);
        }
    }

    #[inline(always)]
    fn push(&mut self, kind: NodeKind, name: u32, aux: u32) -> u32 {
        let index = self.tree.records.len() as u32;
        self.tree.records.push(NodeRecord {
            text: self.tree.text.len(),
            name,
            parent: self.open,
            end: index + 1,
            aux,
            kind,
            attribute_type: AttributeType::Plain,
            any_type: false,
        });
        self.in_text = false;
        index
    }

    #[inline(always)]
    fn push_valued(&mut self, kind: NodeKind, name: u32, write: impl FnOnce(&mut String)) -> u32 {
        write(&mut self.tree.values);
        self.tree.value_ends.push(self.tree.values.len());
        if kind.is_in_tag()
            && let Some(element) = self.tree.records.get_mut(self.open as usize)
        {
            element.aux += 1;
        }
        self.push(kind, name, self.tree.value_ends.len() as u32 - 1)
    }
}

impl Receiver for TreeBuilder {
    fn start_element(&mut self, name: &QName) {
        let name = self.intern(name);
        self.start_named(name);
    }

    fn namespace(&mut self, prefix: &str, uri: &str) {
        let name =
            if prefix.is_empty() { NONE } else { self.intern(&QName::unqualified(prefix)).0 };
        self.tree.has_namespaces = true;
        self.push_valued(NodeKind::Namespace, name, |values| values.push_str(uri));
    }

    fn attribute(&mut self, name: &QName, value: &str) {
        let name = self.intern(name);
        self.attribute_with(name, AttributeType::Plain, |values| values.push_str(value));
    }

    fn text(&mut self, text: &str) {
        self.text_with(|buffer| buffer.push_str(text));
    }

    fn comment(&mut self, text: &str) {
        self.push_valued(NodeKind::Comment, NONE, |values| values.push_str(text));
    }

    fn instruction(&mut self, target: &str, text: &str) {
        let name = self.intern(&QName::unqualified(target));
        self.push_valued(NodeKind::ProcessingInstruction, name.0, |values| values.push_str(text));
    }

    fn end_element(&mut self, _: &QName) {
        self.end();
    }
}
