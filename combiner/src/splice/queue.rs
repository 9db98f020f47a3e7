//! The edits whose places have not been reached.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::vec;

use xcleave_xml::Position;

use super::edits::NodeEdit;

/// Merges batches, each in document order.
#[derive(Default)]
pub(super) struct Queue(BinaryHeap<Batch>);

struct Batch(vec::IntoIter<NodeEdit>);

impl Queue {
    pub fn add(&mut self, edits: Vec<NodeEdit>) {
        if !edits.is_empty() {
            self.0.push(Batch(edits.into_iter()));
        }
    }

    #[inline]
    pub fn next_start(&self) -> Option<Position> {
        self.0.peek()?.next_start()
    }

    #[inline]
    pub fn pop(&mut self) -> Option<NodeEdit> {
        let mut batch = self.0.peek_mut()?;
        let edit = batch.0.next();
        if batch.next_start().is_none() {
            PeekMut::pop(batch);
        }
        edit
    }
}

impl Batch {
    fn next_start(&self) -> Option<Position> {
        self.0.as_slice().first().map(|edit| edit.start)
    }
}

/// The earliest batch is the greatest, and so the top of the heap.
impl Ord for Batch {
    fn cmp(&self, other: &Self) -> Ordering {
        other.next_start().cmp(&self.next_start())
    }
}

impl PartialOrd for Batch {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Batch {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Batch {}
