//! Lists of rows that spill.

use xcleave_xml::NodeExtent;
use xcleave_xml::wire::{self, put_all, take_all};
use xcleave_xquery::{Result, Sequence};

use crate::codec::damaged;
use crate::storage::{ReadBuffer, SpillLog};
use crate::{Decoder, Encoder, Payload, Save, SavedBatch, Storage};

const OFFSET_SIZE: usize = size_of::<u64>();
/// A cursor reads no further ahead than this, since many may be open at once.
const CURSOR_BUFFER: usize = 64 << 10;

/// Rows on their way into a [`RowTable`] or a [`Fifo`].
pub struct TableBatch {
    encoder: Encoder,
    /// Each row after its length.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    row: Vec<u8>,
}

impl TableBatch {
    /// An empty batch.
    pub fn new(storage: &Storage) -> Self {
        Self { encoder: storage.encoder(), bytes: Vec::new(), ends: Vec::new(), row: Vec::new() }
    }

    /// Adds a row that is one sequence.
    pub fn push(&mut self, row: &Sequence, reach: NodeExtent) {
        self.push_with(|payload| payload.sequence(row, reach));
    }

    /// Adds the row that `write` writes.
    pub fn push_with(&mut self, write: impl FnOnce(&mut Payload<'_>)) {
        self.row.clear();
        write(&mut self.encoder.payload(&mut self.row));
        wire::put_bytes(&mut self.bytes, &self.row);
        self.ends.push(self.bytes.len());
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The bytes of a row, after their length.
    pub(crate) fn row(&self, number: usize) -> &[u8] {
        &self.bytes[number.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[number]]
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }
}

impl Save for TableBatch {
    fn save(&self, out: &mut Vec<u8>) -> SavedBatch {
        wire::put_bytes(out, &self.bytes);
        put_all(out, self.ends.iter(), |out, &end| wire::put(out, end as u64));
        SavedBatch { external_refs: self.encoder.external_refs(), ..SavedBatch::default() }
    }

    fn load(&mut self, _: &SavedBatch, input: &mut &[u8]) -> Option<()> {
        self.bytes = wire::take_bytes(input)?.to_vec();
        self.ends = take_all(input, wire::take_as)?;
        Some(())
    }
}

/// An append-only list of rows, numbered from 0, which many threads can read at once.
pub struct RowTable {
    rows: SpillLog,
    /// Where each row ends.
    offsets: SpillLog,
    len: u64,
}

impl RowTable {
    /// An empty table.
    pub fn new(storage: &Storage) -> Self {
        Self { rows: SpillLog::new(storage), offsets: SpillLog::new(storage), len: 0 }
    }

    /// Appends the rows of a batch.
    pub fn absorb(&mut self, batch: TableBatch) -> Result<()> {
        let base = self.rows.len();
        self.rows.append(&batch.bytes)?;
        for end in batch.ends {
            self.offsets.append(&(base + end as u64).to_le_bytes())?;
            self.len += 1;
        }
        Ok(())
    }

    /// The number of rows.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// A decoder for its rows.
    pub fn decoder(&self) -> Decoder {
        self.rows.storage().decoder()
    }

    /// The first sequence of a row, which must exist.
    pub fn get(&self, row: u64, decoder: &mut Decoder) -> Result<Sequence> {
        self.with_bytes(row, |mut bytes| decoder.sequence(&mut bytes))
    }

    /// Shows `read` the bytes of a row, which must exist. That takes two reads of a disk at most.
    pub fn with_bytes<T>(&self, row: u64, read: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        let mut window = ReadBuffer::new(2 * OFFSET_SIZE);
        let (mut start, end) = (self.start(row, &mut window)?, self.start(row + 1, &mut window)?);
        let len = end.saturating_sub(start) as usize;
        read(self.rows.record(&mut start, &mut ReadBuffer::new(len))?)
    }

    /// A cursor whose next row is `row`, or the first one still to come if there are not so many.
    pub fn cursor(&self, row: u64) -> Result<TableCursor> {
        let offset = self.start(row.min(self.len), &mut ReadBuffer::new(0))?;
        Ok(TableCursor::new(self.rows.storage(), offset))
    }

    fn start(&self, row: u64, window: &mut ReadBuffer) -> Result<u64> {
        let Some(before) = row.checked_sub(1) else { return Ok(0) };
        let mut bytes = self.offsets.read(before * OFFSET_SIZE as u64, OFFSET_SIZE, window)?;
        wire::take_array(&mut bytes).map(u64::from_le_bytes).ok_or_else(damaged)
    }
}

/// A place in one [`RowTable`]. It borrows nothing, and sees rows that are appended after it was made.
pub struct TableCursor {
    offset: u64,
    window: ReadBuffer,
    decoder: Decoder,
}

impl TableCursor {
    pub(crate) fn new(storage: &Storage, offset: u64) -> Self {
        let window = ReadBuffer::new(storage.budget().buffer_size().min(CURSOR_BUFFER));
        Self { offset, window, decoder: storage.decoder() }
    }

    /// The first sequence of the next row.
    pub fn next(&mut self, table: &RowTable) -> Result<Option<Sequence>> {
        self.next_in(&table.rows)
    }

    /// The bytes of the next row.
    pub fn next_bytes<'a>(&'a mut self, table: &'a RowTable) -> Result<Option<&'a [u8]>> {
        table.rows.next_record(&mut self.offset, &mut self.window)
    }

    pub(crate) fn next_in(&mut self, rows: &SpillLog) -> Result<Option<Sequence>> {
        let bytes = rows.next_record(&mut self.offset, &mut self.window)?;
        bytes.map(|mut bytes| self.decoder.sequence(&mut bytes)).transpose()
    }
}

/// A queue of rows. Whenever it has been read empty, its space is used again.
pub struct Fifo {
    rows: SpillLog,
    front: TableCursor,
}

impl Fifo {
    /// An empty queue.
    pub fn new(storage: &Storage) -> Self {
        Self { rows: SpillLog::new(storage), front: TableCursor::new(storage, 0) }
    }

    /// Appends the rows of a batch.
    pub fn absorb(&mut self, batch: TableBatch) -> Result<()> {
        if self.is_empty() {
            self.rows.clear(&mut self.front.window);
            self.front.offset = 0;
        }
        self.rows.append(&batch.bytes)
    }

    /// Whether all rows have been taken.
    pub fn is_empty(&self) -> bool {
        self.front.offset == self.rows.len()
    }

    /// Takes the oldest row, and gives its first sequence.
    pub fn pop(&mut self) -> Result<Option<Sequence>> {
        self.front.next_in(&self.rows)
    }

    /// Takes the oldest row, and gives its bytes.
    pub fn pop_bytes(&mut self) -> Result<Option<&[u8]>> {
        self.rows.next_record(&mut self.front.offset, &mut self.front.window)
    }
}
