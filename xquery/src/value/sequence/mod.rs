//! Sequences.

mod builder;
mod items;

use std::borrow::Cow;
use std::fmt;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

pub use builder::SequenceBuilder;
pub use items::Items;
use xcleave_atomic::Atomic;

use super::{Item, typed_value};
use crate::{Error, Result};

/// The most integers of a range that are ever held as separate items.
const LONGEST_EXPANDED_RANGE: usize = 100_000_000;

/// A sequence of items. Cloning and slicing take constant time, and one item needs no allocation.
#[derive(Clone, Default)]
pub struct Sequence(Repr);

#[derive(Clone, Default)]
enum Repr {
    /// No item.
    #[default]
    Empty,
    /// One item, without an allocation.
    One(Item),
    /// A slice of at least two items.
    Many { items: Arc<Vec<Item>>, start: usize, len: usize },
    /// At least two consecutive integers.
    Range { first: i64, len: usize },
}

impl Sequence {
    #[inline]
    pub const fn empty() -> Sequence {
        Sequence(Repr::Empty)
    }

    /// The integers from `first` to `last`.
    pub fn range(first: i64, last: i64) -> Sequence {
        let len =
            usize::try_from(last.abs_diff(first)).map_or(usize::MAX, |gap| gap.saturating_add(1));
        match len {
            _ if first > last => Sequence::empty(),
            1 => first.into(),
            _ => Sequence(Repr::Range { first, len }),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self.0 {
            Repr::Empty => 0,
            Repr::One(_) => 1,
            Repr::Many { len, .. } | Repr::Range { len, .. } => len,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.0, Repr::Empty)
    }

    /// The item at an index from 0.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Item> {
        match self.0 {
            Repr::Range { first, len } => {
                (index < len).then(|| first.wrapping_add(index as i64).into())
            }
            _ => self.as_slice()?.get(index).cloned(),
        }
    }

    /// The item, if there is exactly one.
    #[inline]
    pub fn single(&self) -> Option<&Item> {
        match &self.0 {
            Repr::One(item) => Some(item),
            _ => None,
        }
    }

    /// The item if there is exactly one, and otherwise the sequence back.
    #[inline]
    pub fn into_single(self) -> Result<Item, Sequence> {
        match self.0 {
            Repr::One(item) => Ok(item),
            _ => Err(self),
        }
    }

    /// The items, unless this is a range.
    #[inline]
    pub fn as_slice(&self) -> Option<&[Item]> {
        match &self.0 {
            Repr::Empty => Some(&[]),
            Repr::One(item) => Some(std::slice::from_ref(item)),
            Repr::Many { items, start, len } => Some(&items[*start..][..*len]),
            Repr::Range { .. } => None,
        }
    }

    /// The first and the last integer, if this is a range.
    pub fn as_range(&self) -> Option<(i64, i64)> {
        match self.0 {
            Repr::Range { first, len } => Some((first, first.wrapping_add((len - 1) as i64))),
            _ => None,
        }
    }

    #[inline]
    pub fn iter(&self) -> Items {
        self.clone().into_iter()
    }

