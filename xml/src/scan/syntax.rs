//! Names, references and the words for what is wrong with them: the careful, scalar side of the
//! second stage.

use std::ops::Range;

use super::tag::StartTag;
use crate::chars::{is_char, is_name_char, is_name_start, is_space_byte, split_qname};
use crate::{Fault, FaultKind};

/// A fault here has an offset into the chunk; the scanner moves it into the document.
pub(super) type ScanResult<T> = Result<T, Box<Fault>>;

#[cold]
pub(super) fn fault<T>(kind: FaultKind, at: usize, message: impl Into<String>) -> ScanResult<T> {
    Err(Box::new(Fault::new(kind, at as u64, message)))
}

#[cold]
pub(super) fn ill_formed<T>(at: usize, message: impl Into<String>) -> ScanResult<T> {
    fault(FaultKind::IllFormed, at, message)
}

/// A fault for finding something other than `wanted` at `at`. At the end of `text` it is
/// [`FaultKind::Truncated`], and the scanner decides what that end means.
#[cold]
pub(super) fn expected<T>(text: &str, at: usize, wanted: &str) -> ScanResult<T> {
    match text.get(at..).and_then(|rest| rest.chars().next()) {
        None => fault(FaultKind::Truncated, text.len(), format!("expected {wanted}")),
        // U+FFFD in its place would be no better.
        Some(found) if !is_char(found) => forbidden(at, found)
            .map_err(|fault| Box::new(Fault { kind: FaultKind::IllFormed, ..*fault })),
        Some(found) if found.is_whitespace() => {
            ill_formed(at, format!("expected {wanted}, found white space"))
        }
        Some(found) => ill_formed(at, format!("expected {wanted}, found `{found}`")),
    }
}

/// Whether a chunk could end at `at`. A fault there is worded by [`expected`], so that it reads the
/// same wherever the cuts are.
pub(super) fn may_end_chunk(text: &str, at: usize) -> bool {
    matches!(text.as_bytes().get(at), None | Some(b'<'))
}

#[cold]
pub(super) fn forbidden<T>(at: usize, found: char) -> ScanResult<T> {
    let message = format!("the character U+{:04X} is not allowed in XML", u32::from(found));
    fault(FaultKind::Repairable, at, message)
}

#[cold]
pub(super) fn name_too_long<T>(at: usize) -> ScanResult<T> {
    fault(FaultKind::Limit, at, format!("a name is longer than the limit of {} bytes", u16::MAX))
}

#[inline(always)]
pub(super) fn skip_space(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at).is_some_and(|&byte| is_space_byte(byte)) {
        at += 1;
    }
    at
}

/// The name that starts at `at`, colons and all; empty if none does.
pub(crate) fn name_at(text: &str, at: usize) -> &str {
    let rest = text.get(at..).filter(|rest| rest.starts_with(is_name_start)).unwrap_or("");
    let is_plain =
        |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.' | b':');
    let plain = rest.bytes().take_while(is_plain).count();
    &rest[..rest[plain..].find(|c| !is_name_char(c)).map_or(rest.len(), |more| plain + more)]
}

/// Checks the name in a tag at `at`. `role` says what a fault should call for.
pub(super) fn qualified_name<'a>(text: &'a str, at: usize, role: &str) -> ScanResult<&'a str> {
    let name = name_at(text, at);
    let end = at + name.len();
    if name.len() > u16::MAX.into() {
        return name_too_long(at);
    }
    match split_qname(name) {
        Some(_) => Ok(name),
        None if name.is_empty() || may_end_chunk(text, end) => expected(text, end, role),
        None => ill_formed(
            at,
            format!(
                "`{name}` is not a valid name: a colon must stand between a prefix and a local name"
            ),
        ),
    }
}

#[inline(never)]
pub(super) fn no_repeated_attribute(text: &str, tag: Range<usize>) -> ScanResult<()> {
    let attributes = StartTag::at_start_of(&text[tag.clone()]).attributes();
    let mut names: Vec<_> = attributes.map(|attribute| (attribute.name, attribute.start)).collect();
    names.sort_unstable();
    let repeats = names.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    match repeats.map(|pair| (pair[1].1, pair[1].0)).min() {
        Some((at, name)) => {
            ill_formed(tag.start + at, format!("the attribute `{name}` stands twice in this tag"))
        }
        None => Ok(()),
    }
}

/// The offset of the opening quote after an attribute name. White space may stand around the `=`.
#[inline(never)]
pub(super) fn spaced_quote(text: &str, name_end: usize) -> ScanResult<usize> {
    let bytes = text.as_bytes();
    let equals = skip_space(bytes, name_end);
    if bytes.get(equals) != Some(&b'=') {
        return expected(text, equals, "`=` after the attribute name");
    }
    let quote = skip_space(bytes, equals + 1);
    match bytes.get(quote) {
        Some(b'"' | b'\'') => Ok(quote),
        _ => expected(text, quote, "a quoted attribute value"),
    }
}

/// Checks the reference whose `&` is at `at`, and gives its name if the DTD has to declare it.
#[inline]
pub(super) fn reference(text: &str, at: usize) -> ScanResult<Option<&str>> {
    match &text.as_bytes()[at + 1..] {
        [b'l' | b'g', b't', b';', ..]
        | [b'a', b'm', b'p', b';', ..]
        | [b'q', b'u', b'o', b't', b';', ..]
        | [b'a', b'p', b'o', b's', b';', ..] => Ok(None),
        [b'#', b'x', digits @ ..] => character_reference(at, digits, 16).map(|()| None),
        [b'#', digits @ ..] => character_reference(at, digits, 10).map(|()| None),
        _ => {
            let name = name_at(text, at + 1);
            if name.is_empty() || text.as_bytes().get(at + 1 + name.len()) != Some(&b';') {
                return bare_ampersand(at);
            }
            Ok(Some(name))
        }
    }
}

fn character_reference(at: usize, digits: &[u8], radix: u32) -> ScanResult<()> {
    let values = digits.iter().map_while(|&byte| char::from(byte).to_digit(radix));
    let (count, code) = values.fold((0, 0u32), |(count, code), digit| {
        (count + 1, code.saturating_mul(radix).saturating_add(digit))
    });
    if count == 0 || digits.get(count) != Some(&b';') {
        return bare_ampersand(at);
    }
    match char::from_u32(code) {
        Some(found) if is_char(found) => Ok(()),
        _ => fault(
            FaultKind::Repairable,
            at,
            format!("this refers to the character U+{code:04X}, which is not allowed in XML"),
        ),
    }
}

#[cold]
fn bare_ampersand<T>(at: usize) -> ScanResult<T> {
    let message = "`&` starts no reference here: an ampersand is written `&amp;`";
    fault(FaultKind::Repairable, at, message)
}
