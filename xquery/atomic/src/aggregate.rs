//! The folds behind `fn:sum`, `fn:avg`, `fn:min` and `fn:max`.
//!
//! Each takes one value at a time. Pushing the values of several parts in document order gives
//! the same bits as one pass over the whole document.

use std::cmp::Ordering;

use crate::AtomicType::{self, DayTimeDuration, YearMonthDuration};
use crate::{ArithmeticOp, Atomic, Comparer, Error, Result, Timezone};

fn unsuitable(message: String) -> Error {
    Error::new("FORG0006", message)
}

/// A running total of numbers, or of durations of one type. Untyped values count as doubles.
#[derive(Clone, Debug, Default)]
pub struct Sum {
    total: Option<Atomic>,
    count: usize,
}

impl Sum {
    /// Adds a value.
    #[inline]
    pub fn push(&mut self, value: &Atomic) -> Result<()> {
        match (&mut self.total, value) {
            (_, Atomic::Untyped(text, _)) => {
                return self.push(&Atomic::parse(text, AtomicType::Double)?);
            }
            (Some(Atomic::Double(total)), Atomic::Double(value)) => *total += value,
            _ => self.total = Some(self.plus(value)?),
        }
        self.count += 1;
        Ok(())
    }

    fn plus(&self, value: &Atomic) -> Result<Atomic> {
        let kind = value.atomic_type();
        if !matches!(kind, DayTimeDuration | YearMonthDuration) && !kind.is_numeric() {
            let message =
                format!("values of type {kind} cannot be added up; cast them to a number");
            return Err(unsuitable(message));
        }
        let Some(total) = &self.total else { return Ok(value.clone()) };
        if total.is_numeric() && kind.is_numeric() || total.atomic_type() == kind {
            return ArithmeticOp::Add.apply(total, value, Timezone::UTC);
        }
        Err(unsuitable(format!("{kind} cannot be added to {}", total.atomic_type())))
    }

    /// `fn:sum`, or `None` if nothing was pushed.
    pub fn finish(self) -> Option<Atomic> {
        self.total
    }

    /// `fn:avg`, or `None` if nothing was pushed.
    pub fn average(self) -> Result<Option<Atomic>> {
        let divide = |total| ArithmeticOp::Divide.apply(&total, &self.count.into(), Timezone::UTC);
        self.total.map(divide).transpose()
    }
}

/// The least or the greatest value so far. Untyped values count as doubles.
#[derive(Clone, Debug)]
pub struct Extreme {
    wanted: Ordering,
    best: Option<Atomic>,
    /// The type to which the values so far promote each other, if any of them asks for promotion.
    promotion: Option<AtomicType>,
}

impl Extreme {
    /// The fold of `fn:min`.
    pub fn min() -> Self {
        Self { wanted: Ordering::Less, best: None, promotion: None }
    }

    /// The fold of `fn:max`.
    pub fn max() -> Self {
        Self { wanted: Ordering::Greater, ..Self::min() }
    }

    /// Considers a value. Of equal values the first is kept.
    #[inline]
    pub fn push(&mut self, value: &Atomic, comparer: Comparer) -> Result<()> {
        match value {
            Atomic::Untyped(text, _) => {
                return self.push(&Atomic::parse(text, AtomicType::Double)?, comparer);
            }
            Atomic::Double(_) => self.promotion = Some(AtomicType::Double),
            Atomic::Float(_) => self.promotion = self.promotion.or(Some(AtomicType::Float)),
            Atomic::String(..) => self.promotion = Some(AtomicType::String),
            _ => {}
        }
        // The first value meets itself, which checks that its type has an order.
        let ordering = comparer.order(value, self.best.as_ref().unwrap_or(value));
        let ordering = ordering.map_err(|error| unsuitable(error.message().to_owned()))?;
        if self.best.is_none() || ordering == Some(self.wanted) || value.is_nan() {
            self.best = Some(value.clone());
        }
        Ok(())
    }

    /// The result, or `None` if nothing was pushed.
    pub fn finish(self) -> Option<Atomic> {
        let best = self.best?;
        self.promotion.and_then(|target| best.promote(target)).or(Some(best))
    }
}
