//! The items of a scan, between the workers that find them and the remainder that reads them.

use std::collections::VecDeque;

use xcleave_combiner::{Fifo, Storage};
use xcleave_xquery::Result;

use super::Batch;

/// How many batches may wait as they are. Each keeps the tree of its part alive.
const WAITING: usize = 4;

pub(super) struct ItemQueue {
    storage: Storage,
    /// Older than all in `encoded`.
    waiting: VecDeque<Batch>,
    encoded: Fifo,
    /// How many more items can be of use.
    wanted: usize,
}

impl ItemQueue {
    pub fn new(storage: &Storage, limit: Option<usize>) -> Self {
        let (encoded, wanted) = (Fifo::new(storage), limit.unwrap_or(usize::MAX));
        Self { storage: storage.clone(), waiting: VecDeque::new(), encoded, wanted }
    }

    /// Whether it has had all the items that can be of use.
    pub fn is_satisfied(&self) -> bool {
        self.wanted == 0
    }

    /// Whether items come faster than they are read.
    pub fn is_backed_up(&self) -> bool {
        !self.encoded.is_empty()
    }

    pub fn push(&mut self, batch: Batch) -> Result<()> {
        match batch {
            Batch::Items(items) if items.is_empty() => {}
            Batch::Items(items) if self.waiting.len() < WAITING && !self.is_backed_up() => {
                self.wanted = self.wanted.saturating_sub(items.len());
                self.waiting.push_back(Batch::Items(items));
            }
            Batch::Items(items) => {
                self.push(Batch::Encoded(Batch::encode(&self.storage, items)))?
            }
            Batch::Encoded(batch) => {
                self.wanted = self.wanted.saturating_sub(batch.len());
                self.encoded.absorb(batch)?;
            }
            // These come only while the queue is being emptied into the output, batch by batch.
            Batch::Written(_) | Batch::External(_) => self.waiting.push_back(batch),
            Batch::Sort(_) | Batch::Group(_) | Batch::Index(_) => {}
        }
        Ok(())
    }

    /// The next items, as they are or written. They are never encoded.
    pub fn pop(&mut self) -> Result<Option<Batch>> {
        if let Some(next) = self.waiting.pop_front() {
            return Ok(Some(next));
        }
        let mut items = Vec::new();
        while items.len() < 64
            && let Some(row) = self.encoded.pop()?
        {
            items.extend(row);
        }
        Ok((!items.is_empty()).then_some(Batch::Items(items)))
    }
}
