//! Records as Arrow record batches, which the threads of a run make ahead of their reader.

use std::io;
use std::sync::Arc;

use arrow_array::RecordBatch;
use xcleave_xml::{BlockQueue, ThreadPool};

use super::{ArrowLayout, RowGroup, RowGrouper};
use crate::RawBlock;

/// The weight of the rows that one task converts.
const GROUP: usize = 4 << 20;

type GroupTask = (Arc<ArrowLayout>, RowGroup);

/// The record batches of some blocks, in order. They are the same wherever the blocks end. Nothing follows an error.
pub struct ArrowBatches<B> {
    layout: Arc<ArrowLayout>,
    /// Gone after the last block.
    blocks: Option<B>,
    grouper: RowGrouper,
    /// Gone after an error.
    tasks: Option<BlockQueue<GroupTask, io::Result<Vec<RecordBatch>>>>,
    ready: std::vec::IntoIter<RecordBatch>,
}

impl<B: Iterator<Item = io::Result<RawBlock>>> ArrowBatches<B> {
    /// The batches of `blocks`, whose records have the shape of `layout`.
    pub fn new(layout: ArrowLayout, blocks: B, threads: &ThreadPool) -> Self {
        let convert = |(layout, group): GroupTask| {
            let mut batches = Vec::new();
            let keep = |batch| {
                batches.push(batch);
                Ok(())
            };
            group.convert(&layout, keep).map(|()| batches)
        };
        Self {
            grouper: RowGrouper::new(&layout, GROUP),
            layout: Arc::new(layout),
            blocks: Some(blocks),
            tasks: Some(BlockQueue::new(threads, convert)),
            ready: Vec::new().into_iter(),
        }
    }

    fn next_group(&mut self) -> io::Result<Option<Vec<RecordBatch>>> {
        let Some(tasks) = &mut self.tasks else { return Ok(None) };
        while let Some(blocks) = self.blocks.as_mut().filter(|_| !tasks.holds_more_than(1)) {
            let groups = match blocks.next() {
                Some(block) => self.grouper.push(block?)?,
                None => {
                    self.blocks = None;
                    Vec::from_iter(self.grouper.finish())
                }
            };
            groups.into_iter().for_each(|group| tasks.push((Arc::clone(&self.layout), group)));
        }
        tasks.pop()?.transpose()
    }
}

impl<B: Iterator<Item = io::Result<RawBlock>>> Iterator for ArrowBatches<B> {
    type Item = io::Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.len() == 0 {
            match self.next_group().transpose()? {
                Ok(batches) => self.ready = batches.into_iter(),
                Err(error) => {
                    self.tasks = None;
                    return Some(Err(error));
                }
            }
        }
        self.ready.next().map(Ok)
    }
}
