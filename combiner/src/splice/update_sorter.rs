//! Updates whose targets come in any order, and which may not fit in memory.

use std::mem;

use xcleave_xml::DocumentId;
use xcleave_xml::wire::take_array;
use xcleave_xquery::Result;
use xcleave_xquery::update::{PendingUpdates, Primitive};

use super::spilled_insertions::{InsertionSpiller, SpilledInsertions};
use super::{Edits, record};
use crate::codec::damaged;
use crate::{Decoder, Encoder, Fifo, Sorted, Sorter, Storage, TableBatch};

/// The bytes of checked primitives that are gathered before they are stored.
const BATCH_BYTES: usize = 16 << 10;
/// The bytes of one owner's primitives from which its insertions are stored apart.
const SPILL_BYTES: usize = 64 << 10;

/// The identity of an owner, as bytes that sort in document order.
type OwnerKey = [u8; 32];

/// Gathers primitives for any number of documents, within the budget of its storage.
pub struct UpdateSorter {
    storage: Storage,
    encoder: Encoder,
    sorter: Sorter,
    record: Vec<u8>,
}

/// Primitives that do not conflict, by document and then in document order.
pub struct SortedUpdates {
    /// A row has the key of one owner and all its primitives.
    rows: Fifo,
    decoder: Decoder,
    spilled: SpilledInsertions,
    /// The row that comes next, or nothing at the end.
    next: Vec<u8>,
}

impl UpdateSorter {
    /// A sorter without primitives.
    pub fn new(storage: &Storage) -> Self {
        let (encoder, sorter) = (storage.encoder(), Sorter::new(storage));
        Self { storage: storage.clone(), encoder, sorter, record: Vec::new() }
    }

    /// Adds primitives. All are added in the order of their creation.
    pub fn push(&mut self, primitives: Vec<Primitive>) -> Result<()> {
        for primitive in primitives {
            let (document, owner) = primitive.owner().identity();
            self.record.clear();
            record::write(primitive, &mut self.encoder, &mut self.record);
            let key = key([document.0, owner.offset, owner.inner.into(), owner.ordinal.into()]);
            self.sorter.push(&key, &self.record)?;
        }
        Ok(())
    }

    /// Sorts the primitives, and reports the first conflict among them.
    pub fn check(self) -> Result<SortedUpdates> {
        let Self { storage, encoder, sorter, .. } = self;
        let mut owners = OwnerRows {
            sorted: sorter.finish()?,
            encoder,
            decoder: storage.decoder(),
            spilled: InsertionSpiller::new(&storage),
        };
        let (mut rows, mut batch) = (Fifo::new(&storage), TableBatch::new(&storage));
        let (mut row, mut batch_bytes) = (Vec::new(), 0);
        while owners.next_row(&mut row)? {
            let mut updates = PendingUpdates::default();
            read_row(&row, &mut owners.decoder, &mut updates.primitives)?;
            updates.check()?;
            batch.push_with(|payload| payload.bytes().extend_from_slice(&row));
            batch_bytes += row.len();
            if batch_bytes >= BATCH_BYTES {
                rows.absorb(mem::replace(&mut batch, TableBatch::new(&storage)))?;
                batch_bytes = 0;
            }
        }
        rows.absorb(batch)?;
        let OwnerRows { decoder, spilled, .. } = owners;
        let mut checked =
            SortedUpdates { rows, decoder, spilled: spilled.finish(), next: Vec::new() };
        checked.advance()?;
        Ok(checked)
    }
}

/// Gathers the sorted primitives into a row for each owner.
struct OwnerRows {
    sorted: Sorted,
    encoder: Encoder,
    decoder: Decoder,
    spilled: InsertionSpiller,
}

impl OwnerRows {
    /// Fills `row`, unless no primitives are left.
    fn next_row(&mut self, row: &mut Vec<u8>) -> Result<bool> {
        let Some(first) = self.sorted.peek()? else { return Ok(false) };
        row.clear();
        row.extend_from_slice(first.key);
        let mut left_after_spill = None;
        while let Some(record) = self.sorted.peek()?.filter(|record| row.starts_with(record.key)) {
            row.extend_from_slice(record.payload);
            self.sorted.next()?;
            if row.len() > SPILL_BYTES + 2 * left_after_spill.unwrap_or(0) {
                self.spill_insertions(row)?;
                left_after_spill = Some(row.len());
            }
        }
        if left_after_spill.is_some() {
            self.spill_insertions(row)?;
        }
        Ok(true)
    }

    fn spill_insertions(&mut self, row: &mut Vec<u8>) -> Result<()> {
        let mut primitives = Vec::new();
        read_row(row, &mut self.decoder, &mut primitives)?;
        self.spilled.spill_insertions(&mut primitives)?;
        row.truncate(size_of::<OwnerKey>());
        primitives
            .into_iter()
            .for_each(|primitive| record::write(primitive, &mut self.encoder, row));
        Ok(())
    }
}

impl SortedUpdates {
    /// The edits for the nodes of `document` that start before `offset`. Calls must ascend by
    /// document and offset; primitives for the trees that they pass over are dropped.
    pub fn take_before(&mut self, document: DocumentId, offset: u64) -> Result<Edits> {
        let wanted = key([document.0, 0, 0, 0])..key([document.0, offset, 0, 0]);
        let mut primitives = Vec::new();
        while let Some(owner) = self.next.first_chunk().filter(|owner| **owner < wanted.end) {
            if wanted.contains(owner) {
                read_row(&self.next, &mut self.decoder, &mut primitives)?;
            }
            self.advance()?;
        }
        let mut edits = Edits::new(document, primitives)?;
        self.spilled.restore(document, &mut edits);
        Ok(edits)
    }

    fn advance(&mut self) -> Result<()> {
        self.next.clear();
        self.next.extend_from_slice(self.rows.pop_bytes()?.unwrap_or_default());
        Ok(())
    }
}

fn key(numbers: [u64; 4]) -> OwnerKey {
    let mut key = OwnerKey::default();
    key.copy_from_slice(numbers.map(u64::to_be_bytes).as_flattened());
    key
}

fn read_row(mut row: &[u8], decoder: &mut Decoder, primitives: &mut Vec<Primitive>) -> Result<()> {
    let _: OwnerKey = take_array(&mut row).ok_or_else(damaged)?;
    while !row.is_empty() {
        primitives.push(record::read(&mut row, decoder).ok_or_else(damaged)?);
    }
    Ok(())
}
