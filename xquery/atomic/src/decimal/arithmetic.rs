//! Exact arithmetic on decimals, and division and rounding to a number of places.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Signed;

use super::{Decimal, Repr};

/// The fractional digits of a quotient that does not end, as in other XQuery processors.
const QUOTIENT_PLACES: i64 = 18;
/// Bounds the memory and the time of one multiplication.
const MOST_DIGITS: u64 = 5_000_000;

/// Where a number goes that lies between two results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// To the lower one.
    Floor,
    /// To the higher one.
    Ceiling,
    /// To the nearer one, and from halfway to the higher one, as in `fn:round`.
    HalfUp,
    /// To the nearer one, and from halfway to the even one, as in `fn:round-half-to-even`.
    HalfEven,
}

impl Rounding {
    fn divide<T: Integer + Signed + Clone>(self, above: T, below: T) -> T {
        let (floor, rest) = above.div_mod_floor(&below);
        let (twice, below) = (rest.abs() + rest.abs(), below.abs());
        let up = match self {
            Self::Floor => false,
            Self::Ceiling => !rest.is_zero(),
            Self::HalfUp => twice >= below,
            Self::HalfEven => twice > below || twice == below && floor.is_odd(),
        };
        if up { floor + T::one() } else { floor }
    }
}

impl Decimal {
    #[inline]
    pub(crate) fn plus(&self, other: &Self) -> Self {
        let small = |a, b, scale| Self::new(a + b, scale);
        self.aligned(other, small, |a, b, scale| Self::from_big(a + b, scale))
    }

    #[inline]
    pub(crate) fn negated(&self) -> Self {
        match self.small() {
            Some(mantissa) => Self::new(-mantissa, self.scale()),
            None => Self::from_big(-self.big_with(0), self.scale()),
        }
    }

    pub(crate) fn abs(&self) -> Self {
        if self.is_negative() { self.negated() } else { self.clone() }
    }

    /// The product, unless it would have millions of digits.
    pub(crate) fn times(&self, other: &Self) -> Option<Self> {
        let scale = self.scale().checked_add(other.scale());
        let scale = scale.filter(|scale| u64::from(*scale) <= MOST_DIGITS)?;
        if let Some(product) = self.small().zip(other.small()).and_then(|(a, b)| a.checked_mul(b)) {
            return Some(Self::new(product, scale).trimmed());
        }
        (self.most_digits() + other.most_digits() <= MOST_DIGITS)
            .then(|| Self::from_big(self.big_with(0) * other.big_with(0), scale))
    }

    /// The remainder, with the sign of `self`; `None` if `other` is zero.
    pub(crate) fn remainder(&self, other: &Self) -> Option<Self> {
        let small = |a, b, scale| Self::new(a % b, scale);
        let big = |a, b, scale| Self::from_big(a % b, scale);
        (!other.is_zero()).then(|| self.aligned(other, small, big))
    }

    /// The quotient cut off towards zero; `None` if `other` is zero.
    pub(crate) fn whole_quotient<I: From<i128> + From<BigInt>>(&self, other: &Self) -> Option<I> {
        (!other.is_zero())
            .then(|| self.aligned(other, |a, b, _| (a / b).into(), |a, b, _| (a / b).into()))
    }

    /// The whole part.
    pub(crate) fn truncated<I: From<i128> + From<BigInt>>(&self) -> I {
        self.aligned(&1.into(), |a, b, _| (a / b).into(), |a, b, _| (a / b).into())
    }

    /// The whole part, if it fits in 128 bits.
    pub(crate) fn to_whole(&self) -> Option<i128> {
        self.aligned(&1.into(), |a, b, _| Some(a / b), |a, b, _| (a / b).try_into().ok())
    }

    /// The quotient of `div`; `None` if `other` is zero.
    pub(crate) fn quotient(&self, other: &Self) -> Option<Self> {
        let places = QUOTIENT_PLACES
            + i64::from(self.trimmed().scale().saturating_sub(other.trimmed().scale()));
        let mut quotient = self.divided(other, places, Rounding::HalfEven)?;
        if quotient.is_zero() && !self.is_zero() {
            quotient =
                self.divided(other, places + other.most_digits() as i64, Rounding::HalfEven)?;
        }
        Some(quotient.trimmed())
    }

    /// Rounds to `places` digits after the point, or before it if negative.
    pub(crate) fn round(&self, places: i64, mode: Rounding) -> Self {
        if places >= self.scale().into() {
            return self.clone();
        }
        // Any place far above the first digit gives the same result, and this one is cheap to reach.
        let places = places.max(-1 - self.most_digits() as i64);
        self.divided(&1.into(), places, mode).unwrap_or_else(|| self.clone())
    }

    /// The quotient to `places` digits after the point; `None` if `other` is zero.
    pub(crate) fn divided(&self, other: &Self, places: i64, mode: Rounding) -> Option<Self> {
        let whole = |above, below, _| Self::new(mode.divide(above, below), 0);
        let big_whole = |above, below, _| Self::from_big(mode.divide::<BigInt>(above, below), 0);
        (!other.is_zero())
            .then(|| self.shifted(places).aligned(other, whole, big_whole).shifted(-places))
    }

    /// Multiplies by ten to the power `places`, which the length of some text bounds.
    pub(crate) fn shifted(&self, places: i64) -> Self {
        let scale = i64::from(self.scale()) - places;
        let (zeros, scale) = ((-scale).max(0) as u32, scale.max(0) as u32);
        match self.small_with(zeros) {
            Some(mantissa) => Self::new(mantissa, scale),
            None => Self::from_big(self.big_with(zeros), scale),
        }
    }

    /// An upper bound on the number of digits in the mantissa.
    fn most_digits(&self) -> u64 {
        let bits = match &self.0 {
            Repr::Small { mantissa, .. } => {
                (128 - i128::from_ne_bytes(*mantissa).abs().leading_zeros()).into()
            }
            Repr::Big { mantissa, .. } => mantissa.bits(),
        };
        bits * 30_103 / 100_000 + 1
    }

    /// The same value without zeros at the end of a small mantissa's fraction, so that it stays small.
    fn trimmed(&self) -> Self {
        let Some(mut mantissa) = self.small() else { return self.clone() };
        let mut scale = self.scale();
        for zeros in [32, 16, 8, 4, 2, 1] {
            if zeros <= scale.min(mantissa.trailing_zeros()) && mantissa % 10_i128.pow(zeros) == 0 {
                mantissa /= 10_i128.pow(zeros);
                scale -= zeros;
            }
        }
        Self::new(mantissa, scale)
    }
}
