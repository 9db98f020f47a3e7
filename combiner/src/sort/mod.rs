//! The `order by` clause.
//!
//! The keys of a row become bytes for the [`Sorter`]. Whether integers and decimals are promoted
//! depends on all rows, so they are taken to be exact; if that proves wrong and matters, the rows
//! are sorted a second time.

mod batch;
mod top;

use std::mem;
use std::sync::Arc;

use xcleave_atomic::Timezone;
use xcleave_xquery::ir::Span;
use xcleave_xquery::{Result, Sequence};

pub use batch::SortBatch;

use crate::key::Precision;
use crate::sort_keys::{SortKey, SortKeys, skip_values};
use crate::storage::{MemoryReservation, ReservationKind};
use crate::{Decoder, Sorted, Sorter, Storage};

/// What a sort and its batches have in common. Cheap to clone.
#[derive(Clone)]
pub struct SortSpec {
    storage: Storage,
    keys: Arc<SortKeys>,
    limit: Option<usize>,
}

impl SortSpec {
    /// A stable sort by `keys`, of which only the first `limit` rows are wanted.
    pub fn new(
        storage: &Storage,
        keys: Vec<SortKey>,
        timezone: Timezone,
        limit: Option<usize>,
    ) -> Self {
        let keys = Arc::new(SortKeys { columns: keys, timezone });
        Self { storage: storage.clone(), keys, limit }
    }

    /// An empty batch.
    pub fn batch(&self) -> SortBatch {
        SortBatch::new(self)
    }
}

/// The ordered side of a sort.
pub struct Sort {
    spec: SortSpec,
    /// The statistics of all rows and, under a limit, the latest candidates for the head.
    front: SortBatch,
    front_reservation: MemoryReservation,
    sorter: Sorter,
}

impl Sort {
    /// A sort without rows.
    pub fn new(spec: &SortSpec) -> Self {
        let front_reservation = spec.storage.budget().reserve(ReservationKind::Spillable);
        let sorter = Sorter::new(&spec.storage);
        Self { spec: spec.clone(), front: spec.batch(), front_reservation, sorter }
    }

    /// Adds the rows of a batch.
    pub fn absorb(&mut self, batch: SortBatch) -> Result<()> {
        self.front.statistics.merge(batch.statistics, &self.spec.keys);
        if self.spec.limit.is_none() {
            return self.sorter.absorb(batch.records);
        }
        self.front.add_candidates(&batch.records);
        // Pruning and sealing each make a copy, and need room for it.
        if !self.front_reservation.try_set(2 * self.front.records.memory()) {
            self.flush_front()?;
        }
        Ok(())
    }

    /// See [`SortBatch::sorted_as_text`]. Rows beyond the limit count too.
    pub fn sorted_as_text(&self) -> Vec<Span> {
        self.front.sorted_as_text()
    }

    /// The rows in order, or the error for keys that cannot be compared.
    pub fn finish(mut self) -> Result<SortedRows> {
        self.flush_front()?;
        let precisions = self.front.statistics.into_precisions(&self.spec.keys)?;
        let mut sorted = self.sorter.finish()?;
        if precisions.iter().any(|&precision| precision != Precision::Exact) {
            sorted = sort_again(sorted, &self.spec, &precisions)?;
        }
        let left = self.spec.limit.map_or(u64::MAX, |limit| limit as u64);
        Ok(SortedRows { sorted, left, decoder: self.spec.storage.decoder() })
    }

    fn flush_front(&mut self) -> Result<()> {
        self.front_reservation.set(0);
        self.sorter.absorb(mem::take(&mut self.front.records))
    }
}

fn sort_again(mut sorted: Sorted, spec: &SortSpec, precisions: &[Precision]) -> Result<Sorted> {
    let (mut sorter, mut key) = (Sorter::new(&spec.storage), Vec::new());
    while let Some(record) = sorted.next()? {
        key.clear();
        spec.keys.rewrite((record.key, record.payload), precisions, &mut key);
        key.extend_from_slice(&record.ordinal.to_be_bytes());
        sorter.push(&key, record.payload)?;
    }
    drop(sorted);
    sorter.finish()
}

/// The result of a [`Sort`].
pub struct SortedRows {
    sorted: Sorted,
    left: u64,
    decoder: Decoder,
}

impl SortedRows {
    /// The payload of the next row.
    pub fn next_bytes(&mut self) -> Result<Option<&[u8]>> {
        next_payload(&mut self.sorted, &mut self.left)
    }

    /// The sequences in the payload of the next row.
    pub fn next_row(&mut self) -> Result<Option<Vec<Sequence>>> {
        next_payload(&mut self.sorted, &mut self.left)?
            .map(|bytes| self.decoder.row(bytes))
            .transpose()
    }
}

fn next_payload<'a>(sorted: &'a mut Sorted, left: &mut u64) -> Result<Option<&'a [u8]>> {
    if *left == 0 {
        return Ok(None);
    }
    *left -= 1;
    sorted.next()?.map(|record| skip_values(record.payload)).transpose()
}
