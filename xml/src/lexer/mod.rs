//! Divides XML into lexemes: tags, other markup and text. It is exact for well-formed text, and checks nothing.

pub(crate) mod unclosed;

use memchr::{memchr, memmem};

/// A kind of markup, or the text between.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lexeme {
    /// Text with its references, up to the next `<` or the end of the bytes.
    Text,
    StartTag,
    EmptyTag,
    EndTag,
    Comment,
    Cdata,
    /// A processing instruction or an XML declaration.
    Instruction,
    Doctype,
    /// Something that starts with `<` and is cut off by another.
    Broken,
}

/// The lexeme at the start of `bytes` and its length, unless it runs past their end.
#[inline]
pub fn next_lexeme(bytes: &[u8]) -> Option<(Lexeme, usize)> {
    match bytes {
        [] | [b'<'] => None,
        [b'<', b'?', ..] => Some((Lexeme::Instruction, after(bytes, 2, b"?>")?)),
        [b'<', b'!', b'-', b'-', ..] => Some((Lexeme::Comment, after(bytes, 4, b"-->")?)),
        _ if bytes.starts_with(b"<![CDATA[") => Some((Lexeme::Cdata, after(bytes, 9, b"]]>")?)),
        _ if bytes.starts_with(b"<!DOCTYPE") => Some((Lexeme::Doctype, doctype_length(bytes)?)),
        [b'<', ..] => tag(bytes),
        _ => Some((Lexeme::Text, memchr(b'<', bytes).unwrap_or(bytes.len()))),
    }
}

/// The lexemes of some text, each with its source. Markup that runs past the end is [`Lexeme::Broken`].
#[inline]
pub fn lexemes(mut text: &str) -> impl Iterator<Item = (Lexeme, &str)> {
    std::iter::from_fn(move || {
        let (kind, length) = next_lexeme(text.as_bytes()).unwrap_or((Lexeme::Broken, text.len()));
        let source;
        (source, text) = text.split_at(length);
        (length > 0).then_some((kind, source))
    })
}

/// The name in a start tag, an empty tag or an end tag.
pub(crate) fn tag_name(tag: &[u8]) -> &[u8] {
    let rest = tag.strip_prefix(b"</").or(tag.strip_prefix(b"<")).unwrap_or(tag);
    let length = rest.iter().position(|&byte| byte <= b' ' || byte == b'/' || byte == b'>');
    &rest[..length.unwrap_or(rest.len())]
}

fn after(bytes: &[u8], from: usize, end: &[u8]) -> Option<usize> {
    memmem::find(&bytes[from..], end).map(|found| from + found + end.len())
}

#[inline]
fn tag(bytes: &[u8]) -> Option<(Lexeme, usize)> {
    let mut at = 1;
    loop {
        match *bytes.get(at)? {
            b'>' => break,
            b'<' => return Some((Lexeme::Broken, at)),
            quote @ (b'"' | b'\'') => {
                at += 1 + memchr::memchr2(quote, b'<', &bytes[at + 1..])?;
                if bytes[at] == b'<' {
                    return Some((Lexeme::Broken, at));
                }
            }
            _ => {}
        }
        at += 1;
    }
    let lexeme = match (bytes[1], bytes[at - 1]) {
        (b'!', _) => Lexeme::Broken,
        (b'/', _) => Lexeme::EndTag,
        (_, b'/') => Lexeme::EmptyTag,
        _ => Lexeme::StartTag,
    };
    Some((lexeme, at + 1))
}

/// A DOCTYPE that lacks its end stops before the first tag.
fn doctype_length(bytes: &[u8]) -> Option<usize> {
    let mut in_subset = false;
    let mut at = 2;
    loop {
        at = match &bytes[at..] {
            [] | [b'<'] => return None,
            [quote @ (b'"' | b'\''), rest @ ..] => at + 2 + memchr(*quote, rest)?,
            [b'<', b'!', b'-', b'-', ..] => after(bytes, at + 4, b"-->")?,
            [b'<', b'?', ..] => after(bytes, at + 2, b"?>")?,
            [b'<', b'!', ..] => at + 2,
            [b'<', ..] => return Some(at),
            [b'>', ..] if !in_subset => return Some(at + 1),
            [bracket @ (b'[' | b']'), ..] => {
                in_subset = *bracket == b'[';
                at + 1
            }
            _ => at + 1,
        };
    }
}
