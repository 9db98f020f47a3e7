//! The text that is being spliced.

use xcleave_xml::Position;
use xcleave_xquery::{Error, Result};

/// A slice of the source, or the expansion of an entity reference in it.
pub(super) struct SourceSlice<'t> {
    pub text: &'t str,
    /// The position of its first byte.
    start: Position,
    /// How much of it has been looked at.
    pub seen: usize,
    /// How much of it has been written or dropped. It lags, so that untouched text goes in one piece.
    pub done: usize,
}

/// Which end of a node a position is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NodeEdge {
    Start,
    End,
}

/// Where a position lies, with indexes into the text.
pub(super) enum SliceLocation {
    At(usize),
    /// Inside what the reference at this index stands for.
    InReference(usize),
    Later,
}

impl<'t> SourceSlice<'t> {
    pub fn source(text: &'t str, offset: u64) -> Self {
        Self { text, start: Position::at(offset), seen: 0, done: 0 }
    }

    pub fn expansion(text: &'t str, reference: u64) -> Self {
        Self { text, start: Position { offset: reference, inner: 1 }, seen: 0, done: 0 }
    }

    /// Whether the text is not in the source, and so has to be inserted to be kept.
    pub fn is_expansion(&self) -> bool {
        self.start.inner > 0
    }

    /// The offset in the document of an index, or of the reference that it lies in.
    pub fn offset(&self, index: usize) -> u64 {
        self.start.offset + if self.is_expansion() { 0 } else { index as u64 }
    }

    #[inline]
    pub fn locate(&self, position: Position, edge: NodeEdge) -> Result<SliceLocation> {
        let distance = position.offset.checked_sub(self.start.offset).ok_or_else(mismatch)?;
        let length = self.text.len() as u64;
        let (index, location): (_, fn(usize) -> SliceLocation) =
            match (self.is_expansion(), position.inner) {
                (true, _) if distance > 0 => return Ok(SliceLocation::Later),
                (true, inner) => {
                    (inner.checked_sub(1).ok_or_else(mismatch)? as usize, SliceLocation::At)
                }
                (false, 0) if distance == length && edge == NodeEdge::End => {
                    (self.text.len(), SliceLocation::At)
                }
                (false, _) if distance >= length => return Ok(SliceLocation::Later),
                (false, 0) => (distance as usize, SliceLocation::At),
                (false, _) => (distance as usize, SliceLocation::InReference),
            };
        if index < self.seen || !self.text.is_char_boundary(index) {
            return Err(mismatch());
        }
        Ok(location(index))
    }

    /// The text from what has been looked at to `end`, or as much of that as is here.
    pub fn up_to(&self, end: Option<Position>) -> &'t str {
        match end.map(|end| self.locate(end, NodeEdge::End)) {
            Some(Ok(SliceLocation::At(index) | SliceLocation::InReference(index))) => {
                &self.text[self.seen..index]
            }
            _ => &self.text[self.seen..],
        }
    }
}

/// The text is not what the positions were taken from.
#[cold]
pub(super) fn mismatch() -> Error {
    Error::host("the input is not as it was when the update was evaluated; run the update again")
}
