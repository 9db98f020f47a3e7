//! Tokens.
//!
//! XQuery has no reserved words, and the inside of a constructor is not made of tokens, so the
//! parser asks for one token at a time. A fault is itself a token: looking ahead never fails.

use xcleave_xml::chars::{is_name_char, is_name_start, is_space};

use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A name without a colon, which may be a keyword.
    Word,
    /// `prefix:local` or `Q{uri}local`
    Qualified,
    /// `prefix:*`, `*:local` or `Q{uri}*`; a lone `*` is a symbol.
    Wildcard,
    Integer,
    Decimal,
    Double,
    String,
    Symbol,
    End,
    /// What is wrong.
    Invalid(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

const LONG_SYMBOLS: [&str; 13] =
    ["``[", "(#", "!=", "<=", "<<", ">=", ">>", "=>", ":=", "::", "//", "..", "||"];

impl<'a> Token<'a> {
    /// The first token at or after `from`.
    pub fn read(query: &'a str, from: usize) -> Self {
        let mut rest = query[from..].trim_start_matches(is_space);
        while let Some(length) = comment_length(rest) {
            rest = rest[length..].trim_start_matches(is_space);
        }
        let (kind, length) = classify(rest);
        Token { kind, text: &rest[..length], start: query.len() - rest.len() }
    }

    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn span(&self) -> Span {
        Span::new(self.start, self.end())
    }

    pub fn is_name(&self) -> bool {
        matches!(self.kind, Kind::Word | Kind::Qualified)
    }

    /// The token as a message names it.
    pub fn describe(&self) -> String {
        match self.kind {
            Kind::End => "the end of the query".into(),
            Kind::String => "a string".into(),
            _ => format!("`{}`", self.text),
        }
    }
}

/// The length of the name without a colon with which `text` starts, or 0.
pub(crate) fn ncname_length(text: &str) -> usize {
    if !text.starts_with(is_name_start) {
        return 0;
    }
    text.find(|c| c == ':' || !is_name_char(c)).unwrap_or(text.len())
}

/// The length of the complete comment with which `text` starts. Comments nest.
fn comment_length(text: &str) -> Option<usize> {
    let mut rest = text.strip_prefix("(:")?.as_bytes();
    let mut open = 1_usize;
    while open > 0 {
        (rest, open) = match rest {
            [b'(', b':', rest @ ..] => (rest, open + 1),
            [b':', b')', rest @ ..] => (rest, open - 1),
            [_, rest @ ..] => (rest, open),
            [] => return None,
        };
    }
    Some(text.len() - rest.len())
}

fn classify(text: &str) -> (Kind, usize) {
    let Some(first) = text.chars().next() else { return (Kind::End, 0) };
    match text.as_bytes() {
        [b'(', b':', ..] => (Kind::Invalid("this comment has no closing `:)`"), 2),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => number(text),
        [b'"' | b'\'', ..] => string(text, first),
        [b'*', b':', ..] if ncname_length(&text[2..]) > 0 => {
            (Kind::Wildcard, 2 + ncname_length(&text[2..]))
        }
        _ => name(text).unwrap_or_else(|| {
            let long = LONG_SYMBOLS.iter().find(|symbol| text.starts_with(**symbol));
            (Kind::Symbol, long.map_or(first.len_utf8(), |symbol| symbol.len()))
        }),
    }
}

fn name(text: &str) -> Option<(Kind, usize)> {
    let word = ncname_length(text);
    if word == 0 {
        return None;
    }
    let qualifier = match text.strip_prefix("Q{") {
        Some(uri) => uri.find(['{', '}']).filter(|&end| uri[end..].starts_with('}')).map(|n| n + 3),
        None => text[word..].starts_with(':').then_some(word + 1),
    };
    let qualified = qualifier.and_then(|start| match ncname_length(&text[start..]) {
        0 => text[start..].starts_with('*').then_some((Kind::Wildcard, start + 1)),
        local => Some((Kind::Qualified, start + local)),
    });
    qualified.or(Some((Kind::Word, word)))
}

fn number(text: &str) -> (Kind, usize) {
    let digits_end =
        |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let (mut kind, mut end) = (Kind::Integer, digits_end(0));
    if text[end..].starts_with('.') {
        (kind, end) = (Kind::Decimal, digits_end(end + 1));
    }
    if text[end..].starts_with(['e', 'E']) {
        let exponent = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
        if digits_end(exponent) > exponent {
            (kind, end) = (Kind::Double, digits_end(exponent));
        }
    }
    match ncname_length(&text[end..]) {
        0 => (kind, end),
        name => (Kind::Invalid("a space must separate a number from a name"), end + name),
    }
}

fn string(text: &str, quote: char) -> (Kind, usize) {
    let mut end = 0;
    // A doubled quote reads like a second string that follows at once.
    while text[end..].starts_with(quote) {
        match text[end + 1..].find(quote) {
            Some(length) => end += length + 2,
            None => return (Kind::Invalid("this string has no closing quote"), 1),
        }
    }
    (Kind::String, end)
}
