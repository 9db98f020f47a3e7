//! The lexical forms of integers, floats and doubles.

use std::str::FromStr;

use num_bigint::BigInt;
use xcleave_xml::chars::trim;

use crate::Atomic;

/// Reads an `xs:double`, ignoring whitespace around it.
#[inline]
pub fn parse_double(text: &str) -> Option<f64> {
    parse_short_decimal(text.as_bytes()).or_else(|| parse_floating(trim(text)))
}

/// Reads up to 15 digits with perhaps a point among them. They and the power of ten are both exact as doubles, so the
/// one division rounds as the number itself would.
#[inline]
fn parse_short_decimal(text: &[u8]) -> Option<f64> {
    const POWERS: [f64; 15] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    if text.len() > POWERS.len() || !text.first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut places) = (0_i64, None);
    for (index, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = 10 * digits + i64::from(byte - b'0'),
            b'.' if places.is_none() => places = Some(text.len() - 1 - index),
            _ => return None,
        }
    }
    Some(digits as f64 / POWERS[places.unwrap_or(0)])
}

#[inline]
pub(crate) fn parse_floating<F: FromStr>(text: &str) -> Option<F> {
    // Rust's syntax is the schema's, except that it has more spellings of infinity and NaN.
    let is_numeral = matches!(text.as_bytes().last(), Some(b'0'..=b'9' | b'.'));
    let is_valid = is_numeral || matches!(text, "INF" | "+INF" | "-INF" | "NaN");
    if is_valid { text.parse().ok() } else { None }
}

#[inline]
pub(crate) fn parse_integer(text: &str) -> Option<Atomic> {
    text.parse().ok().map(Atomic::integer).or_else(|| {
        // Big integers accept underscores too.
        let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
        let is_numeral = digits.bytes().all(|byte| byte.is_ascii_digit());
        is_numeral.then(|| text.parse::<BigInt>().ok().map(Atomic::from))?
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_decimals_read_as_any_double_does() {
        for seed in 1..2000_u64 {
            let digits = format!("{:020}", seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
            for digits in (0..20).map(|start| &digits[start..]) {
                let pointed =
                    (0..=digits.len()).map(|at| format!("{}.{}", &digits[..at], &digits[at..]));
                for text in pointed.chain([digits.into()]) {
                    assert_eq!(parse_double(&text), text.parse().ok(), "{text}");
                }
            }
        }
        for text in ["", ".", "1..", "1.2.3", "1 2", "1,5"] {
            assert_eq!(parse_double(text), None, "{text}");
        }
    }
}
