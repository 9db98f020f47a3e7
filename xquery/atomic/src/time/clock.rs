//! The system's clock and its database of named timezones.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::{Moment, Timezone};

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
    Some((
        Timezone::from_minutes((info.offset().seconds() / 60).into())?,
        info.abbreviation().to_owned(),
    ))
}
