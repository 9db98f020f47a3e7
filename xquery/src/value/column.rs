//! Many items of one type, or a sequence for each of many rows, without an [`Item`] for each value.

use std::ops::Range;

use smol_str::SmolStr;
use xcleave_atomic::Atomic;

use super::{Array, Item, Map, Sequence};

/// Items in order. Strings are borrowed, from the input where it has them as they are.
#[derive(Clone, Debug)]
pub enum Values<'a> {
    /// Values of `xs:string`.
    Strings(Vec<&'a str>),
    /// Values of `xs:untypedAtomic`.
    Untyped(Vec<&'a str>),
    /// Values of `xs:integer`.
    Integers(Vec<i64>),
    /// Values of `xs:double`.
    Doubles(Vec<f64>),
    /// Values of `xs:boolean`.
    Booleans(Vec<bool>),
    /// Maps that all have these keys, which are distinct strings, and at least one. Each column has a row for each map.
    Maps(Vec<(SmolStr, Column<'a>)>),
    /// An array for each row of the column, with a member for each item of that row.
    Arrays(Box<Column<'a>>),
    /// Items of any other type, or of several.
    Items(Vec<Item>),
}

/// A sequence for each row.
#[derive(Clone, Debug)]
pub struct Column<'a> {
    /// Row `i` has the values from `offsets[i]` to `offsets[i + 1]`, and the first offset is 0. Without offsets, each
    /// row has exactly one value.
    pub offsets: Option<Vec<u32>>,
    /// The items of all rows.
    pub values: Values<'a>,
}

impl Values<'_> {
    /// The number of items.
    pub fn len(&self) -> usize {
        match self {
            Self::Strings(values) | Self::Untyped(values) => values.len(),
            Self::Integers(values) => values.len(),
            Self::Doubles(values) => values.len(),
            Self::Booleans(values) => values.len(),
            Self::Maps(entries) => entries.first().map_or(0, |(_, column)| column.rows()),
            Self::Arrays(members) => members.rows(),
            Self::Items(items) => items.len(),
        }
    }

    /// Whether there is no item.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// All its items.
    pub fn into_items(mut self) -> impl Iterator<Item = Item> {
        let items =
            if let Self::Items(items) = &mut self { std::mem::take(items) } else { Vec::new() };
        items.into_iter().chain((0..self.len()).map(move |index| self.item(index)))
    }

    /// The item at an index.
    pub fn item(&self, index: usize) -> Item {
        match self {
            Self::Strings(values) => Atomic::string(values[index]).into(),
            Self::Untyped(values) => Atomic::untyped(values[index]).into(),
            Self::Integers(values) => Atomic::from(values[index]).into(),
            Self::Doubles(values) => Atomic::from(values[index]).into(),
            Self::Booleans(values) => Atomic::from(values[index]).into(),
            Self::Maps(entries) => {
                let entry = |(key, column): &(SmolStr, Column<'_>)| {
                    (Atomic::string(key.clone()), column.sequence(index))
                };
                entries.iter().map(entry).collect::<Map>().into()
            }
            Self::Arrays(members) => {
                let member = |at| Sequence::from(members.values.item(at));
                members.row(index).map(member).collect::<Array>().into()
            }
            Self::Items(items) => items[index].clone(),
        }
    }
}

impl Column<'_> {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.offsets.as_ref().map_or_else(|| self.values.len(), |offsets| offsets.len() - 1)
    }

    /// The indexes of the values of a row.
    #[inline]
    pub fn row(&self, row: usize) -> Range<usize> {
        match &self.offsets {
            Some(offsets) => offsets[row] as usize..offsets[row + 1] as usize,
            None => row..row + 1,
        }
    }

    /// The items of a row.
    pub fn sequence(&self, row: usize) -> Sequence {
        match self.row(row) {
            only if only.len() == 1 => self.values.item(only.start).into(),
            all => all.map(|index| self.values.item(index)).collect(),
        }
    }
}
