//! The lexical forms of numbers.

use std::str::FromStr;

use num_bigint::BigInt;
use rust_decimal::Decimal;
use xcleave_xml::chars::trim;

use super::Digits;
use crate::cast::invalid;
use crate::error::excerpt;
use crate::{Atomic, AtomicType, Error, Result};

/// Reads an `xs:double`, ignoring whitespace around it.
#[inline]
pub fn parse_double(text: &str) -> Option<f64> {
    parse_floating(trim(text))
}

#[inline]
pub(crate) fn parse_floating<F: FromStr>(text: &str) -> Option<F> {
    // Rust's syntax is the schema's, except that it has more spellings of infinity and NaN.
    let is_numeral = matches!(text.as_bytes().last(), Some(b'0'..=b'9' | b'.'));
    if is_numeral || matches!(text, "INF" | "+INF" | "-INF" | "NaN") {
        text.parse().ok()
    } else {
        None
    }
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

fn all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

#[inline]
pub(crate) fn parse_integer(text: &str) -> Option<Atomic> {
    match text.parse() {
        Ok(small) => Some(Atomic::integer(small)),
        Err(_) if all_digits(unsigned(text)) => text.parse::<BigInt>().ok().map(Atomic::from),
        Err(_) => None,
    }
}

/// Reads an `xs:decimal`, rounding off the fractional digits that do not fit.
pub(crate) fn parse_decimal(text: &str) -> Result<Decimal> {
    let numeral = unsigned(text);
    let (whole, fraction) = numeral.split_once('.').unwrap_or((numeral, ""));
    let length = whole.len() + fraction.len();
    if length == 0 || !all_digits(whole) || !all_digits(fraction) {
        return Err(invalid(text, AtomicType::Decimal));
    }
    if length > 18 {
        return Digits::parse(text).into_decimal().ok_or_else(|| {
            Error::new(
                "FOCA0006",
                format!("{} has more than the 28 digits of an xs:decimal", excerpt(text)),
            )
        });
    }
    let magnitude = whole
        .bytes()
        .chain(fraction.bytes())
        .fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
    Ok(Decimal::new(
        if text.starts_with('-') { -magnitude } else { magnitude },
        fraction.len() as u32,
    ))
}
