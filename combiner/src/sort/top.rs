//! Drops the rows that cannot be among the first `limit`.
//!
//! A later row can still promote the numbers of a key, which turns different keys into ties. So a
//! row is dropped only if `limit` others precede it under each set of precisions that is possible.

use std::sync::Arc;

use xcleave_atomic::Atomic;

use crate::SorterBatch;
use crate::key::Precision;
use crate::sort_keys::{KeyStatistics, SortKeys};

/// With more possibilities than this, pruning would cost more than sorting.
const MOST_CASES: usize = 81;
/// The least number of rows between two prunings.
const SLACK: usize = 16;

pub(super) struct TopK {
    keys: Arc<SortKeys>,
    limit: usize,
    /// The number of rows at which to prune.
    due: usize,
    /// The key of the last wanted row under each set of precisions, as of `revision` of the statistics.
    thresholds: Vec<(Vec<Precision>, Vec<u8>)>,
    revision: u32,
}

impl TopK {
    pub fn new(keys: &Arc<SortKeys>, limit: usize) -> Self {
        let due = limit.saturating_mul(2).saturating_add(SLACK);
        Self { keys: Arc::clone(keys), limit, due, thresholds: Vec::new(), revision: 0 }
    }

    /// Whether a row that comes after all others is certain not to be wanted.
    pub fn rejects(
        &self,
        values: &[Option<Atomic>],
        statistics: &KeyStatistics,
        key: &mut Vec<u8>,
    ) -> bool {
        let misses = |(precisions, threshold): &(Vec<Precision>, Vec<u8>)| {
            key.clear();
            self.keys.write(values, precisions, key);
            **key >= **threshold
        };
        let is_current = !self.thresholds.is_empty() && self.revision == statistics.revision();
        self.limit == 0 || (is_current && self.thresholds.iter().all(misses))
    }

    pub fn prune_if_due(&mut self, records: &mut SorterBatch, statistics: &KeyStatistics) {
        if records.len() >= self.due {
            self.prune(records, statistics);
        }
    }

    pub fn prune(&mut self, records: &mut SorterBatch, statistics: &KeyStatistics) {
        if records.len() <= self.limit || self.limit == 0 {
            return;
        }
        let Some(cases) = cases(statistics) else { return };
        let mut wanted = vec![false; records.len()];
        self.revision = statistics.revision();
        self.thresholds.clear();
        for precisions in cases {
            let (mut bytes, mut rows) = (Vec::new(), Vec::with_capacity(records.len()));
            for (row, record) in records.unsealed().enumerate() {
                let start = bytes.len();
                self.keys.rewrite((record.key, record.payload), &precisions, &mut bytes);
                rows.push((start..bytes.len(), row));
            }
            rows.select_nth_unstable_by_key(self.limit - 1, |(key, row)| {
                (&bytes[key.clone()], *row)
            });
            rows[..self.limit].iter().for_each(|(_, row)| wanted[*row] = true);
            self.thresholds.push((precisions, bytes[rows[self.limit - 1].0.clone()].to_vec()));
        }
        let mut kept = SorterBatch::default();
        for (record, _) in records.unsealed().zip(wanted).filter(|(_, wanted)| *wanted) {
            kept.push(record.key, record.payload);
        }
        self.due = 2 * kept.len() + SLACK;
        *records = kept;
    }
}

/// Every combination of the precisions that the columns may end up with.
fn cases(statistics: &KeyStatistics) -> Option<Vec<Vec<Precision>>> {
    statistics.possible_precisions().try_fold(vec![Vec::new()], |cases, possible| {
        let longer = cases
            .iter()
            .flat_map(|case| possible.iter().map(|last| [case.as_slice(), &[*last]].concat()));
        (cases.len() * possible.len() <= MOST_CASES).then(|| longer.collect())
    })
}
