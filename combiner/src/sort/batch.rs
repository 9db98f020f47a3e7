//! The worker side of `order by`.

use std::sync::Arc;

use xcleave_atomic::Atomic;
use xcleave_xquery::Result;
use xcleave_xquery::ir::Span;

use super::SortSpec;
use super::top::TopK;
use crate::key::Precision;
use crate::sort_keys::{KeyStatistics, SortKeys, skip_values, write_values};
use crate::{Encoder, Payload, Save, SavedBatch, SortRecord, SorterBatch};

/// Rows on their way into a [`Sort`](super::Sort).
pub struct SortBatch {
    keys: Arc<SortKeys>,
    encoder: Encoder,
    top: Option<TopK>,
    pub(super) statistics: KeyStatistics,
    /// Under a limit these are never sealed, so that they keep the order in which they came.
    pub(super) records: SorterBatch,
    key: Vec<u8>,
    scratch: Vec<u8>,
}

impl SortBatch {
    pub(super) fn new(spec: &SortSpec) -> Self {
        Self {
            keys: Arc::clone(&spec.keys),
            encoder: spec.storage.encoder(),
            top: spec.limit.map(|limit| TopK::new(&spec.keys, limit)),
            statistics: KeyStatistics::new(&spec.keys),
            records: SorterBatch::default(),
            key: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// Adds a row with one value for each key. `write` is not called for a row that is beyond the
    /// limit already. If it fails, the row is left out.
    pub fn push(
        &mut self,
        values: &[Option<Atomic>],
        write: impl FnOnce(&mut Payload<'_>) -> Result<()>,
    ) -> Result<()> {
        let Self { keys, encoder, top, statistics, records, key, scratch } = self;
        statistics.observe(values, keys);
        if top.as_ref().is_some_and(|top| top.rejects(values, statistics, key)) {
            return Ok(());
        }
        key.clear();
        keys.write(values, &[], key);
        records.try_push_with(key, |out| {
            write_values(values, scratch, out);
            write(&mut encoder.payload(out))
        })?;
        if let Some(top) = top {
            top.prune_if_due(records, statistics);
        }
        Ok(())
    }

    /// Sorts or prunes the rows, which spares the ordered side that work.
    pub fn seal(&mut self) {
        match &mut self.top {
            Some(top) => top.prune(&mut self.records, &self.statistics),
            None => self.records.seal(),
        }
    }

    /// Takes account of the keys of a later batch, but not of its rows.
    pub fn note(&mut self, later: &Self) {
        self.statistics.merge(later.statistics.clone(), &self.keys);
    }

    /// Whether the keys of its [`rows`](Self::rows), and of those noted, order them: all compare, and none is promoted.
    pub fn is_final(&self) -> bool {
        let precisions = self.statistics.clone().into_precisions(&self.keys);
        precisions.is_ok_and(|all| all.iter().all(|&precision| precision == Precision::Exact))
    }

    /// The keys whose values, in its rows and in those noted, are all untyped numbers and come out of numeric order.
    pub fn sorted_as_text(&self) -> Vec<Span> {
        self.statistics.sorted_as_text(&self.keys)
    }

    /// Its rows in any order, with the payloads that [`SortedRows`](super::SortedRows) would give.
    pub fn rows(&self) -> impl Iterator<Item = Result<SortRecord<'_>>> {
        self.records
            .records()
            .map(|row| Ok(SortRecord { payload: skip_values(row.payload)?, ..row }))
    }

    /// Adds the rows of another batch under a limit, whose statistics are merged already.
    pub(super) fn add_candidates(&mut self, records: &SorterBatch) {
        records.unsealed().for_each(|record| self.records.push(record.key, record.payload));
        if let Some(top) = &mut self.top {
            top.prune_if_due(&mut self.records, &self.statistics);
        }
    }
}

impl Save for SortBatch {
    fn save(&self, out: &mut Vec<u8>) -> SavedBatch {
        self.records.save(out);
        let (external_refs, statistics) = (self.encoder.external_refs(), self.statistics.clone());
        SavedBatch { external_refs, statistics: Some(statistics), classes: Vec::new() }
    }

    fn load(&mut self, saved: &SavedBatch, input: &mut &[u8]) -> Option<()> {
        self.statistics = saved.statistics.clone()?;
        self.records.load(saved, input)
    }
}
