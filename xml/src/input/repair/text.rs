//! Repairs characters and references.

use std::io::Write;
use std::sync::LazyLock;

use foldhash::HashMap;

use super::RepairKind;
use crate::dtd::{BadReference, Dtd, Reference};

const REPLACEMENT: &[u8] = "\u{FFFD}".as_bytes();

/// The characters of each HTML entity, by its reference.
static HTML: LazyLock<HashMap<&[u8], &str>> = LazyLock::new(|| {
    entities::ENTITIES.iter().map(|entity| (entity.entity.as_bytes(), entity.characters)).collect()
});

/// Appends a piece of a document, repaired. References are looked up in `dtd`; without one, an `&`
/// is an ordinary character. `note` gets the kind of each repair and its offset in `bytes`.
pub(super) fn append(
    bytes: &[u8],
    dtd: Option<&Dtd>,
    out: &mut Vec<u8>,
    mut note: impl FnMut(RepairKind, usize),
) {
    let mut copied = 0;
    let mut at = 0;
    while let Some(found) = next_suspect(&bytes[at..]) {
        at += found;
        let rest = &bytes[at..];
        let (length, flaw) = match (rest[0], dtd) {
            (b'&', Some(dtd)) => examine_reference(rest, dtd),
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

#[inline]
fn is_suspect(byte: u8) -> bool {
    ((byte < b' ') & (byte != b'\t') & (byte != b'\n') & (byte != b'\r'))
        | (byte == b'&')
        | (byte > 0x7F)
}

/// Whole blocks are tested without a branch for each byte, which the compiler turns into vector code.
#[inline]
fn next_suspect(bytes: &[u8]) -> Option<usize> {
    let is_clean =
        |block: &&[u8; 16]| !block.iter().fold(false, |any, &byte| any | is_suspect(byte));
    let clean = 16 * bytes.as_chunks().0.iter().take_while(is_clean).count();
    bytes[clean..].iter().position(|&byte| is_suspect(byte)).map(|at| clean + at)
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

fn examine_reference(bytes: &[u8], dtd: &Dtd) -> (usize, Option<RepairKind>) {
    match Reference::parse(bytes) {
        Ok((Reference::Entity(name), length)) if !dtd.declares(name) => {
            if HTML.contains_key(&bytes[..length]) {
                (length, Some(RepairKind::HtmlEntity))
            } else {
                (1, Some(RepairKind::UnknownEntity))
            }
        }
        Ok((_, length)) => (length, None),
        Err(BadReference::Forbidden(length)) => (length, Some(RepairKind::ForbiddenCharacter)),
        Err(BadReference::Bare | BadReference::Unfinished) => (1, Some(RepairKind::BareAmpersand)),
    }
}

fn append_repair(kind: RepairKind, flawed: &[u8], out: &mut Vec<u8>) {
    match kind {
        // References are safe in text and in attribute values, and in any encoding.
        RepairKind::HtmlEntity => {
            for c in HTML.get(flawed).into_iter().flat_map(|text| text.chars()) {
                let _ = write!(out, "&#{};", c as u32);
            }
        }
        RepairKind::BareAmpersand | RepairKind::UnknownEntity => out.extend_from_slice(b"&amp;"),
        _ => out.extend_from_slice(REPLACEMENT),
    }
}

/// How much of a text that goes on can be repaired without splitting a character or a reference.
pub(super) fn whole_length(text: &[u8]) -> usize {
    match memchr::memrchr(b'&', text) {
        Some(at) if Reference::parse(&text[at..]) == Err(BadReference::Unfinished) => at,
        _ => {
            let tail = text.len().saturating_sub(3);
            text[tail..].iter().rposition(|&byte| byte >= 0xC0).map_or(text.len(), |at| tail + at)
        }
    }
}
