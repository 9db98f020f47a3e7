//! The edits whose places have not been reached.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::vec;

use xcleave_xml::Position;

use super::edits::NodeEdit;

/// Merges batches, each in document order.
#[derive(Default)]
pub(super) struct EditQueue(BinaryHeap<EditBatch>);

struct EditBatch(vec::IntoIter<NodeEdit>);

impl EditQueue {
    pub fn add(&mut self, edits: Vec<NodeEdit>) {
        if !edits.is_empty() {
            self.0.push(EditBatch(edits.into_iter()));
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

impl EditBatch {
    fn next_start(&self) -> Option<Position> {
        self.0.as_slice().first().map(|edit| edit.start)
    }
}

/// The earliest batch is the greatest, and so the top of the heap.
impl Ord for EditBatch {
    fn cmp(&self, other: &Self) -> Ordering {
        other.next_start().cmp(&self.next_start())
    }
}

impl PartialOrd for EditBatch {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for EditBatch {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for EditBatch {}
