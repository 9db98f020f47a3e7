//! What it takes to hold some numbers without rounding any.

use serde::{Deserialize, Serialize};

/// Every number of this many digits comes back from a double.
const EXACT_DIGITS: usize = 15;
/// No double needs more digits than this.
const DOUBLE_DIGITS: usize = 17;
/// The digits of the widest decimal that readers of Parquet have in common.
pub const DECIMAL_DIGITS: u8 = 38;
/// The least scale of an `xs:decimal`, where there is room. Its column then keeps one type from file to file, and
/// the product of two such columns still has twenty digits before the point.
const USUAL_SCALE: u8 = 9;

/// It is written with a fraction, or is an `xs:double`.
const FLOATING: u8 = 1;
/// It is an `xs:decimal`.
const EXACT: u8 = 1 << 1;
/// It is an integer of more than 64 bits.
const PAST_INTEGER: u8 = 1 << 2;
/// A double would round it.
const PAST_DOUBLE: u8 = 1 << 3;
/// It is text of the input, and is written with more digits than a double ever is.
const LONG_TEXT: u8 = 1 << 4;

/// What is known of some numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Numbers {
    /// What is true of any of them.
    flags: u8,
    /// The most digits before the point, and after it.
    whole: u8,
    scale: u8,
}

/// The narrowest type of a table that holds some numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberType {
    /// An integer of 64 bits.
    Integer,
    /// A double, whose shortest form is the number.
    Double,
    /// A decimal of [`DECIMAL_DIGITS`] digits.
    Decimal {
        /// The digits after the point.
        scale: u8,
    },
}

impl Numbers {
    /// The type `xs:integer`, before any value has come.
    pub const INTEGER: Self = Self { flags: 0, whole: 0, scale: 0 };
    /// The same of `xs:decimal`.
    pub const DECIMAL: Self = Self { flags: EXACT, ..Self::INTEGER };
    /// The same of `xs:double`.
    pub const DOUBLE: Self = Self { flags: FLOATING, ..Self::INTEGER };

    /// A value of the input, if it is written as numbers are and some type holds it.
    pub(crate) fn of_text(text: &str) -> Option<Self> {
        let numeral = WrittenNumber::parse(text)?;
        let is_padded = numeral.whole.len() > 1 && numeral.whole.starts_with('0');
        // An exponent needs a point before it, or hexadecimal identifiers such as 12e34 would be numbers.
        let is_odd_exponent = numeral
            .exponent
            .is_some_and(|exponent| numeral.fraction.is_empty() || exponent.unsigned_abs() > 99);
        if is_padded || is_odd_exponent || numeral.fraction.len() >= 100 || text == "-0" {
            return None;
        }
        let mut numbers = Self::measure(text, numeral);
        let is_integer = numeral.fraction.is_empty();
        if numbers.has(PAST_DOUBLE) && (is_integer || numeral.significant().count() > DOUBLE_DIGITS)
        {
            numbers.flags |= LONG_TEXT;
        }
        numbers.flags |= if is_integer { 0 } else { FLOATING };
        numbers.number_type().map(|_| numbers)
    }

    /// With a value of this type, in its canonical form.
    #[inline]
    pub fn with_value(self, text: &str) -> Self {
        self.and(match WrittenNumber::parse(text) {
            Some(numeral) if self.has(FLOATING) => numeral.digits(),
            Some(numeral) => Self::measure(text, numeral),
            // No decimal holds an infinity or NaN.
            None => Self { whole: u8::MAX, ..self },
        })
    }

    fn measure(text: &str, numeral: WrittenNumber<'_>) -> Self {
        let mut numbers = numeral.digits();
        if numeral.whole.len() + numeral.fraction.len() <= EXACT_DIGITS {
            return numbers;
        }
        if numeral.fraction.is_empty() {
            numbers.flags = PAST_DOUBLE | text.parse::<i64>().map_or(PAST_INTEGER, |_| 0);
        } else if !comes_back_from_double(text, numeral) {
            numbers.flags = PAST_DOUBLE;
        }
        numbers
    }

