//! A stretch of output that was written apart from the rest.
//!
//! As bytes, a piece is a byte of flags; the number of its fork, if that was made in an open start
//! tag; the attributes and namespace nodes that it starts with, if any; and then its body.

use std::io;

use xcleave_xml::QName;
use xcleave_xml::wire::{put, put_bytes, take_as, take_bytes, take_str};

use super::Fork;
use super::content::Edge;
use crate::{Error, Result};

const HAS_EDGES: u8 = 1;
const STARTS_LOOSE: u8 = 1 << 1;
const ENDS_LOOSE: u8 = 1 << 2;
const HAS_CHILDREN: u8 = 1 << 3;
const HAS_FORK: u8 = 1 << 4;
const HAS_TAG_NODES: u8 = 1 << 5;
/// The bits from here on count the roots.
const ROOTS: u8 = 6;

/// What a forked output has written, to be joined to the output that it was forked from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece(Vec<u8>);

impl Piece {
    /// The piece that these bytes were taken from.
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }

    /// The piece as plain bytes, which mean something only to the same output.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The owned form of [`Self::as_bytes`].
    pub fn into_bytes(self) -> Vec<u8> {
        self.0
    }
}

/// What a forked output keeps about the piece that it is writing.
pub(super) struct Draft {
    pub fork: Fork,
    /// The edge of the first thing in the piece.
    pub first: Option<Edge>,
    /// Four strings for each attribute and namespace node: prefix, URI, local name and value. A
    /// namespace node has no local name.
    tag_nodes: Vec<u8>,
}

impl Draft {
    pub fn new(fork: Fork) -> Self {
        Self { fork, first: None, tag_nodes: Vec::new() }
    }

    pub fn push_attribute(&mut self, name: &QName, value: &str) {
        self.push([name.prefix(), name.uri(), name.local(), value]);
    }

    pub fn push_namespace(&mut self, prefix: &str, uri: &str) {
        self.push([prefix, uri, "", ""]);
    }

    fn push(&mut self, fields: [&str; 4]) {
        fields.iter().for_each(|field| put_bytes(&mut self.tag_nodes, field.as_bytes()));
    }

    /// Appends all that comes before the body, and starts the next piece.
    pub fn take_header(&mut self, last: Edge, has_children: bool, roots: u8, out: &mut Vec<u8>) {
        let (first, number) = (self.first.take(), self.fork.number());
        let flags = [
            (first.is_some(), HAS_EDGES),
            (first == Some(Edge::Loose), STARTS_LOOSE),
            (last == Edge::Loose, ENDS_LOOSE),
            (has_children, HAS_CHILDREN),
            (number.is_some(), HAS_FORK),
            (!self.tag_nodes.is_empty(), HAS_TAG_NODES),
        ];
        let flags: u8 = flags.iter().map(|&(is_set, flag)| if is_set { flag } else { 0 }).sum();
        out.push(flags | roots << ROOTS);
        if let Some(number) = number {
            put(out, number as u64);
        }
        if !self.tag_nodes.is_empty() {
            put_bytes(out, &self.tag_nodes);
            self.tag_nodes.clear();
        }
    }
}

/// A piece, taken apart.
pub(super) struct Parsed<'a> {
    /// The edges at its start and at its end, unless it is empty.
    pub edges: Option<(Edge, Edge)>,
    /// Whether it closes the start tag that it comes after.
    pub has_children: bool,
    pub roots: u8,
    pub fork: Option<usize>,
    tag_nodes: &'a [u8],
    pub body: &'a [u8],
}

impl<'a> Parsed<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Result<Self> {
        let (&flags, mut rest) = bytes.split_first().ok_or_else(damaged)?;
        let has = |flag: u8| flags & flag != 0;
        let edge = |flag| if has(flag) { Edge::Loose } else { Edge::Tight };
        Ok(Self {
            edges: has(HAS_EDGES).then(|| (edge(STARTS_LOOSE), edge(ENDS_LOOSE))),
            has_children: has(HAS_CHILDREN),
            roots: flags >> ROOTS,
            fork: has(HAS_FORK).then(|| take_as(&mut rest).ok_or_else(damaged)).transpose()?,
            tag_nodes: if has(HAS_TAG_NODES) {
                take_bytes(&mut rest).ok_or_else(damaged)?
            } else {
                &[]
            },
            body: rest,
        })
    }

    /// The prefix, URI, local name and value of the next leading attribute or namespace node.
    pub fn next_tag_node(&mut self) -> Result<Option<[&'a str; 4]>> {
        if self.tag_nodes.is_empty() {
            return Ok(None);
        }
        let mut next = || take_str(&mut self.tag_nodes).ok_or_else(damaged);
        Ok(Some([next()?, next()?, next()?, next()?]))
    }
}

pub(super) fn damaged() -> Error {
    Error::io(io::Error::new(io::ErrorKind::InvalidData, "a stored piece of the result is damaged"))
}