    /// The items as a slice. A range that is too long to expand raises an error.
    pub fn items(&self) -> Result<Cow<'_, [Item]>> {
        match self.as_slice() {
            Some(items) => Ok(items.into()),
            None => self.clone().into_vec().map(Cow::from),
        }
    }

    /// The items as a vector. A range that is too long to expand raises an error.
    pub fn into_vec(self) -> Result<Vec<Item>> {
        self.check_expandable()?;
        Ok(match self.0 {
            Repr::Many { items, len, .. } if len == items.len() => Arc::unwrap_or_clone(items),
            _ => self.into_iter().collect(),
        })
    }

    fn check_expandable(&self) -> Result<()> {
        match self.0 {
            Repr::Range { len, .. } if len > LONGEST_EXPANDED_RANGE => Err(Error::limit(format!(
                "a range of {len} integers is too long to hold in memory"
            ))),
            _ => Ok(()),
        }
    }

    /// The items at these indexes from 0. Indexes past the end are left out.
    pub fn slice(&self, indexes: impl RangeBounds<usize>) -> Sequence {
        let from = match indexes.start_bound() {
            Bound::Included(&from) => from,
            Bound::Excluded(&before) => before.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let to = match indexes.end_bound() {
            Bound::Included(&last) => last.saturating_add(1),
            Bound::Excluded(&to) => to,
            Bound::Unbounded => usize::MAX,
        };
        match (&self.0, to.min(self.len()).saturating_sub(from)) {
            (_, 0) => Sequence::empty(),
            (Repr::Many { items, start, .. }, len @ 2..) => {
                Sequence(Repr::Many { items: items.clone(), start: start + from, len })
            }
            (Repr::Range { first, .. }, len @ 2..) => {
                Sequence(Repr::Range { first: first.wrapping_add(from as i64), len })
            }
            _ => self.get(from).into(),
        }
    }

    /// What `fn:data` gives.
    pub fn atomize(&self) -> Result<Vec<Atomic>> {
        self.check_expandable()?;
        let mut values = Vec::with_capacity(self.len());
        for item in self {
            item.atomize_each(&mut |value| {
                values.push(value);
                Ok(())
            })?;
        }
        Ok(values)
    }

    /// Atomizes a sequence that must give at most one value.
    #[inline]
    pub fn atomize_optional(self) -> Result<Option<Atomic>> {
        match self.0 {
            Repr::Empty => Ok(None),
            Repr::One(Item::Atomic(value)) => Ok(Some(value)),
            Repr::One(Item::Node(node)) => Ok(Some(typed_value(node.get()))),
            _ => self.atomize_at_most_one(),
        }
    }

    fn atomize_at_most_one(self) -> Result<Option<Atomic>> {
        let mut found = None;
        for item in &self {
            item.atomize_each(&mut |value| match found.replace(value) {
                None => Ok(()),
                Some(_) => Err(Error::new(
                    "XPTY0004",
                    format!("expected at most one value, found {}", self.describe()),
                )),
            })?;
        }
        Ok(found)
    }

    /// What `fn:boolean` gives.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match self.as_slice() {
            Some([]) => Ok(false),
            Some([item]) => item.effective_boolean(),
            Some([Item::Node(_), ..]) => Ok(true),
            _ => Err(Error::new(
                "FORG0006",
                format!("{} is neither true nor false", self.describe()),
            )),
        }
    }

    /// Names the sequence for a message.
    pub fn describe(&self) -> String {
        match (self.get(0), self.len()) {
            (None, _) => "an empty sequence".into(),
            (Some(item), 1) => item.describe(),
            (Some(item), len) => {
                format!("a sequence of {len} items that starts with {}", item.describe())
            }
        }
    }
}

impl fmt::Debug for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_range() {
            Some((first, last)) => write!(f, "[{first} to {last}]"),
            None => f.debug_list().entries(self).finish(),
        }
    }
}

impl<T: Into<Item>> From<T> for Sequence {
    #[inline]
    fn from(item: T) -> Sequence {
        Sequence(Repr::One(item.into()))
    }
}

impl<T: Into<Item>> From<Option<T>> for Sequence {
    #[inline]
    fn from(item: Option<T>) -> Sequence {
        item.map_or(Sequence::empty(), Sequence::from)
    }
}

impl From<Vec<Item>> for Sequence {
    fn from(mut items: Vec<Item>) -> Sequence {
        match items.len() {
            0 | 1 => items.pop().into(),
            len => Sequence(Repr::Many { items: Arc::new(items), start: 0, len }),
        }
    }
}

impl<T: Into<Item>> FromIterator<T> for Sequence {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Sequence {
        SequenceBuilder::from_iter(items).finish()
    }
}
