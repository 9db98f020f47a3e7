//! Value and general comparisons, and the hashable keys that agree with them.

mod equality_key;
mod map_key;
mod marked;
mod operator;

use std::cmp::Ordering;

pub use equality_key::EqualityKey;
pub use map_key::MapKey;
pub use marked::parse_exact;
pub use operator::CompareOp;

use crate::AtomicType::{self, Date, DateTime, DayTimeDuration, Time, YearMonthDuration};
use crate::cast::invalid;
use crate::number::Promoted;
use crate::{Atomic, Collation, Error, Namespaces, Result, Timezone, parse_double};

/// What comparisons depend on besides their operands.
#[derive(Clone, Copy, Debug)]
pub struct Comparer<'a> {
    /// Compares strings.
    pub collation: &'a Collation,
    /// The timezone of dates and times that have none.
    pub timezone: Timezone,
}

/// How two values stand to each other.
enum Relation {
    /// The types have an order; `None` if an operand is NaN.
    Ordered(Option<Ordering>),
    /// The types have equality only.
    Unordered { equal: bool },
    /// The types have neither.
    Incomparable,
}

impl Comparer<'_> {
    /// A value comparison such as `eq`. Untyped operands count as strings.
    #[inline]
    pub fn value(self, op: CompareOp, left: &Atomic, right: &Atomic) -> Result<bool> {
        if let (Some(left), Some(right)) = (left.as_str(), right.as_str()) {
            return Ok(self.strings(op, left, right));
        }
        match self.relate(left, right) {
            Relation::Ordered(ordering) => Ok(op.holds(ordering)),
            Relation::Unordered { equal } if op.is_equality() => Ok(equal == (op == CompareOp::Eq)),
            _ => Err(incomparable(left, right)),
        }
    }

    /// One pair of a general comparison such as `=`. An untyped operand takes the type of the other.
    #[inline]
    pub fn general(self, op: CompareOp, left: &Atomic, right: &Atomic) -> Result<bool> {
        match (left, right) {
            (_, Atomic::Untyped(text, Some(mark))) if !op.is_equality() => {
                self.with_marked(op, left, text, *mark)
            }
            (Atomic::Untyped(text, Some(mark)), _) if !op.is_equality() => {
                self.with_marked(op.flipped(), right, text, *mark)
            }
            (Atomic::Untyped(text, _), _) => self.general_untyped(op, text, right),
            (_, Atomic::Untyped(text, _)) => self.general_untyped(op.flipped(), text, left),
            _ => self.value(op, left, right),
        }
    }

    /// As [`Self::general`], with the namespaces for an untyped operand that meets a QName.
    #[inline]
    pub fn general_in(
        self,
        op: CompareOp,
        left: &Atomic,
        right: &Atomic,
        namespaces: Namespaces,
    ) -> Result<bool> {
        match (left, right) {
            (text @ Atomic::Untyped(..), name @ Atomic::QName(_))
            | (name @ Atomic::QName(_), text @ Atomic::Untyped(..)) => {
                self.value(op, &text.cast_in(AtomicType::QName, namespaces)?, name)
            }
            _ => self.general(op, left, right),
        }
    }

    /// As [`Self::general`], for untyped text on the left that is borrowed from a node.
    #[inline]
    pub fn general_untyped(self, op: CompareOp, left: &str, right: &Atomic) -> Result<bool> {
        if let Atomic::Untyped(right, Some(mark)) = right
            && !op.is_equality()
        {
            return Self::untyped_with_marked(op, left, right, *mark);
        }
        if let Atomic::Untyped(right, _) | Atomic::String(right, _) = right {
            return Ok(self.strings(op, left, right));
        }
        if let Some(right) = right.as_f64() {
            let left = parse_double(left).ok_or_else(|| invalid(left, AtomicType::Double))?;
            return Ok(op.holds(left.partial_cmp(&right)));
        }
        let target = match right.atomic_type() {
            duration @ (DayTimeDuration | YearMonthDuration) => duration,
            other => other.primitive(),
        };
        self.value(op, &Atomic::parse(left, target)?, right)
    }

    /// The order of two values, or `None` if one is NaN. Untyped operands count as strings.
    #[inline]
    pub fn order(self, left: &Atomic, right: &Atomic) -> Result<Option<Ordering>> {
        match self.relate(left, right) {
            Relation::Ordered(ordering) => Ok(ordering),
            _ => Err(incomparable(left, right)),
        }
    }

    /// Equality as in `fn:deep-equal`: NaN equals itself, and values that cannot be compared differ.
    pub fn deep_equal(self, left: &Atomic, right: &Atomic) -> bool {
        match self.relate(left, right) {
            Relation::Ordered(Some(ordering)) => ordering.is_eq(),
            Relation::Ordered(None) => left.is_nan() && right.is_nan(),
            Relation::Unordered { equal } => equal,
            Relation::Incomparable => false,
        }
    }

    #[inline]
    fn strings(self, op: CompareOp, left: &str, right: &str) -> bool {
        if op.is_equality() {
            self.collation.equals(left, right) == (op == CompareOp::Eq)
        } else {
            op.holds(Some(self.collation.compare(left, right)))
        }
    }

    #[inline]
    fn relate(self, left: &Atomic, right: &Atomic) -> Relation {
        if let (Some(left), Some(right)) = (left.as_str(), right.as_str()) {
            return Relation::Ordered(Some(self.collation.compare(left, right)));
        }
        Relation::Ordered(match Promoted::new(left, right) {
            Some(Promoted::Integers(a, b)) => Some(a.cmp(&b)),
            Some(Promoted::Doubles(a, b)) => a.partial_cmp(&b),
            Some(Promoted::Floats(a, b)) => a.partial_cmp(&b),
            Some(Promoted::Decimals(a, b) | Promoted::BigIntegers(a, b)) => Some(a.cmp(&b)),
            None => return self.relate_others(left, right),
        })
    }

    fn relate_others(self, left: &Atomic, right: &Atomic) -> Relation {
        let ordered = |ordering| Relation::Ordered(Some(ordering));
        match (left, right) {
            (Atomic::Boolean(a), Atomic::Boolean(b)) => ordered(a.cmp(b)),
            (Atomic::Binary(a, kind), Atomic::Binary(b, other)) if kind == other => {
                ordered(a.cmp(b))
            }
            (Atomic::Duration(a, kind), Atomic::Duration(b, other)) => match kind {
                DayTimeDuration | YearMonthDuration if kind == other => ordered(a.cmp(b)),
                _ => Relation::Unordered { equal: a == b },
            },
            (Atomic::Moment(a, kind), Atomic::Moment(b, other))
                if kind.primitive() == other.primitive() =>
            {
                let ordering = a.instant(self.timezone).cmp(&b.instant(self.timezone));
                match kind.primitive() {
                    DateTime | Date | Time => ordered(ordering),
                    _ => Relation::Unordered { equal: ordering.is_eq() },
                }
            }
            (Atomic::QName(a), Atomic::QName(b)) => Relation::Unordered { equal: a == b },
            _ => Relation::Incomparable,
        }
    }
}

#[cold]
fn incomparable(left: &Atomic, right: &Atomic) -> Error {
    let (left, right) = (left.atomic_type(), right.atomic_type());
    let message = if left == right {
        format!("values of type {left} have no order")
    } else {
        format!("{left} cannot be compared with {right}; cast one of them")
    };
    Error::new("XPTY0004", message)
}
