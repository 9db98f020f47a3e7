//! Values to bytes.

use std::sync::Arc;

use smol_str::SmolStr;
use xcleave_xml::wire::{put, put_bytes, put_signed};
use xcleave_xml::{Axis, NodeExtent, NodeRef, QName, SymbolWriter};
use xcleave_xquery::{Error, ErrorKind, Item, NodeLocation, Sequence};

use super::dictionary::EncoderCache;
use super::{CodecState, ExternalRefs, NodeEncoding, put_span, tag, write_atomic};

/// Maps and arrays that nest deeper stay in memory, which bounds the recursion.
const DEEPEST: u32 = 48;
/// The memory from which a constructed tree may be held rather than copied again and again.
const LARGE_TREE: usize = 16 << 10;
/// The copies of nested nodes take the square of their depth. So a tree is held once its copies are this many times
/// larger than itself, for the sake of a node with more ancestors than `DEEP_NODE`.
const MOST_GROWTH: usize = 16;
const DEEP_NODE: usize = 256;

/// Writes values for a [`Decoder`](crate::Decoder) of the same codec.
pub struct Encoder {
    shared: Arc<CodecState>,
    names: EncoderCache<QName>,
    uris: EncoderCache<SmolStr>,
    /// The address and the number of the tree that was held last.
    held: Option<(usize, usize)>,
    /// The address of the tree that was copied from last, and the bytes of those copies.
    copied: (usize, usize),
    external_refs: ExternalRefs,
}

impl Encoder {
    pub(super) fn new(shared: Arc<CodecState>) -> Self {
        let (names, uris) = (EncoderCache::new(), EncoderCache::new());
        Self { shared, names, uris, held: None, copied: (0, 0), external_refs: ExternalRefs::None }
    }

    /// Appends a sequence. `reach` applies to its nodes, but not to those in its maps and arrays.
    pub fn sequence(&mut self, sequence: &Sequence, reach: NodeExtent, out: &mut Vec<u8>) {
        self.nested(sequence, reach, 0, out);
    }

    /// What all that it has written refers to.
    pub fn external_refs(&self) -> ExternalRefs {
        self.external_refs
    }

    fn note_refs(&mut self, external_refs: ExternalRefs) {
        self.external_refs = self.external_refs.max(external_refs);
    }

    /// Appends an error, with its code, places and value.
    pub fn error(&mut self, error: &Error, out: &mut Vec<u8>) {
        self.note_refs(ExternalRefs::Query);
        match error.kind() {
            ErrorKind::Query { code, value }
                if error.is_catchable() && error.module().is_none() =>
            {
                out.push(if error.span().is_some() { tag::PLACED_ERROR } else { tag::ERROR });
                self.name(code, out);
                put_bytes(out, error.message().as_bytes());
                self.sequence(value, NodeExtent::Subtree, out);
                out.push(error.node().is_some().into());
                if let Some(NodeLocation { document, offset, attribute }) = error.node() {
                    put(out, document.0);
                    put(out, *offset);
                    put_bytes(out, attribute.as_deref().unwrap_or_default().as_bytes());
                }
                error.span().into_iter().for_each(|span| put_span(out, span));
            }
            _ => self.held(tag::HELD_ERROR, self.shared.held_values.hold_error(error), out),
        }
    }

    /// Lets a closure append to `out`.
    pub(crate) fn payload<'a>(&'a mut self, out: &'a mut Vec<u8>) -> Payload<'a> {
        Payload { encoder: self, out }
    }

    fn nested(&mut self, sequence: &Sequence, reach: NodeExtent, depth: u32, out: &mut Vec<u8>) {
        if let Some((first, last)) = sequence.as_range() {
            out.push(tag::RANGE);
            put_signed(out, first);
            put_signed(out, last);
            return;
        }
        let items = sequence.as_slice().unwrap_or_default();
        match items.len() {
            0 => out.push(tag::EMPTY),
            1 => {}
            len => {
                out.push(tag::SEVERAL);
                put(out, len as u64);
            }
        }
        items.iter().for_each(|item| self.item(item, reach, depth, out));
    }

    fn item(&mut self, item: &Item, reach: NodeExtent, depth: u32, out: &mut Vec<u8>) {
        match item {
            Item::Atomic(value) => write_atomic(value, out),
            Item::Node(node) => self.node(node.get(), reach, out),
            Item::Map(map) if depth < DEEPEST => {
                out.push(tag::MAP);
                put(out, map.len() as u64);
                for (key, value) in map.iter() {
                    write_atomic(key, out);
                    self.nested(value, NodeExtent::Subtree, depth + 1, out);
                }
            }
            Item::Array(array) if depth < DEEPEST => {
                out.push(tag::ARRAY);
                put(out, array.len() as u64);
                for member in array.members() {
                    self.nested(member, NodeExtent::Subtree, depth + 1, out);
                }
            }
            _ => self.held(tag::HELD_ITEM, self.shared.held_values.hold_item(item), out),
        }
    }

    fn node(&mut self, node: NodeRef<'_>, reach: NodeExtent, out: &mut Vec<u8>) {
        match self.hold(node) {
            Some(tree) => {
                self.held(tag::HELD_NODE, tree, out);
                put(out, node.index().into());
            }
            None => {
                if node.tree().has_keys() {
                    self.note_refs(ExternalRefs::Positions);
                }
                out.push(tag::NODE);
                let start = out.len();
                node.write_excerpt(reach, self, out);
                self.copied.1 += out.len() - start;
            }
        }
    }

    /// Appends the number of a value that stays in memory.
    fn held(&mut self, tag: u8, number: usize, out: &mut Vec<u8>) {
        self.note_refs(ExternalRefs::Codec);
        out.push(tag);
        put(out, number as u64);
    }

    /// The number of the node's tree, if that stays in memory.
    fn hold(&mut self, node: NodeRef<'_>) -> Option<usize> {
        let (tree, CodecState { nodes, held_values, .. }) = (node.tree(), &*self.shared);
        let address = Arc::as_ptr(tree).addr();
        if let Some((_, number)) = self.held.filter(|&(held, _)| held == address) {
            return Some(number);
        }
        if self.copied.0 != address {
            self.copied = (address, 0);
        }
        let is_held = *nodes == NodeEncoding::Held
            || (self.shared.is_local
                && self.copied.1 > MOST_GROWTH * LARGE_TREE
                && node.axis(Axis::Ancestor).nth(DEEP_NODE).is_some()
                && self.copied.1 > MOST_GROWTH * tree.memory())
            || (!tree.has_keys()
                && tree.memory() >= LARGE_TREE
                && held_values.is_copied_often(tree.document()));
        is_held.then(|| self.held.insert((address, held_values.hold_tree(node))).1)
    }
}

impl SymbolWriter for Encoder {
    #[inline]
    fn name(&mut self, name: &QName, out: &mut Vec<u8>) {
        self.shared.names.write(name, &mut self.names, out);
    }

    fn uri(&mut self, uri: &SmolStr, out: &mut Vec<u8>) {
        self.shared.uris.write(uri, &mut self.uris, out);
    }
}

/// The data of the row that is being added to a batch.
pub struct Payload<'a> {
    encoder: &'a mut Encoder,
    out: &'a mut Vec<u8>,
}

impl Payload<'_> {
    /// See [`Encoder::sequence`].
    pub fn sequence(&mut self, sequence: &Sequence, reach: NodeExtent) {
        self.encoder.sequence(sequence, reach, self.out);
    }

    /// The buffer, to append to. What it holds already belongs to others.
    pub fn bytes(&mut self) -> &mut Vec<u8> {
        self.out
    }
}
