//! Reading a value of any type from its lexical form.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use smol_str::SmolStr;
use xcleave_xml::QName;
use xcleave_xml::chars::{self, is_name, is_ncname, is_nmtoken, is_space, split_qname, trim};

use super::Namespaces;
use crate::error::excerpt;
use crate::number::{parse_floating, parse_integer};
use crate::time::{parse_duration, parse_moment};
use crate::{Atomic, AtomicType, Decimal, Error, Result};

#[cold]
pub(crate) fn invalid(text: &str, target: AtomicType) -> Error {
    Error::new("FORG0001", format!("{} is not a valid {target}", excerpt(text)))
}

impl Atomic {
    /// Casts text to `target`. Numbers, booleans, dates and durations are read without allocating.
    #[inline]
    pub fn parse(text: &str, target: AtomicType) -> Result<Self> {
        let value = match target {
            AtomicType::Double | AtomicType::Numeric => {
                parse_floating(trim(text)).map(Self::Double)
            }
            AtomicType::Integer => parse_integer(trim(text)),
            _ => parse_other(text, target)?,
        };
        value.ok_or_else(|| invalid(text, target))
    }
}

fn parse_other(original: &str, target: AtomicType) -> Result<Option<Atomic>> {
    let text = trim(original);
    Ok(match target {
        AtomicType::Untyped => Some(Atomic::untyped(original)),
        AtomicType::String => Some(Atomic::string(original)),
        AtomicType::NormalizedString => {
            Some(Atomic::String(original.replace(is_space, " ").into(), target))
        }
        AtomicType::Token => Some(Atomic::String(collapse(text), target)),
        AtomicType::AnyUri => Some(Atomic::AnyUri(collapse(text))),
        AtomicType::Decimal => Decimal::parse(text).map(Atomic::Decimal),
        AtomicType::Float => parse_floating(text).map(Atomic::Float),
        AtomicType::Boolean => match text {
            "true" | "1" => Some(true.into()),
            "false" | "0" => Some(false.into()),
            _ => None,
        },
        AtomicType::HexBinary => decode_hex(text).map(|bytes| Atomic::Binary(bytes, target)),
        AtomicType::Base64Binary => BASE64_STANDARD
            .decode(text.replace(is_space, ""))
            .ok()
            .map(|bytes| Atomic::Binary(bytes.into(), target)),
        AtomicType::QName => resolve_qname(text, &|_| None).transpose()?.map(Atomic::QName),
        _ if target.is_string() => {
            matches_pattern(text, target).then(|| Atomic::String(text.into(), target))
        }
        _ if target.is_integer() => {
            parse_integer(text).and_then(|value| value.restricted_integer(target))
        }
        _ if target.is_moment() => {
            parse_moment(text, target).transpose()?.map(|value| Atomic::Moment(value, target))
        }
        _ if target.is_duration() => {
            parse_duration(text, target).transpose()?.map(|value| Atomic::Duration(value, target))
        }
        _ if target.is_abstract() => {
            return Err(Error::new("XPST0080", format!("nothing can be cast to {target}")));
        }
        _ => None,
    })
}

fn collapse(text: &str) -> SmolStr {
    if !text.contains(is_space) {
        return text.into();
    }
    chars::collapse(text).into()
}

fn matches_pattern(text: &str, target: AtomicType) -> bool {
    match target {
        AtomicType::Language => text.split('-').enumerate().all(|(index, tag)| {
            let fits = |byte: u8| byte.is_ascii_alphabetic() || index > 0 && byte.is_ascii_digit();
            (1..=8).contains(&tag.len()) && tag.bytes().all(fits)
        }),
        AtomicType::NmToken => is_nmtoken(text),
        AtomicType::Name => is_name(text),
        _ => is_ncname(text),
    }
}

fn decode_hex(text: &str) -> Option<Arc<[u8]>> {
    let nibble = |digit: &u8| char::from(*digit).to_digit(16);
    let byte = |pair: &[u8]| Some((nibble(&pair[0])? * 16 + nibble(pair.get(1)?)?) as u8);
    text.as_bytes().chunks(2).map(byte).collect()
}

/// Resolves a lexical QName: `None` if it is malformed, an error if its prefix is not bound.
pub fn resolve_qname(text: &str, namespaces: Namespaces) -> Option<Result<QName>> {
    split_qname(text).map(|(prefix, local)| match namespaces(prefix) {
        None if !prefix.is_empty() => Err(Error::new(
            "FONS0004",
            format!("the prefix of {} is not bound to a namespace", excerpt(text)),
        )),
        namespace => Ok(QName::new(prefix, &namespace.unwrap_or_default(), local)),
    })
}
