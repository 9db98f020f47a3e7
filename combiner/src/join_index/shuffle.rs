//! Distributes the rows of an index by the hash of their first key, so that no process has to hold them all.
//!
//! A look-up finds the same among the rows with its hash as among all, as long as no comparison converts a value
//! or fails. So the keys of each condition, and the probes for them, must be of one family of types.

use std::hash::{DefaultHasher, Hash, Hasher};

use xcleave_atomic::{Atomic, AtomicType, CompareOp, Comparer};
use xcleave_xml::wire;
use xcleave_xquery::Result;

use super::domain::KeyClass;
use super::keys::values;
use super::{ComparisonKind, IndexBatch, IndexSpec, JoinIndex};
use crate::codec::damaged;

/// The family of the keys of each condition.
pub struct KeyFamilies(Vec<AtomicType>);

/// Floats have none, since numbers that they equal may hash differently.
fn family(class: KeyClass) -> Option<AtomicType> {
    match class.0 {
        _ if class == KeyClass::MARKED => Some(AtomicType::String),
        AtomicType::Untyped | AtomicType::AnyUri => Some(AtomicType::String),
        AtomicType::Decimal => Some(AtomicType::Double),
        AtomicType::Float | AtomicType::Error => None,
        other => Some(other),
    }
}

impl IndexSpec {
    /// `None` unless all conditions are equalities, and the keys of each that `noted` has met are of one family.
    pub fn families(&self, noted: &IndexBatch) -> Option<KeyFamilies> {
        let families = noted.keys.iter().zip(&*self.conditions).map(|(keys, condition)| {
            let first = family(*keys.classes.first()?)?;
            let is_uniform = keys.classes.iter().all(|&class| family(class) == Some(first));
            (is_uniform && condition.op == CompareOp::Eq).then_some(first)
        });
        families.collect::<Option<_>>().map(KeyFamilies)
    }

    /// Whether hashes are enough to find the rows for this probe of a condition.
    pub fn is_hashable(&self, families: &KeyFamilies, condition: usize, values: &[Atomic]) -> bool {
        (values.len() <= 1 || self.conditions[condition].kind == ComparisonKind::General)
            && values.iter().all(|value| family(KeyClass::of(value)) == Some(families.0[condition]))
    }

    /// The hash of a key of the first condition, or of a probe for it. It is the same in every process.
    pub fn hash(&self, value: &Atomic) -> u64 {
        let mut hasher = DefaultHasher::new();
        let comparer =
            Comparer { collation: &self.conditions[0].collation, timezone: self.timezone };
        comparer.key(value).hash(&mut hasher);
        hasher.finish()
    }

    /// Each row of `batch` with its keys, for [`IndexBatch::push_hashed_row`], and the hashes to distribute it by.
    pub fn hashed_rows(
        &self,
        batch: &IndexBatch,
    ) -> impl Iterator<Item = Result<(Vec<u8>, Vec<u64>)>> {
        (0..batch.rows.len()).map(|number| {
            let mut row = batch.rows.row(number).to_vec();
            batch.keys.iter().for_each(|keys| row.extend_from_slice(keys.keys.row(number)));
            let first =
                wire::take_bytes(&mut batch.keys[0].keys.row(number)).ok_or_else(damaged)?;
            Ok((row, values(first).map(|value| Ok(self.hash(&value?))).collect::<Result<_>>()?))
        })
    }
}

impl IndexBatch {
    /// Takes account of the types of the keys of another batch, but not of its rows.
    pub fn note(&mut self, other: &Self) {
        for (own, other) in self.keys.iter_mut().zip(&other.keys) {
            for class in &other.classes {
                if !own.classes.contains(class) {
                    own.classes.push(*class);
                }
            }
        }
    }

    /// Adds a row that [`IndexSpec::hashed_rows`] gave.
    pub fn push_hashed_row(&mut self, mut hashed: &[u8]) -> Result<()> {
        let mut field = || wire::take_bytes(&mut hashed).ok_or_else(damaged);
        let row = field()?;
        let keys = self.keys.iter().map(|_| values(field()?).collect::<Result<Vec<_>>>().map(Some));
        self.push(keys.collect::<Result<Vec<_>>>()?, |payload| {
            payload.bytes().extend_from_slice(row)
        });
        Ok(())
    }
}

impl JoinIndex {
    /// The values of each key of a row, as [`IndexBatch::push`] took them.
    pub fn keys_of(&self, row: u64) -> Result<Vec<Option<Vec<Atomic>>>> {
        self.keys.iter().map(|keys| keys.of_row(row)).collect()
    }
}
