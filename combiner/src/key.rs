//! Atomic values as bytes that compare as the values do.
//!
//! Only keys of comparable values may be compared. No key is the start of another, so keys can be
//! concatenated, and inverting a key's bits reverses its order.

use std::cmp::Ordering;

use xcleave_atomic::{Atomic, Comparer};

/// The type that integers and decimals are promoted to before they are compared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precision {
    #[default]
    Exact,
    Float,
    Double,
}

impl Precision {
    /// The promotion that a value forces on the numbers that it meets.
    pub fn of(value: &Atomic) -> Self {
        match value {
            Atomic::Float(_) => Self::Float,
            Atomic::Double(_) => Self::Double,
            _ => Self::Exact,
        }
    }

    /// Whether the value's key may depend on the precision.
    pub fn affects(value: &Atomic) -> bool {
        match value {
            Atomic::Integer(value, _) => value.unsigned_abs() > 1 << f32::MANTISSA_DIGITS,
            Atomic::BigInteger(..) | Atomic::Decimal(_) => true,
            _ => false,
        }
    }
}

// A number is its nearest double, and then how it stands to the floor of that double.
const BELOW: u8 = 0;
const AT: u8 = 1;
const ABOVE: u8 = 2;

/// Appends the key of a value other than NaN. For types without an order, only equality holds.
#[inline]
pub(crate) fn write_key(
    value: &Atomic,
    comparer: Comparer<'_>,
    precision: Precision,
    out: &mut Vec<u8>,
) {
    match value {
        Atomic::Untyped(text, _) | Atomic::String(text, _) | Atomic::AnyUri(text) => {
            write_bytes(&comparer.collation.sort_key(text), out);
        }
        Atomic::Boolean(value) => out.push(u8::from(*value)),
        Atomic::Duration(value, _) => {
            write_wide(value.total_months(), out);
            write_wide(value.nanos(), out);
        }
        Atomic::Moment(value, _) => write_wide(value.instant(comparer.timezone), out),
        Atomic::Binary(bytes, _) => write_bytes(bytes, out),
        Atomic::QName(name) => {
            write_bytes(name.local().as_bytes(), out);
            write_bytes(name.uri().as_bytes(), out);
        }
        number => write_number(number, precision, out),
    }
}

fn write_bytes(mut bytes: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = memchr::memchr2(0, 1, bytes) {
        out.extend_from_slice(&bytes[..at]);
        out.extend_from_slice(&[1, bytes[at] + 1]);
        bytes = &bytes[at + 1..];
    }
    out.extend_from_slice(bytes);
    out.push(0);
}

/// Instants and durations, in nanoseconds, take less than 96 bits.
fn write_wide(number: i128, out: &mut Vec<u8>) {
    out.extend_from_slice(&(number + (1 << 95)).to_be_bytes()[4..]);
}

#[inline]
fn write_number(number: &Atomic, precision: Precision, out: &mut Vec<u8>) {
    let is_affected = Precision::affects(number);
    let nearest = match precision {
        Precision::Float if is_affected => number.as_f32().map_or(f64::NAN, f64::from),
        _ => number.number(),
    };
    // Adding zero makes a negative zero positive.
    let bits = (nearest + 0.0).to_bits();
    out.extend_from_slice(&(if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }).to_be_bytes());
    if is_affected && precision == Precision::Exact {
        write_remainder(number, nearest.floor(), out);
    } else {
        out.push(AT);
    }
}

/// Orders the exact numbers that share their nearest double, whose floor is `base`.
fn write_remainder(number: &Atomic, base: f64, out: &mut Vec<u8>) {
    let is_small = base.abs() <= (1_u64 << f64::MANTISSA_DIGITS) as f64;
    let side =
        number.as_decimal().filter(|_| is_small).map(|exact| exact.cmp(&(base as i64).into()));
    match side {
        Some(Ordering::Equal) => return out.push(AT),
        Some(Ordering::Less) => out.push(BELOW),
        _ => out.push(ABOVE),
    }
    // All on one side have one sign, so the digits are enough, after the count of those before the point.
    let text = number.to_text();
    let (digits, mask) = text.strip_prefix('-').map_or((&*text, 0), |digits| (digits, 0xff));
    let whole = (digits.find('.').unwrap_or(digits.len()) as u32).to_be_bytes();
    out.extend(whole.into_iter().chain(digits.bytes()).chain([0]).map(|byte| byte ^ mask));
}
