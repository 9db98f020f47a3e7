//! Writing a timezone as an offset, a military letter or a name.

use super::marker::Marker;
use crate::format::pattern::DigitPattern;
use crate::time::zone_at;
use crate::{Moment, Timezone};

/// The letters of the whole hours from -12 to +12.
const MILITARY: &str = "YXWVUTSRQPONZABCDEFGHIKLM";

/// The places whose abbreviations name an offset when the caller gives no place of the database.
const WELL_KNOWN: [&str; 14] = [
    "Etc/GMT",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "America/Anchorage",
    "Pacific/Honolulu",
    "Europe/London",
    "Europe/Paris",
    "Europe/Athens",
    "Europe/Moscow",
    "Asia/Kolkata",
    "Asia/Tokyo",
    "Australia/Sydney",
];

pub(super) fn write(
    moment: &Moment,
    marker: &Marker,
    place: Option<&str>,
    out: &mut String,
) -> Result<(), &'static str> {
    let Some(timezone) = moment.timezone else {
        out.extend((marker.token == "Z").then_some('J'));
        return Ok(());
    };
    let minutes = timezone.minutes();
    if marker.token == "Z" && minutes % 60 == 0 && minutes.abs() <= 12 * 60 {
        out.extend(MILITARY.chars().nth((minutes / 60 + 12) as usize));
    } else if let Some(name) =
        marker.name_case().and_then(|case| Some(case.apply(&name(moment, timezone, place)?)))
    {
        out.push_str(&name);
    } else if marker.modifier == Some('t') && minutes == 0 {
        out.push('Z');
    } else {
        out.push_str(if marker.component == 'z' { "GMT" } else { "" });
        out.push(if minutes < 0 { '-' } else { '+' });
        write_offset(minutes.abs(), marker.token, out)?;
    }
    Ok(())
}

fn name(moment: &Moment, timezone: Timezone, place: Option<&str>) -> Option<String> {
    let places = place.into_iter().chain(WELL_KNOWN);
    let mut zones = places.filter_map(|place| zone_at(place, moment.instant(timezone)));
    zones
        .find(|(offset, name)| *offset == timezone && name.starts_with(char::is_alphabetic))
        .map(|zone| zone.1)
}

fn write_offset(minutes: i16, token: &str, out: &mut String) -> Result<(), &'static str> {
    let pattern = match DigitPattern::read_token(token.chars().rev()) {
        Some(pattern) => pattern?,
        None => return write_offset(minutes, "01:01", out),
    };
    let (hours, minutes) = (minutes / 60, minutes % 60);
    let (hour_width, separator) = match pattern.separators.first() {
        Some(&(distance, separator)) => {
            (pattern.mandatory.saturating_sub(distance), Some(separator))
        }
        None if pattern.width() > 2 => (pattern.mandatory.saturating_sub(2), None),
        None => (pattern.mandatory, Some(':')),
    };
    let width = hour_width.min(9);
    pattern.family.write(&format!("{hours:0width$}"), |_| None, out);
    if minutes != 0 || pattern.width() > 2 || !pattern.separators.is_empty() {
        out.extend(separator);
        pattern.family.write(&format!("{minutes:02}"), |_| None, out);
    }
    Ok(())
}
