//! The keys of `fn:distinct-values` and `group by`.

use std::hash::{Hash, Hasher};

use super::map_key::{PLAIN, hash_double};
use crate::{Atomic, Comparer, Moment};

/// A value that hashes and compares as [`Comparer::deep_equal`] does, with the context already applied.
///
/// Promotion makes that equality intransitive when floats, doubles and decimals are mixed; the
/// specification leaves the grouping of such values open.
#[derive(Clone, Debug)]
pub struct EqualityKey(KeyValue);

#[derive(Clone, Debug)]
enum KeyValue {
    Value(Atomic),
    Collated(Box<[u8]>),
}

impl Comparer<'_> {
    /// The key of `value`. Only keys from one comparer may be compared.
    #[inline]
    pub fn key(self, value: &Atomic) -> EqualityKey {
        EqualityKey(match (value, value.as_str()) {
            (_, Some(text)) if !self.collation.is_codepoint() => {
                KeyValue::Collated(self.collation.sort_key(text).into())
            }
            (Atomic::Moment(moment, kind), _) => {
                let timezone = moment.timezone.or(Some(self.timezone));
                KeyValue::Value(Atomic::Moment(Moment { timezone, ..*moment }, *kind))
            }
            _ => KeyValue::Value(value.clone()),
        })
    }
}

impl PartialEq for EqualityKey {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (KeyValue::Value(a), KeyValue::Value(b)) => PLAIN.deep_equal(a, b),
            (KeyValue::Collated(a), KeyValue::Collated(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for EqualityKey {}

impl Hash for EqualityKey {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            KeyValue::Collated(bytes) => bytes.hash(state),
            KeyValue::Value(value) => match value.as_f64() {
                Some(number) => hash_double(bucket(number), state),
                None => value.hash_key(state),
            },
        }
    }
}

/// A value shared by numbers that promotion makes equal.
#[inline]
fn bucket(number: f64) -> f64 {
    let float = number as f32;
    if number.abs() <= 16_777_216.0 {
        return float.into();
    }
    // Beyond 2^24 floats are too sparse to hash identifiers and timestamps by. There a float
    // meets the double of the same value, and the integer or decimal that prints as it does.
    if f64::from(float) == number {
        zmij::Buffer::new().format(float).parse().unwrap_or(number)
    } else {
        number
    }
}
