//! The seven-property model behind all date and time types.

use super::{NANOS_PER_DAY, NANOS_PER_SECOND};
use crate::calendar::{civil_date, day_number, days_in_month};
use crate::{AtomicType, Decimal, Duration, Error, Result, Timezone};

/// A date and a time of day. Components that a type lacks hold those of [`Moment::REFERENCE`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    /// The year; 0 is 1 BCE.
    pub year: i32,
    /// 1 to 12.
    pub month: u8,
    /// 1 to the length of the month.
    pub day: u8,
    /// 0 to 23.
    pub hour: u8,
    /// 0 to 59.
    pub minute: u8,
    /// 0 to 59.
    pub second: u8,
    /// The fraction of the second.
    pub nanosecond: u32,
    /// The offset from UTC, if the value has one.
    pub timezone: Option<Timezone>,
}

impl Moment {
    /// Midnight at the start of a 31-day month in a leap year, so that any partial date fits in.
    pub const REFERENCE: Self = Self {
        year: 1972,
        month: 1,
        day: 1,
        hour: 0,
        minute: 0,
        second: 0,
        nanosecond: 0,
        timezone: None,
    };

    pub(crate) fn overflow() -> Error {
        Error::new("FODT0001", "the date is out of range: its year must fit in 32 bits")
    }

    /// The moment whose clock shows `nanos` after 1970-01-01T00:00:00.
    pub fn from_local_nanos(nanos: i128, timezone: Option<Timezone>) -> Result<Self> {
        let days = nanos.div_euclid(NANOS_PER_DAY);
        if days.abs() > 1 << 48 {
            return Err(Self::overflow());
        }
        let (year, month, day) = civil_date(days as i64);
        let seconds = (nanos.rem_euclid(NANOS_PER_DAY) / NANOS_PER_SECOND) as u32;
        Ok(Self {
            year: year.try_into().map_err(|_| Self::overflow())?,
            month,
            day,
            hour: (seconds / 3600) as u8,
            minute: (seconds / 60 % 60) as u8,
            second: (seconds % 60) as u8,
            nanosecond: nanos.rem_euclid(NANOS_PER_SECOND) as u32,
            timezone,
        })
    }

    /// Days since 1970-01-01.
    pub fn day_number(&self) -> i64 {
        day_number(self.year.into(), self.month, self.day)
    }

    fn local_nanos(&self) -> i128 {
        let time =
            i64::from(self.hour) * 3600 + i64::from(self.minute) * 60 + i64::from(self.second);
        i128::from(self.day_number() * 86_400 + time) * NANOS_PER_SECOND
            + i128::from(self.nanosecond)
    }

    /// Nanoseconds since 1970-01-01T00:00:00Z, taking a value without a timezone to be in `implicit`.
    pub fn instant(&self, implicit: Timezone) -> i128 {
        self.local_nanos() - self.timezone.unwrap_or(implicit).nanos()
    }

    /// The seconds with their fraction.
    pub fn seconds(&self) -> Decimal {
        Decimal::new(i128::from(self.second) * NANOS_PER_SECOND + i128::from(self.nanosecond), 9)
    }

    /// Adds a duration. A day beyond the end of the month reached becomes its last day.
    pub fn plus(mut self, duration: Duration) -> Result<Self> {
        let months =
            i128::from(self.year) * 12 + i128::from(self.month) - 1 + duration.total_months();
        self.year = months.div_euclid(12).try_into().map_err(|_| Self::overflow())?;
        self.month = months.rem_euclid(12) as u8 + 1;
        self.day = self.day.min(days_in_month(self.year, self.month));
        Self::from_local_nanos(self.local_nanos() + duration.nanos(), self.timezone)
    }

    /// The same instant in another timezone; the same clock reading if either timezone is absent.
    pub fn adjusted_to(self, timezone: Option<Timezone>) -> Result<Self> {
        match (self.timezone, timezone) {
            (Some(old), Some(new)) => {
                Self::from_local_nanos(self.instant(old) + new.nanos(), timezone)
            }
            _ => Ok(Self { timezone, ..self }),
        }
    }

    /// Drops the components that the date or time type `target` does not have.
    pub fn restricted_to(self, target: AtomicType) -> Self {
        let Self { year, month, day, timezone, .. } = self;
        let blank = Self { timezone, ..Self::REFERENCE };
        match target {
            AtomicType::Time => {
                Self { year: blank.year, month: blank.month, day: blank.day, ..self }
            }
            AtomicType::Date => Self { year, month, day, ..blank },
            AtomicType::GYearMonth => Self { year, month, ..blank },
            AtomicType::GYear => Self { year, ..blank },
            AtomicType::GMonthDay => Self { month, day, ..blank },
            AtomicType::GMonth => Self { month, ..blank },
            AtomicType::GDay => Self { day, ..blank },
            _ => self,
        }
    }
}
