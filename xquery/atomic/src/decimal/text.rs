//! The lexical and canonical forms of decimals.

use std::fmt::{self, Write};

use num_bigint::BigInt;

use super::Decimal;

impl Decimal {
    /// Reads digits with an optional sign and an optional point.
    pub fn parse(text: &str) -> Option<Self> {
        let numeral = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = numeral.split_once('.').unwrap_or((numeral, ""));
        let is_numeral = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        if whole.len() + fraction.len() == 0 || !is_numeral {
            return None;
        }
        let fraction = fraction.trim_end_matches('0');
        let scale = i32::try_from(fraction.len()).ok()?.unsigned_abs();
        let magnitude = if whole.len() + fraction.len() <= 38 {
            let digits = whole.bytes().chain(fraction.bytes());
            Self::new(digits.fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0')), scale)
        } else {
            Self::from_big([whole, fraction].concat().parse::<BigInt>().ok()?, scale)
        };
        Some(if text.starts_with('-') { magnitude.negated() } else { magnitude })
    }

    /// The power of ten just above the magnitude of a value that is not zero: 2 for 12.5, -1 for 0.05.
    pub(crate) fn order_of_magnitude(&self) -> i64 {
        self.with_digits(str::len) as i64 - i64::from(self.scale())
    }

    fn with_digits<T>(&self, read: impl FnOnce(&str) -> T) -> T {
        match self.small() {
            Some(mantissa) => read(itoa::Buffer::new().format(mantissa.unsigned_abs())),
            None => read(&self.big_with(0).magnitude().to_string()),
        }
    }

    /// Writes the canonical form, which has no trailing zeros.
    pub(crate) fn write(&self, out: &mut impl Write) -> fmt::Result {
        if self.is_negative() {
            out.write_char('-')?;
        }
        let scale = self.scale() as usize;
        self.with_digits(|digits| {
            let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
            out.write_str(if whole.is_empty() { "0" } else { whole })?;
            let significant = fraction.trim_end_matches('0');
            if significant.is_empty() {
                return Ok(());
            }
            out.write_char('.')?;
            (fraction.len()..scale).try_for_each(|_| out.write_char('0'))?;
            out.write_str(significant)
        })
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f)
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f)
    }
}
