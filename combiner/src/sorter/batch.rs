//! The worker side of a sort.

use xcleave_xml::wire::{self, put_all, take_all};

use super::run::{KeyPrefix, SortRecord};
use crate::{Save, SavedBatch};

/// Records on their way into a [`Sorter`](super::Sorter).
#[derive(Default)]
pub struct SorterBatch {
    runs: Vec<Vec<u8>>,
    /// The keys and payloads of the records that are in no run yet.
    bytes: Vec<u8>,
    entries: Vec<StagedRecord>,
    len: usize,
}

struct StagedRecord {
    start: usize,
    key_end: usize,
    end: usize,
    ordinal: u64,
}

impl SorterBatch {
    /// Adds a record.
    pub fn push(&mut self, key: &[u8], payload: &[u8]) {
        self.push_record(SortRecord { key, payload, ordinal: self.len as u64 });
    }

    /// Adds a record whose payload `write` appends to the buffer, unless that fails.
    pub fn try_push_with<E>(
        &mut self,
        key: &[u8],
        write: impl FnOnce(&mut Vec<u8>) -> Result<(), E>,
    ) -> Result<(), E> {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(key);
        write(&mut self.bytes).inspect_err(|_| self.bytes.truncate(start))?;
        self.enter(start, key, self.len as u64);
        Ok(())
    }

    /// The number of records.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no records.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Sorts the records, which spares the ordered side that work.
    pub fn seal(&mut self) {
        if self.entries.is_empty() {
            return;
        }
        let record = |index: usize| self.record(&self.entries[index]);
        let mut order: Vec<_> =
            self.unsealed().map(|record| KeyPrefix::of(record.key)).zip(0..).collect();
        order.sort_unstable_by(|&(a, left), &(b, right)| {
            a.compare(b, || record(left).key.cmp(record(right).key)).then(left.cmp(&right))
        });
        let mut run = Vec::with_capacity(self.unsealed().map(SortRecord::size).sum());
        order.into_iter().for_each(|(_, index)| record(index).write(&mut run));
        self.runs.push(run);
        (self.bytes, self.entries) = Default::default();
    }

    /// The records since the last seal, in the order in which they were added.
    pub(crate) fn unsealed(&self) -> impl Iterator<Item = SortRecord<'_>> {
        self.entries.iter().map(|entry| self.record(entry))
    }

    /// All records, in no particular order.
    pub(crate) fn records(&self) -> impl Iterator<Item = SortRecord<'_>> {
        self.runs.iter().flat_map(|run| super::run::records(run)).chain(self.unsealed())
    }

    /// The memory of the records since the last seal.
    pub(crate) fn memory(&self) -> usize {
        self.bytes.capacity() + self.entries.capacity() * size_of::<StagedRecord>()
    }

    pub(super) fn push_record(&mut self, record: SortRecord<'_>) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(record.key);
        self.bytes.extend_from_slice(record.payload);
        self.enter(start, record.key, record.ordinal);
    }

    pub(super) fn into_runs(mut self) -> Vec<Vec<u8>> {
        self.seal();
        self.runs
    }

    fn enter(&mut self, start: usize, key: &[u8], ordinal: u64) {
        let (key_end, end) = (start + key.len(), self.bytes.len());
        self.entries.push(StagedRecord { start, key_end, end, ordinal });
        self.len += 1;
    }

    fn record(&self, entry: &StagedRecord) -> SortRecord<'_> {
        let (key, payload) =
            (&self.bytes[entry.start..entry.key_end], &self.bytes[entry.key_end..entry.end]);
        SortRecord { key, payload, ordinal: entry.ordinal }
    }
}

impl Save for SorterBatch {
    fn save(&self, out: &mut Vec<u8>) -> SavedBatch {
        put_all(out, self.runs.iter(), |out, run| wire::put_bytes(out, run));
        put_all(out, self.entries.iter().map(|entry| self.record(entry)), |out, record| {
            wire::put_bytes(out, record.key);
            wire::put_bytes(out, record.payload);
            wire::put(out, record.ordinal);
        });
        wire::put(out, self.len as u64);
        SavedBatch::default()
    }

    fn load(&mut self, _: &SavedBatch, input: &mut &[u8]) -> Option<()> {
        self.runs = take_all(input, |input| wire::take_bytes(input).map(<[u8]>::to_vec))?;
        take_all(input, |input| {
            let (key, payload) = (wire::take_bytes(input)?, wire::take_bytes(input)?);
            self.push_record(SortRecord { key, payload, ordinal: wire::take(input)? });
            Some(())
        })?;
        self.len = wire::take_as(input)?;
        Some(())
    }
}
