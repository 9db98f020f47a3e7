//! JSON strings and their escapes.

use std::borrow::Cow;

use xcleave_xml::chars;

use crate::functions::options::Options;
use crate::functions::prelude::*;
use crate::json;

/// The code point of the escape that `text` starts with, and what follows it. A surrogate pair
/// counts as one escape.
pub(super) fn parse_escape(text: &str) -> Option<(u32, &str)> {
    let mut chars = text.strip_prefix('\\')?.chars();
    let c = match chars.next()? {
        c @ ('"' | '\\' | '/') => c,
        'b' => '\u{8}',
        'f' => '\u{C}',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        _ => {
            return Some(match (parse_unit(text)?, text.get(6..).and_then(parse_unit)) {
                ((high @ 0xD800..0xDC00, _), Some((low @ 0xDC00..0xE000, rest))) => {
                    (0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00), rest)
                }
                (single, _) => single,
            });
        }
    };
    Some((c.into(), chars.as_str()))
}

fn parse_unit(text: &str) -> Option<(u32, &str)> {
    let (digits, rest) = text.strip_prefix("\\u")?.split_at_checked(4)?;
    Some((digits.chars().try_fold(0, |unit, c| Some(unit << 4 | c.to_digit(16)?))?, rest))
}

/// The first code point of a JSON string, escaped or not, and what follows it.
pub(super) fn next_code_point(text: &str) -> Option<(u32, &str)> {
    let mut chars = text.chars();
    match chars.next()? {
        '\\' => parse_escape(text),
        c => Some((c.into(), chars.as_str())),
    }
}

/// What becomes of the characters that an XML string cannot or should not hold.
pub(super) enum StringDecoder {
    /// They are escaped, and so are backslashes and control characters.
    Escape,
    /// They become U+FFFD.
    Replace,
    /// They become what this function makes of their escape.
    Fallback(Item),
}

impl StringDecoder {
    pub fn new(options: Options<'_>) -> Result<Self> {
        // No departure from the grammar is accepted, but the option must still be a boolean.
        options.boolean("liberal")?;
        let fallback = match options.has("fallback") {
            true => options
                .get("fallback", &SequenceType::parse("function(xs:string) as xs:string")?)?,
            false => None,
        };
        match (options.boolean("escape")?, fallback.and_then(|function| function.get(0))) {
            (Some(true), Some(_)) => Err(Error::new(
                "FOJS0005",
                "the options \"escape\" and \"fallback\" exclude each other",
            )),
            (Some(true), None) => Ok(Self::Escape),
            (_, Some(function)) => Ok(Self::Fallback(function)),
            (_, None) => Ok(Self::Replace),
        }
    }

    /// Whether `decoded` is still in JSON's escaped form.
    pub fn leaves_escapes(&self, decoded: &str) -> bool {
        matches!(self, Self::Escape) && decoded.contains('\\')
    }

    /// The value of a string whose escapes are known to be valid.
    pub fn decode<'a>(&self, cx: &mut Context, mut raw: &'a str) -> Result<Cow<'a, str>> {
        let is_special = |c: char| c == '\\' || c.is_control() || !chars::is_char(c);
        if !raw.contains(is_special) {
            return Ok(Cow::Borrowed(raw));
        }
        let mut out = String::with_capacity(raw.len());
        while let Some((code, rest)) = next_code_point(raw) {
            let written = &raw[..raw.len() - rest.len()];
            raw = rest;
            match (self, char::from_u32(code)) {
                (Self::Escape, Some(c)) if is_special(c) => out.push_str(&json::escape(c)),
                (_, Some(c)) if chars::is_char(c) => out.push(c),
                (Self::Escape, _) => out.push_str(&format!("\\u{code:04X}")),
                (Self::Replace, _) => out.push(char::REPLACEMENT_CHARACTER),
                (Self::Fallback(function), _) => {
                    let is_escape = written.starts_with('\\');
                    let escape = if is_escape { written.into() } else { format!("\\u{code:04X}") };
                    for item in cx.call(function, vec![escape.into()])? {
                        out.push_str(&item.string_value()?);
                    }
                }
            }
        }
        Ok(Cow::Owned(out))
    }
}
