//! The items of one column of one group, which may be more than memory holds.

use std::sync::Arc;

use xcleave_xml::wire;
use xcleave_xquery::{Item, Items, Result, Sequence, SequenceBuilder};

use crate::codec::damaged;
use crate::storage::SpillLog;
use crate::{Decoder, Storage, TableCursor};

/// A sequence that can be read any number of times. Cheap to clone.
#[derive(Clone)]
pub struct Collected {
    /// The first items, which for most groups are all.
    head: Sequence,
    /// The sequences that follow, still encoded.
    rest: Option<Arc<SpillLog>>,
    len: u64,
}

impl Collected {
    /// The number of items.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The items, each decoded when it is reached.
    pub fn iter(&self) -> CollectedItems {
        let rest =
            self.rest.as_ref().map(|log| (Arc::clone(log), TableCursor::new(log.storage(), 0)));
        CollectedItems { items: self.head.iter(), rest }
    }

    /// All the items in memory.
    pub fn into_sequence(self) -> Result<Sequence> {
        if self.rest.is_none() { Ok(self.head) } else { self.iter().collect() }
    }
}

/// Reads a [`Collected`].
pub struct CollectedItems {
    items: Items,
    rest: Option<(Arc<SpillLog>, TableCursor)>,
}

impl Iterator for CollectedItems {
    type Item = Result<Item>;

    fn next(&mut self) -> Option<Result<Item>> {
        loop {
            if let Some(item) = self.items.next() {
                return Some(Ok(item));
            }
            let (log, cursor) = self.rest.as_mut()?;
            match cursor.next_in(log).transpose()? {
                Ok(sequence) => self.items = sequence.into_iter(),
                Err(error) => {
                    self.rest = None;
                    return Some(Err(error));
                }
            }
        }
    }
}

pub(super) struct ItemCollector<'a> {
    storage: &'a Storage,
    head: SequenceBuilder,
    /// The encoded size of all items, counting each as one byte at least.
    size: u64,
    rest: Option<SpillLog>,
    len: u64,
}

impl<'a> ItemCollector<'a> {
    pub fn new(storage: &'a Storage) -> Self {
        Self { storage, head: SequenceBuilder::new(), size: 0, rest: None, len: 0 }
    }

    /// Adds the bytes of a [`ColumnInput::Items`](super::input::ColumnInput::Items).
    pub fn add(&mut self, mut bytes: &[u8], decoder: &mut Decoder) -> Result<()> {
        let len = wire::take(&mut bytes).ok_or_else(damaged)?;
        self.len = self.len.saturating_add(len);
        self.size = self.size.saturating_add(len.max(bytes.len() as u64));
        // Items take many times more memory than their bytes do.
        if self.size <= self.storage.budget().buffer_size() as u64 / 4 {
            self.head.append(decoder.sequence(&mut bytes)?)
        } else {
            self.rest.get_or_insert_with(|| SpillLog::new(self.storage)).append_record(&[bytes])
        }
    }

    pub fn finish(self) -> Collected {
        Collected { head: self.head.finish(), rest: self.rest.map(Arc::new), len: self.len }
    }
}
