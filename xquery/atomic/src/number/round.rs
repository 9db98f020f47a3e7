//! The functions of one number: sign, magnitude and rounding.

use num_traits::Signed;
use rust_decimal::{Decimal, RoundingStrategy};

use super::Digits;
use crate::{Atomic, AtomicType, Error, Result};

/// Where a number goes that lies halfway between two results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// Towards positive infinity, as in `fn:round`.
    HalfUp,
    /// To the even one, as in `fn:round-half-to-even`.
    HalfEven,
}

impl Atomic {
    /// Unary `+`: a number of a derived type becomes an `xs:integer`, and an untyped value a double.
    #[inline]
    pub fn unary_plus(&self) -> Result<Self> {
        match self {
            Self::Integer(..) | Self::BigInteger(..) => self.truncated(),
            Self::Decimal(_) | Self::Float(_) | Self::Double(_) => Ok(self.clone()),
            Self::Untyped(text) => Self::parse(text, AtomicType::Double),
            _ => Err(Error::new(
                "XPTY0004",
                format!("expected a number, found {}", self.atomic_type()),
            )),
        }
    }

    /// Unary `-`.
    pub fn negate(&self) -> Result<Self> {
        Ok(match self.unary_plus()? {
            Self::Integer(value, _) => (-i128::from(value)).into(),
            Self::BigInteger(value, _) => (-&*value).into(),
            Self::Decimal(value) => (Decimal::ZERO - value).into(),
            Self::Float(value) => (-value).into(),
            double => (-double.number()).into(),
        })
    }

    /// `fn:abs`.
    pub fn abs(&self) -> Result<Self> {
        match self {
            Self::Integer(value, _) => Ok(i128::from(*value).abs().into()),
            Self::BigInteger(value, _) => Ok(value.abs().into()),
            _ => self.map_fractional(|value| value.abs(), f64::abs),
        }
    }

    /// `fn:floor`.
    pub fn floor(&self) -> Result<Self> {
        self.map_fractional(|value| value.floor(), f64::floor)
    }

    /// `fn:ceiling`.
    pub fn ceiling(&self) -> Result<Self> {
        self.map_fractional(|value| value.ceil(), f64::ceil)
    }

    /// Applies a function that leaves integers alone, and whose result for a float is a float.
    fn map_fractional(
        &self,
        decimal: impl Fn(Decimal) -> Decimal,
        double: impl Fn(f64) -> f64,
    ) -> Result<Self> {
        Ok(match self.unary_plus()? {
            Self::Decimal(value) => decimal(value).into(),
            Self::Float(value) => (double(value.into()) as f32).into(),
            Self::Double(value) => double(value).into(),
            integer => integer,
        })
    }

    /// Rounds to `places` digits after the point, or before it if negative.
    pub fn round(&self, places: i64, mode: Rounding) -> Result<Self> {
        let number = self.unary_plus()?;
        if let Some(result) = round_quickly(&number, places, mode) {
            return Ok(result);
        }
        let mut digits = Digits::exact(&number);
        digits.round(places, mode);
        Ok(match number {
            Self::Double(_) => Self::Double(digits.to_floating()),
            Self::Float(_) => Self::Float(digits.to_floating()),
            Self::Decimal(_) => Self::Decimal(Self::from(digits.to_integer()).to_decimal()?),
            _ => digits.to_integer().into(),
        })
    }
}

/// The common cases, which need no string of digits.
fn round_quickly(number: &Atomic, places: i64, mode: Rounding) -> Option<Atomic> {
    match *number {
        _ if number.is_non_finite() => Some(number.clone()),
        _ if places < 0 => None,
        Atomic::Decimal(value) => {
            let strategy = match mode {
                Rounding::HalfEven => RoundingStrategy::MidpointNearestEven,
                Rounding::HalfUp if value.is_sign_negative() => {
                    RoundingStrategy::MidpointTowardZero
                }
                Rounding::HalfUp => RoundingStrategy::MidpointAwayFromZero,
            };
            Some(
                value
                    .round_dp_with_strategy(places.min(Decimal::MAX_SCALE.into()) as u32, strategy)
                    .into(),
            )
        }
        Atomic::Double(value) if places == 0 => Some(Atomic::Double(match mode {
            Rounding::HalfEven => value.round_ties_even(),
            Rounding::HalfUp if value.fract() == -0.5 => value.ceil(),
            Rounding::HalfUp => value.round(),
        })),
        Atomic::Double(value) if places <= 18 => {
            // Clear of a tie, the error of the multiplication cannot change which way it goes.
            let factor = 10_i64.pow(places as u32) as f64;
            let scaled = value * factor;
            (scaled.abs() < 1e12 && (scaled.fract().abs() - 0.5).abs() > 1e-3)
                .then(|| (scaled.round() / factor).into())
        }
        Atomic::Double(_) | Atomic::Float(_) => None,
        _ => Some(number.clone()),
    }
}
