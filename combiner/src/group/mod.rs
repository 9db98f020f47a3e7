//! The `group by` clause, with aggregates; without columns, `fn:distinct-values`.
//!
//! Groups live in a hash table until the budget refuses a new one. Those in the table go on taking
//! rows; the rows of all later groups are sorted by the hash of their keys and folded at the end.
//! A second sorter puts these groups, and the items that any group collects, in order of first
//! appearance. Either way each group meets its rows in document order.

mod accumulator;
mod batch;
mod collected;
mod groups;
mod input;
mod keys;
mod overflow;
mod resident;

use std::sync::Arc;

use xcleave_atomic::{Collation, Timezone};
use xcleave_xml::{NodeExtent, wire};
use xcleave_xquery::{Column, Result};

use accumulator::Aggregator;
pub use batch::GroupBatch;
pub use collected::{Collected, CollectedItems};
pub use groups::{Aggregate, GroupRow, Groups};
use input::ColumnInput;
use keys::KeyEquality;
use resident::ResidentGroups;

use crate::{Sorter, Storage};

/// What becomes of the values that the rows of a group have in one column.
#[derive(Clone, Debug)]
pub enum GroupColumn {
    /// `fn:count`.
    Count,
    /// `fn:sum`.
    Sum,
    /// `fn:avg`.
    Avg,
    /// `fn:min`.
    Min(Collation),
    /// `fn:max`.
    Max(Collation),
    /// Their concatenation.
    Items(NodeExtent),
}

/// What a grouping and its batches have in common. Cheap to clone.
#[derive(Clone)]
pub struct GroupSpec(Arc<GroupSettings>);

#[derive(Clone)]
struct GroupSettings {
    storage: Storage,
    keys: KeyEquality,
    columns: Vec<GroupColumn>,
    timezone: Timezone,
}

impl GroupSpec {
    /// A grouping with one key for each of `collations`.
    pub fn new(
        storage: &Storage,
        collations: Vec<Collation>,
        columns: Vec<GroupColumn>,
        timezone: Timezone,
    ) -> Self {
        let keys = KeyEquality::new(collations, timezone);
        Self(Arc::new(GroupSettings { storage: storage.clone(), keys, columns, timezone }))
    }

    /// The same with a last column for the rank of each group: see [`GroupBatch::split`].
    pub fn ranked(&self) -> Self {
        let mut ranked = GroupSettings::clone(&self.0);
        ranked.columns.push(GroupColumn::Min(Collation::default()));
        Self(Arc::new(ranked))
    }

    /// An empty batch.
    pub fn batch(&self) -> GroupBatch {
        GroupBatch::new(Arc::clone(&self.0))
    }

    /// A batch of the rows of some columns: the keys, and what is added to each column of a group. Those for counts have
    /// the counts. `None` if a row has an error.
    pub fn batch_of_columns(
        &self,
        keys: &[Column<'_>],
        values: &[Column<'_>],
    ) -> Option<GroupBatch> {
        let (mut batch, rows) = (self.batch(), keys.iter().chain(values).next()?.rows());
        (0..rows).try_for_each(|row| batch.push_row(keys, values, row)).map(|()| batch)
    }
}

/// The ordered side of a grouping.
pub struct Grouping {
    spec: Arc<GroupSettings>,
    resident: ResidentGroups,
    /// The rows of the groups that are not resident: their keys, and then their cells.
    overflow: Sorter,
    aggregator: Aggregator,
}

impl Grouping {
    /// A grouping without rows.
    pub fn new(GroupSpec(spec): &GroupSpec) -> Self {
        Self {
            spec: Arc::clone(spec),
            resident: ResidentGroups::new(spec),
            overflow: Sorter::new(&spec.storage),
            aggregator: Aggregator::new(spec),
        }
    }

    /// Adds the rows of a batch.
    pub fn absorb(&mut self, batch: GroupBatch) -> Result<()> {
        // For each key of the batch, the number of its group if that is resident.
        let (mut numbers, mut record) = (Vec::new(), Vec::new());
        for (key, cells) in batch.rows() {
            let (hash, values) = batch.key(key);
            let is_first = key == numbers.len();
            if is_first {
                numbers.push(self.resident.find_or_add(hash, values));
            }
            let counts = batch.counts(key).filter(|_| is_first);
            if let Some(number) = numbers[key] {
                let accumulators = self.resident.accumulators(number);
                counts.for_each(|(column, count)| accumulators[column].count(count));
                let growth = self.aggregator.apply(number as u64, accumulators, cells)?;
                self.resident.note_growth(growth);
            } else {
                record.clear();
                wire::put_bytes(&mut record, values);
                counts.for_each(|(column, count)| {
                    ColumnInput::Count(count).write(column, &mut record)
                });
                record.extend_from_slice(cells);
                self.overflow.push(&hash.to_be_bytes(), &record)?;
            }
        }
        Ok(())
    }

    /// The groups in order of first appearance.
    pub fn finish(mut self) -> Result<Groups> {
        let (rows, base) = (self.overflow.finish()?, self.resident.len() as u64);
        overflow::fold(rows, base, &self.spec, &mut self.aggregator)?;
        Ok(Groups::new(self.spec, self.resident, self.aggregator.finish()?))
    }
}
