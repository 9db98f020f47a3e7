//! The functions of one number: sign, magnitude and rounding.

use crate::{Atomic, AtomicType, Decimal, Error, Result, Rounding};

impl Atomic {
    /// Unary `+`: a number of a derived type becomes an `xs:integer`, and an untyped value a double.
    #[inline]
    pub fn unary_plus(&self) -> Result<Self> {
        match self {
            Self::Integer(value, _) => Ok(Self::integer(*value)),
            Self::BigInteger(value, _) => Ok(Self::BigInteger(value.clone(), AtomicType::Integer)),
            Self::Decimal(_) | Self::Float(_) | Self::Double(_) => Ok(self.clone()),
            Self::Untyped(text, _) => Self::parse(text, AtomicType::Double),
            _ => Err(Error::new(
                "XPTY0004",
                format!("expected a number, found {}", self.atomic_type()),
            )),
        }
    }

    /// Unary `-`.
    pub fn negate(&self) -> Result<Self> {
        self.map_number(Decimal::negated, |value| -value)
    }

    /// `fn:abs`.
    pub fn abs(&self) -> Result<Self> {
        self.map_number(Decimal::abs, f64::abs)
    }

    /// Rounds to `places` digits after the point, or before it if negative.
    pub fn round(&self, places: i64, mode: Rounding) -> Result<Self> {
        self.map_number(
            |value| value.round(places, mode),
            |value| round_double(value, places, mode),
        )
    }

    /// Applies the function for the number's type, and gives the result that type.
    #[inline]
    fn map_number(
        &self,
        exact: impl Fn(&Decimal) -> Decimal,
        floating: impl Fn(f64) -> f64,
    ) -> Result<Self> {
        Ok(match self.unary_plus()? {
            Self::Double(value) => floating(value).into(),
            Self::Float(value) => (floating(value.into()) as f32).into(),
            Self::Decimal(value) => exact(&value).into(),
            integer => integer.as_decimal().map_or(integer, |value| exact(&value).truncated()),
        })
    }
}

fn round_double(value: f64, places: i64, mode: Rounding) -> f64 {
    match (places, mode) {
        (0, Rounding::Floor) => return value.floor(),
        (0, Rounding::Ceiling) => return value.ceil(),
        (0, Rounding::HalfEven) => return value.round_ties_even(),
        (0, Rounding::HalfUp) => {
            return if value.fract() == -0.5 { value.ceil() } else { value.round() };
        }
        (1..=18, Rounding::HalfUp | Rounding::HalfEven) => {
            // Clear of a tie, the error of the multiplication cannot change which way it goes.
            let factor = 10_i64.pow(places as u32) as f64;
            let scaled = value * factor;
            if scaled.abs() < 1e12 && (scaled.fract().abs() - 0.5).abs() > 1e-3 {
                return scaled.round() / factor;
            }
        }
        _ => {}
    }
    Decimal::from_f64(value)
        .map_or(value, |exact| exact.round(places, mode).to_f64().copysign(value))
}
