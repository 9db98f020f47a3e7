//! Gives each node of a part one number, its *order key*, from which both its document order and its identity follow.
//!
//! A node's order key is its offset in the part, and a namespace or attribute takes the next order key after
//! the node before it. That fails only where the DTD puts more nodes in a stretch than it has bytes.
//! An anchor then ties a later order key to a position, and counting goes on from there.

use xcleave_xml::Position;
use xcleave_xml::wire::{put, put_all, take, take_all, take_as};

/// An order key, and its position with the offset counted from the start of the part.
#[derive(Clone, Copy, Debug, Default)]
struct Anchor {
    order_key: u32,
    position: Position,
}

/// The anchors of a part, in order. There is an implicit one at the start of the part.
#[derive(Debug, Default)]
pub(super) struct OrderKeys {
    anchors: Vec<Anchor>,
    /// The first order key that is not given out.
    free: u32,
}

impl OrderKeys {
    /// How many order keys there are.
    pub fn count(&self) -> u32 {
        self.free
    }

    /// Gives out the order key of a namespace or attribute.
    pub fn next_in_tag(&mut self) -> Option<u32> {
        self.give(self.free)
    }

    /// Gives out the order key of the next node that is not in a tag.
    pub fn next_at(&mut self, position: Position) -> Option<u32> {
        let anchor = self.anchors.last().copied().unwrap_or_default();
        let bytes = position.offset.checked_sub(anchor.position.offset);
        let distance = match (anchor.position.inner, position.inner) {
            (0, 0) => bytes.and_then(|bytes| bytes.try_into().ok()),
            (from @ 1.., to) if bytes == Some(0) => to.checked_sub(from),
            _ => None,
        };
        match distance.and_then(|distance| anchor.order_key.checked_add(distance)) {
            Some(order_key) if order_key >= self.free => self.give(order_key),
            _ => {
                self.anchors.push(Anchor { order_key: self.free, position });
                self.give(self.free)
            }
        }
    }

    fn give(&mut self, order_key: u32) -> Option<u32> {
        self.free = order_key.checked_add(1)?;
        Some(order_key)
    }

    /// The position in the document of a node that is not in a tag, if the part starts at `start`.
    #[inline]
    pub fn position(&self, order_key: u32, start: u64) -> Position {
        if self.anchors.is_empty() {
            return Position::at(start + u64::from(order_key));
        }
        let before =
            &self.anchors[..self.anchors.partition_point(|anchor| anchor.order_key <= order_key)];
        let anchor = before.last().copied().unwrap_or_default();
        let (offset, distance) =
            (start.saturating_add(anchor.position.offset), order_key - anchor.order_key);
        match anchor.position.inner {
            0 => Position::at(offset.saturating_add(distance.into())),
            inner => Position { offset, inner: inner.saturating_add(distance) },
        }
    }

    pub fn put(&self, out: &mut Vec<u8>) {
        put(out, self.free.into());
        let mut last = Anchor::default();
        put_all(out, self.anchors.iter(), |out, &anchor| {
            put(out, (anchor.order_key - last.order_key).into());
            put(out, anchor.position.offset.wrapping_sub(last.position.offset));
            put(out, anchor.position.inner.into());
            last = anchor;
        });
    }

    pub fn take(input: &mut &[u8]) -> Option<Self> {
        let (free, mut last) = (take_as(input)?, Anchor::default());
        let anchors = take_all(input, |input| {
            last.order_key = last.order_key.checked_add(take_as(input)?)?;
            last.position.offset = last.position.offset.wrapping_add(take(input)?);
            last.position.inner = take_as(input)?;
            Some(last)
        })?;
        Some(Self { anchors, free })
    }
}
