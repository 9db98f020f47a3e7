//! A node as bytes, from which a small tree with the same identities can be made.

use std::ops::Range;
use std::sync::Arc;

use smol_str::SmolStr;

use super::{
    AttributeType, DocumentId, NONE, Node, NodeKey, NodeKind, NodeRecord, NodeRef, Position, Tree,
};
use crate::QName;
use crate::wire::{put, put_bytes, put_signed, take, take_as, take_byte, take_signed, take_str};

/// How much of a node of an input document an excerpt holds, besides the tags of its ancestors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum NodeExtent {
    /// The node and all below it.
    #[default]
    Subtree,
    /// The node with its attributes and namespaces, but without children.
    Tag,
}

/// Writes what many excerpts have in common.
pub trait SymbolWriter {
    /// Appends a name, with its prefix.
    fn name(&mut self, name: &QName, out: &mut Vec<u8>);
    /// Appends the URI of a document.
    fn uri(&mut self, uri: &SmolStr, out: &mut Vec<u8>);
}

/// Reads what a [`SymbolWriter`] wrote.
pub trait SymbolReader {
    /// Reads a name.
    fn name(&mut self, input: &mut &[u8]) -> Option<QName>;
    /// Reads a URI.
    fn uri(&mut self, input: &mut &[u8]) -> Option<SmolStr>;
}

// The flags of an excerpt.
const KEYED: u8 = 1;
const NAMESPACES: u8 = 1 << 1;
const BASE_URI: u8 = 1 << 2;
const DOCUMENT_URI: u8 = 1 << 3;

// The first byte of a node: its kind, its type (an attribute's, or 1 for `xs:anyType`) and flags.
const KIND_MASK: u8 = 0b111;
const TYPE_SHIFT: u8 = 3;
const NAMED: u8 = 1 << 5;
const HAS_END: u8 = 1 << 6;
const IN_ENTITY: u8 = 1 << 7;

/// The number and the bytes of the values that most excerpts stay within.
const USUAL_VALUES: (usize, usize) = (16, 192);

fn flag(condition: bool, flag: u8) -> u8 {
    if condition { flag } else { 0 }
}

impl Tree {
    /// Whether the nodes know their places in an input document. Otherwise the tree is all there
    /// is to its document, and an excerpt has to hold the whole of it.
    pub fn has_keys(&self) -> bool {
        !self.keys.is_empty()
    }
}

impl NodeRef<'_> {
    /// Appends the bytes that [`Node::read_excerpt`] reads.
    pub fn write_excerpt(
        self,
        reach: NodeExtent,
        symbols: &mut impl SymbolWriter,
        out: &mut Vec<u8>,
    ) {
        let tree = &**self.tree;
        let (top, reach) =
            if tree.has_keys() { (self, reach) } else { (self.root(), NodeExtent::Subtree) };
        // An attribute is part of the tag of its element, so the excerpt is that of the tag.
        let (top, reach) = match top.parent() {
            Some(element) if top.kind().is_in_tag() => (element, NodeExtent::Tag),
            _ => (top, reach),
        };
        let end =
            if reach == NodeExtent::Tag { top.first_child_index() } else { top.subtree_end() };
        let has_text = top.kind() == NodeKind::Text
            || (reach == NodeExtent::Subtree
                && matches!(top.kind(), NodeKind::Element | NodeKind::Document));
        let ancestors: Vec<_> = std::iter::successors(top.parent(), |node| node.parent()).collect();
        let above: u32 = ancestors.iter().map(|node| node.first_child_index() - node.index).sum();

        out.push(
            flag(tree.has_keys(), KEYED)
                | flag(tree.has_namespaces, NAMESPACES)
                | flag(tree.base_uri.is_some(), BASE_URI)
                | flag(tree.document_uri.is_some(), DOCUMENT_URI),
        );
        put(out, tree.document.0);
        tree.base_uri.iter().chain(&tree.document_uri).for_each(|uri| symbols.uri(uri, out));
        let mut left = above + (end - top.index);
        put(out, left.into());
        put(out, (above + (self.index - top.index)).into());
        put_bytes(out, if has_text { top.string_value().as_bytes() } else { &[] });

        let mut offset = 0;
        let mut write = |nodes: Range<u32>, first_span: u32| {
            for node in nodes.clone().map(|index| self.at(index)) {
                let is_first = node.index == nodes.start;
                let span = if is_first { first_span } else { node.subtree_end() - node.index };
                node.write_record(span, &mut offset, symbols, out);
            }
        };
        for ancestor in ancestors.iter().rev() {
            write(ancestor.index..ancestor.first_child_index(), left);
            left -= ancestor.first_child_index() - ancestor.index;
        }
        write(top.index..end, left);
    }

    /// `span` counts the node and what the excerpt holds below it; `offset` is that of the last key.
    #[inline]
    fn write_record(
        self,
        span: u32,
        offset: &mut u64,
        symbols: &mut impl SymbolWriter,
        out: &mut Vec<u8>,
    ) {
        let record = self.record();
        let key = self.tree.keys.get(self.index as usize);
        let (name, end) = (self.name(), self.source_end());
        let in_entity =
            key.is_some_and(|key| key.inner != 0) || end.is_some_and(|end| end.inner != 0);
        out.push(
            record.kind as u8
                | (record.attribute_type as u8 | u8::from(record.any_type)) << TYPE_SHIFT
                | flag(name.is_some(), NAMED)
                | flag(end.is_some(), HAS_END)
                | flag(in_entity, IN_ENTITY),
        );
        if let Some(name) = name {
            symbols.name(name, out);
        }
        match record.kind {
            NodeKind::Document | NodeKind::Element => put(out, span.into()),
            NodeKind::Text => put(out, self.string_value().len() as u64),
            _ => put_bytes(out, self.string_value().as_bytes()),
        }
        let write_position = |position: Position, base: u64, out: &mut Vec<u8>| {
            put_signed(out, position.offset.wrapping_sub(base) as i64);
            if in_entity {
                put(out, position.inner.into());
            }
        };
        if let Some(key) = key {
            write_position(key.position(), *offset, out);
            put(out, key.ordinal.into());
            *offset = key.offset;
        }
        if let Some(end) = end {
            write_position(end, *offset, out);
        }
    }
}

