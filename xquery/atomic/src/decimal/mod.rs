//! `xs:decimal`, exact at any length.
//!
//! The decimal crates either stop at a fixed number of digits or allocate for every value. This
//! type works on an inline 128-bit mantissa, and moves to a big integer when that overflows.

mod arithmetic;
mod floating;
mod text;

use std::cmp::Ordering;
use std::sync::Arc;

pub use arithmetic::Rounding;
use num_bigint::{BigInt, Sign};

/// Leaves room to add or double small mantissas without overflow.
const SMALL_LIMIT: u128 = 1 << 125;

/// A mantissa divided by ten to the power of a scale. Equality and order are those of the values.
#[derive(Clone)]
pub struct Decimal(Repr);

#[derive(Clone)]
enum Repr {
    /// The mantissa is held as bytes, because the alignment of `i128` would enlarge every item.
    Small { mantissa: [u8; 16], scale: u32 },
    /// Only for a mantissa from [`SMALL_LIMIT`] on.
    Big { mantissa: Arc<BigInt>, scale: u32 },
}

impl Decimal {
    /// `mantissa` divided by ten to the power `scale`.
    #[inline]
    pub fn new(mantissa: i128, scale: u32) -> Self {
        Self(if mantissa.unsigned_abs() < SMALL_LIMIT {
            Repr::Small { mantissa: mantissa.to_ne_bytes(), scale }
        } else {
            Repr::Big { mantissa: Arc::new(mantissa.into()), scale }
        })
    }

    /// As [`Self::new`], for a mantissa of any length.
    pub fn from_big(mantissa: BigInt, scale: u32) -> Self {
        match i128::try_from(&mantissa) {
            Ok(small) => Self::new(small, scale),
            Err(_) => Self(Repr::Big { mantissa: Arc::new(mantissa), scale }),
        }
    }

    /// Whether the value is zero.
    #[inline]
    pub fn is_zero(&self) -> bool {
        self.small() == Some(0)
    }

    /// Whether the value is below zero.
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Repr::Small { mantissa, .. } => i128::from_ne_bytes(*mantissa) < 0,
            Repr::Big { mantissa, .. } => mantissa.sign() == Sign::Minus,
        }
    }

    #[inline]
    fn scale(&self) -> u32 {
        let (Repr::Small { scale, .. } | Repr::Big { scale, .. }) = self.0;
        scale
    }

    #[inline]
    fn small(&self) -> Option<i128> {
        match self.0 {
            Repr::Small { mantissa, .. } => Some(i128::from_ne_bytes(mantissa)),
            Repr::Big { .. } => None,
        }
    }

    /// The mantissa with `zeros` appended, if that is still small.
    #[inline]
    fn small_with(&self, zeros: u32) -> Option<i128> {
        if zeros == 0 {
            return self.small();
        }
        let widened = self.small()?.checked_mul(10_i128.checked_pow(zeros)?)?;
        (widened.unsigned_abs() < SMALL_LIMIT).then_some(widened)
    }

    /// The mantissa with `zeros` appended.
    fn big_with(&self, zeros: u32) -> BigInt {
        let factor = BigInt::from(10).pow(zeros);
        match &self.0 {
            Repr::Small { mantissa, .. } => factor * i128::from_ne_bytes(*mantissa),
            Repr::Big { mantissa, .. } => factor * &**mantissa,
        }
    }

    /// Applies `small` or `big` to the two mantissas, brought to the scale that is passed last.
    #[inline]
    fn aligned<T>(
        &self,
        other: &Self,
        small: impl FnOnce(i128, i128, u32) -> T,
        big: impl FnOnce(BigInt, BigInt, u32) -> T,
    ) -> T {
        let scale = self.scale().max(other.scale());
        let (zeros, other_zeros) = (scale - self.scale(), scale - other.scale());
        match self.small_with(zeros).zip(other.small_with(other_zeros)) {
            Some((a, b)) => small(a, b, scale),
            None => big(self.big_with(zeros), other.big_with(other_zeros), scale),
        }
    }

    /// The mantissa and the scale that [`Self::new`] takes, unless the mantissa is very long.
    #[inline]
    pub fn parts(&self) -> Option<(i128, u32)> {
        Some((self.small()?, self.scale()))
    }
}

impl From<i64> for Decimal {
    #[inline]
    fn from(value: i64) -> Self {
        Self::new(value.into(), 0)
    }
}

impl Ord for Decimal {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.aligned(other, |a, b, _| a.cmp(&b), |a, b, _| a.cmp(&b))
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}
