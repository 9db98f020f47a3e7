//! The `group by` clause, with aggregates; without columns, `fn:distinct-values`.
//!
//! Groups live in a hash table until the budget refuses a new one. Those in the table go on taking
//! rows; the rows of all later groups are sorted by the hash of their keys and folded at the end.
//! A second sorter puts these groups, and the items that any group collects, in order of first
//! appearance. Either way each group meets its rows in document order.

mod batch;
mod cell;
mod collected;
mod fold;
mod groups;
mod keys;
mod overflow;
mod resident;

use std::sync::Arc;

use xcleave_atomic::{Collation, Timezone};
use xcleave_xml::{Reach, wire};
use xcleave_xquery::Result;

pub use batch::GroupBatch;
use cell::Cell;
pub use collected::{Collected, CollectedItems};
use fold::Folder;
pub use groups::{Aggregate, GroupRow, Groups};
use keys::Keys;
use resident::Resident;

use crate::{Sorter, Storage};

/// What becomes of the values that the rows of a group have in one column.
#[derive(Clone, Debug)]
pub enum Column {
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
    Items(Reach),
}

/// What a grouping and its batches have in common. Cheap to clone.
#[derive(Clone)]
pub struct GroupSpec(Arc<Spec>);

struct Spec {
    storage: Storage,
    keys: Keys,
    columns: Vec<Column>,
    timezone: Timezone,
}

impl GroupSpec {
    /// A grouping with one key for each of `collations`.
    pub fn new(
        storage: &Storage,
        collations: Vec<Collation>,
        columns: Vec<Column>,
        timezone: Timezone,
    ) -> Self {
        let keys = Keys::new(collations, timezone);
        Self(Arc::new(Spec { storage: storage.clone(), keys, columns, timezone }))
    }

    /// The same with a last column for the rank of each group: see [`GroupBatch::split`].
    pub fn ranked(&self) -> Self {
        let Spec { storage, keys, columns, timezone } = &*self.0;
        let columns = columns.iter().cloned().chain([Column::Min(Collation::default())]).collect();
        Self(Arc::new(Spec {
            storage: storage.clone(),
            keys: keys.clone(),
            columns,
            timezone: *timezone,
        }))
    }

    /// An empty batch.
    pub fn batch(&self) -> GroupBatch {
        GroupBatch::new(Arc::clone(&self.0))
    }
}

/// The ordered side of a grouping.
pub struct Group {
    spec: Arc<Spec>,
    resident: Resident,
    /// The rows of the groups that are not resident: their keys, and then their cells.
    overflow: Sorter,
    folder: Folder,
}

impl Group {
    /// A grouping without rows.
    pub fn new(GroupSpec(spec): &GroupSpec) -> Self {
        Self {
            spec: Arc::clone(spec),
            resident: Resident::new(spec),
            overflow: Sorter::new(&spec.storage),
            folder: Folder::new(spec),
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
                let folds = self.resident.folds(number);
                counts.for_each(|(column, count)| folds[column].count(count));
                let growth = self.folder.apply(number as u64, folds, cells)?;
                self.resident.account(growth);
            } else {
                record.clear();
                wire::put_bytes(&mut record, values);
                counts.for_each(|(column, count)| Cell::Count(count).write(column, &mut record));
                record.extend_from_slice(cells);
                self.overflow.push(&hash.to_be_bytes(), &record)?;
            }
        }
        Ok(())
    }

    /// The groups in order of first appearance.
    pub fn finish(mut self) -> Result<Groups> {
        overflow::fold(
            self.overflow.finish()?,
            self.resident.len() as u64,
            &self.spec,
            &mut self.folder,
        )?;
        Ok(Groups::new(self.spec, self.resident, self.folder.finish()?))
    }
}
