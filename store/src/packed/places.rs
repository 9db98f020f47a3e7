//! Gives each node of a part one number, its place, from which both its order and its key follow.
//!
//! A node's place is its offset in the part, and a namespace or attribute takes the next place after
//! the node before it. That fails only where the DTD puts more nodes in a stretch than it has bytes.
//! An anchor then ties a later place to a position, and counting goes on from there.

use xcleave_xml::Position;
use xcleave_xml::wire::{put, take, take_as};

/// A place, and its position with the offset counted from the start of the part.
#[derive(Clone, Copy, Debug, Default)]
struct Anchor {
    place: u32,
    position: Position,
}

/// The anchors of a part, in order. One at the start of the part goes without saying.
#[derive(Debug, Default)]
pub(super) struct Places {
    anchors: Vec<Anchor>,
    /// The first place that is not given out.
    free: u32,
}

impl Places {
    /// How many places there are.
    pub fn count(&self) -> u32 {
        self.free
    }

    /// Gives out the place of a namespace or attribute.
    pub fn next_in_tag(&mut self) -> Option<u32> {
        self.give(self.free)
    }

    /// Gives out the place of the next node that is not in a tag.
    pub fn next_at(&mut self, position: Position) -> Option<u32> {
        let anchor = self.anchors.last().copied().unwrap_or_default();
        let distance = match (anchor.position.inner, position.inner) {
            (0, 0) => position
                .offset
                .checked_sub(anchor.position.offset)
                .and_then(|bytes| bytes.try_into().ok()),
            (from @ 1.., to) if anchor.position.offset == position.offset => to.checked_sub(from),
            _ => None,
        };
        match distance.and_then(|distance| anchor.place.checked_add(distance)) {
            Some(place) if place >= self.free => self.give(place),
            _ => {
                self.anchors.push(Anchor { place: self.free, position });
                self.give(self.free)
            }
        }
    }

    fn give(&mut self, place: u32) -> Option<u32> {
        self.free = place.checked_add(1)?;
        Some(place)
    }

    /// The position in the document of a node that is not in a tag, if the part starts at `start`.
    #[inline]
    pub fn position(&self, place: u32, start: u64) -> Position {
        if self.anchors.is_empty() {
            return Position::at(start + u64::from(place));
        }
        let before = &self.anchors[..self.anchors.partition_point(|anchor| anchor.place <= place)];
        let anchor = before.last().copied().unwrap_or_default();
        let (offset, distance) =
            (start.saturating_add(anchor.position.offset), place - anchor.place);
        match anchor.position.inner {
            0 => Position::at(offset.saturating_add(distance.into())),
            inner => Position { offset, inner: inner.saturating_add(distance) },
        }
    }

    pub fn put(&self, out: &mut Vec<u8>) {
        put(out, self.free.into());
        put(out, self.anchors.len() as u64);
        let mut last = Anchor::default();
        for &anchor in &self.anchors {
            put(out, (anchor.place - last.place).into());
            put(out, anchor.position.offset.wrapping_sub(last.position.offset));
            put(out, anchor.position.inner.into());
            last = anchor;
        }
    }

    pub fn take(input: &mut &[u8]) -> Option<Self> {
        let mut places = Self { anchors: Vec::new(), free: take_as(input)? };
        let mut last = Anchor::default();
        for _ in 0..take(input)? {
            last.place = last.place.checked_add(take_as(input)?)?;
            last.position = Position {
                offset: last.position.offset.wrapping_add(take(input)?),
                inner: take_as(input)?,
            };
            places.anchors.push(last);
        }
        Some(places)
    }
}
