//! The worker side of `group by`.
//!
//! Counts are added up here. Other values are only prepared: the rounding of a sum, and which of
//! equal values is the least, depend on the rows of the batches before.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, DefaultHasher};
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use xcleave_atomic::Atomic;
use xcleave_xml::wire::{self, put_all, take_all};
use xcleave_xquery::{Column, Error, Result, Sequence, Values};

use super::input::ColumnInput;
use super::keys::{KeyEquality, KeyList};
use super::{GroupColumn, GroupSettings, GroupSpec};
use crate::codec::{write_optional, write_value};
use crate::{Encoder, Save, SavedBatch};

/// Rows on their way into a [`Grouping`](super::Grouping).
pub struct GroupBatch {
    spec: Arc<GroupSettings>,
    encoder: Encoder,
    /// The different keys in order of first appearance. Equal values of different types are apart.
    keys: KeyList,
    /// The hash of the bytes of each key, and its number.
    numbers: HashTable<(u64, usize)>,
    hasher: RandomState,
    /// For each key and column.
    counts: Vec<u64>,
    /// The key and the end of the cells of each row that has a new key or any cells.
    rows: Vec<(usize, usize)>,
    cells: Vec<u8>,
    scratch: Vec<u8>,
}

impl GroupBatch {
    pub(super) fn new(spec: Arc<GroupSettings>) -> Self {
        Self {
            encoder: spec.storage.encoder(),
            spec,
            keys: KeyList::default(),
            numbers: HashTable::new(),
            hasher: RandomState::default(),
            counts: Vec::new(),
            rows: Vec::new(),
            cells: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// Adds a row with its keys and, for each column, its value or the error in place of that.
    pub fn push(
        &mut self,
        keys: &[Option<Atomic>],
        values: impl IntoIterator<Item = Result<Sequence>>,
    ) {
        self.push_explaining(keys, values, |_, error| error);
    }

    /// The same, where `explain` gets the error of a column before it is put away.
    pub fn push_explaining(
        &mut self,
        keys: &[Option<Atomic>],
        values: impl IntoIterator<Item = Result<Sequence>>,
        mut explain: impl FnMut(usize, Error) -> Error,
    ) {
        let (known, start) = (self.keys.len(), self.cells.len());
        self.scratch.clear();
        keys.iter().for_each(|key| write_optional(key.as_ref(), &mut self.scratch));
        let key = self.number(|equality| equality.hash(keys));
        for (column, value) in (0..self.spec.columns.len()).zip(values) {
            if let Err(error) = value.and_then(|value| self.add(key, column, value)) {
                self.scratch.clear();
                self.encoder.error(&explain(column, error), &mut self.scratch);
                ColumnInput::Error(&self.scratch).write(column, &mut self.cells);
            }
        }
        if key == known || self.cells.len() > start {
            self.rows.push((key, self.cells.len()));
        }
    }

    /// Adds a row of some columns. Those for counts have the counts. `None` if it has any error, which only
    /// [`push`](Self::push) can keep.
    pub(super) fn push_row(
        &mut self,
        keys: &[Column<'_>],
        values: &[Column<'_>],
        row: usize,
    ) -> Option<()> {
        let (known, start) = (self.keys.len(), self.cells.len());
        self.scratch.clear();
        for key in keys {
            match key.row(row) {
                none if none.is_empty() => write_optional(None, &mut self.scratch),
                one if one.len() == 1 => write_value(&key.values, one.start, &mut self.scratch)?,
                _ => return None,
            }
        }
        let value = |key: &Column<'_>| key.values.item(key.row(row).next()?).as_atomic().cloned();
        let key = self.number(|equality| equality.hash(keys.iter().map(value)));
        for (index, column) in values.iter().enumerate() {
            match (&self.spec.columns[index], &column.values) {
                (GroupColumn::Count, Values::Integers(counts)) => {
                    self.counts[key * values.len() + index] += counts[row] as u64;
                }
                _ => self.add(key, index, column.sequence(row)).ok()?,
            }
        }
        if key == known || self.cells.len() > start {
            self.rows.push((key, self.cells.len()));
        }
        Some(())
    }

    /// The number of the key whose bytes are in the scratch buffer. A new one needs the hash of its values.
    #[inline]
    fn number(&mut self, hash_values: impl FnOnce(&KeyEquality) -> u64) -> usize {
        let hash = self.hasher.hash_one(&self.scratch);
        if let Some(&(_, number)) =
            self.numbers.find(hash, |&(_, number)| self.keys.get(number).1 == self.scratch)
        {
            return number;
        }
        let number = self.keys.len();
        self.numbers.insert_unique(hash, (hash, number), |&(hash, _)| hash);
        self.keys.push(hash_values(&self.spec.keys), &self.scratch);
        self.counts.extend(self.spec.columns.iter().map(|_| 0));
        number
    }

    fn add(&mut self, key: usize, column: usize, value: Sequence) -> Result<()> {
        match self.spec.columns[column] {
            _ if value.is_empty() => {}
            GroupColumn::Count => {
                let count = &mut self.counts[key * self.spec.columns.len() + column];
                *count = count.saturating_add(value.len() as u64);
            }
            GroupColumn::Items(reach) => {
                self.scratch.clear();
                wire::put(&mut self.scratch, value.len() as u64);
                self.encoder.sequence(&value, reach, &mut self.scratch);
                ColumnInput::Items(&self.scratch).write(column, &mut self.cells);
            }
            _ => {
                for item in value {
                    item.each_operand(&mut |operand| {
                        ColumnInput::Value(operand).write(column, &mut self.cells);
                        Ok(())
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Distributes the rows to batches of the `ranked` grouping, so that equal keys get the same of `buckets` in every
    /// process. Each key takes the next `rank`, and the least of a group tells where it first appeared.
    pub fn split(
        &self,
        ranked: &GroupSpec,
        buckets: u64,
        rank: &mut i64,
    ) -> Result<BTreeMap<u64, Self>> {
        let (width, keys) = (self.spec.columns.len(), &self.spec.keys);
        // The bucket of each key, and its number there.
        let (mut batches, mut places) = (BTreeMap::<u64, Self>::new(), Vec::new());
        for (key, cells) in self.rows() {
            if key == places.len() {
                let (hash, values) = self.key(key);
                let bucket = keys.hash_with(DefaultHasher::new(), &keys.read(values)?) % buckets;
                let batch = batches.entry(bucket).or_insert_with(|| ranked.batch());
                places.push((bucket, batch.keys.len()));
                batch.keys.push(hash, values);
                batch.counts.extend(self.counts[key * width..][..width].iter().chain([&0]));
                ColumnInput::Value(Atomic::integer(*rank)).write(width, &mut batch.cells);
                *rank += 1;
            }
            let (bucket, number) = places[key];
            let batch = batches.entry(bucket).or_insert_with(|| ranked.batch());
            batch.cells.extend_from_slice(cells);
            batch.rows.push((number, batch.cells.len()));
        }
        Ok(batches)
    }

    /// The number of the key and the cells of each row.
    pub(super) fn rows(&self) -> impl Iterator<Item = (usize, &[u8])> {
        self.rows.iter().scan(0, |start, &(key, end)| {
            Some((key, &self.cells[std::mem::replace(start, end)..end]))
        })
    }

    pub(super) fn key(&self, number: usize) -> (u64, &[u8]) {
        self.keys.get(number)
    }

    /// The columns in which a key has a count, with the counts.
    pub(super) fn counts(&self, key: usize) -> impl Iterator<Item = (usize, u64)> {
        let width = self.spec.columns.len();
        let counts = &self.counts[key * width..][..width];
        counts.iter().copied().enumerate().filter(|&(_, count)| count > 0)
    }
}

impl Save for GroupBatch {
    fn save(&self, out: &mut Vec<u8>) -> SavedBatch {
        put_all(out, 0..self.keys.len(), |out, number| {
            wire::put_bytes(out, self.keys.get(number).1)
        });
        put_all(out, self.counts.iter(), |out, &count| wire::put(out, count));
        put_all(out, self.rows.iter(), |out, &(key, end)| {
            [key, end].into_iter().for_each(|number| wire::put(out, number as u64))
        });
        wire::put_bytes(out, &self.cells);
        SavedBatch { external_refs: self.encoder.external_refs(), ..SavedBatch::default() }
    }

    fn load(&mut self, _: &SavedBatch, input: &mut &[u8]) -> Option<()> {
        take_all(input, |input| {
            // Each operator has hashes of its own.
            let key = wire::take_bytes(input)?;
            self.keys.push(self.spec.keys.hash(&self.spec.keys.read(key).ok()?), key);
            Some(())
        })?;
        self.counts = take_all(input, wire::take)?;
        self.rows = take_all(input, |input| wire::take_as(input).zip(wire::take_as(input)))?;
        self.cells = wire::take_bytes(input)?.to_vec();
        Some(())
    }
}
