//! The arithmetic operators on dates, times and durations.

use crate::ArithmeticOp::{self, Add, Divide, Multiply, Subtract};
use crate::AtomicType::{self, Date, DateTime, DayTimeDuration, Time, YearMonthDuration};
use crate::time::NANOS_PER_DAY;
use crate::{Atomic, Decimal, Duration, Error, Moment, Result, Rounding, Timezone};

/// One of the two ordered duration types, as a count of its smallest unit.
#[derive(Clone, Copy)]
struct OrderedDuration {
    units: i128,
    kind: AtomicType,
}

impl OrderedDuration {
    fn of(value: &Atomic) -> Option<Self> {
        match *value {
            Atomic::Duration(duration, kind @ YearMonthDuration) => {
                Some(Self { units: duration.total_months(), kind })
            }
            Atomic::Duration(duration, kind @ DayTimeDuration) => {
                Some(Self { units: duration.nanos(), kind })
            }
            _ => None,
        }
    }

    fn duration_of(self, units: i128) -> Result<Duration> {
        let (months, nanos) = if self.kind == YearMonthDuration { (units, 0) } else { (0, units) };
        Duration::new(months, nanos)
    }

    fn value_of(self, units: i128) -> Result<Atomic> {
        Ok(Atomic::Duration(self.duration_of(units)?, self.kind))
    }

    /// Multiplies or divides by a number as it is written, so that `* 0.1` is exact.
    fn scale(self, op: ArithmeticOp, number: &Atomic) -> Result<Atomic> {
        if number.is_nan() {
            let message = "a duration cannot be multiplied or divided by NaN";
            return Err(Error::new("FOCA0005", message));
        }
        let Some(number) = number.as_printed_decimal() else {
            return if op == Divide { self.value_of(0) } else { Err(Duration::overflow()) };
        };
        let units = Decimal::new(self.units, 0);
        let scaled = match op {
            Divide => units.divided(&number, 0, Rounding::HalfUp),
            _ => units.times(&number).map(|product| product.round(0, Rounding::HalfUp)),
        };
        self.value_of(scaled.and_then(|units| units.to_whole()).ok_or_else(Duration::overflow)?)
    }

    fn add_to(self, moment: Moment, kind: AtomicType, sign: i128) -> Option<Result<Atomic>> {
        let kind = kind.primitive();
        let units = match (kind, self.kind) {
            (DateTime | Date, _) => self.units,
            (Time, DayTimeDuration) => self.units % NANOS_PER_DAY,
            _ => return None,
        };
        let sum = self.duration_of(sign * units).and_then(|duration| moment.plus(duration));
        Some(sum.map(|sum| Atomic::Moment(sum.restricted_to(kind), kind)))
    }
}

/// Applies `op`, or gives `None` if it is not defined for these types.
pub(super) fn calculate(
    op: ArithmeticOp,
    left: &Atomic,
    right: &Atomic,
    implicit: Timezone,
) -> Option<Result<Atomic>> {
    match (left, op, right) {
        (Atomic::Moment(a, kind), Subtract, Atomic::Moment(b, other)) => {
            let defined = kind.primitive() == other.primitive()
                && matches!(kind.primitive(), DateTime | Date | Time);
            let difference = Duration::new(0, a.instant(implicit) - b.instant(implicit));
            defined.then(|| Ok(Atomic::Duration(difference?, DayTimeDuration)))
        }
        (Atomic::Moment(moment, kind), Add, span) | (span, Add, Atomic::Moment(moment, kind)) => {
            OrderedDuration::of(span)?.add_to(*moment, *kind, 1)
        }
        (Atomic::Moment(moment, kind), Subtract, span) => {
            OrderedDuration::of(span)?.add_to(*moment, *kind, -1)
        }
        (span, Multiply | Divide, number) | (number, Multiply, span) if number.is_numeric() => {
            Some(OrderedDuration::of(span)?.scale(op, number))
        }
        _ => {
            let (a, b) = OrderedDuration::of(left)
                .zip(OrderedDuration::of(right))
                .filter(|(a, b)| a.kind == b.kind)?;
            match op {
                Add => Some(a.value_of(a.units + b.units)),
                Subtract => Some(a.value_of(a.units - b.units)),
                Divide => Some(op.apply(&a.units.into(), &b.units.into(), implicit)),
                _ => None,
            }
        }
    }
}
