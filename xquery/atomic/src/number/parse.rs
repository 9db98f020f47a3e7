//! The lexical forms of integers, floats and doubles.

use std::str::FromStr;

use num_bigint::BigInt;
use xcleave_xml::chars::trim;

use crate::Atomic;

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

#[inline]
pub(crate) fn parse_integer(text: &str) -> Option<Atomic> {
    text.parse().ok().map(Atomic::integer).or_else(|| {
        // Big integers accept underscores too.
        let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
        digits
            .bytes()
            .all(|byte| byte.is_ascii_digit())
            .then(|| text.parse::<BigInt>().ok().map(Atomic::from))?
    })
}
