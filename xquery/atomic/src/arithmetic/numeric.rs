//! The arithmetic operators on numbers.

use num_traits::Float;

use crate::ArithmeticOp::{self, Add, Divide, IntegerDivide, Modulo, Multiply, Subtract};
use crate::number::Promoted;
use crate::{Atomic, Decimal, Error, Result};

/// Applies `op` to `left` and `right`, or gives `None` unless both are numbers.
#[inline]
pub(super) fn calculate(op: ArithmeticOp, left: &Atomic, right: &Atomic) -> Option<Result<Atomic>> {
    Some(match Promoted::new(left, right)? {
        Promoted::Integers(a, b) => integers(op, a, b),
        Promoted::Doubles(a, b) => floating(op, a, b),
        Promoted::Floats(a, b) => floating(op, a, b),
        Promoted::Decimals(a, b) => decimals(op, &a, &b),
        Promoted::BigIntegers(a, b) => big_integers(op, &a, &b),
    })
}

fn division_by_zero() -> Error {
    Error::new("FOAR0001", "division by zero")
}

#[inline]
fn integers(op: ArithmeticOp, a: i64, b: i64) -> Result<Atomic> {
    let small = match op {
        Add => a.checked_add(b),
        Subtract => a.checked_sub(b),
        Multiply => a.checked_mul(b),
        Divide => return decimals(op, &a.into(), &b.into()),
        IntegerDivide => a.checked_div(b),
        Modulo => a.checked_rem(b),
    };
    match small {
        Some(value) => Ok(Atomic::integer(value)),
        None => big_integers(op, &a.into(), &b.into()),
    }
}

#[inline]
fn floating<F: Float + Into<Atomic>>(op: ArithmeticOp, a: F, b: F) -> Result<Atomic> {
    Ok(match op {
        Add => a + b,
        Subtract => a - b,
        Multiply => a * b,
        Divide => a / b,
        Modulo => a % b,
        IntegerDivide if b.is_zero() => return Err(division_by_zero()),
        IntegerDivide => {
            let not_finite = || Error::new("FOAR0002", "the quotient of idiv is infinite or NaN");
            return (a / b).into().truncated().ok_or_else(not_finite);
        }
    }
    .into())
}

fn decimals(op: ArithmeticOp, a: &Decimal, b: &Decimal) -> Result<Atomic> {
    let too_long =
        || Error::new("FOAR0002", "the product has more than five million digits; use xs:double");
    Ok(Atomic::Decimal(match op {
        Add => a.plus(b),
        Subtract => a.plus(&b.negated()),
        Multiply => a.times(b).ok_or_else(too_long)?,
        Divide => a.quotient(b).ok_or_else(division_by_zero)?,
        Modulo => a.remainder(b).ok_or_else(division_by_zero)?,
        IntegerDivide => return a.whole_quotient(b).ok_or_else(division_by_zero),
    }))
}

#[cold]
fn big_integers(op: ArithmeticOp, a: &Decimal, b: &Decimal) -> Result<Atomic> {
    Ok(match decimals(op, a, b)? {
        Atomic::Decimal(whole) if op != Divide => whole.truncated(),
        quotient => quotient,
    })
}
