//! The items of a scan, between the workers that find them and the remainder that reads them.

use std::collections::VecDeque;

use xcleave_combiner::{Fifo, NodeExtent, Storage, TableBatch};
use xcleave_xquery::output::OutputSegment;
use xcleave_xquery::{Item, Result};

use super::Batch;

/// How many batches may wait as they are. Each keeps the tree of its part alive.
const WAITING: usize = 4;

/// What is next in a queue.
pub(super) enum QueuedItems {
    Items(Vec<Item>),
    Written(OutputSegment),
    External(Vec<u8>),
}

pub(super) struct ItemQueue {
    storage: Storage,
    /// Older than all in `encoded`.
    waiting: VecDeque<QueuedItems>,
    encoded: Fifo,
    /// How many more items can be of use.
    wanted: usize,
}

impl ItemQueue {
    pub fn new(storage: &Storage, limit: Option<usize>) -> Self {
        Self {
            storage: storage.clone(),
            waiting: VecDeque::new(),
            encoded: Fifo::new(storage),
            wanted: limit.unwrap_or(usize::MAX),
        }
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
                self.waiting.push_back(QueuedItems::Items(items));
            }
            Batch::Items(items) => {
                let mut batch = TableBatch::new(&self.storage);
                items.into_iter().for_each(|item| batch.push(&item.into(), NodeExtent::Subtree));
                return self.push(Batch::Encoded(batch));
            }
            Batch::Encoded(batch) => {
                self.wanted = self.wanted.saturating_sub(batch.len());
                self.encoded.absorb(batch)?;
            }
            // These come only while the queue is being emptied into the output, batch by batch.
            Batch::Written(piece) => self.waiting.push_back(QueuedItems::Written(piece)),
            Batch::External(reference) => self.waiting.push_back(QueuedItems::External(reference)),
            Batch::Sort(_) | Batch::Group(_) | Batch::Index(_) => {}
        }
        Ok(())
    }

    pub fn pop(&mut self) -> Result<Option<QueuedItems>> {
        if let Some(next) = self.waiting.pop_front() {
            return Ok(Some(next));
        }
        let mut items = Vec::new();
        while items.len() < 64
            && let Some(row) = self.encoded.pop()?
        {
            items.extend(row);
        }
        Ok((!items.is_empty()).then_some(QueuedItems::Items(items)))
    }
}
