//! Durations and their components.

use super::{NANOS_PER_MINUTE, NANOS_PER_SECOND};
use crate::{AtomicType, Decimal, Error, Result};

/// Months and seconds, to the nanosecond. The parts never have opposite signs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Duration {
    months: i64,
    seconds: i64,
    subsecond: i32,
}

impl Duration {
    /// The duration of so many months and nanoseconds, which must not have opposite signs.
    pub fn new(months: i128, nanos: i128) -> Result<Self> {
        match (i64::try_from(months), i64::try_from(nanos / NANOS_PER_SECOND)) {
            (Ok(months), Ok(seconds)) => {
                Ok(Self { months, seconds, subsecond: (nanos % NANOS_PER_SECOND) as i32 })
            }
            _ => Err(Self::overflow()),
        }
    }

    pub(crate) fn from_seconds(seconds: i64) -> Self {
        Self { seconds, ..Self::default() }
    }

    pub(crate) fn overflow() -> Error {
        let message =
            "the duration is too long: its months and its seconds must each fit in 64 bits";
        Error::new("FODT0002", message)
    }

    /// The whole year-month part, in months.
    pub fn total_months(self) -> i128 {
        self.months.into()
    }

    /// The whole day-time part, in nanoseconds.
    pub fn nanos(self) -> i128 {
        i128::from(self.seconds) * NANOS_PER_SECOND + i128::from(self.subsecond)
    }

    /// The years of the canonical form. Like all components, it has the sign of the duration.
    pub fn years(self) -> i64 {
        self.months / 12
    }

    /// The months of the canonical form.
    pub fn months(self) -> i64 {
        self.months % 12
    }

    /// The days of the canonical form.
    pub fn days(self) -> i64 {
        self.seconds / 86_400
    }

    /// The hours of the canonical form.
    pub fn hours(self) -> i64 {
        self.seconds / 3600 % 24
    }

    /// The minutes of the canonical form.
    pub fn minutes(self) -> i64 {
        self.seconds / 60 % 60
    }

    /// The seconds of the canonical form, with their fraction.
    pub fn seconds(self) -> Decimal {
        Decimal::new(self.nanos() % NANOS_PER_MINUTE, 9)
    }

    /// Drops the part that the duration type `target` does not have.
    pub fn restricted_to(self, target: AtomicType) -> Self {
        match target {
            AtomicType::YearMonthDuration => Self { months: self.months, ..Self::default() },
            AtomicType::DayTimeDuration => Self { months: 0, ..self },
            _ => self,
        }
    }
}
