//! The inner side of a join: rows that are looked up by their keys.
//!
//! How a key is compared depends on the type of the value that probes for it. So the keys are
//! stored as they are, and a sorted list for one class of keys in one domain of comparison is built
//! when the first probe needs it.

mod batch;
mod domain;
mod keys;
mod list;
mod matches;
mod probe;
mod rows;
mod shuffle;

use std::sync::Arc;

use xcleave_atomic::{Atomic, Collation, CompareOp, Timezone};
use xcleave_xquery::Result;

pub use batch::IndexBatch;
use keys::ConditionKeys;
pub use matches::{MatchCursor, Matches};
use probe::IndexProbe;
pub use rows::RowNumbers;
pub use shuffle::KeyFamilies;

use crate::{RowTable, Storage};

/// The two families of comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ComparisonKind {
    /// `=`, `<` and the like.
    General,
    /// `eq`, `lt` and the like.
    Value,
}

/// A comparison with the key of a row on the left, and the values of a probe on the right.
#[derive(Clone, Debug)]
pub struct JoinCondition {
    /// With `Ne`, all rows that have a key are in doubt.
    pub op: CompareOp,
    /// Decides what untyped values and several values mean.
    pub kind: ComparisonKind,
    /// Compares strings.
    pub collation: Collation,
}

/// What an index and its batches have in common. Cheap to clone.
#[derive(Clone)]
pub struct IndexSpec {
    storage: Storage,
    conditions: Arc<[JoinCondition]>,
    timezone: Timezone,
}

impl IndexSpec {
    /// An index whose rows have one key for each of `conditions`.
    pub fn new(storage: &Storage, conditions: Vec<JoinCondition>, timezone: Timezone) -> Self {
        Self { storage: storage.clone(), conditions: conditions.into(), timezone }
    }

    /// An empty batch.
    pub fn batch(&self) -> IndexBatch {
        IndexBatch::new(self)
    }
}

/// A [`RowTable`] with keys, which many threads can probe at once.
pub struct JoinIndex {
    table: RowTable,
    keys: Vec<ConditionKeys>,
}

impl JoinIndex {
    /// An index without rows.
    pub fn new(spec: &IndexSpec) -> Self {
        let IndexSpec { storage, conditions, timezone } = spec;
        let keys = conditions.iter().map(|it| ConditionKeys::new(storage, it.clone(), *timezone));
        Self { table: RowTable::new(storage), keys: keys.collect() }
    }

    /// Appends the rows of a batch.
    pub fn absorb(&mut self, batch: IndexBatch) -> Result<()> {
        self.table.absorb(batch.rows)?;
        self.keys.iter_mut().zip(batch.keys).try_for_each(|(keys, batch)| keys.absorb(batch))
    }

    /// The rows.
    pub fn table(&self) -> &RowTable {
        &self.table
    }

    /// Every row, in doubt: what a probe finds whose values could not be evaluated.
    pub fn all_in_doubt(&self) -> Matches<'_> {
        Matches::all_in_doubt(self.table.len())
    }

    /// The rows for which the condition with this number holds against `values`, or may hold.
    pub fn probe(&self, condition: usize, values: &[Atomic]) -> Result<Matches<'_>> {
        let probe = IndexProbe::new(&self.keys[condition], values)?;
        Ok(probe
            .map_or_else(|| self.all_in_doubt(), |probe| Matches::probed(probe, self.table.len())))
    }
}
