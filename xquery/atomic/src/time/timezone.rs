//! Offsets from UTC.

use std::fmt;

use super::NANOS_PER_MINUTE;
use crate::{Duration, Error, Result};

/// An offset from UTC: whole minutes, at most 14 hours either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Timezone(i16);

impl Timezone {
    /// No offset.
    pub const UTC: Self = Self(0);

    /// The timezone this many minutes east of UTC, if there is one.
    pub fn from_minutes(minutes: i64) -> Option<Self> {
        (-840..=840).contains(&minutes).then_some(Self(minutes as i16))
    }

    /// The timezone that a day-time duration stands for.
    pub fn from_duration(offset: Duration) -> Result<Self> {
        let minutes = offset.nanos() / NANOS_PER_MINUTE;
        Self::from_minutes(minutes as i64).filter(|zone| zone.nanos() == offset.nanos()).ok_or_else(
            || {
                Error::new(
                    "FODT0003",
                    "a timezone must be a whole number of minutes between -PT14H and PT14H",
                )
            },
        )
    }

    /// Minutes east of UTC.
    pub fn minutes(self) -> i16 {
        self.0
    }

    /// The offset as a day-time duration.
    pub fn to_duration(self) -> Duration {
        Duration::from_seconds(i64::from(self.0) * 60)
    }

    pub(crate) fn nanos(self) -> i128 {
        i128::from(self.0) * NANOS_PER_MINUTE
    }
}

impl fmt::Display for Timezone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0 {
            return f.write_str("Z");
        }
        let sign = if self.0 < 0 { '-' } else { '+' };
        write!(f, "{sign}{:02}:{:02}", self.0.abs() / 60, self.0.abs() % 60)
    }
}
