//! Conversions between the numeric types, and their promotion to a common one.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::parse_double;
use crate::{Atomic, AtomicType, Decimal};

/// Two numbers in the least type that holds both.
pub(crate) enum Promoted {
    Integers(i64, i64),
    /// Two integers, one of them beyond 64 bits, as decimals.
    BigIntegers(Decimal, Decimal),
    Decimals(Decimal, Decimal),
    Floats(f32, f32),
    Doubles(f64, f64),
}

impl Promoted {
    /// `None` unless both values are numbers.
    #[inline]
    pub fn new(left: &Atomic, right: &Atomic) -> Option<Self> {
        use Atomic::{Decimal as Dec, Double, Float, Integer};
        Some(match (left, right) {
            (Integer(a, _), Integer(b, _)) => Self::Integers(*a, *b),
            (Double(_), _) | (_, Double(_)) => Self::Doubles(left.as_f64()?, right.as_f64()?),
            (Float(_), _) | (_, Float(_)) => Self::Floats(left.as_f32()?, right.as_f32()?),
            (Dec(_), _) | (_, Dec(_)) => Self::Decimals(left.as_decimal()?, right.as_decimal()?),
            _ => Self::BigIntegers(left.as_decimal()?, right.as_decimal()?),
        })
    }
}

impl Atomic {
    /// Any number as the nearest double.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Double(value) => Some(*value),
            Self::Integer(value, _) => Some(*value as f64),
            Self::Decimal(value) => Some(value.to_f64()),
            Self::Float(value) => Some((*value).into()),
            Self::BigInteger(value, _) => value.to_f64(),
            _ => None,
        }
    }

    /// Any number as the nearest float.
    pub fn as_f32(&self) -> Option<f32> {
        match self {
            Self::Double(value) => Some(*value as f32),
            Self::Integer(value, _) => Some(*value as f32),
            Self::Decimal(_) => self.to_text().parse().ok(),
            Self::Float(value) => Some(*value),
            Self::BigInteger(value, _) => value.to_f32(),
            _ => None,
        }
    }

    /// The exact value of any finite number.
    #[inline]
    pub fn as_decimal(&self) -> Option<Decimal> {
        match self {
            Self::Decimal(value) => Some(value.clone()),
            Self::Integer(value, _) => Some((*value).into()),
            Self::BigInteger(value, _) => Some(Decimal::from_big(BigInt::clone(value), 0)),
            _ => Decimal::from_f64(self.as_f64()?),
        }
    }

    /// The value with which a finite number prints: 0.1 for the double nearest to that.
    pub(crate) fn as_printed_decimal(&self) -> Option<Decimal> {
        match self {
            Self::Float(value) => Decimal::parse(&value.to_string()),
            Self::Double(value) => Decimal::parse(&value.to_string()),
            _ => self.as_decimal(),
        }
    }

    /// `fn:number`: the value cast to a double, or NaN if it cannot be.
    #[inline]
    pub fn number(&self) -> f64 {
        match self {
            Self::Untyped(text, _) | Self::String(text, _) => parse_double(text),
            Self::Boolean(value) => Some(f64::from(*value)),
            _ => self.as_f64(),
        }
        .unwrap_or(f64::NAN)
    }

    /// The value as `target`, if numeric or URI promotion leads there.
    pub fn promote(&self, target: AtomicType) -> Option<Self> {
        match (self, target) {
            (_, AtomicType::Double) => self.as_f64().map(Self::Double),
            (Self::Double(_), _) => None,
            (_, AtomicType::Float) => self.as_f32().map(Self::Float),
            (Self::AnyUri(text), AtomicType::String) => Some(Self::string(text.clone())),
            _ => None,
        }
    }

    /// The whole part of any finite number, as an `xs:integer`.
    pub(crate) fn truncated(&self) -> Option<Self> {
        match self {
            Self::Integer(value, _) => Some(Self::integer(*value)),
            Self::Double(value) if value.abs() < 9e18 => Some(Self::integer(*value as i64)),
            _ => Some(self.as_decimal()?.truncated()),
        }
    }
}
