//! The functions that build, measure and change strings.

use std::borrow::Cow;

use unicode_normalization::char::canonical_combining_class;
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};
use xcleave_xml::chars;

use super::prelude::*;
use super::sequences::selected_indexes;
use crate::text;

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::fold("fn:codepoints-to-string($arg as xs:integer*) as xs:string", codepoints_to_string),
    Builtin::new("fn:string-to-codepoints($arg as xs:string?) as xs:integer*", string_to_codepoints),
    Builtin::new("fn:concat($arg1 as xs:anyAtomicType?, $arg2 as xs:anyAtomicType?, ...) as xs:string", concat)
        .id(Id::Concat).flags(Flags::CHEAP.union(Flags::INFALLIBLE)),
    Builtin::fold("fn:string-join($arg1 as xs:anyAtomicType*, $arg2 as xs:string) as xs:string", string_join).id(Id::StringJoin)
        .optional(1),
    Builtin::new("fn:substring($sourceString as xs:string?, $start as xs:double, $length as xs:double) as xs:string", substring)
        .id(Id::Substring).flags(Flags::CHEAP).optional(1),
    Builtin::new("fn:string-length($arg as xs:string?) as xs:integer", string_length).or_context_string()
        .id(Id::StringLength).flags(Flags::INFALLIBLE),
    Builtin::new("fn:normalize-space($arg as xs:string?) as xs:string", normalize_space).or_context_string()
        .id(Id::NormalizeSpace).flags(Flags::CHEAP.union(Flags::INFALLIBLE)),
    Builtin::new("fn:normalize-unicode($arg as xs:string?, $normalizationForm as xs:string) as xs:string", normalize_unicode).optional(1),
    Builtin::new("fn:upper-case($arg as xs:string?) as xs:string", |_, args| Ok(args.str(0).to_uppercase().into()))
        .id(Id::UpperCase).flags(Flags::CHEAP.union(Flags::INFALLIBLE)),
    Builtin::new("fn:lower-case($arg as xs:string?) as xs:string", |_, args| Ok(args.str(0).to_lowercase().into()))
        .id(Id::LowerCase).flags(Flags::CHEAP.union(Flags::INFALLIBLE)),
    Builtin::new("fn:translate($arg as xs:string?, $mapString as xs:string, $transString as xs:string) as xs:string",
        |_, args| Ok(text::translate(args.str(0), args.str(1), args.str(2)).into())).id(Id::Translate),
];

fn codepoints_to_string<'a>(
    cx: &mut Context<'a>,
    mut input: Cursor<'a>,
    _: &Args,
) -> Result<Sequence> {
    let mut text = String::new();
    while let Some(item) = input.next(cx)? {
        let code =
            item.as_atomic().and_then(Atomic::as_i64).and_then(|code| u32::try_from(code).ok());
        let c = code.and_then(char::from_u32).filter(|&c| chars::is_char(c));
        text.push(c.ok_or_else(|| {
            let message = format!("{} is not the code of an XML character", item.describe());
            Error::new("FOCH0001", message)
        })?);
    }
    Ok(text.into())
}

fn string_to_codepoints(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.str(0).chars().map(|c| i64::from(u32::from(c))).collect())
}

fn concat(_: &mut Context, args: &Args) -> Result<Sequence> {
    let mut text = String::with_capacity(64);
    let values = (0..args.len()).filter_map(|index| args.opt_atomic(index));
    values.for_each(|value| value.write_to(&mut text));
    Ok(text.into())
}

fn string_join<'a>(cx: &mut Context<'a>, mut input: Cursor<'a>, args: &Args) -> Result<Sequence> {
    let (mut text, mut separator) = (String::new(), "");
    while let Some(Item::Atomic(value)) = input.next(cx)? {
        text.push_str(separator);
        value.write_to(&mut text);
        separator = args.str(1);
    }
    Ok(text.into())
}

/// A slice of the first argument as a result. If it is the whole argument, the text is shared rather than copied.
fn slice_of_input(args: &Args, slice: &str) -> Sequence {
    if slice.len() == args.str(0).len() { args.string(0).into() } else { slice.into() }
}

fn substring(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(slice_of_input(args, text::characters(args.str(0), selected_indexes(args)?)))
}

fn string_length(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.str(0).chars().count().into())
}

fn normalize_space(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(match text::normalize_space(args.str(0)) {
        Cow::Borrowed(trimmed) => slice_of_input(args, trimmed),
        Cow::Owned(collapsed) => collapsed.into(),
    })
}

fn normalize_unicode(_: &mut Context, args: &Args) -> Result<Sequence> {
    let text = args.str(0);
    let form =
        args.opt_str(1).map_or(Cow::from("NFC"), |form| chars::trim(form).to_uppercase().into());
    let normalize: fn(&str) -> String = match &*form {
        "" => str::to_owned,
        "NFC" => |text| text.nfc().collect(),
        "NFD" => |text| text.nfd().collect(),
        "NFKC" => |text| text.nfkc().collect(),
        "NFKD" => |text| text.nfkd().collect(),
        "FULLY-NORMALIZED" => fully_normalized,
        _ => {
            let message = format!(
                "the normalization form \"{form}\" is not supported; use NFC, NFD, NFKC, NFKD or FULLY-NORMALIZED"
            );
            return Err(Error::new("FOCH0003", message));
        }
    };
    Ok(if text.is_ascii() { args.string(0).into() } else { normalize(text).into() })
}

/// NFC, with a space before a first character that could combine with the text in front of it.
fn fully_normalized(text: &str) -> String {
    let composes = |c| {
        canonical_combining_class(c) != 0 || is_nfc_quick([c].into_iter()) == IsNormalized::Maybe
    };
    text.starts_with(composes).then_some(' ').into_iter().chain(text.chars()).nfc().collect()
}
