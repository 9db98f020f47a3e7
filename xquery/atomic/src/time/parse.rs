//! The lexical forms of dates, times and durations.

use super::scanner::TextScanner;
use super::{NANOS_PER_DAY, NANOS_PER_HOUR, NANOS_PER_MINUTE, NANOS_PER_SECOND};
use crate::AtomicType::{
    self, DateTime, DateTimeStamp, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time,
};
use crate::calendar::days_in_month;
use crate::{Duration, Moment, Result, Timezone};

/// Reads a value of a date or time type: `None` if it is malformed, an error if it is out of range.
pub(crate) fn parse_moment(text: &str, kind: AtomicType) -> Option<Result<Moment>> {
    let mut text = TextScanner(text);
    let mut moment = Moment::REFERENCE;
    let mut year = Some(moment.year);
    match kind {
        Time => {}
        GMonthDay | GMonth => text.expect('-')?,
        GDay => text.expect('-').and(text.expect('-'))?,
        _ => year = year_numeral(&mut text)?.parse().ok(),
    }
    if !matches!(kind, Time | GYear | GDay) {
        moment.month = text.expect('-').and(text.two_digits())?;
    }
    if !matches!(kind, Time | GYear | GYearMonth | GMonth) {
        moment.day = text.expect('-').and(text.two_digits())?;
    }
    if matches!(kind, DateTime | DateTimeStamp) {
        text.expect('T')?;
    }
    if matches!(kind, DateTime | DateTimeStamp | Time) {
        moment.hour = text.two_digits()?;
        moment.minute = text.expect(':').and(text.two_digits())?;
        moment.second = text.expect(':').and(text.two_digits())?;
        moment.nanosecond = text.nanoseconds()?;
    }
    if !text.0.is_empty() || kind == DateTimeStamp {
        moment.timezone = Some(timezone(text)?);
    }
    moment.year = year.unwrap_or(moment.year);
    let moment = validated(moment)?;
    Some(year.ok_or_else(Moment::overflow).and(moment).map(|moment| moment.restricted_to(kind)))
}

/// Checks the range of each component, and turns 24:00:00 into the start of the next day.
pub(super) fn validated(moment: Moment) -> Option<Result<Moment>> {
    let Moment { year, month, day, hour, minute, second, nanosecond, .. } = moment;
    if !(1..=12).contains(&month) || !(1..=days_in_month(year, month)).contains(&day) {
        return None;
    }
    match (hour, minute, second, nanosecond) {
        (0..24, 0..60, 0..60, _) => Some(Ok(moment)),
        (24, 0, 0, 0) => Some(moment.plus(Duration::default())),
        _ => None,
    }
}

fn year_numeral<'a>(text: &mut TextScanner<'a>) -> Option<&'a str> {
    let start = text.0;
    text.eat('-');
    let digits = text.digits();
    (digits.len() == 4 || digits.len() > 4 && !digits.starts_with('0'))
        .then(|| &start[..start.len() - text.0.len()])
}

fn timezone(mut text: TextScanner) -> Option<Timezone> {
    if text.0 == "Z" {
        return Some(Timezone::UTC);
    }
    let sign = if text.eat('+') { 1 } else { text.expect('-').map(|()| -1)? };
    let hours = text.two_digits()?;
    let minutes = text.expect(':').and(text.two_digits());
    let minutes = minutes.filter(|minutes| *minutes < 60 && text.0.is_empty())?;
    Timezone::from_minutes(sign * (i64::from(hours) * 60 + i64::from(minutes)))
}

/// Reads a value of a duration type: `None` if it is malformed, an error if it is out of range.
pub(crate) fn parse_duration(text: &str, kind: AtomicType) -> Option<Result<Duration>> {
    let mut text = TextScanner(text);
    let sign = if text.eat('-') { -1 } else { 1 };
    text.expect('P').filter(|()| !text.0.is_empty())?;
    let (mut months, mut nanos) = (0, 0);
    if kind != AtomicType::DayTimeDuration {
        months = component(&mut text, 'Y') * 12 + component(&mut text, 'M');
    }
    if kind != AtomicType::YearMonthDuration {
        nanos = component(&mut text, 'D') * NANOS_PER_DAY;
        if text.0.len() > 1 && text.eat('T') {
            nanos += component(&mut text, 'H') * NANOS_PER_HOUR
                + component(&mut text, 'M') * NANOS_PER_MINUTE;
            if !text.0.is_empty() {
                nanos += count(&mut text)? * NANOS_PER_SECOND + i128::from(text.nanoseconds()?);
                text.expect('S')?;
            }
        }
    }
    text.0.is_empty().then(|| Duration::new(sign * months, sign * nanos))
}

/// A run of digits. One too large for any duration reads as a value that is still too large.
fn count(text: &mut TextScanner) -> Option<i128> {
    let digits = text.digits();
    (!digits.is_empty()).then(|| digits.parse().unwrap_or(u64::MAX).into())
}

/// The number before `designator`, or zero if that is not what comes next.
fn component(text: &mut TextScanner, designator: char) -> i128 {
    text.attempt(|rest| count(rest).filter(|_| rest.eat(designator))).unwrap_or(0)
}
