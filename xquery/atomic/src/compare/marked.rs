//! Untyped values that are marked as numbers, so that `<`, `<=`, `>` and `>=` order them by their exact value.
//!
//! The standard compares two untyped values as strings, so that "10" is less than "9". In all else, a marked value is
//! as any other untyped one. The mark goes wherever the value goes unchanged.

use std::cmp::Ordering;

use xcleave_xml::chars::trim;

use super::{CompareOp, Comparer};
use crate::cast::invalid;
use crate::{Atomic, AtomicType, Decimal, NumberMark, Result, parse_double};

/// The exact value of a number that is written in digits. One with an exponent is a double, and counts as that prints.
pub fn parse_exact(text: &str) -> Option<Decimal> {
    Decimal::parse(trim(text)).or_else(|| Atomic::Double(parse_double(text)?).as_printed_decimal())
}

impl NumberMark {
    /// How `text` stands to `marked`, which has this mark. The outer `None` is for a text that is no number.
    #[inline]
    fn order(self, text: &str, marked: &str) -> Option<Option<Ordering>> {
        let rounded = parse_double(text)? as f32;
        // Rounding may make two numbers equal, but never swaps them.
        Some(match rounded.partial_cmp(&f32::from_ne_bytes(self.0)) {
            Some(Ordering::Equal) if text != marked => match parse_exact(text) {
                Some(exact) => parse_exact(marked).map(|marked| exact.cmp(&marked)),
                // An infinity lies beyond every numeral.
                None => rounded.partial_cmp(&0.0),
            },
            ordering => ordering,
        })
    }
}

impl Atomic {
    /// Untyped text that is marked as a number, if it is one that is written in digits.
    pub fn marked_number(text: &str) -> Option<Self> {
        let nearest =
            parse_double(text).filter(|own| own.is_finite() || parse_exact(text).is_some())?;
        Some(Self::Untyped(text.into(), Some(NumberMark((nearest as f32).to_ne_bytes()))))
    }

    /// Whether it is untyped, and marked as a number.
    #[inline]
    pub fn is_marked(&self) -> bool {
        matches!(self, Self::Untyped(_, Some(_)))
    }
}

impl Comparer<'_> {
    /// `text op marked`, for untyped text, which must be a number.
    #[inline]
    pub(super) fn untyped_with_marked(
        op: CompareOp,
        text: &str,
        marked: &str,
        mark: NumberMark,
    ) -> Result<bool> {
        Ok(op.holds(mark.order(text, marked).ok_or_else(|| invalid(text, AtomicType::Double))?))
    }

    /// `other op marked`. A string that is no number is compared as text.
    pub(super) fn with_marked(
        self,
        op: CompareOp,
        other: &Atomic,
        marked: &str,
        mark: NumberMark,
    ) -> Result<bool> {
        match other {
            Atomic::Untyped(text, _) => Self::untyped_with_marked(op, text, marked, mark),
            Atomic::String(text, _) => Ok(match mark.order(text, marked) {
                Some(ordering) => op.holds(ordering),
                None => self.strings(op, text, marked),
            }),
            Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_) => {
                let rounded = other.number() as f32;
                Ok(op.holds(match rounded.partial_cmp(&f32::from_ne_bytes(mark.0)) {
                    Some(Ordering::Equal) => other.as_decimal().partial_cmp(&parse_exact(marked)),
                    ordering => ordering,
                }))
            }
            _ => self.general_untyped(op.flipped(), marked, other),
        }
    }
}
