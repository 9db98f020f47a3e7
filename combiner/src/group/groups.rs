//! Reads the finished groups.

use std::sync::Arc;

use xcleave_atomic::Atomic;
use xcleave_xml::wire;
use xcleave_xquery::{Result, Sequence};

use super::accumulator::{Accumulator, OutputKey};
use super::collected::{Collected, ItemCollector};
use super::resident::ResidentGroups;
use super::{GroupColumn, GroupSettings, overflow};
use crate::codec::damaged;
use crate::{Decoder, Sorted};

/// One group.
pub struct GroupRow {
    /// The keys of its first row, as they were given.
    pub keys: Vec<Option<Atomic>>,
    /// For each column, its result or the first error that it met.
    pub columns: Vec<Result<Aggregate>>,
}

/// The result of one column of one group.
#[derive(Clone)]
pub enum Aggregate {
    /// What the aggregate function gives.
    Value(Option<Atomic>),
    /// The items of all rows.
    Items(Collected),
}

impl Aggregate {
    /// The result in memory.
    pub fn into_sequence(self) -> Result<Sequence> {
        match self {
            Self::Value(value) => Ok(value.into()),
            Self::Items(items) => items.into_sequence(),
        }
    }
}

/// The result of a [`Grouping`](super::Grouping).
pub struct Groups {
    spec: Arc<GroupSettings>,
    /// Dropped as soon as its groups have been read.
    resident: Option<ResidentGroups>,
    taken: usize,
    output: Sorted,
    decoder: Decoder,
}

impl Groups {
    pub(super) fn new(spec: Arc<GroupSettings>, resident: ResidentGroups, output: Sorted) -> Self {
        Self { decoder: spec.storage.decoder(), spec, resident: Some(resident), taken: 0, output }
    }

    /// The next group, in order of first appearance.
    #[expect(
        clippy::should_implement_trait,
        reason = "reading can fail, as with the other operators"
    )]
    pub fn next(&mut self) -> Result<Option<GroupRow>> {
        let Some((group, mut row)) = self.next_head()? else { return Ok(None) };
        for (index, result) in row.columns.iter_mut().enumerate() {
            if matches!(self.spec.columns[index], GroupColumn::Items(_)) {
                let items = self.collect(OutputKey { group, part: index as u32 + 1 })?;
                if let Ok(result) = result {
                    *result = Aggregate::Items(items);
                }
            }
        }
        Ok(Some(row))
    }

    /// The number of the next group, and the group without its items.
    fn next_head(&mut self) -> Result<Option<(u64, GroupRow)>> {
        self.resident.take_if(|resident| resident.len() == self.taken);
        if let Some(resident) = &mut self.resident {
            let number = self.taken;
            self.taken += 1;
            let keys = self.spec.keys.read(resident.values(number))?;
            let results = resident.accumulators(number).iter_mut().map(Accumulator::take);
            let columns = results.map(|result| result.map(Aggregate::Value)).collect();
            return Ok(Some((number as u64, GroupRow { keys, columns })));
        }
        let Some(mut head) = self.output.next()? else { return Ok(None) };
        let keys = self.spec.keys.read(wire::take_bytes(&mut head.payload).ok_or_else(damaged)?)?;
        let mut read = || overflow::read_result(&mut head.payload, &mut self.decoder);
        let columns = self.spec.columns.iter().map(|_| Ok(read()?.map(Aggregate::Value)));
        let columns = columns.collect::<Result<_>>()?;
        Ok(Some((OutputKey::group_of(head.key)?, GroupRow { keys, columns })))
    }

    fn collect(&mut self, slot: OutputKey) -> Result<Collected> {
        let (key, mut collector) = (slot.to_key(), ItemCollector::new(&self.spec.storage));
        while let Some(record) = self.output.peek()?.filter(|record| record.key == key) {
            collector.add(record.payload, &mut self.decoder)?;
            self.output.next()?;
        }
        Ok(collector.finish())
    }
}
