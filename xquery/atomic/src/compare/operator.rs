//! The six comparison operators.

use std::cmp::Ordering;
use std::ops::Range;

/// The operator of a value comparison or of a general comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompareOp {
    /// `eq` or `=`
    Eq,
    /// `ne` or `!=`
    Ne,
    /// `lt` or `<`
    Lt,
    /// `le` or `<=`
    Le,
    /// `gt` or `>`
    Gt,
    /// `ge` or `>=`
    Ge,
}

impl CompareOp {
    /// The operator that gives the same answer when the operands change places.
    #[inline]
    pub fn flipped(self) -> Self {
        match self {
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
            Self::Eq | Self::Ne => self,
        }
    }

    /// Whether the operator needs equality only, and no order.
    #[inline]
    pub fn is_equality(self) -> bool {
        matches!(self, Self::Eq | Self::Ne)
    }

    /// The indexes from 0 of the positions for which `position() op (first to last)` holds. Only `Eq` takes a
    /// range of several. `None` if they are not adjacent.
    pub fn indexes(self, first: usize, last: usize) -> Option<Range<usize>> {
        let (at, after) = (first.saturating_sub(1), last);
        Some(match self {
            Self::Eq => at..after,
            Self::Lt => 0..at,
            Self::Le => 0..after,
            Self::Gt => after..usize::MAX,
            Self::Ge => at..usize::MAX,
            Self::Ne => return None,
        })
    }

    /// The answer for operands in this order; `None` stands for a NaN among them.
    #[inline]
    pub fn holds(self, ordering: Option<Ordering>) -> bool {
        let Some(ordering) = ordering else { return self == Self::Ne };
        match self {
            Self::Eq => ordering.is_eq(),
            Self::Ne => ordering.is_ne(),
            Self::Lt => ordering.is_lt(),
            Self::Le => ordering.is_le(),
            Self::Gt => ordering.is_gt(),
            Self::Ge => ordering.is_ge(),
        }
    }
}
