//! `fn:format-dateTime`, `fn:format-date` and `fn:format-time`.

mod component;
mod marker;
mod zone;

use xcleave_xml::chars::{is_ncname, is_space, trim};

use crate::error::excerpt;
use crate::time::zone_at;
use crate::{AtomicType, Error, Moment, Namespaces, Result, resolve_qname};
use marker::Marker;

/// The calendar designators that the specification lists.
const CALENDARS: &str =
    "AD AH AME AM AP AS BE CB CE CL CS EE FE ISO JE KE KY ME MS NS OS RS SE SH SS TE VE VS";

/// A time has no date, so it takes its place's offset and zone name from the first day of this year.
const YEAR_OF_TIMES: i32 = 2025;

/// The conventions that a caller asks for. What is not available falls back, and the result says so.
#[derive(Clone, Copy)]
pub struct DateStyle<'a> {
    /// A language tag. Only English is available.
    pub language: Option<&'a str>,
    /// The name of a calendar. Only `AD` and `ISO` are available.
    pub calendar: Option<&'a str>,
    /// A country, or a timezone such as `Europe/Paris` to which the value is adjusted.
    pub place: Option<&'a str>,
    /// Resolves the prefix of the calendar's name.
    pub namespaces: Namespaces<'a>,
}

impl DateStyle<'_> {
    /// Formats a value of the date or time type `kind` as `picture` shows.
    pub fn format(&self, moment: Moment, kind: AtomicType, picture: &str) -> Result<String> {
        let invalid = |reason| {
            Error::new("FOFD1340", format!("in the picture {}, {reason}", excerpt(picture)))
        };
        let year = if kind == AtomicType::Time { YEAR_OF_TIMES } else { moment.year };
        let moment = self.localized(Moment { year, ..moment })?;
        let mut out = String::new();
        if self.language.is_some_and(|tag| !is_english(tag)) {
            out.push_str("[Language: en]");
        }
        let calendar = self.available_calendar()?.unwrap_or_else(|| {
            out.push_str("[Calendar: AD]");
            "AD"
        });
        let mut rest = picture;
        while let Some(bracket) = rest.find(['[', ']']) {
            out.push_str(&rest[..bracket]);
            rest = &rest[bracket..];
            if let Some(after) = rest.strip_prefix("[[").or(rest.strip_prefix("]]")) {
                out.push_str(&rest[..1]);
                rest = after;
                continue;
            }
            let parts = rest.strip_prefix('[').and_then(|rest| rest.split_once(']'));
            let (text, after) =
                parts.ok_or_else(|| invalid("a bracket has no partner; double it to print it"))?;
            rest = after;
            let text = text.replace(is_space, "");
            let marker = Marker::parse(&text).map_err(invalid)?;
            check_present(marker.component, kind)?;
            match marker.component {
                'Z' | 'z' => zone::write(&moment, &marker, self.place, &mut out),
                _ => component::write(&moment, &marker, calendar, &mut out),
            }
            .map_err(invalid)?;
        }
        Ok(out + rest)
    }

    fn localized(&self, moment: Moment) -> Result<Moment> {
        let named = self.place.filter(|place| place.contains('/')).zip(moment.timezone);
        match named.and_then(|(place, timezone)| zone_at(place, moment.instant(timezone))) {
            Some((offset, _)) => moment.adjusted_to(Some(offset)),
            None => Ok(moment),
        }
    }

    /// The calendar asked for, or `None` if its name is valid but the calendar is not available.
    fn available_calendar(&self) -> Result<Option<&'static str>> {
        let name = trim(self.calendar.unwrap_or("AD"));
        let unknown = || {
            let message = format!("{} does not name a calendar; use AD or ISO", excerpt(name));
            Error::new("FOFD1340", message)
        };
        let local = match name.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
            Some(("", local)) => local,
            Some((_, local)) if is_ncname(local) => return Ok(None),
            None if name.contains(':')
                && matches!(resolve_qname(name, self.namespaces), Some(Ok(_))) =>
            {
                return Ok(None);
            }
            _ => name,
        };
        let known = CALENDARS.split(' ').find(|known| *known == local).ok_or_else(unknown)?;
        Ok(matches!(known, "AD" | "ISO").then_some(known))
    }
}

fn is_english(tag: &str) -> bool {
    let language = tag.split('-').next().unwrap_or(tag);
    language.is_empty() || language.eq_ignore_ascii_case("en")
}

fn check_present(component: char, kind: AtomicType) -> Result<()> {
    let absent = match kind {
        AtomicType::Date => "HhPmsf",
        AtomicType::Time => "YMDdFWwE",
        _ => "",
    };
    if absent.contains(component) {
        let message = format!("a value of type {kind} has no component [{component}]");
        return Err(Error::new("FOFD1350", message));
    }
    Ok(())
}
