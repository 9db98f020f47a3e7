//! The running results of groups.

use std::mem;
use std::sync::Arc;

use xcleave_atomic::{Atomic, Comparer, Extreme, Sum};
use xcleave_xquery::{Error, Result};

use super::input::ColumnInput;
use super::{GroupColumn, GroupSettings};
use crate::codec::damaged;
use crate::{Decoder, Sorted, Sorter};

/// The memory of an error besides its message.
const ERROR_SIZE: usize = 320;

/// One column of one group so far.
pub(super) enum Accumulator {
    Count(u64),
    Sum(Sum),
    Average(Sum),
    /// With the length of the longest string that it has met, and may be holding.
    Extreme(Extreme, u32),
    /// The items are in the [`Aggregator`].
    Items,
    Failed(Error),
}

impl Accumulator {
    pub fn new(column: &GroupColumn) -> Self {
        match column {
            GroupColumn::Count => Self::Count(0),
            GroupColumn::Sum => Self::Sum(Sum::default()),
            GroupColumn::Avg => Self::Average(Sum::default()),
            GroupColumn::Min(_) => Self::Extreme(Extreme::min(), 0),
            GroupColumn::Max(_) => Self::Extreme(Extreme::max(), 0),
            GroupColumn::Items(_) => Self::Items,
        }
    }

    #[inline]
    pub fn count(&mut self, more: u64) {
        if let Self::Count(count) = self {
            *count = count.saturating_add(more);
        }
    }

    /// Takes the result out. That of items is `None`.
    pub fn take(&mut self) -> Result<Option<Atomic>> {
        match mem::replace(self, Self::Items) {
            Self::Count(count) => Ok(Some(i128::from(count).into())),
            Self::Sum(sum) => Ok(sum.finish().or(Some(Atomic::integer(0)))),
            Self::Average(sum) => Ok(sum.average()?),
            Self::Extreme(extreme, _) => Ok(extreme.finish()),
            Self::Items => Ok(None),
            Self::Failed(error) => Err(error),
        }
    }
}

/// A place in the output: a group, and 0 for its keys and results or 1 more than a column for items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct OutputKey {
    pub group: u64,
    pub part: u32,
}

impl OutputKey {
    pub fn to_key(self) -> [u8; 12] {
        let mut key = [0; 12];
        key[..8].copy_from_slice(&self.group.to_be_bytes());
        key[8..].copy_from_slice(&self.part.to_be_bytes());
        key
    }

    pub fn group_of(key: &[u8]) -> Result<u64> {
        key.first_chunk().map(|group| u64::from_be_bytes(*group)).ok_or_else(damaged)
    }
}

/// Applies cells to groups, and keeps what does not stay in their accumulators.
pub(super) struct Aggregator {
    spec: Arc<GroupSettings>,
    decoder: Decoder,
    /// By [`OutputKey`].
    output: Sorter,
}

impl Aggregator {
    pub fn new(spec: &Arc<GroupSettings>) -> Self {
        let (decoder, output) = (spec.storage.decoder(), Sorter::new(&spec.storage));
        Self { spec: Arc::clone(spec), decoder, output }
    }

    /// Adds the cells of a row to a group, and tells by how many bytes its accumulators may have grown.
    #[inline]
    pub fn apply(
        &mut self,
        group: u64,
        accumulators: &mut [Accumulator],
        mut cells: &[u8],
    ) -> Result<usize> {
        let mut growth = 0;
        while !cells.is_empty() {
            let (column, cell) = ColumnInput::read(&mut cells).ok_or_else(damaged)?;
            let fold = accumulators.get_mut(column).ok_or_else(damaged)?;
            let failure = match (&mut *fold, cell, &self.spec.columns[column]) {
                (Accumulator::Failed(_), ..) => None,
                (fold, ColumnInput::Count(count), _) => {
                    fold.count(count);
                    None
                }
                (
                    Accumulator::Sum(sum) | Accumulator::Average(sum),
                    ColumnInput::Value(value),
                    _,
                ) => sum.push(&value).err().map(Error::from),
                (
                    Accumulator::Extreme(extreme, longest),
                    ColumnInput::Value(value),
                    GroupColumn::Min(collation) | GroupColumn::Max(collation),
                ) => {
                    let len =
                        value.as_str().map_or(0, |text| text.len().try_into().unwrap_or(u32::MAX));
                    growth += len.saturating_sub(*longest) as usize;
                    *longest = len.max(*longest);
                    let comparer = Comparer { collation, timezone: self.spec.timezone };
                    extreme.push(&value, comparer).err().map(Error::from)
                }
                (_, ColumnInput::Items(items), _) => {
                    self.emit(OutputKey { group, part: column as u32 + 1 }, items)?;
                    None
                }
                (_, ColumnInput::Error(mut error), _) => Some(self.decoder.error(&mut error)?),
                (_, ColumnInput::Value(_), _) => return Err(damaged()),
            };
            if let Some(error) = failure {
                growth += ERROR_SIZE + error.message().len();
                *fold = Accumulator::Failed(error);
            }
        }
        Ok(growth)
    }

    pub fn emit(&mut self, slot: OutputKey, bytes: &[u8]) -> Result<()> {
        self.output.push(&slot.to_key(), bytes)
    }

    pub fn finish(self) -> Result<Sorted> {
        self.output.finish()
    }
}
