//! Puts a query's values into the columns of a raw batch: items one by one, and [`Values`] a column at a time. Both
//! ways give each column the same values, and each row the same weight.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use smol_str::SmolStr;
use xcleave_xquery::{Column, Error, Item, Map, Result, Sequence, Values};

use super::VALUE;
use super::column_writer::ColumnWriter;
use crate::raw::{BatchKind, BatchSections};
use crate::stack::with_stack;

/// The column of the records.
const RECORDS: usize = 0;

/// What becomes of a record that is not a map.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BareValues {
    /// It stays what it is.
    Kept,
    /// It is the only field of a record.
    InField,
}

pub(crate) struct ValueEncoder {
    bare_values: BareValues,
    /// The first `used` are those of this batch.
    columns: Vec<ColumnWriter>,
    used: usize,
    members: HashMap<(usize, SmolStr), usize>,
    sections: BatchSections,
}

impl ValueEncoder {
    pub fn new(bare_values: BareValues) -> Self {
        let (members, sections) = Default::default();
        Self { bare_values, columns: vec![ColumnWriter::default()], used: 1, members, sections }
    }

    pub fn weight(&self) -> usize {
        self.sections.weight
    }

    /// Adds a record.
    pub fn add_item(&mut self, item: &Item) -> Result<()> {
        let weight = if self.bare_values == BareValues::Kept || matches!(item, Item::Map(_)) {
            self.item(RECORDS, item)?
        } else {
            let field = self.member(RECORDS, VALUE);
            self.object(RECORDS, &[field]) + self.item(field, item)?
        };
        self.sections.add_row(weight);
        Ok(())
    }

    /// Adds a record for each of `values`, which are all maps or have none among them.
    pub fn add_values(&mut self, values: &Values<'_>) -> Result<()> {
        let (mut weights, mut column) = (vec![0; values.len()], RECORDS);
        if weights.is_empty() {
            return Ok(());
        }
        if self.bare_values == BareValues::InField && !matches!(values, Values::Maps(_)) {
            column = self.member(RECORDS, VALUE);
            weights.fill_with(|| self.object(RECORDS, &[column]));
        }
        self.values(column, values, 0, &mut weights)?;
        weights.into_iter().for_each(|weight| self.sections.add_row(weight));
        Ok(())
    }

    /// Appends the batch, if it has records, and starts the next. What an error has left of a record is never read.
    pub fn flush(&mut self, out: &mut Vec<u8>) {
        let (start, is_empty) = (BatchSections::start(out), self.sections.rows == 0);
        for column in &mut self.columns[..std::mem::replace(&mut self.used, 1)] {
            column.finish(&mut self.sections, out);
        }
        self.members.clear();
        self.sections.finish(BatchKind::Values, start, out);
        if is_empty {
            out.truncate(start);
        }
    }

    #[inline]
    fn item(&mut self, column: usize, item: &Item) -> Result<usize> {
        match item {
            Item::Atomic(value) => Ok(self.columns[column].atomic(value)),
            Item::Node(node) => Ok(self.columns[column].string(node.string_value())),
            Item::Map(map) => with_stack(|| self.map(column, map)),
            Item::Array(array) => with_stack(|| {
                let (items, mut weight) = self.list(column, array.members().len());
                for member in array.members() {
                    weight += self.sequence(items, member)?;
                }
                Ok(weight)
            }),
            Item::Function(_) => Err(Error::new("SERE0021", "a record cannot hold a function")),
        }
    }

    fn map(&mut self, column: usize, map: &Map) -> Result<usize> {
        let (mut weight, mut last) = (self.columns[column].object(map.len()), column);
        let may_clash = map.iter().any(|(key, _)| key.as_str().is_none());
        let mut members = HashSet::default();
        for (key, value) in map.iter() {
            // Most maps have the keys of the first, whose columns are in their order.
            let next = self.columns[..self.used].get(last + 1);
            last = match (next.filter(|next| next.parent == column), key.as_str()) {
                (Some(next), Some(key)) if next.name.as_deref() == Some(key) => last + 1,
                _ => self.member(column, &key.to_text()),
            };
            if may_clash && !members.insert(last) {
                let message = format!("two keys of a map both become the field \"{key}\"");
                return Err(Error::new("SERE0022", message));
            }
            self.columns[column].member(last);
            weight += self.sequence(last, value)?;
        }
        Ok(weight)
    }

    #[inline]
    fn sequence(&mut self, column: usize, sequence: &Sequence) -> Result<usize> {
        if let Some(item) = sequence.single() {
            return self.item(column, item);
        }
        let (items, mut weight) = match sequence.len() {
            0 => return Ok(self.columns[column].null()),
            1 => (column, 0),
            count => self.list(column, count),
        };
        for item in sequence.iter() {
            weight += self.item(items, &item)?;
        }
        Ok(weight)
    }

