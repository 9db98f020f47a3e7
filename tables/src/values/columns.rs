//! The columns of a raw batch of values, and how they are read.
//!
//! A column has the values at one path of keys and lists. The first has the records. Each value is a tag and what that
//! says follows. The members of an object and the items of a list are the next values of their own columns.

use xcleave_dataguide::ValueType;
use xcleave_xml::wire::{take_array, take_as, take_byte, take_bytes, take_signed, take_str};

use crate::raw::{RawBatch, take_text};

/// The tags of values.
pub(super) mod tag {
    pub const NULL: u8 = 0;
    /// The length of its text follows, as for the next two.
    pub const STRING: u8 = 1;
    /// A number that no `i64` or `f64` stands for.
    pub const NUMERAL: u8 = 2;
    pub const BOOLEAN: u8 = 3;
    pub const INTEGER: u8 = 4;
    pub const DOUBLE: u8 = 5;
    /// The number of its items follows.
    pub const LIST: u8 = 6;
    /// The number of its members follows, and the column of each.
    pub const OBJECT: u8 = 7;
}

/// A value of a column.
#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    Null,
    String(&'a str),
    Numeral(&'a str),
    Boolean(&'a str),
    Integer(i64),
    Double(f64),
    /// So many items.
    List(usize),
    /// So many [members](RawColumn::next_member).
    Object(usize),
}

/// A column, and what is left of its values.
pub(crate) struct RawColumn<'a> {
    /// The column of its objects or lists, which comes before it. The first is its own.
    pub parent: usize,
    /// Its key. The items of lists have none.
    pub name: Option<&'a str>,
    /// The column of the items, if it has lists.
    pub items: Option<usize>,
    pub has_objects: bool,
    /// The type of its scalars.
    pub scalars: ValueType,
    codes: &'a [u8],
    text: &'a str,
}

impl<'a> RawColumn<'a> {
    /// The columns of a batch, without their values.
    pub fn described(batch: &RawBatch<'a>) -> Option<Vec<Self>> {
        let (paths, types) = (&mut { batch.paths }, &mut { batch.types });
        let mut columns: Vec<Self> = Vec::new();
        while !paths.is_empty() {
            let parent = take_as::<usize>(paths).filter(|&parent| parent < columns.len().max(1))?;
            let name = if take_byte(paths)? == 0 { None } else { Some(take_str(paths)?) };
            let (has_objects, scalars) = (take_byte(types)? != 0, ValueType::take(types)?);
            let index = columns.len();
            if let (Some(list), None) = (columns.get_mut(parent), name) {
                list.items = Some(index);
            }
            let (codes, text) = Default::default();
            columns.push(Self { parent, name, items: None, has_objects, scalars, codes, text });
        }
        (!columns.is_empty()).then_some(columns)
    }

    /// The columns of a batch, with their values from the record `first` on.
    pub fn from_row(batch: &RawBatch<'a>, first: usize) -> Option<Vec<Self>> {
        let (mut columns, mut codes) = (Self::described(batch)?, batch.codes);
        let mut text = batch.checked_text()?;
        for column in &mut columns {
            column.text = take_text(&mut codes, &mut text)?;
            column.codes = take_bytes(&mut codes)?;
        }
        let mut skipped = vec![0; columns.len()];
        skipped[0] = first;
        for (index, column) in columns.iter_mut().enumerate() {
            for _ in 0..skipped[index] {
                match column.next()? {
                    Cell::List(count) => skipped[column.items?] += count,
                    Cell::Object(count) => {
                        for _ in 0..count {
                            *skipped.get_mut(column.next_member()?)? += 1;
                        }
                    }
                    _ => {}
                }
            }
        }
        Some(columns)
    }

    /// Whether it has a value that is neither null nor a list.
    pub fn has_singles(&self) -> bool {
        self.has_objects || self.scalars != ValueType::Empty
    }

    /// Takes its next value.
    #[inline(always)]
    pub fn next(&mut self) -> Option<Cell<'a>> {
        let (codes, text) = (&mut self.codes, &mut self.text);
        Some(match take_byte(codes)? {
            tag::NULL => Cell::Null,
            tag::STRING => Cell::String(take_text(codes, text)?),
            tag::NUMERAL => Cell::Numeral(take_text(codes, text)?),
            tag::BOOLEAN => Cell::Boolean(take_text(codes, text)?),
            tag::INTEGER => Cell::Integer(take_signed(codes)?),
            tag::DOUBLE => Cell::Double(f64::from_le_bytes(take_array(codes)?)),
            tag::LIST => Cell::List(take_as(codes)?),
            tag::OBJECT => Cell::Object(take_as(codes)?),
            _ => return None,
        })
    }

    /// The column of the next member of the object that it has just given.
    #[inline]
    pub fn next_member(&mut self) -> Option<usize> {
        take_as(&mut self.codes)
    }
}