    /// What is known of both.
    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self {
            flags: self.flags | other.flags,
            whole: self.whole.max(other.whole),
            scale: self.scale.max(other.scale),
        }
    }

    #[inline]
    fn has(self, flags: u8) -> bool {
        self.flags & flags != 0
    }

    /// Whether a value of the input with so many digits, fifteen at most, adds nothing to what is known.
    #[inline]
    pub(crate) fn covers(self, whole: usize, scale: usize) -> bool {
        whole <= self.whole.into()
            && (scale == 0 || scale <= self.scale.into() && self.has(FLOATING))
    }

    /// Whether all are integers.
    pub fn are_integers(self) -> bool {
        !self.has(FLOATING | EXACT)
    }

    /// Whether JSON has them as numbers. Many readers round those, so long ones of the input stay text.
    #[inline]
    pub fn are_json_numbers(self) -> bool {
        !(self.has(LONG_TEXT) && self.has(FLOATING | PAST_INTEGER))
    }

    /// `None` if every type would round one of them.
    pub fn number_type(self) -> Option<NumberType> {
        if self.are_integers() && !self.has(PAST_INTEGER) {
            return Some(NumberType::Integer);
        }
        if self.has(FLOATING) && !self.has(PAST_DOUBLE) {
            return Some(NumberType::Double);
        }
        let room = DECIMAL_DIGITS.checked_sub(self.whole).filter(|&room| room >= self.scale)?;
        let least = if self.has(EXACT) { USUAL_SCALE.min(room) } else { 0 };
        Some(NumberType::Decimal { scale: self.scale.max(least) })
    }

    pub(crate) fn to_bytes(self) -> [u8; 3] {
        [self.flags, self.whole, self.scale]
    }

    pub(crate) fn from_bytes([flags, whole, scale]: [u8; 3]) -> Self {
        Self { flags, whole, scale }
    }
}

/// The number times ten to the power `scale`, if that is an integer of up to 128 bits.
pub fn unscaled(text: &str, scale: u8) -> Option<i128> {
    let numeral = WrittenNumber::parse(text)?;
    let digits = numeral
        .all_digits()
        .try_fold(0_i128, |sum, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()))?;
    let shift = u32::try_from(i64::from(scale) - numeral.scale()).ok()?;
    let size = if digits == 0 { 0 } else { digits.checked_mul(10_i128.checked_pow(shift)?)? };
    Some(if text.starts_with('-') { -size } else { size })
}

/// Whether the shortest form of the nearest double is the same number.
fn comes_back_from_double(text: &str, numeral: WrittenNumber<'_>) -> bool {
    let Some(double) = text.parse::<f64>().ok().filter(|double| double.is_finite()) else {
        return false;
    };
    WrittenNumber::parse(zmij::Buffer::new().format_finite(double))
        .is_some_and(|shortest| shortest.significant().eq(numeral.significant()))
}

/// A number as it is written, without its sign.
#[derive(Clone, Copy)]
struct WrittenNumber<'a> {
    whole: &'a str,
    fraction: &'a str,
    exponent: Option<i16>,
}

impl<'a> WrittenNumber<'a> {
    #[inline]
    fn parse(text: &'a str) -> Option<Self> {
        let (whole, rest) = split_digits(text.strip_prefix('-').unwrap_or(text))?;
        let (fraction, rest) = rest.strip_prefix('.').map_or(Some(("", rest)), split_digits)?;
        let exponent = match rest {
            "" => None,
            _ => Some(rest.strip_prefix(['e', 'E'])?.parse().ok()?),
        };
        Some(Self { whole, fraction, exponent })
    }

    /// The places by which the point is left of the last digit.
    fn scale(self) -> i64 {
        self.fraction.len() as i64 - i64::from(self.exponent.unwrap_or(0))
    }

    /// Its digits before and after the point, once the exponent has moved that.
    #[inline]
    fn digits(self) -> Numbers {
        let whole = if self.whole == "0" { 0 } else { self.whole.len() as i64 };
        let [whole, scale] = [whole + i64::from(self.exponent.unwrap_or(0)), self.scale()]
            .map(|digits| digits.clamp(0, u8::MAX.into()) as u8);
        Numbers { flags: 0, whole, scale }
    }

    fn all_digits(self) -> impl Iterator<Item = u8> {
        self.whole.bytes().chain(self.fraction.bytes())
    }

    /// Its digits without the zeros at both ends.
    fn significant(self) -> impl Iterator<Item = u8> {
        let fraction = self.fraction.trim_end_matches('0');
        let whole = if fraction.is_empty() { self.whole.trim_end_matches('0') } else { self.whole };
        whole.bytes().chain(fraction.bytes()).skip_while(|&digit| digit == b'0')
    }
}

/// The digits at the start of `text`, if there are any, and the rest.
#[inline]
fn split_digits(text: &str) -> Option<(&str, &str)> {
    let length = text.bytes().take_while(u8::is_ascii_digit).count();
    (length > 0).then(|| text.split_at(length))
}
