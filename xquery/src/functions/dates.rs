//! The functions on dates, times and durations, and the clock.

use xcleave_atomic::{Duration, Moment, Timezone};

use super::prelude::*;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:current-dateTime() as xs:dateTimeStamp", |cx, _| now(cx, AtomicType::DateTimeStamp)).stability(Stability::Run),
    Builtin::new("fn:current-date() as xs:date", |cx, _| now(cx, AtomicType::Date)).stability(Stability::Run),
    Builtin::new("fn:current-time() as xs:time", |cx, _| now(cx, AtomicType::Time)).stability(Stability::Run),
    Builtin::new("fn:implicit-timezone() as xs:dayTimeDuration", |cx, _| Ok(offset(cx.implicit_timezone()).into())),
    Builtin::new("fn:dateTime($date as xs:date?, $time as xs:time?) as xs:dateTime?", date_time),
    Builtin::new("fn:parse-ietf-date($value as xs:string?) as xs:dateTime?", parse_ietf_date),
    Builtin::new("fn:year-from-dateTime($arg as xs:dateTime?) as xs:integer?", |_, args| integer(args, |it| it.year)),
    Builtin::new("fn:month-from-dateTime($arg as xs:dateTime?) as xs:integer?", |_, args| integer(args, |it| it.month)),
    Builtin::new("fn:day-from-dateTime($arg as xs:dateTime?) as xs:integer?", |_, args| integer(args, |it| it.day)),
    Builtin::new("fn:hours-from-dateTime($arg as xs:dateTime?) as xs:integer?", |_, args| integer(args, |it| it.hour)),
    Builtin::new("fn:minutes-from-dateTime($arg as xs:dateTime?) as xs:integer?", |_, args| integer(args, |it| it.minute)),
    Builtin::new("fn:seconds-from-dateTime($arg as xs:dateTime?) as xs:decimal?", seconds),
    Builtin::new("fn:timezone-from-dateTime($arg as xs:dateTime?) as xs:dayTimeDuration?", timezone),
    Builtin::new("fn:year-from-date($arg as xs:date?) as xs:integer?", |_, args| integer(args, |it| it.year)),
    Builtin::new("fn:month-from-date($arg as xs:date?) as xs:integer?", |_, args| integer(args, |it| it.month)),
    Builtin::new("fn:day-from-date($arg as xs:date?) as xs:integer?", |_, args| integer(args, |it| it.day)),
    Builtin::new("fn:timezone-from-date($arg as xs:date?) as xs:dayTimeDuration?", timezone),
    Builtin::new("fn:hours-from-time($arg as xs:time?) as xs:integer?", |_, args| integer(args, |it| it.hour)),
    Builtin::new("fn:minutes-from-time($arg as xs:time?) as xs:integer?", |_, args| integer(args, |it| it.minute)),
    Builtin::new("fn:seconds-from-time($arg as xs:time?) as xs:decimal?", seconds),
    Builtin::new("fn:timezone-from-time($arg as xs:time?) as xs:dayTimeDuration?", timezone),
    Builtin::new("fn:adjust-dateTime-to-timezone($arg as xs:dateTime?, $zone as xs:dayTimeDuration?) as xs:dateTime?", adjust)
        .optional(1),
    Builtin::new("fn:adjust-date-to-timezone($arg as xs:date?, $zone as xs:dayTimeDuration?) as xs:date?", adjust).optional(1),
    Builtin::new("fn:adjust-time-to-timezone($arg as xs:time?, $zone as xs:dayTimeDuration?) as xs:time?", adjust).optional(1),
    Builtin::new("fn:years-from-duration($arg as xs:duration?) as xs:integer?", |_, args| part(args, Duration::years)),
    Builtin::new("fn:months-from-duration($arg as xs:duration?) as xs:integer?", |_, args| part(args, Duration::months)),
    Builtin::new("fn:days-from-duration($arg as xs:duration?) as xs:integer?", |_, args| part(args, Duration::days)),
    Builtin::new("fn:hours-from-duration($arg as xs:duration?) as xs:integer?", |_, args| part(args, Duration::hours)),
    Builtin::new("fn:minutes-from-duration($arg as xs:duration?) as xs:integer?", |_, args| part(args, Duration::minutes)),
    Builtin::new("fn:seconds-from-duration($arg as xs:duration?) as xs:decimal?", |_, args| part(args, Duration::seconds)),
];

fn moment(args: &Args, index: usize) -> Option<Moment> {
    match args.opt_atomic(index)? {
        Atomic::Moment(moment, _) => Some(*moment),
        _ => None,
    }
}

fn offset(timezone: Timezone) -> Atomic {
    Atomic::Duration(timezone.to_duration(), AtomicType::DayTimeDuration)
}

fn now(cx: &Context, kind: AtomicType) -> Result<Sequence> {
    Ok(Atomic::Moment(cx.now().restricted_to(kind), kind).into())
}

fn date_time(_: &mut Context, args: &Args) -> Result<Sequence> {
    let Some((date, time)) = moment(args, 0).zip(moment(args, 1)) else {
        return Ok(Sequence::empty());
    };
    if let (Some(first), Some(second)) = (date.timezone, time.timezone)
        && first != second
    {
        let message = format!(
            "the date is in the timezone {first} but the time in {second}; adjust one of them"
        );
        return Err(Error::new("FORG0008", message));
    }
    let timezone = date.timezone.or(time.timezone);
    let both = Moment { year: date.year, month: date.month, day: date.day, timezone, ..time };
    Ok(Atomic::Moment(both, AtomicType::DateTime).into())
}

fn parse_ietf_date(_: &mut Context, args: &Args) -> Result<Sequence> {
    let parsed = args.opt_str(0).map(Moment::parse_ietf).transpose()?;
    Ok(parsed.map(|moment| Atomic::Moment(moment, AtomicType::DateTime)).into())
}

/// An integer component of the first argument.
fn integer<T: Into<i64>>(args: &Args, component: impl Fn(Moment) -> T) -> Result<Sequence> {
    Ok(moment(args, 0).map(|moment| component(moment).into()).into())
}

fn seconds(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(moment(args, 0).map(|moment| Atomic::Decimal(moment.seconds())).into())
}

fn timezone(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(moment(args, 0).and_then(|moment| moment.timezone).map(offset).into())
}

fn adjust(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let Some(Atomic::Moment(moment, kind)) = args.opt_atomic(0) else {
        return Ok(Sequence::empty());
    };
    let timezone = match args.opt_atomic(1) {
        Some(Atomic::Duration(offset, _)) => Some(Timezone::from_duration(*offset)?),
        _ => (args.len() == 1).then(|| cx.implicit_timezone()),
    };
    let kind = kind.primitive();
    Ok(Atomic::Moment(moment.adjusted_to(timezone)?.restricted_to(kind), kind).into())
}

fn part<T: Into<Atomic>>(args: &Args, component: impl Fn(Duration) -> T) -> Result<Sequence> {
    Ok(match args.opt_atomic(0) {
        Some(Atomic::Duration(duration, _)) => component(*duration).into().into(),
        _ => Sequence::empty(),
    })
}
