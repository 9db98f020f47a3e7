//! The functions that format numbers, dates and times by a picture.

use xcleave_atomic::{DateStyle, DecimalFormat, format_integer, resolve_qname};
use xcleave_xml::chars::trim;

use super::prelude::*;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:format-integer($value as xs:integer?, $picture as xs:string, $lang as xs:string?) as xs:string",
        integer).optional(1),
    Builtin::new("fn:format-number($value as xs:numeric?, $picture as xs:string, $format as xs:string?) as xs:string",
        number).optional(1),
    Builtin::new("fn:format-dateTime($value as xs:dateTime?, $picture as xs:string) as xs:string?", date),
    Builtin::new("fn:format-dateTime($value as xs:dateTime?, $picture as xs:string, \
        $language as xs:string?, $calendar as xs:string?, $place as xs:string?) as xs:string?", date),
    Builtin::new("fn:format-date($value as xs:date?, $picture as xs:string) as xs:string?", date),
    Builtin::new("fn:format-date($value as xs:date?, $picture as xs:string, \
        $language as xs:string?, $calendar as xs:string?, $place as xs:string?) as xs:string?", date),
    Builtin::new("fn:format-time($value as xs:time?, $picture as xs:string) as xs:string?", date),
    Builtin::new("fn:format-time($value as xs:time?, $picture as xs:string, \
        $language as xs:string?, $calendar as xs:string?, $place as xs:string?) as xs:string?", date),
];

fn integer(_: &mut Context, args: &Args) -> Result<Sequence> {
    let text = args.opt_atomic(0).map(|value| format_integer(value, args.str(1))).transpose()?;
    Ok(text.unwrap_or_default().into())
}

fn number(_: &mut Context, args: &Args) -> Result<Sequence> {
    let format = match args.opt_str(2) {
        Some(name) => named_format(trim(name), args).ok_or_else(|| {
            let message =
                format!("no decimal format is named {name:?}; add `declare decimal-format`");
            Error::new("FODF1280", message)
        })?,
        None => match args.statics.decimal_format(None) {
            Some(declared) => declared,
            None => &DecimalFormat::default(),
        },
    };
    Ok(format.format(args.opt_atomic(0).unwrap_or(&Atomic::Double(f64::NAN)), args.str(1))?.into())
}

fn named_format<'c>(name: &str, args: &Args<'c>) -> Option<&'c DecimalFormat> {
    let statics = args.statics;
    let name = match name.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
        Some((uri, local)) => QName::new("", trim(uri), local),
        // The default element namespace does not apply to the name of a format.
        None => resolve_qname(name, &|prefix| {
            statics.resolve_prefix(prefix).filter(|_| !prefix.is_empty())
        })?
        .ok()?,
    };
    statics.decimal_format(Some(&name))
}

fn date(_: &mut Context, args: &Args) -> Result<Sequence> {
    let Some(Atomic::Moment(moment, kind)) = args.opt_atomic(0) else {
        return Ok(Sequence::empty());
    };
    let style = DateStyle {
        language: args.opt_str(2),
        calendar: args.opt_str(3),
        place: args.opt_str(4),
        namespaces: &|prefix| args.statics.resolve_prefix(prefix),
    };
    Ok(style.format(*moment, *kind, args.str(1))?.into())
}
