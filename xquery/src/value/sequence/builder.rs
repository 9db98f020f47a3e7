//! Building a sequence.

use std::mem;
use std::sync::Arc;

use super::{Repr, Sequence};
use crate::{Item, Result};

/// Concatenates items and sequences. If only one is added, it is neither copied nor allocated for.
#[derive(Debug, Default)]
pub struct SequenceBuilder {
    /// The only thing added so far. At most one of the two fields is not empty.
    only: Sequence,
    items: Vec<Item>,
}

impl SequenceBuilder {
    pub fn new() -> SequenceBuilder {
        SequenceBuilder::default()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.only.len() + self.items.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn push(&mut self, item: impl Into<Item>) {
        if self.is_empty() {
            self.only = Sequence(Repr::One(item.into()));
        } else {
            self.move_only_to_items();
            self.items.push(item.into());
        }
    }

    /// Adds the items of a sequence. A range that is too long to expand raises an error.
    #[inline]
    pub fn append(&mut self, sequence: Sequence) -> Result<()> {
        if self.is_empty() && sequence.check_expandable().is_ok() {
            self.only = sequence;
        } else if !sequence.is_empty() {
            sequence.check_expandable()?;
            self.move_only_to_items();
            self.extend(sequence);
        }
        Ok(())
    }

    #[inline]
    fn move_only_to_items(&mut self) {
        if !self.only.is_empty() {
            let only = mem::take(&mut self.only);
            self.extend(only);
        }
    }

    /// Items that nothing else shares are moved.
    #[inline]
    fn extend(&mut self, mut sequence: Sequence) {
        if let Repr::Many { items, len, .. } = &mut sequence.0
            && let Some(items) = Arc::get_mut(items).filter(|items| items.len() == *len)
        {
            let is_first = self.items.is_empty();
            if is_first { mem::swap(&mut self.items, items) } else { self.items.append(items) }
        } else {
            self.items.extend(sequence);
        }
    }

    #[inline]
    pub fn finish(self) -> Sequence {
        if self.items.is_empty() { self.only } else { self.items.into() }
    }
}

impl<T: Into<Item>> FromIterator<T> for SequenceBuilder {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> SequenceBuilder {
        let mut builder = SequenceBuilder::default();
        items.into_iter().for_each(|item| builder.push(item));
        builder
    }
}
