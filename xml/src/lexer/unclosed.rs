//! Tells a CDATA section, comment or instruction that lacks its end from one in which the input is cut off.

use foldhash::HashMap;

use super::{Lexeme, next_lexeme, tag_name};

/// What to call the markup that `bytes` start with, if it may hold tags.
pub(crate) fn markup_name(bytes: &[u8]) -> Option<&'static str> {
    [("<![CDATA[", "a CDATA section"), ("<!--", "a comment"), ("<?", "a processing instruction")]
        .into_iter()
        .find_map(|(opener, name)| bytes.starts_with(opener.as_bytes()).then_some(name))
}

pub(crate) fn message(what: &str) -> String {
    format!("{what} starts here and is never closed, so it takes in the rest of the document")
}

/// The names of the end tags that no start tag in `bytes` accounts for. Escaped HTML leaves elements open, but
/// seldom ends one that it did not start.
pub(crate) fn stray_end_tags(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut open = HashMap::<&[u8], u64>::default();
    tags(bytes).filter_map(move |(lexeme, name)| {
        let count = open.entry(name).or_default();
        match lexeme {
            Lexeme::StartTag => *count += 1,
            Lexeme::EndTag if *count == 0 => return Some(name),
            Lexeme::EndTag => *count -= 1,
            _ => {}
        }
        None
    })
}

/// The names of the elements that end in `bytes`.
pub(crate) fn ended(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    tags(bytes).filter(|tag| matches!(tag.0, Lexeme::EndTag | Lexeme::EmptyTag)).map(|tag| tag.1)
}

/// Whether `markup` is a comment or an instruction in which an element ends.
pub(crate) fn hides_elements(markup: &[u8]) -> bool {
    !markup.starts_with(b"<![CDATA[") && ended(markup).next().is_some()
}

/// Whatever looks like a tag, in any kind of markup.
fn tags(bytes: &[u8]) -> impl Iterator<Item = (Lexeme, &[u8])> {
    let starts = memchr::memchr_iter(b'<', bytes).map(|at| &bytes[at..]);
    starts.filter(|rest| !matches!(rest.get(1), Some(b'!' | b'?'))).filter_map(|rest| {
        let (lexeme, length) = next_lexeme(rest)?;
        Some((lexeme, tag_name(&rest[..length])))
    })
}
