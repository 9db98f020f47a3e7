//! What a row adds to one column of its group.

use xcleave_atomic::Atomic;
use xcleave_xml::wire;

use crate::codec::{read_atomic, write_atomic};

const COUNT: u64 = 0;
const VALUE: u64 = 1;
const ITEMS: u64 = 2;
const ERROR: u64 = 3;
const TAG_BITS: u32 = 2;

pub(super) enum ColumnInput<'a> {
    Count(u64),
    Value(Atomic),
    /// The length of a sequence as a number, and then the sequence.
    Items(&'a [u8]),
    Error(&'a [u8]),
}

impl<'a> ColumnInput<'a> {
    #[inline]
    pub fn write(&self, column: usize, out: &mut Vec<u8>) {
        let tag = match self {
            Self::Count(_) => COUNT,
            Self::Value(_) => VALUE,
            Self::Items(_) => ITEMS,
            Self::Error(_) => ERROR,
        };
        wire::put(out, (column as u64) << TAG_BITS | tag);
        match self {
            Self::Count(count) => wire::put(out, *count),
            Self::Value(value) => write_atomic(value, out),
            Self::Items(bytes) | Self::Error(bytes) => wire::put_bytes(out, bytes),
        }
    }

    /// Reads a cell with the number of its column.
    #[inline]
    pub fn read(input: &mut &'a [u8]) -> Option<(usize, Self)> {
        let head = wire::take(input)?;
        let cell = match head & ((1 << TAG_BITS) - 1) {
            COUNT => Self::Count(wire::take(input)?),
            VALUE => Self::Value(read_atomic(input)?),
            ITEMS => Self::Items(wire::take_bytes(input)?),
            _ => Self::Error(wire::take_bytes(input)?),
        };
        Some(((head >> TAG_BITS) as usize, cell))
    }
}
