//! A stretch of output that was written apart from the rest.
//!
//! As bytes, a segment is a byte of flags; the number of its insertion point, if that was made in an open start
//! tag; the attributes and namespace nodes that it starts with, if any; and then its body.

use std::io;

use xcleave_xml::QName;
use xcleave_xml::wire::{put, put_bytes, take_as, take_bytes, take_str};

use super::InsertionPoint;
use super::content::Spacing;
use crate::{Error, Result};

const HAS_SPACINGS: u8 = 1;
const STARTS_LOOSE: u8 = 1 << 1;
const ENDS_LOOSE: u8 = 1 << 2;
const HAS_CHILDREN: u8 = 1 << 3;
const HAS_POINT: u8 = 1 << 4;
const HAS_TAG_NODES: u8 = 1 << 5;
/// The bits from here on count the roots.
const ROOTS: u8 = 6;

/// What an output for segments has written, to be joined to the output that it is for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutputSegment(Vec<u8>);

impl OutputSegment {
    /// The segment that these bytes were taken from.
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }

    /// The segment as plain bytes, which mean something only to the same output.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The owned form of [`Self::as_bytes`].
    pub fn into_bytes(self) -> Vec<u8> {
        self.0
    }
}

/// What an output for segments keeps about the segment that it is writing.
pub(super) struct PendingSegment {
    pub point: InsertionPoint,
    /// The spacing of the first thing in the segment.
    pub first: Option<Spacing>,
    /// Four strings for each attribute and namespace node: prefix, URI, local name and value. A
    /// namespace node has no local name.
    tag_nodes: Vec<u8>,
}

impl PendingSegment {
    pub fn new(point: InsertionPoint) -> Self {
        Self { point, first: None, tag_nodes: Vec::new() }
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

    /// Appends all that comes before the body, and starts the next segment.
    pub fn take_header(&mut self, last: Spacing, has_children: bool, roots: u8, out: &mut Vec<u8>) {
        let (first, number) = (self.first.take(), self.point.number());
        let flags = [
            (first.is_some(), HAS_SPACINGS),
            (first == Some(Spacing::Loose), STARTS_LOOSE),
            (last == Spacing::Loose, ENDS_LOOSE),
            (has_children, HAS_CHILDREN),
            (number.is_some(), HAS_POINT),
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

/// A segment, taken apart.
pub(super) struct ParsedSegment<'a> {
    /// The spacing at its start and at its end, unless it is empty.
    pub spacings: Option<(Spacing, Spacing)>,
    /// Whether it closes the start tag that it comes after.
    pub has_children: bool,
    pub roots: u8,
    pub point: Option<usize>,
    tag_nodes: &'a [u8],
    pub body: &'a [u8],
}

impl<'a> ParsedSegment<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Result<Self> {
        let (&flags, mut rest) = bytes.split_first().ok_or_else(damaged)?;
        let has = |flag: u8| flags & flag != 0;
        let spacing = |flag| if has(flag) { Spacing::Loose } else { Spacing::Tight };
        let point = has(HAS_POINT).then(|| take_as(&mut rest).ok_or_else(damaged)).transpose()?;
        let tag_nodes = if has(HAS_TAG_NODES) { take_bytes(&mut rest) } else { Some(&[][..]) };
        Ok(Self {
            spacings: has(HAS_SPACINGS).then(|| (spacing(STARTS_LOOSE), spacing(ENDS_LOOSE))),
            has_children: has(HAS_CHILDREN),
            roots: flags >> ROOTS,
            point,
            tag_nodes: tag_nodes.ok_or_else(damaged)?,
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
