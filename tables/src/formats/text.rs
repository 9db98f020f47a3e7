//! The formats that are a header and then some text for each record, so that any thread can write any of them.

use std::fmt::Debug;
use std::io;
use std::sync::Arc;

use xcleave_xml::{BlockQueue, ThreadPool};

use super::{BlockWriter, EncodedRecords, FormatOutput};
use crate::{RawBlock, RecordShape, Renamed};

/// The blocks under way for each thread.
const AHEAD: usize = 4;
/// A buffer that a long record has made larger than this is not kept.
const LARGEST_BUFFER: usize = 1 << 20;

/// One such format, laid out for the records of one shape.
pub(super) trait TextFormat: Debug + Send + Sync {
    /// What comes before the records.
    fn header(&self) -> EncodedRecords {
        EncodedRecords::default()
    }

    /// Converts some raw batches.
    fn encode(&self, batches: &[u8]) -> io::Result<EncodedRecords>;

    /// The columns that do not have the names of their fields.
    fn renamed(&self) -> &[Renamed] {
        &[]
    }
}

#[derive(Debug)]
pub(super) struct JsonLines(pub Arc<RecordShape>);

impl TextFormat for JsonLines {
    fn encode(&self, batches: &[u8]) -> io::Result<EncodedRecords> {
        let mut json = self.0.json();
        json.out.reserve(2 * batches.len());
        self.0.visit_all(batches, &mut json)?;
        Ok(EncodedRecords { bytes: json.out, guarded: 0 })
    }
}

/// A block to convert, and a buffer to read it into.
type TextTask = (Arc<dyn TextFormat>, RawBlock, Vec<u8>);

pub(super) struct TextWriter<'w> {
    format: Arc<dyn TextFormat>,
    out: FormatOutput<'w>,
    tasks: BlockQueue<TextTask, (io::Result<EncodedRecords>, Vec<u8>)>,
    /// The buffers of tasks that have ended.
    buffers: Vec<Vec<u8>>,
    guarded: u64,
}

impl<'w> TextWriter<'w> {
    pub fn new(
        format: &Arc<dyn TextFormat>,
        out: FormatOutput<'w>,
        threads: &ThreadPool,
    ) -> io::Result<Self> {
        let tasks = BlockQueue::new(threads, |(format, block, mut buffer): TextTask| {
            (block.read(&mut buffer).and_then(|batches| format.encode(batches)), buffer)
        });
        let mut writer =
            Self { format: Arc::clone(format), out, tasks, buffers: Vec::new(), guarded: 0 };
        writer.put(format.header()).map(|()| writer)
    }

    fn put(&mut self, records: EncodedRecords) -> io::Result<()> {
        self.guarded += records.guarded;
        self.out.write_all(&records.bytes)
    }

    /// Writes the oldest blocks, until at most `ahead` are left for each thread.
    fn catch_up(&mut self, ahead: usize) -> io::Result<()> {
        while self.tasks.holds_more_than(ahead)
            && let Some((records, buffer)) = self.tasks.pop()?
        {
            self.put(records?)?;
            self.buffers.extend((buffer.len() <= LARGEST_BUFFER).then_some(buffer));
        }
        Ok(())
    }
}

impl BlockWriter for TextWriter<'_> {
    fn write_block(&mut self, block: RawBlock) -> io::Result<()> {
        self.tasks.push((Arc::clone(&self.format), block, self.buffers.pop().unwrap_or_default()));
        self.catch_up(AHEAD)
    }

    fn write_encoded(&mut self, records: EncodedRecords) -> io::Result<()> {
        self.catch_up(0)?;
        self.put(records)
    }

    fn finish(mut self: Box<Self>) -> io::Result<u64> {
        self.catch_up(0)?;
        self.out.flush().map(|()| self.guarded)
    }
}
