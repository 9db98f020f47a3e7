//! What the values of each key say about the whole sort: its type errors, its promotions, and whether it
//! sorts numbers as text.

use xcleave_atomic::{Atomic, TextSortCheck};
use xcleave_xml::wire::{self, put_all, take_all};
use xcleave_xquery::ir::Span;
use xcleave_xquery::{Error, Result};

use super::SortKeys;
use crate::codec::{read_atomic, read_optional, write_atomic, write_optional};
use crate::key::Precision;

const PRECISIONS: &[Precision] = &[Precision::Exact, Precision::Float, Precision::Double];

#[derive(Clone)]
pub(crate) struct KeyStatistics {
    columns: Vec<ColumnStatistics>,
    /// Counts the changes to the precisions that the columns may end up with.
    revision: u32,
}

#[derive(Clone, Default)]
struct ColumnStatistics {
    first: Option<Atomic>,
    /// A value of the type of the last one.
    last: Option<Atomic>,
    /// The first pair of neighbours that cannot be compared.
    fault: Option<Error>,
    precision: Precision,
    /// Whether the precision matters to any value.
    is_affected: bool,
    numerals: TextSortCheck,
}

impl ColumnStatistics {
    /// Compares a value with the one before it.
    fn follow(&mut self, value: &Atomic, index: usize, keys: &SortKeys) {
        let Some(last) = &self.last else {
            (self.first, self.last) = (Some(value.clone()), Some(value.clone()));
            return;
        };
        let is_same_type = last.atomic_type() == value.atomic_type();
        if self.fault.is_some()
            || (is_same_type && (value.as_str().is_some() || value.is_numeric()))
        {
            return;
        }
        self.fault = keys.comparer(index).order(last, value).err().map(Error::from);
        if !is_same_type {
            self.last = Some(value.clone());
        }
    }

    /// Tells whether that changed anything.
    fn widen(&mut self, precision: Precision, is_affected: bool) -> bool {
        let before = (self.precision, self.is_affected);
        self.precision = self.precision.max(precision);
        self.is_affected |= is_affected;
        before != (self.precision, self.is_affected)
    }
}

impl KeyStatistics {
    pub(crate) fn new(keys: &SortKeys) -> Self {
        Self { columns: vec![ColumnStatistics::default(); keys.columns.len()], revision: 0 }
    }

    /// Appends it, unless it has met a fault.
    pub fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        put_all(out, self.columns.iter(), |out, column| {
            write_optional(column.first.as_ref(), out);
            write_optional(column.last.as_ref(), out);
            out.extend([column.precision as u8, column.is_affected.into()]);
            put_all(out, column.numerals.samples().iter(), |out, value| write_atomic(value, out));
        });
        self.columns.iter().all(|column| column.fault.is_none()).then_some(())
    }

    pub fn take(input: &mut &[u8]) -> Option<Self> {
        let columns = take_all(input, |input| {
            let (first, last) = (read_optional(input)?, read_optional(input)?);
            let [precision, is_affected] = wire::take_array(input)?;
            let precision = *PRECISIONS.get(usize::from(precision))?;
            let mut numerals = TextSortCheck::default();
            take_all(input, read_atomic)?.iter().for_each(|value| numerals.observe(value));
            let is_affected = is_affected == 1;
            Some(ColumnStatistics { first, last, fault: None, precision, is_affected, numerals })
        })?;
        Some(Self { columns, revision: 0 })
    }

    pub(crate) fn revision(&self) -> u32 {
        self.revision
    }

    pub(crate) fn observe(&mut self, values: &[Option<Atomic>], keys: &SortKeys) {
        for (index, (column, value)) in self.columns.iter_mut().zip(values).enumerate() {
            if let Some(value) = value {
                column.follow(value, index, keys);
                column.numerals.observe(value);
                self.revision +=
                    u32::from(column.widen(Precision::of(value), Precision::affects(value)));
            }
        }
    }

    /// Goes on with the statistics of the rows that follow.
    pub(crate) fn merge(&mut self, next: KeyStatistics, keys: &SortKeys) {
        for (index, (column, next)) in self.columns.iter_mut().zip(next.columns).enumerate() {
            if let Some(first) = &next.first {
                column.follow(first, index, keys);
                next.numerals.samples().iter().for_each(|value| column.numerals.observe(value));
                column.last = next.last;
                column.fault = column.fault.take().or(next.fault);
                self.revision += u32::from(column.widen(next.precision, next.is_affected));
            }
        }
    }

    /// The keys whose values are all untyped numbers, and come out of numeric order.
    pub(crate) fn sorted_as_text(&self, keys: &SortKeys) -> Vec<Span> {
        let columns = self.columns.iter().zip(&keys.columns);
        columns
            .filter(|(column, key)| column.numerals.are_out_of_order(&key.collation))
            .map(|(_, key)| key.span)
            .collect()
    }

    /// For each column, the precisions that further rows may lead to, as far as they matter yet.
    pub(crate) fn possible_precisions(&self) -> impl Iterator<Item = &'static [Precision]> {
        self.columns.iter().map(|column| match column.is_affected {
            true => &PRECISIONS[column.precision as usize..],
            false => &PRECISIONS[..1],
        })
    }

    /// The precision of each column when all rows are in, or the first column's type error.
    pub(crate) fn into_precisions(self, keys: &SortKeys) -> Result<Vec<Precision>> {
        let columns = self.columns.into_iter().zip(&keys.columns);
        columns
            .map(|(column, key)| match column.fault {
                Some(fault) => Err(fault.at(key.span)),
                None => Ok(if column.is_affected { column.precision } else { Precision::Exact }),
            })
            .collect()
    }
}
