//! Records on their way through the engine's shuffle, and the rows that come of them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::io;

use xcleave_combiner::{Sorted, Sorter, Storage};
use xcleave_runner::RunError;
use xcleave_runner::execute::OrderedRows;
use xcleave_xml::wire::{put_bytes, take_bytes};

use crate::encoding::failed;
use crate::output_store::FrameReader;
use crate::protocol::TaskStats;
use crate::task_context::TaskContext;
use crate::{TaskOutputStore, damaged, decode, encode};

/// The engine's cost is by the block, so those are large.
const BLOCK: usize = 256 << 10;
const MOST_WAITING: usize = 32 << 20;

/// A block starts with what it holds: records, or the figures of the task that sent it.
const RECORDS: u8 = 0;
const FIGURES: u8 = 1;

/// A task's end of the shuffle.
pub trait Shuffle {
    /// Sends a block to the reducer with this index.
    fn send(&mut self, reducer: u64, block: &[u8]) -> io::Result<()>;

    /// The next block for this reducer. They come in any order.
    fn receive(&mut self) -> io::Result<Option<Vec<u8>>>;
}

/// Gathers records into blocks.
pub(crate) struct ShuffleWriter<'a> {
    shuffle: &'a mut dyn Shuffle,
    blocks: BTreeMap<u64, Vec<u8>>,
    waiting: usize,
}

impl<'a> ShuffleWriter<'a> {
    pub fn new(shuffle: &'a mut dyn Shuffle) -> Self {
        Self { shuffle, blocks: BTreeMap::new(), waiting: 0 }
    }

    /// Sends a record, which its reducer will get in the order of `key`.
    pub fn push(&mut self, reducer: u64, key: &[u8], payload: &[u8]) -> Result<(), RunError> {
        let block = self.blocks.entry(reducer).or_insert_with(|| vec![RECORDS]);
        [key, payload].into_iter().for_each(|field| put_bytes(block, field));
        self.waiting += key.len() + payload.len();
        if block.len() >= BLOCK {
            self.waiting = self.waiting.saturating_sub(block.len());
            self.shuffle.send(reducer, block).map_err(failed)?;
            self.blocks.remove(&reducer);
        }
        if self.waiting >= MOST_WAITING { self.flush() } else { Ok(()) }
    }

    /// Sends what is left. The driver gets no reply from this task, so its figures go along.
    pub fn finish(mut self, task: &TaskContext) -> Result<(), RunError> {
        self.flush()?;
        let figures = [&[FIGURES][..], &encode(&TaskStats::of(&task.settings))?].concat();
        self.shuffle.send(0, &figures).map_err(failed)
    }

    fn flush(&mut self) -> Result<(), RunError> {
        self.waiting = 0;
        let mut blocks = std::mem::take(&mut self.blocks).into_iter();
        blocks.try_for_each(|(reducer, block)| self.shuffle.send(reducer, &block)).map_err(failed)
    }
}

impl TaskContext {
    /// All records for this reducer, by their keys.
    pub fn gather(&self, shuffle: &mut dyn Shuffle, storage: &Storage) -> Result<Sorted, RunError> {
        let mut sorter = Sorter::new(storage);
        while let Some(block) = shuffle.receive().map_err(failed)? {
            let (&kind, mut rest) = block.split_first().ok_or_else(damaged)?;
            if kind == FIGURES {
                decode::<TaskStats>(rest)?.count(&self.settings);
                continue;
            }
            self.bytes_shuffled.update(|before| before + rest.len() as u64);
            while !rest.is_empty() {
                let (key, payload) =
                    take_bytes(&mut rest).zip(take_bytes(&mut rest)).ok_or_else(damaged)?;
                sorter.push(key, payload)?;
            }
        }
        Ok(sorter.finish()?)
    }
}

/// The rows that reducers have written, each after its rank in 8 bytes that compare as the rows do.
pub(crate) struct RankedRows {
    files: Vec<FrameReader>,
    heads: BinaryHeap<Reverse<(Vec<u8>, usize)>>,
    row: Vec<u8>,
}

impl RankedRows {
    /// In each file the ranks must not descend, and no two files may share one.
    pub fn new(outputs: &TaskOutputStore, files: &[String]) -> Result<Self, RunError> {
        let files = files.iter().map(|file| outputs.open(file)).collect::<Result<Vec<_>, _>>()?;
        let mut merge = Self { files, heads: BinaryHeap::new(), row: Vec::new() };
        (0..merge.files.len()).try_for_each(|index| merge.refill(index)).map(|()| merge)
    }

    fn refill(&mut self, index: usize) -> Result<(), RunError> {
        self.heads.extend(self.files[index].next().transpose()?.map(|row| Reverse((row, index))));
        Ok(())
    }
}

impl OrderedRows for RankedRows {
    fn next_row(&mut self) -> xcleave_xquery::Result<Option<&[u8]>> {
        let Some(Reverse((row, index))) = self.heads.pop() else { return Ok(None) };
        self.row = row;
        self.refill(index)?;
        Ok(Some(self.row.get(8..).ok_or_else(damaged)?))
    }
}
