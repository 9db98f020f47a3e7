//! Segments that can go to their place as plain bytes, without passing through the output that they are for.
//!
//! Once a segment has written a child, the start tag around it is closed. From there on, a segment adds only its
//! body and perhaps a separator, and whoever has the segments can tell which.

use super::content::Spacing;
use super::segment::{OutputSegment, ParsedSegment, PendingSegment};
use super::tag::TagState;
use super::{InsertionPoint, Output};
use crate::Result;

/// Concatenates the segments that follow one that has written a child.
pub struct SegmentConcatenator {
    output: Output<'static>,
    point: InsertionPoint,
    /// Whether any segment has told the spacing at its end.
    has_spacing: bool,
}

impl SegmentConcatenator {
    /// What follows `head`, a segment of `point`. `None` if that is not enough to settle the bytes after it.
    pub fn after(point: &InsertionPoint, head: &[u8]) -> Option<Self> {
        let head = ParsedSegment::new(head)
            .ok()
            .filter(|head| head.has_children && !head.body.is_empty())?;
        let mut output = point.output();
        output.content.tag.state = TagState::Closed;
        output.content.last = head.spacings.map(|(_, last)| last).unwrap_or_default();
        Some(Self { output, point: point.clone(), has_spacing: head.spacings.is_some() })
    }

    /// Adds the next segment to the [bytes](Self::bytes). False means that only the output itself can join it.
    pub fn push(&mut self, segment: &[u8]) -> Result<bool> {
        let mut segment = ParsedSegment::new(segment)?;
        let needs_spacing = matches!(segment.spacings, Some((Spacing::Loose, _)));
        if segment.next_tag_node()?.is_some() || (needs_spacing && !self.has_spacing) {
            return Ok(false);
        }
        if let Some((first, last)) = segment.spacings {
            self.output.write_separator(first)?;
            (self.output.content.last, self.has_spacing) = (last, true);
        }
        self.output.add_roots(segment.roots);
        self.output.append(segment.body).map(|()| true)
    }

    /// What the segments add to the output. The caller may take it away at any time.
    pub fn bytes(&mut self) -> &mut Vec<u8> {
        self.output.destination.segment_bytes().expect("its output is one for segments")
    }

    /// A segment without a body, which leaves an output as all the segments would. Any bytes that were taken away at one
    /// time make a segment if they are appended to it.
    pub fn end(self) -> OutputSegment {
        let (mut pending, mut header) = (PendingSegment::new(self.point), Vec::new());
        pending.first = self.has_spacing.then_some(Spacing::Tight);
        pending.take_header(self.output.content.last, true, self.output.roots, &mut header);
        OutputSegment::from_bytes(header)
    }
}

impl Output<'_> {
    /// Whether the bytes of the concatenation with this [end](SegmentConcatenator::end) would be written here just as they are.
    pub fn takes_verbatim(&self, end: &[u8]) -> Result<bool> {
        Ok(!self.is_embedded && self.stale_point(&ParsedSegment::new(end)?)?.is_none())
    }
}
