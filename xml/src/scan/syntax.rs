//! Names, references and the words for what is wrong with them: the careful, scalar side of the
//! second stage.

use crate::chars::{is_char, is_name_char, is_name_start, is_space_byte, split_qname};
use crate::{Fault, FaultKind};

/// A fault here has an offset into the chunk; the scanner moves it into the document.
pub(super) type Scanned<T> = Result<T, Box<Fault>>;

#[cold]
pub(super) fn fault<T>(kind: FaultKind, at: usize, message: impl Into<String>) -> Scanned<T> {
    Err(Box::new(Fault::new(kind, at as u64, message)))
}

#[cold]
pub(super) fn ill_formed<T>(at: usize, message: impl Into<String>) -> Scanned<T> {
    fault(FaultKind::IllFormed, at, message)
}

/// A fault for finding something other than `wanted` at `at`. At the end of `text` it is
/// [`FaultKind::Truncated`], and the scanner decides what that end means.
#[cold]
pub(super) fn expected<T>(text: &str, at: usize, wanted: &str) -> Scanned<T> {
    match text.get(at..).and_then(|rest| rest.chars().next()) {
        None => fault(FaultKind::Truncated, text.len(), format!("expected {wanted}")),
        Some(found) if !is_char(found) => forbidden(at, found),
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
pub(super) fn forbidden<T>(at: usize, found: char) -> Scanned<T> {
    fault(
        FaultKind::Repairable,
        at,
        format!("the character U+{:04X} is not allowed in XML", u32::from(found)),
    )
}

#[inline(always)]
pub(super) fn skip_space(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at).is_some_and(|&byte| is_space_byte(byte)) {
        at += 1;
    }
    at
}

/// The name that starts at `at`, colons and all; empty if none does.
pub(super) fn name_at(text: &str, at: usize) -> &str {
    let rest = text.get(at..).filter(|rest| rest.starts_with(is_name_start)).unwrap_or("");
    &rest[..rest.find(|c| !is_name_char(c)).unwrap_or(rest.len())]
}

/// A qualified name in a tag.
#[derive(Clone, Copy)]
pub(super) struct Name {
    pub end: usize,
    pub prefixed: bool,
}

#[inline(never)]
pub(super) fn qualified_name(text: &str, at: usize, role: &str) -> Scanned<Name> {
    let name = name_at(text, at);
    let end = at + name.len();
    if name.len() > u16::MAX.into() {
        return fault(
            FaultKind::Limit,
            at,
            format!("a name is longer than the limit of {} bytes", u16::MAX),
        );
    }
    match split_qname(name) {
        Some((prefix, _)) => Ok(Name { end, prefixed: !prefix.is_empty() }),
        None if name.is_empty() || may_end_chunk(text, end) => expected(text, end, role),
        None => ill_formed(
            at,
            format!(
                "`{name}` is not a valid name: a colon must stand between a prefix and a local name"
            ),
        ),
    }
}

/// Checks the reference whose `&` is at `at`, and gives its name if the DTD has to declare it.
#[inline]
pub(super) fn reference(text: &str, at: usize) -> Scanned<Option<&str>> {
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

fn character_reference(at: usize, digits: &[u8], radix: u32) -> Scanned<()> {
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
fn bare_ampersand<T>(at: usize) -> Scanned<T> {
    fault(
        FaultKind::Repairable,
        at,
        "`&` starts no reference here: an ampersand is written `&amp;`",
    )
}
