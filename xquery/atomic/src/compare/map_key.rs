//! The keys of maps: `op:same-key`, which depends on no context and is transitive.

use std::hash::{Hash, Hasher};

use crate::{Atomic, Collation, Comparer, Timezone};

/// Compares without a collation or a timezone.
pub(super) const PLAIN: Comparer =
    Comparer { collation: &Collation::CODEPOINT, timezone: Timezone::UTC };

/// An atomic value that hashes and compares as the key of a map.
#[derive(Clone, Debug)]
pub struct MapKey(pub Atomic);

impl PartialEq for MapKey {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0.same_key(&other.0)
    }
}

impl Eq for MapKey {}

impl Hash for MapKey {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash_key(state);
    }
}

impl Atomic {
    /// Whether the two values are one key in a map.
    #[inline]
    pub fn same_key(&self, other: &Self) -> bool {
        if let (Some(a), Some(b)) = (self.as_str(), other.as_str()) {
            return a == b;
        }
        match (self, other) {
            (Self::Moment(a, _), Self::Moment(b, _))
                if a.timezone.is_some() != b.timezone.is_some() =>
            {
                false
            }
            (Self::Integer(a, _), Self::Integer(b, _)) => a == b,
            // Promotion would round, so numbers are compared by their exact values.
            _ if self.is_numeric() && other.is_numeric() && !self.is_nan() => {
                self.number() == other.number() && self.as_decimal() == other.as_decimal()
            }
            _ => PLAIN.deep_equal(self, other),
        }
    }

    /// A text that is equal for two values just if they are the [same key](Self::same_key).
    pub fn key_text(&self) -> String {
        match self {
            Self::Untyped(text, _) | Self::String(text, _) | Self::AnyUri(text) => {
                ["'", text].concat()
            }
            Self::Boolean(value) => value.to_string(),
            Self::Integer(value, _) => value.to_string(),
            Self::Duration(value, _) => format!("{value:?}"),
            Self::Moment(value, own) => {
                let (zoned, instant) = (value.timezone.is_some(), value.instant(Timezone::UTC));
                format!("{:?} {zoned} {instant}", own.primitive())
            }
            Self::Binary(bytes, own) => format!("{own:?} {bytes:?}"),
            Self::QName(name) => format!("{{{}}}{}", name.uri(), name.local()),
            number => match number.as_decimal() {
                Some(exact) => exact.to_string(),
                None => number.number().to_string(),
            },
        }
    }

    /// Hashes the value so that values that are the same key hash alike.
    #[inline]
    pub fn hash_key<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Untyped(text, _) | Self::String(text, _) | Self::AnyUri(text) => {
                text.as_str().hash(state)
            }
            Self::Boolean(value) => value.hash(state),
            Self::Duration(value, _) => value.hash(state),
            Self::Moment(value, _) => value.instant(Timezone::UTC).hash(state),
            Self::Binary(bytes, _) => bytes.hash(state),
            Self::QName(name) => name.hash(state),
            number => hash_double(number.number(), state),
        }
    }
}

/// Hashes both zeros alike, and every NaN alike.
#[inline]
pub(super) fn hash_double(value: f64, state: &mut impl Hasher) {
    // The low bits of a small whole number are all zero, which weak hashers take badly.
    let bits = if value == 0.0 || value.is_nan() { 0 } else { value.to_bits() };
    state.write_u64(bits ^ (bits >> 32));
}
