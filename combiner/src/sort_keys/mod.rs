//! The keys of a row as the key of a record.
//!
//! A record's payload starts with the values of the keys if their precision matters, so that the
//! key can be written again, and otherwise with an empty string of bytes.

mod statistics;

pub(crate) use statistics::KeyStatistics;
use xcleave_atomic::{Atomic, Collation, Comparer, Timezone};
use xcleave_xml::wire;
use xcleave_xquery::Result;
use xcleave_xquery::ir::{Direction, EmptyOrder, OrderKey, Span};

use crate::codec::{damaged, read_optional, write_optional};
use crate::key::{Precision, write_key};

/// How one key of a sort is compared.
#[derive(Clone, Debug)]
pub struct SortKey {
    /// Which way the order runs.
    pub direction: Direction,
    /// Where empty keys and NaN go.
    pub empty: EmptyOrder,
    /// Compares strings.
    pub collation: Collation,
    /// The place of the error for values that cannot be compared.
    pub span: Span,
}

impl From<&OrderKey> for SortKey {
    fn from(key: &OrderKey) -> Self {
        let OrderKey { direction, empty, .. } = *key;
        Self { direction, empty, collation: key.collation.clone(), span: key.value.span }
    }
}

pub(crate) struct SortKeys {
    pub columns: Vec<SortKey>,
    pub timezone: Timezone,
}

impl SortKeys {
    pub fn comparer(&self, column: usize) -> Comparer<'_> {
        Comparer { collation: &self.columns[column].collation, timezone: self.timezone }
    }

    /// Appends the key of a row. Columns beyond `precisions` are exact.
    pub fn write(&self, values: &[Option<Atomic>], precisions: &[Precision], out: &mut Vec<u8>) {
        for (index, (column, value)) in self.columns.iter().zip(values).enumerate() {
            let start = out.len();
            let rank: u8 = value.as_ref().map_or(0, |value| if value.is_nan() { 1 } else { 2 });
            out.push(if column.empty == EmptyOrder::Least { rank } else { !rank });
            if let Some(value) = value.as_ref().filter(|value| !value.is_nan()) {
                let precision = precisions.get(index).copied().unwrap_or_default();
                write_key(value, self.comparer(index), precision, out);
            }
            if column.direction == Direction::Descending {
                out[start..].iter_mut().for_each(|byte| *byte = !*byte);
            }
        }
    }

    /// Appends the key that a record has under other precisions.
    pub fn rewrite(
        &self,
        (key, mut payload): (&[u8], &[u8]),
        precisions: &[Precision],
        out: &mut Vec<u8>,
    ) {
        match wire::take_bytes(&mut payload) {
            None | Some([]) => out.extend_from_slice(key),
            Some(mut bytes) => {
                let values: Vec<_> = std::iter::from_fn(|| read_optional(&mut bytes)).collect();
                self.write(&values, precisions, out);
            }
        }
    }
}

/// Starts a payload.
pub(crate) fn write_values(values: &[Option<Atomic>], scratch: &mut Vec<u8>, out: &mut Vec<u8>) {
    scratch.clear();
    if values.iter().flatten().any(Precision::affects) {
        values.iter().for_each(|value| write_optional(value.as_ref(), scratch));
    }
    wire::put_bytes(out, scratch);
}

/// The payload after what [`write_values`] wrote.
pub(crate) fn skip_values(mut payload: &[u8]) -> Result<&[u8]> {
    wire::take_bytes(&mut payload).ok_or_else(damaged)?;
    Ok(payload)
}
