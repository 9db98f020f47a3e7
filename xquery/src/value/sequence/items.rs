//! Reading a sequence.

use std::mem;

use super::{Repr, Sequence};
use crate::Item;

/// The items of a sequence, in order.
#[derive(Clone, Debug, Default)]
pub struct Items {
    sequence: Sequence,
    front: usize,
    back: usize,
}

impl Items {
    /// The items that have not been read.
    pub fn rest(&self) -> Sequence {
        self.sequence.slice(self.front..self.back)
    }

    /// The items that have not been read.
    #[inline]
    pub fn into_rest(self) -> Sequence {
        if self.back - self.front == self.sequence.len() { self.sequence } else { self.rest() }
    }
}

impl Iterator for Items {
    type Item = Item;

    #[inline]
    fn next(&mut self) -> Option<Item> {
        if self.front == self.back {
            return None;
        }
        self.front += 1;
        match self.sequence.0 {
            Repr::One(_) => mem::take(&mut self.sequence).into_single().ok(),
            _ => self.sequence.get(self.front - 1),
        }
    }

    fn nth(&mut self, skipped: usize) -> Option<Item> {
        self.front = self.front.saturating_add(skipped).min(self.back);
        self.next()
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.back - self.front, Some(self.back - self.front))
    }
}

impl DoubleEndedIterator for Items {
    fn next_back(&mut self) -> Option<Item> {
        if self.front == self.back {
            return None;
        }
        self.back -= 1;
        self.sequence.get(self.back)
    }
}

impl ExactSizeIterator for Items {}

impl IntoIterator for Sequence {
    type Item = Item;
    type IntoIter = Items;

    #[inline]
    fn into_iter(self) -> Items {
        Items { front: 0, back: self.len(), sequence: self }
    }
}

impl IntoIterator for &Sequence {
    type Item = Item;
    type IntoIter = Items;

    fn into_iter(self) -> Items {
        self.iter()
    }
}