impl Node {
    /// The node that [`NodeRef::write_excerpt`] wrote, in a tree of its own.
    pub fn read_excerpt(input: &mut &[u8], symbols: &mut impl SymbolReader) -> Option<Node> {
        let flags = take_byte(input)?;
        let document = DocumentId(take(input)?);
        let base_uri = if flags & BASE_URI != 0 { Some(symbols.uri(input)?) } else { None };
        let document_uri = if flags & DOCUMENT_URI != 0 { Some(symbols.uri(input)?) } else { None };
        let (count, target): (u32, u32) = (take_as(input)?, take_as(input)?);
        if target >= count || count as usize > input.len() {
            return None;
        }
        let keyed = flags & KEYED != 0;
        let mut reader = ExcerptReader {
            tree: Tree {
                document,
                records: Vec::with_capacity(count as usize),
                names: Vec::with_capacity(count as usize),
                keys: Vec::with_capacity(if keyed { count as usize } else { 0 }),
                text: take_str(input)?.into(),
                has_namespaces: flags & NAMESPACES != 0,
                base_uri,
                document_uri,
                ..Tree::default()
            },
            keyed,
            open: NONE,
            text: 0,
            offset: 0,
        };
        (0..count).try_for_each(|index| reader.read_record(index, input, symbols))?;
        let mut node = Node::root_of(Arc::new(reader.tree));
        node.index = target;
        Some(node)
    }
}

struct ExcerptReader {
    tree: Tree,
    keyed: bool,
    /// The last element or document that has started.
    open: u32,
    /// The length of the text nodes so far.
    text: usize,
    /// The offset of the last key.
    offset: u64,
}

impl ExcerptReader {
    #[inline]
    fn read_record(
        &mut self,
        index: u32,
        input: &mut &[u8],
        symbols: &mut impl SymbolReader,
    ) -> Option<()> {
        let tree = &mut self.tree;
        while let Some(ended) =
            tree.records.get(self.open as usize).filter(|open| open.end <= index)
        {
            self.open = ended.parent;
        }
        let head = take_byte(input)?;
        let kind = NodeKind::from_repr(usize::from(head & KIND_MASK))?;
        let type_code = head >> TYPE_SHIFT & 0b11;
        let mut record = NodeRecord {
            text: self.text,
            name: NONE,
            parent: self.open,
            end: index + 1,
            aux: 0,
            kind,
            attribute_type: match (kind, type_code) {
                (NodeKind::Attribute, 1) => AttributeType::Id,
                (NodeKind::Attribute, 2) => AttributeType::IdRefs,
                _ => AttributeType::Plain,
            },
            any_type: kind == NodeKind::Element && type_code == 1,
        };
        if head & NAMED != 0 {
            record.name = tree.names.len() as u32;
            tree.names.push(symbols.name(input)?);
        }
        match kind {
            NodeKind::Document | NodeKind::Element => {
                record.end = index.checked_add(take_as(input)?)?;
                self.open = index;
            }
            NodeKind::Text => self.text = self.text.checked_add(take_as(input)?)?,
            _ => {
                record.aux = tree.value_ends.len() as u32;
                if record.aux == 0 {
                    // To grow memory that another thread has freed takes a lock of the allocator.
                    tree.values.reserve(USUAL_VALUES.1);
                    tree.value_ends.reserve(USUAL_VALUES.0);
                }
                tree.values.push_str(take_str(input)?);
                tree.value_ends.push(tree.values.len());
            }
        }
        if kind.is_in_tag()
            && let Some(element) = tree.records.get_mut(record.parent as usize)
        {
            element.aux += 1;
        }
        tree.records.push(record);

        let read_position = |base: u64, input: &mut &[u8]| {
            let offset = base.wrapping_add_signed(take_signed(input)?);
            let inner = if head & IN_ENTITY != 0 { take_as(input)? } else { 0 };
            Some(Position { offset, inner })
        };
        if self.keyed {
            let Position { offset, inner } = read_position(self.offset, input)?;
            tree.keys.push(NodeKey { offset, inner, ordinal: take_as(input)? });
            self.offset = offset;
        }
        if head & HAS_END != 0 {
            tree.ends.resize(index as usize, None);
            tree.ends.push(Some(read_position(self.offset, input)?));
        }
        Some(())
    }
}
