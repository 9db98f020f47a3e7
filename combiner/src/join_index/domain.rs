//! The rules of comparison, as a choice of the type that both operands are converted to.

use std::borrow::Cow;

use xcleave_atomic::AtomicType::{
    self, AnyUri, Base64Binary, Boolean, Date, DateTime, DayTimeDuration, Decimal, Double,
    Duration, Float, HexBinary, QName, String, Time, Untyped, YearMonthDuration,
};
use xcleave_atomic::{Atomic, CompareOp, Comparer, parse_exact};

use super::{ComparisonKind, JoinCondition};
use crate::key::{Precision, write_key};

/// The values that all compare with others in the same way, named by a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct KeyClass(pub AtomicType);

impl KeyClass {
    /// Stands for a key that could not be evaluated, or has too many values.
    pub const FAILED: Self = Self(AtomicType::Error);
    /// Untyped values that are marked as numbers.
    pub const MARKED: Self = Self(AtomicType::Numeric);

    #[inline]
    pub fn of(value: &Atomic) -> Self {
        Self(match value {
            Atomic::Untyped(_, None) => Untyped,
            Atomic::Untyped(_, Some(_)) => return Self::MARKED,
            Atomic::String(..) => String,
            Atomic::Duration(_, own) => *own,
            _ => value.atomic_type().primitive(),
        })
    }
}

/// The type in which two classes are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Domain(pub AtomicType);

/// What a value comes to in a domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum KeyConversion {
    /// It has a key.
    Key,
    /// It is NaN, and matches nothing.
    Nothing,
    /// The comparison raises an error, or depends on more than the values.
    Doubt,
}

impl Domain {
    /// For classes that cannot be compared here: every value is in doubt.
    pub const NONE: Self = Self(AtomicType::Error);

    pub fn between(left: KeyClass, right: KeyClass, condition: &JoinCondition) -> Self {
        let is_general = condition.kind == ComparisonKind::General;
        let by_mark =
            is_general && !condition.op.is_equality() && [left, right].contains(&KeyClass::MARKED);
        let [left, right] =
            [left, right].map(|class| if class == KeyClass::MARKED { Untyped } else { class.0 });
        let common = match (left, right) {
            (Untyped | Decimal, Untyped | Decimal) if by_mark => Decimal,
            // Each string decides for itself whether it is compared as a number.
            (String, _) | (_, String) if by_mark => return Self::NONE,
            (Untyped, Untyped) => String,
            // That cast needs the namespaces of the query.
            (Untyped, QName) | (QName, Untyped) => return Self::NONE,
            (Untyped, other) | (other, Untyped) if is_general && other.is_numeric() => Double,
            (Untyped, other) | (other, Untyped) if is_general => other,
            (Untyped | String | AnyUri, Untyped | String | AnyUri) => String,
            _ if left == right => left,
            (Double, Float | Decimal) | (Float | Decimal, Double) => Double,
            (Float, Decimal) | (Decimal, Float) => Float,
            _ if left.is_duration() && right.is_duration() => Duration,
            _ => return Self::NONE,
        };
        let is_temporal =
            matches!(common, DateTime | Date | Time | DayTimeDuration | YearMonthDuration);
        let has_order = common.is_numeric()
            || is_temporal
            || matches!(common, String | AnyUri | Boolean | HexBinary | Base64Binary);
        match condition.op {
            CompareOp::Eq => Self(common),
            CompareOp::Ne => Self::NONE,
            _ if has_order => Self(common),
            _ => Self::NONE,
        }
    }

    /// Appends the key of a value of one of the two classes, if it has one.
    #[inline]
    pub fn convert(
        self,
        value: &Atomic,
        comparer: Comparer<'_>,
        out: &mut Vec<u8>,
    ) -> KeyConversion {
        let value = match value {
            _ if self == Self::NONE => return KeyConversion::Doubt,
            Atomic::Untyped(text, _) if self.0 == Decimal => match parse_exact(text) {
                Some(exact) => Cow::Owned(Atomic::Decimal(exact)),
                None => return KeyConversion::Doubt,
            },
            Atomic::Untyped(text, _) if self.0 != String => match Atomic::parse(text, self.0) {
                Ok(cast) => Cow::Owned(cast),
                Err(_) => return KeyConversion::Doubt,
            },
            _ => Cow::Borrowed(value),
        };
        if value.is_nan() {
            return KeyConversion::Nothing;
        }
        let precision = match self.0 {
            Double => Precision::Double,
            Float => Precision::Float,
            _ => Precision::Exact,
        };
        write_key(&value, comparer, precision, out);
        KeyConversion::Key
    }
}
