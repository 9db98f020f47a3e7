//! Offsets from UTC, the system's clock, and its database of named timezones.

use std::fmt;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::NANOS_PER_MINUTE;
use crate::{Duration, Error, Moment, Result};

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
        let zone = Self::from_minutes(minutes as i64).filter(|zone| zone.nanos() == offset.nanos());
        let message = "a timezone must be a whole number of minutes between -PT14H and PT14H";
        zone.ok_or_else(|| Error::new("FODT0003", message))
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

impl Moment {
    /// The current time in the system's timezone, to the millisecond.
    pub fn now() -> Self {
        let now = Timestamp::now();
        let timezone = Timezone::from_minutes((system_zone().to_offset(now).seconds() / 60).into());
        let timezone = timezone.unwrap_or_default();
        let local = i128::from(now.as_millisecond()) * 1_000_000 + timezone.nanos();
        Self::from_local_nanos(local, Some(timezone)).unwrap_or(Self::REFERENCE)
    }
}

/// Reads the system's zone file directly where it can: the general way lists the whole database first.
fn system_zone() -> TimeZone {
    let file =
        std::env::var_os("TZ").is_none().then(|| std::fs::read("/etc/localtime").ok()).flatten();
    file.and_then(|bytes| TimeZone::tzif("local", &bytes).ok()).unwrap_or_else(TimeZone::system)
}

/// The offset and the abbreviation that hold at `instant` in a place such as `Europe/Paris`.
pub(crate) fn zone_at(place: &str, instant: i128) -> Option<(Timezone, String)> {
    let zone = TimeZone::get(place).ok()?;
    let info = zone.to_offset_info(Timestamp::from_nanosecond(instant).ok()?);
    let timezone = Timezone::from_minutes((info.offset().seconds() / 60).into())?;
    Some((timezone, info.abbreviation().to_owned()))
}
