//! The canonical forms of dates, times and durations.

use std::fmt::{self, Write};

use crate::AtomicType::{self, DateTime, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time};
use crate::{Decimal, Duration, Moment};

pub(crate) fn write_moment(moment: &Moment, kind: AtomicType, out: &mut impl Write) -> fmt::Result {
    let kind = kind.primitive();
    match kind {
        Time => {}
        GMonthDay | GMonth => out.write_char('-')?,
        GDay => out.write_str("--")?,
        _ if moment.year < 0 => write!(out, "-{:04}", moment.year.unsigned_abs())?,
        _ => write!(out, "{:04}", moment.year)?,
    }
    if !matches!(kind, Time | GYear | GDay) {
        write!(out, "-{:02}", moment.month)?;
    }
    if !matches!(kind, Time | GYear | GYearMonth | GMonth) {
        write!(out, "-{:02}", moment.day)?;
    }
    if kind == DateTime {
        out.write_char('T')?;
    }
    if matches!(kind, DateTime | Time) {
        let padding = if moment.second < 10 { "0" } else { "" };
        write!(out, "{:02}:{:02}:{padding}", moment.hour, moment.minute)?;
        moment.seconds().write(out)?;
    }
    moment.timezone.map_or(Ok(()), |timezone| write!(out, "{timezone}"))
}

pub(crate) fn write_duration(
    duration: Duration,
    kind: AtomicType,
    out: &mut impl Write,
) -> fmt::Result {
    if duration == Duration::default() {
        return out.write_str(if kind == AtomicType::YearMonthDuration { "P0M" } else { "PT0S" });
    }
    out.write_str(if duration < Duration::default() { "-P" } else { "P" })?;
    let date = [duration.years().into(), duration.months().into(), duration.days().into()];
    let time = [duration.hours().into(), duration.minutes().into(), duration.seconds()];
    write_components(&date, "YMD", out)?;
    if time.iter().any(|count| !count.is_zero()) {
        out.write_char('T')?;
    }
    write_components(&time, "HMS", out)
}

fn write_components(counts: &[Decimal], letters: &str, out: &mut impl Write) -> fmt::Result {
    for (count, designator) in counts.iter().zip(letters.chars()).filter(|it| !it.0.is_zero()) {
        count.abs().write(out)?;
        out.write_char(designator)?;
    }
    Ok(())
}