    /// Adds a value from `first` on for each of `weights`, to which it adds its own. There is at least one.
    fn values(
        &mut self,
        column: usize,
        values: &Values<'_>,
        first: usize,
        weights: &mut [usize],
    ) -> Result<()> {
        fn each<T: Copy>(values: &[T], weights: &mut [usize], mut add: impl FnMut(T) -> usize) {
            weights.iter_mut().zip(values).for_each(|(weight, &value)| *weight += add(value));
        }
        let writer = &mut self.columns[column];
        match values {
            Values::Strings(texts) | Values::Untyped(texts) => {
                each(&texts[first..], weights, |text| writer.string(text))
            }
            Values::Integers(all) => each(&all[first..], weights, |value| writer.integer(value)),
            Values::Doubles(all) => each(&all[first..], weights, |value| writer.double(value)),
            Values::Booleans(all) => each(&all[first..], weights, |value| writer.boolean(value)),
            Values::Maps(entries) => {
                let members: Vec<_> =
                    entries.iter().map(|(key, _)| self.member(column, key)).collect();
                weights.iter_mut().for_each(|weight| *weight += self.object(column, &members));
                for (&member, (_, sequences)) in members.iter().zip(entries) {
                    with_stack(|| self.sequences(member, sequences, first, weights))?;
                }
            }
            Values::Arrays(members) => {
                with_stack(|| self.lists(column, members, first, weights))?;
            }
            Values::Items(items) => {
                for (weight, item) in weights.iter_mut().zip(&items[first..]) {
                    *weight += self.item(column, item)?;
                }
            }
        }
        Ok(())
    }

    /// The same for the rows of a column. They are taken in runs of nulls, of single values and of lists.
    fn sequences(
        &mut self,
        column: usize,
        sequences: &Column<'_>,
        mut first: usize,
        mut weights: &mut [usize],
    ) -> Result<()> {
        if sequences.offsets.is_none() {
            return self.values(column, &sequences.values, first, weights);
        }
        let form = |row: usize| sequences.row(row).len().min(2);
        while !weights.is_empty() {
            let (rows, run) = (first..first + weights.len(), form(first));
            let length = rows.take_while(|&row| form(row) == run).count();
            let own;
            (own, weights) = weights.split_at_mut(length);
            match run {
                0 => own.iter_mut().for_each(|weight| *weight += self.columns[column].null()),
                1 => self.values(column, &sequences.values, sequences.row(first).start, own)?,
                _ => self.lists(column, sequences, first, own)?,
            }
            first += length;
        }
        Ok(())
    }

    /// The same, where each row is a list whatever its length.
    fn lists(
        &mut self,
        column: usize,
        lists: &Column<'_>,
        first: usize,
        weights: &mut [usize],
    ) -> Result<()> {
        let all = lists.row(first).start..lists.row(first + weights.len() - 1).end;
        let (items, mut of_items) = (self.items(column), vec![0; all.len()]);
        if !all.is_empty() {
            self.values(items, &lists.values, all.start, &mut of_items)?;
        }
        for (row, weight) in (first..).zip(weights) {
            let Range { start, end } = lists.row(row);
            *weight += self.columns[column].list(end - start);
            *weight += of_items[start - all.start..end - all.start].iter().sum::<usize>();
        }
        Ok(())
    }

    #[inline]
    fn object(&mut self, column: usize, members: &[usize]) -> usize {
        let writer = &mut self.columns[column];
        let weight = writer.object(members.len());
        members.iter().for_each(|&member| writer.member(member));
        weight
    }

    /// Starts a list, and gives the column of its items and its weight.
    fn list(&mut self, column: usize, count: usize) -> (usize, usize) {
        (self.items(column), self.columns[column].list(count))
    }

    fn items(&mut self, column: usize) -> usize {
        self.columns[column].items.unwrap_or_else(|| {
            let items = self.add_column(column, None);
            *self.columns[column].items.insert(items)
        })
    }

    fn member(&mut self, column: usize, name: &str) -> usize {
        let member = *self.members.entry((column, name.into())).or_insert(self.used);
        if member == self.used {
            self.add_column(column, Some(name.into()));
        }
        member
    }

    fn add_column(&mut self, parent: usize, name: Option<SmolStr>) -> usize {
        self.used += 1;
        self.columns.resize_with(self.columns.len().max(self.used), ColumnWriter::default);
        let column = &mut self.columns[self.used - 1];
        (column.parent, column.name) = (parent, name);
        self.used - 1
    }
}
