//! Sequences as compact bytes, which only the same [`Codec`] in the same process can read.

mod atomic;
mod decoder;
mod dictionary;
mod encoder;
mod held_values;

use std::sync::Arc;

use smol_str::SmolStr;
use xcleave_xml::QName;
use xcleave_xml::wire::{put, take_as};
use xcleave_xquery::ir::Span;

pub(crate) use atomic::{read_atomic, read_optional, write_atomic, write_optional, write_value};
pub use decoder::Decoder;
use dictionary::Dictionary;
pub use encoder::{Encoder, Payload};
use held_values::HeldValues;

/// Past this many bytes symbols are spelled out, so that data with endless names stays bounded.
const DICTIONARY_ROOM: usize = 2 << 20;

/// What becomes of the nodes in a sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeEncoding {
    /// They are written out, and come back in small trees with the same identity and order. A node
    /// of an input document keeps its subtree and the tags of its ancestors, but not its siblings.
    Copied,
    /// Their trees stay in memory as long as the codec does, and the very nodes come back.
    Held,
}

/// What encoded values refer to outside their bytes. Each includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum ExternalRefs {
    /// Nothing.
    #[default]
    None,
    /// The identifier of an input document, and offsets in it.
    Positions,
    /// Places in the text of the query.
    Query,
    /// Values that the codec holds in memory.
    Codec,
}

/// What the encoders and decoders of one run share. Cheap to clone.
#[derive(Clone)]
pub struct Codec(Arc<CodecState>);

struct CodecState {
    nodes: NodeEncoding,
    /// Whether only this process reads the bytes.
    is_local: bool,
    names: Dictionary<QName>,
    uris: Dictionary<SmolStr>,
    held_values: HeldValues,
}

impl Codec {
    /// A codec that treats nodes as `nodes` says. Function items always stay in memory.
    pub fn new(nodes: NodeEncoding) -> Self {
        Self::with_room(nodes, DICTIONARY_ROOM)
    }

    /// A codec whose bytes any codec in any process can read, unless they have [`ExternalRefs::Codec`](crate::ExternalRefs).
    pub fn portable() -> Self {
        Self::with_room(NodeEncoding::Copied, 0)
    }

    fn with_room(nodes: NodeEncoding, room: usize) -> Self {
        let (names, uris) = (Dictionary::new(room), Dictionary::new(room));
        Self(Arc::new(CodecState {
            nodes,
            is_local: room > 0,
            names,
            uris,
            held_values: HeldValues::default(),
        }))
    }

    /// An encoder for one thread. It takes a lock only for a name that it has not met.
    pub fn encoder(&self) -> Encoder {
        Encoder::new(Arc::clone(&self.0))
    }

    /// A decoder for one thread. It takes a lock only for a name that it has not met.
    pub fn decoder(&self) -> Decoder {
        Decoder::new(Arc::clone(&self.0))
    }
}

/// The first byte of a sequence or an item. An atomic value starts with its type, which is less.
mod tag {
    pub const NODE: u8 = 0x80;
    pub const HELD_NODE: u8 = 0x81;
    pub const HELD_ITEM: u8 = 0x82;
    pub const MAP: u8 = 0x83;
    pub const ARRAY: u8 = 0x84;
    pub const EMPTY: u8 = 0x85;
    pub const RANGE: u8 = 0x86;
    pub const SEVERAL: u8 = 0x87;
    pub const ERROR: u8 = 0x88;
    pub const PLACED_ERROR: u8 = 0x89;
    pub const HELD_ERROR: u8 = 0x8a;
}

pub(crate) fn put_span(out: &mut Vec<u8>, span: Span) {
    [span.module, span.start, span.end].into_iter().for_each(|number| put(out, number.into()));
}

pub(crate) fn take_span(input: &mut &[u8]) -> Option<Span> {
    Some(Span { module: take_as(input)?, start: take_as(input)?, end: take_as(input)? })
}

/// The error for stored bytes that do not read back as they were written.
#[cold]
pub(crate) fn damaged() -> xcleave_xquery::Error {
    xcleave_xquery::Error::host("a temporary file was damaged while the query ran; check the disk")
}
