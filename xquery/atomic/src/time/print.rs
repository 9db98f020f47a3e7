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
        _ => write!(
            out,
            "{}{:04}",
            if moment.year < 0 { "-" } else { "" },
            moment.year.unsigned_abs()
        )?,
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
        write!(
            out,
            "{:02}:{:02}:{}",
            moment.hour,
            moment.minute,
            if moment.second < 10 { "0" } else { "" }
        )?;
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
    let date = [
        (duration.years().into(), 'Y'),
        (duration.months().into(), 'M'),
        (duration.days().into(), 'D'),
    ];
    let time = [
        (duration.hours().into(), 'H'),
        (duration.minutes().into(), 'M'),
        (duration.seconds(), 'S'),
    ];
    write_components(date, out)?;
    if time.iter().any(|(count, _)| !count.is_zero()) {
        out.write_char('T')?;
    }
    write_components(time, out)
}

fn write_components(components: [(Decimal, char); 3], out: &mut impl Write) -> fmt::Result {
    for (count, designator) in components.into_iter().filter(|(count, _)| !count.is_zero()) {
        count.abs().write(out)?;
        out.write_char(designator)?;
    }
    Ok(())
}
