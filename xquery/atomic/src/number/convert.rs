//! Conversions between the numeric types, and their promotion to a common one.

use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive};
use rust_decimal::Decimal;

use super::{Digits, parse_double};
use crate::{Atomic, AtomicType, Error, Result};

/// Two numbers in the least type that holds both.
pub(crate) enum Promoted {
    Integers(i64, i64),
    Decimals(Decimal, Decimal),
    /// Exact numbers, one of them beyond 64 bits, each multiplied by ten to the power given last.
    Scaled(BigInt, BigInt, u32),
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
            (Dec(a), Dec(b)) => Self::Decimals(*a, *b),
            (Dec(a), Integer(b, _)) => Self::Decimals(*a, (*b).into()),
            (Integer(a, _), Dec(b)) => Self::Decimals((*a).into(), *b),
            _ => return Self::scaled(left, right),
        })
    }

    fn scaled(left: &Atomic, right: &Atomic) -> Option<Self> {
        let parts = |number: &Atomic| match number {
            Atomic::Decimal(value) => Some((BigInt::from(value.mantissa()), value.scale())),
            _ => Some((number.as_big_integer()?, 0)),
        };
        let ((a, a_scale), (b, b_scale)) = (parts(left)?, parts(right)?);
        let scale = a_scale.max(b_scale);
        Some(Self::Scaled(
            a * 10_i128.pow(scale - a_scale),
            b * 10_i128.pow(scale - b_scale),
            scale,
        ))
    }
}

#[inline]
fn decimal_to_f64(value: Decimal) -> f64 {
    // Both operands are exact in these ranges, so the quotient is rounded once and correctly.
    if value.mantissa().unsigned_abs() < 1 << 53 && value.scale() <= 18 {
        return value.mantissa() as i64 as f64 / 10_i64.pow(value.scale()) as f64;
    }
    Digits::shortest(&value.into()).to_floating()
}

impl Atomic {
    /// Any number as the nearest double.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Double(value) => Some(*value),
            Self::Integer(value, _) => Some(*value as f64),
            Self::Decimal(value) => Some(decimal_to_f64(*value)),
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

    /// The value of any integer.
    pub fn as_big_integer(&self) -> Option<BigInt> {
        match self {
            Self::Integer(value, _) => Some((*value).into()),
            Self::BigInteger(value, _) => Some(BigInt::clone(value)),
            _ => None,
        }
    }

    /// `fn:number`: the value cast to a double, or NaN if it cannot be.
    #[inline]
    pub fn number(&self) -> f64 {
        match self {
            Self::Untyped(text) | Self::String(text, _) => parse_double(text),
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

    /// Whether this is an infinity or NaN.
    pub(crate) fn is_non_finite(&self) -> bool {
        matches!(self, Self::Float(_) | Self::Double(_)) && !self.number().is_finite()
    }

    fn not_finite(&self, target: AtomicType) -> Error {
        Error::new("FOCA0002", format!("{self} cannot be cast to {target}"))
    }

    /// Casts a number to `xs:decimal`.
    pub(crate) fn to_decimal(&self) -> Result<Decimal> {
        match self {
            Self::Decimal(value) => Ok(*value),
            Self::Integer(value, _) => Ok((*value).into()),
            _ if self.is_non_finite() => Err(self.not_finite(AtomicType::Decimal)),
            _ => Digits::exact(self).into_decimal().ok_or_else(|| {
                Error::new(
                    "FOCA0001",
                    format!("{self} has more than the 28 digits of an xs:decimal"),
                )
            }),
        }
    }

    /// Casts a number to `xs:integer`.
    pub(crate) fn truncated(&self) -> Result<Self> {
        match self {
            Self::Integer(value, _) => Ok(Self::integer(*value)),
            Self::BigInteger(value, _) => Ok(Self::BigInteger(value.clone(), AtomicType::Integer)),
            Self::Decimal(value) => Ok((value.mantissa() / 10_i128.pow(value.scale())).into()),
            _ => {
                let value = self.number();
                let whole = value
                    .to_i64()
                    .map(Self::integer)
                    .or_else(|| BigInt::from_f64(value).map(Self::from));
                whole.ok_or_else(|| self.not_finite(AtomicType::Integer))
            }
        }
    }
}
