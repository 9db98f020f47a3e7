//! A number of any size as its decimal digits: the slow, exact form for rounding and formatting.

use num_bigint::BigInt;
use rust_decimal::Decimal;

use super::Rounding;
use crate::Atomic;

/// The number `0.digits × 10^point`.
#[derive(Clone, Debug)]
pub(crate) struct Digits {
    pub negative: bool,
    /// Without leading or trailing zeros, so empty for zero.
    pub digits: String,
    pub point: i64,
}

impl Digits {
    /// Reads a well-formed numeral, which may have a sign, a point and an exponent.
    pub fn parse(numeral: &str) -> Self {
        let (mantissa, exponent) = numeral.split_once('e').unwrap_or((numeral, "0"));
        let mantissa = mantissa.trim_start_matches(['+', '-']);
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = [whole, fraction].concat();
        let significant = all.trim_start_matches('0');
        let point =
            significant.len() as i64 - fraction.len() as i64 + exponent.parse().unwrap_or(0);
        let digits = significant.trim_end_matches('0').to_owned();
        Self {
            negative: numeral.starts_with('-'),
            point: if digits.is_empty() { 0 } else { point },
            digits,
        }
    }

    /// The digits with which a finite number prints.
    pub fn shortest(number: &Atomic) -> Self {
        match number {
            Atomic::Float(value) => Self::parse(&format!("{value:e}")),
            Atomic::Double(value) => Self::parse(&format!("{value:e}")),
            _ => Self::parse(&number.to_text()),
        }
    }

    /// The exact value of a finite number.
    pub fn exact(number: &Atomic) -> Self {
        // No double has more than 767 significant digits.
        match number {
            Atomic::Float(value) => Self::parse(&format!("{value:.767e}")),
            Atomic::Double(value) => Self::parse(&format!("{value:.767e}")),
            _ => Self::shortest(number),
        }
    }

    pub fn is_zero(&self) -> bool {
        self.digits.is_empty()
    }

    pub fn same_value(&self, other: &Self) -> bool {
        self.digits == other.digits
            && self.point == other.point
            && (self.negative == other.negative || self.is_zero())
    }

    /// Multiplies by a power of ten.
    pub fn shift(&mut self, places: i64) {
        if !self.is_zero() {
            self.point += places;
        }
    }

    /// Rounds to `places` digits after the point, or before it if negative.
    pub fn round(&mut self, places: i64, mode: Rounding) {
        let kept = self.point.saturating_add(places);
        if kept >= self.digits.len() as i64 {
            return;
        }
        let Ok(kept) = usize::try_from(kept) else {
            self.digits.clear();
            self.point = 0;
            return;
        };
        let away = match (&self.digits[kept..], mode) {
            ("5", Rounding::HalfUp) => !self.negative,
            ("5", Rounding::HalfEven) => self.digits[..kept].ends_with(['1', '3', '5', '7', '9']),
            (dropped, _) => dropped > "5",
        };
        let kept = self.digits[..kept].trim_end_matches(if away { '9' } else { '0' }).len();
        self.digits.truncate(kept);
        if away {
            let last = self.digits.pop().map_or(b'0', |digit| digit as u8);
            self.digits.push(char::from(last + 1));
            self.point += i64::from(kept == 0);
        } else if kept == 0 {
            self.point = 0;
        }
    }

    /// The digits before the point; none for a number below one.
    pub fn whole(&self) -> String {
        self.digits.chars().chain(std::iter::repeat('0')).take(self.point.max(0) as usize).collect()
    }

    /// The digits after the point, without trailing zeros.
    pub fn fraction(&self) -> String {
        let zeros = "0".repeat((-self.point).max(0) as usize);
        zeros + self.digits.get(self.point.max(0) as usize..).unwrap_or("")
    }

    /// The whole part, with its sign.
    pub fn to_integer(&self) -> BigInt {
        let magnitude: BigInt = self.whole().parse().unwrap_or_default();
        if self.negative { -magnitude } else { magnitude }
    }

    /// The nearest decimal, unless the whole part is too large for one.
    pub fn into_decimal(mut self) -> Option<Decimal> {
        let most = i64::from(Decimal::MAX_SCALE);
        self.round((most - self.point).clamp(0, most), Rounding::HalfEven);
        let scale = (self.digits.len() as i64 - self.point).max(0);
        self.shift(scale);
        Decimal::try_from_i128_with_scale(self.to_integer().try_into().ok()?, scale as u32).ok()
    }

    /// The nearest float or double.
    pub fn to_floating<F: std::str::FromStr + Default>(&self) -> F {
        format!("{}0.{}e{}", if self.negative { "-" } else { "" }, self.digits, self.point)
            .parse()
            .unwrap_or_default()
    }
}
