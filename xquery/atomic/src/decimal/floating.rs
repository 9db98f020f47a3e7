//! Conversions between decimals and doubles.

use num_bigint::BigInt;
use num_traits::Float;

use super::Decimal;

impl Decimal {
    /// The exact value of a double, unless it is infinite or NaN.
    pub fn from_f64(value: f64) -> Option<Self> {
        if value == 0.0 {
            return Some(0.into());
        }
        let (bits, exponent, sign) = value.integer_decode();
        let exponent = i32::from(exponent) + bits.trailing_zeros() as i32;
        let odd = i64::from(sign) * (bits >> bits.trailing_zeros()) as i64;
        // Dividing by two is multiplying by five and moving the point.
        let (base, scale): (i128, _) =
            if exponent < 0 { (5, exponent.unsigned_abs()) } else { (2, 0) };
        let factor = base.checked_pow(exponent.unsigned_abs());
        let small = factor.and_then(|factor| factor.checked_mul(odd.into()));
        value.is_finite().then(|| match small {
            Some(mantissa) => Self::new(mantissa, scale),
            None => Self::from_big(BigInt::from(base).pow(exponent.unsigned_abs()) * odd, scale),
        })
    }

    /// The nearest double.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        match self.small() {
            // Both operands are exact in these ranges, so the quotient is rounded once and correctly.
            Some(mantissa) if mantissa.unsigned_abs() < 1 << 53 && self.scale() <= 18 => {
                mantissa as i64 as f64 / 10_i64.pow(self.scale()) as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }
}
