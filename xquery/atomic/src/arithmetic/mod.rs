//! The binary arithmetic operators, and the types they apply to.

mod numeric;
mod temporal;

use std::fmt;

use crate::{Atomic, AtomicType, Error, Result, Timezone};

/// A binary arithmetic operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArithmeticOp {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `div`
    Divide,
    /// `idiv`
    IntegerDivide,
    /// `mod`
    Modulo,
}

impl ArithmeticOp {
    /// Applies the operator. Untyped operands count as doubles; `implicit` is for dates without a timezone.
    #[inline]
    pub fn apply(self, left: &Atomic, right: &Atomic, implicit: Timezone) -> Result<Atomic> {
        numeric::calculate(self, left, right)
            .unwrap_or_else(|| self.apply_to_others(left, right, implicit))
    }

    fn apply_to_others(self, left: &Atomic, right: &Atomic, implicit: Timezone) -> Result<Atomic> {
        match (left, right) {
            (Atomic::Untyped(text, _), _) => {
                self.apply(&Atomic::parse(text, AtomicType::Double)?, right, implicit)
            }
            (_, Atomic::Untyped(text, _)) => {
                self.apply(left, &Atomic::parse(text, AtomicType::Double)?, implicit)
            }
            _ => temporal::calculate(self, left, right, implicit).unwrap_or_else(|| {
                let (left, right) = (left.atomic_type(), right.atomic_type());
                let message =
                    format!("`{self}` is not defined for {left} and {right}; cast an operand");
                Err(Error::new("XPTY0004", message))
            }),
        }
    }
}

impl fmt::Display for ArithmeticOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "div",
            Self::IntegerDivide => "idiv",
            Self::Modulo => "mod",
        })
    }
}
