//! Repairs characters and references.

use std::io::Write;
use std::sync::LazyLock;

use foldhash::HashMap;

use super::RepairKind;
use crate::chars::find_byte;
use crate::dtd::{BadReference, Dtd, Reference};
use crate::text_position::TextPosition;

const REPLACEMENT: &[u8] = "\u{FFFD}".as_bytes();

/// The characters of each HTML entity, by its reference.
static HTML: LazyLock<HashMap<&[u8], &str>> = LazyLock::new(|| {
    entities::ENTITIES.iter().map(|entity| (entity.entity.as_bytes(), entity.characters)).collect()
});

/// The entities that a reference may name.
#[derive(Clone, Copy)]
pub(super) enum Entities<'a> {
    Of(&'a Dtd),
    /// In a DTD, whose later declarations are not known yet.
    Any,
}

/// Appends a lexeme of a document, repaired. References are looked up in `entities`; without those, an `&`
/// is an ordinary character. `note` gets the kind of each repair and its offset in `bytes`.
pub(super) fn append(
    bytes: &[u8],
    entities: Option<Entities<'_>>,
    out: &mut Vec<u8>,
    mut note: impl FnMut(RepairKind, usize),
) {
    let mut copied = 0;
    let mut at = 0;
    while let Some(found) = find_byte(&bytes[at..], is_suspect) {
        at += found;
        let rest = &bytes[at..];
        let (length, flaw) = match (rest[0], entities) {
            (b'&', Some(entities)) => examine_reference(rest, entities),
            (b'&', None) => (1, None),
            (0..0x80, _) => (1, Some(RepairKind::ForbiddenCharacter)),
            _ => examine_character(rest),
        };
        if let Some(kind) = flaw {
            note(kind, at);
            out.extend_from_slice(&bytes[copied..at]);
            append_repair(kind, &rest[..length], out);
            copied = at + length;
        }
        at += length;
    }
    out.extend_from_slice(&bytes[copied..]);
}

/// What is left of text that is passed over, so that the lines after it keep their numbers.
pub(super) fn line_ends(bytes: &[u8]) -> Vec<u8> {
    vec![b'\n'; TextPosition::START.after(bytes).line as usize - 1]
}

#[inline]
fn is_suspect(byte: u8) -> bool {
    ((byte < b' ') & (byte != b'\t') & (byte != b'\n') & (byte != b'\r'))
        | (byte == b'&')
        | (byte > 0x7F)
}

/// The length of the character that `bytes` start with, which is not ASCII, and what is wrong with it.
fn examine_character(bytes: &[u8]) -> (usize, Option<RepairKind>) {
    match bytes {
        [0xEF, 0xBF, 0xBE | 0xBF, ..] => (3, Some(RepairKind::ForbiddenCharacter)),
        [0xC2..=0xDF, 0x80..=0xBF, ..] => (2, None),
        [0xE1..=0xEC, 0x80..=0xBF, 0x80..=0xBF, ..] => (3, None),
        _ => {
            let chunk = bytes[..bytes.len().min(4)].utf8_chunks().next();
            match chunk.as_ref().and_then(|chunk| chunk.valid().chars().next()) {
                Some(c) => (c.len_utf8(), None),
                None => {
                    (chunk.map_or(1, |chunk| chunk.invalid().len()), Some(RepairKind::BadBytes))
                }
            }
        }
    }
}

fn examine_reference(bytes: &[u8], entities: Entities<'_>) -> (usize, Option<RepairKind>) {
    match Reference::parse(bytes) {
        Ok((Reference::Entity(name), length)) if matches!(entities, Entities::Of(dtd) if !dtd.declares(name)) => {
            if HTML.contains_key(&bytes[..length]) {
                (length, Some(RepairKind::HtmlEntity))
            } else {
                (1, Some(RepairKind::UnknownEntity))
            }
        }
        Ok((_, length)) => (length, None),
        Err(BadReference::Forbidden(length)) => match surrogate_pair(bytes) {
            Some((_, length)) => (length, Some(RepairKind::SurrogatePair)),
            None => (length, Some(RepairKind::ForbiddenCharacter)),
        },
        Err(BadReference::Bare | BadReference::Unfinished) => (1, Some(RepairKind::BareAmpersand)),
    }
}

/// The half of a surrogate pair that a reference at the start of `bytes` stands for, and its length.
fn surrogate(bytes: &[u8]) -> Option<(u16, usize)> {
    let Err(BadReference::Forbidden(length)) = Reference::parse(bytes) else { return None };
    let number = str::from_utf8(&bytes[..length - 1]).ok()?.strip_prefix("&#")?;
    let unit =
        number.strip_prefix('x').map_or_else(|| number.parse(), |hex| u16::from_str_radix(hex, 16));
    Some((unit.ok().filter(|unit| (0xD800..=0xDFFF).contains(unit))?, length))
}

/// The character that two references at the start of `bytes` stand for in UTF-16, and their length.
fn surrogate_pair(bytes: &[u8]) -> Option<(char, usize)> {
    let (high, first) = surrogate(bytes)?;
    let (low, second) = surrogate(&bytes[first..])?;
    Some((char::decode_utf16([high, low]).next()?.ok()?, first + second))
}

fn append_repair(kind: RepairKind, flawed: &[u8], out: &mut Vec<u8>) {
    match kind {
        // References are safe in text and in attribute values, and in any encoding.
        RepairKind::HtmlEntity => {
            for c in HTML.get(flawed).into_iter().flat_map(|text| text.chars()) {
                let _ = write!(out, "&#{};", c as u32);
            }
        }
        RepairKind::SurrogatePair => {
            if let Some((c, _)) = surrogate_pair(flawed) {
                let _ = write!(out, "&#{};", c as u32);
            }
        }
        RepairKind::BareAmpersand | RepairKind::UnknownEntity => out.extend_from_slice(b"&amp;"),
        _ => out.extend_from_slice(REPLACEMENT),
    }
}

/// How much of a text that goes on can be repaired without splitting a character, a reference or a surrogate pair.
pub(super) fn whole_length(text: &[u8]) -> usize {
    let whole = match memchr::memrchr(b'&', text) {
        Some(at) if Reference::parse(&text[at..]) == Err(BadReference::Unfinished) => at,
        _ => {
            let tail = text.len().saturating_sub(3);
            text[tail..].iter().rposition(|&byte| byte >= 0xC0).map_or(text.len(), |at| tail + at)
        }
    };
    let is_first_half = |&at: &usize| {
        surrogate(&text[at..whole])
            .is_some_and(|(unit, length)| unit < 0xDC00 && at + length == whole)
    };
    memchr::memrchr(b'&', &text[..whole]).filter(is_first_half).unwrap_or(whole)
}
