//! The arithmetic operators on numbers.

use num_bigint::BigInt;
use num_traits::{Float, Zero};
use rust_decimal::{Decimal, RoundingStrategy};

use super::{Digits, Promoted, Rounding};
use crate::ArithmeticOp::{self, Add, Divide, IntegerDivide, Modulo, Multiply, Subtract};
use crate::{Atomic, Error, Result};

/// The fractional digits of a quotient that does not end, as in other XQuery processors.
const QUOTIENT_PLACES: u32 = 18;
/// Bounds the memory and the time of one multiplication.
const MOST_INTEGER_BITS: u64 = 1 << 24;

/// Applies `op` to `left` and `right`, or gives `None` unless both are numbers.
#[inline]
pub(crate) fn calculate(op: ArithmeticOp, left: &Atomic, right: &Atomic) -> Option<Result<Atomic>> {
    Some(match Promoted::new(left, right)? {
        Promoted::Integers(a, b) => integers(op, a, b),
        Promoted::Doubles(a, b) => floating(op, a, b),
        Promoted::Floats(a, b) => floating(op, a, b),
        Promoted::Decimals(a, b) => decimals(op, a, b),
        Promoted::Scaled(a, b, scale) => scaled(op, a, b, scale).map(|result| {
            let has_decimal =
                matches!(left, Atomic::Decimal(_)) || matches!(right, Atomic::Decimal(_));
            if has_decimal && op != IntegerDivide { prefer_decimal(result) } else { result }
        }),
    })
}

fn division_by_zero() -> Error {
    Error::new("FOAR0001", "division by zero")
}

fn decimal_overflow() -> Error {
    Error::new(
        "FOAR0002",
        "the result has more than the 28 digits of an xs:decimal; use xs:double or xs:integer",
    )
}

#[inline]
fn integers(op: ArithmeticOp, a: i64, b: i64) -> Result<Atomic> {
    let small = match op {
        Add => a.checked_add(b),
        Subtract => a.checked_sub(b),
        Multiply => a.checked_mul(b),
        Divide => return decimals(op, a.into(), b.into()),
        IntegerDivide => a.checked_div(b),
        Modulo => a.checked_rem(b),
    };
    match small {
        Some(value) => Ok(Atomic::integer(value)),
        None => scaled(op, a.into(), b.into(), 0),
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
            let not_finite = |_| Error::new("FOAR0002", "the quotient of idiv is infinite or NaN");
            return (a / b).into().truncated().map_err(not_finite);
        }
    }
    .into())
}

fn decimals(op: ArithmeticOp, a: Decimal, b: Decimal) -> Result<Atomic> {
    let result = match op {
        Add => a.checked_add(b),
        Subtract => a.checked_sub(b),
        Multiply => a.checked_mul(b),
        _ if b.is_zero() => return Err(division_by_zero()),
        Divide => a.checked_div(b).map(|quotient| {
            let places =
                QUOTIENT_PLACES + a.normalize().scale().saturating_sub(b.normalize().scale());
            let rounded =
                quotient.round_dp_with_strategy(places, RoundingStrategy::MidpointNearestEven);
            if rounded.is_zero() { quotient } else { rounded }
        }),
        Modulo => a.checked_rem(b),
        IntegerDivide => {
            // Through integers, since a rounded quotient could step over a whole number.
            let numerator = BigInt::from(a.mantissa()) * 10_i128.pow(b.scale());
            return Ok((numerator / (BigInt::from(b.mantissa()) * 10_i128.pow(a.scale()))).into());
        }
    };
    result.map(Atomic::Decimal).ok_or_else(decimal_overflow)
}

/// Operates on `a` and `b`, each divided by ten to the power `scale`.
#[cold]
fn scaled(op: ArithmeticOp, a: BigInt, b: BigInt, scale: u32) -> Result<Atomic> {
    match op {
        Add => Ok(unscale(a + b, scale)),
        Subtract => Ok(unscale(a - b, scale)),
        Multiply if a.bits() + b.bits() > MOST_INTEGER_BITS => {
            Err(Error::new("FOAR0002", "the product has more than five million digits"))
        }
        Multiply => Ok(unscale(a * b, 2 * scale)),
        _ if b.is_zero() => Err(division_by_zero()),
        Divide => divide_integers(a, b),
        IntegerDivide => Ok((a / b).into()),
        Modulo => Ok(unscale(a % b, scale)),
    }
}

/// The decimal quotient of two integers.
pub(crate) fn divide_integers(a: BigInt, b: BigInt) -> Result<Atomic> {
    if let (Ok(a), Ok(b)) = (i64::try_from(&a), i64::try_from(&b)) {
        return integers(Divide, a, b);
    }
    if b.is_zero() {
        return Err(division_by_zero());
    }
    let mut digits = Digits::parse(&(a * 10_i128.pow(38) / b).to_string());
    digits.shift(-38);
    if digits.point > -i64::from(QUOTIENT_PLACES) {
        digits.round(QUOTIENT_PLACES.into(), Rounding::HalfEven);
    }
    Ok(nearest_exact(digits))
}

fn unscale(value: BigInt, scale: u32) -> Atomic {
    if scale == 0 {
        return value.into();
    }
    let mut digits = Digits::parse(&value.to_string());
    digits.shift(-i64::from(scale));
    nearest_exact(digits)
}

/// A decimal if the number is small enough, and otherwise an integer, which is an `xs:decimal` too.
fn nearest_exact(mut digits: Digits) -> Atomic {
    digits.clone().into_decimal().map_or_else(
        || {
            digits.round(0, Rounding::HalfEven);
            digits.to_integer().into()
        },
        Atomic::Decimal,
    )
}

fn prefer_decimal(number: Atomic) -> Atomic {
    number.to_decimal().map_or(number, Atomic::Decimal)
}
