//! The equality of grouping keys, which are stored as the bytes of their values.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::quality::RandomState;
use xcleave_atomic::{Atomic, Collation, Comparer, Timezone};
use xcleave_xquery::Result;

use crate::codec::{damaged, read_optional};

#[derive(Clone)]
pub(super) struct KeyEquality {
    collations: Vec<Collation>,
    timezone: Timezone,
    hasher: RandomState,
}

impl KeyEquality {
    pub fn new(collations: Vec<Collation>, timezone: Timezone) -> Self {
        Self { collations, timezone, hasher: RandomState::default() }
    }

    /// A hash that equal keys share, whatever their types.
    pub fn hash(&self, values: impl IntoIterator<Item: Borrow<Option<Atomic>>>) -> u64 {
        self.hash_with(self.hasher.build_hasher(), values)
    }

    pub fn hash_with(
        &self,
        mut hasher: impl Hasher,
        values: impl IntoIterator<Item: Borrow<Option<Atomic>>>,
    ) -> u64 {
        for (comparer, value) in self.comparers().zip(values) {
            value.borrow().as_ref().map(|value| comparer.key(value)).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// Promotion makes this intransitive. A row joins the earliest group whose keys equal its own.
    #[inline]
    pub fn are_equal(&self, mut left: &[u8], mut right: &[u8]) -> bool {
        left == right
            || self.comparers().all(|comparer| {
                match (read_optional(&mut left).flatten(), read_optional(&mut right).flatten()) {
                    (Some(left), Some(right)) => comparer.deep_equal(&left, &right),
                    (left, right) => left.is_none() && right.is_none(),
                }
            })
    }

    pub fn read(&self, mut bytes: &[u8]) -> Result<Vec<Option<Atomic>>> {
        self.collations.iter().map(|_| read_optional(&mut bytes).ok_or_else(damaged)).collect()
    }

    fn comparers(&self) -> impl Iterator<Item = Comparer<'_>> {
        self.collations.iter().map(|collation| Comparer { collation, timezone: self.timezone })
    }
}

/// Numbered keys in one buffer, each with its [hash](KeyEquality::hash).
#[derive(Default)]
pub(super) struct KeyList {
    pub bytes: Vec<u8>,
    /// The hash of each key, and where it ends.
    pub entries: Vec<(u64, usize)>,
}

impl KeyList {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn push(&mut self, hash: u64, values: &[u8]) {
        self.bytes.extend_from_slice(values);
        self.entries.push((hash, self.bytes.len()));
    }

    #[inline]
    pub fn get(&self, number: usize) -> (u64, &[u8]) {
        let start = number.checked_sub(1).map_or(0, |before| self.entries[before].1);
        let (hash, end) = self.entries[number];
        (hash, &self.bytes[start..end])
    }
}
