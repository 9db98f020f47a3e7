//! What the first bytes of an input show it to be, when that is not plain XML.

use std::ops::Range;

use memchr::memmem;

use crate::Declaration;
use crate::declaration::BYTE_ORDER_MARK;
use crate::lexer::{Lexeme, next_lexeme, tag_name};

/// The XML declaration is looked for in this many bytes.
pub(crate) const LONGEST_BANNER: usize = 64 << 10;

/// Where a well-formed XML declaration lies: at the start, or after a banner, such as a server's warning or the head
/// of a mail.
pub(crate) fn declaration(head: &[u8]) -> Option<Range<usize>> {
    let head = &head[..head.len().min(LONGEST_BANNER)];
    let start = memmem::find_iter(head, "<?xml").find(|&at| Declaration::starts(&head[at..]))?;
    let end = Declaration::of_document(head, start).ok()??.end;
    is_banner(&head[..start]).then_some(start..end)
}

/// Whether nothing of a document is lost with `text`.
fn is_banner(text: &[u8]) -> bool {
    let has = |needle: &str| memmem::find(text, needle.as_bytes()).is_some();
    match skip_comments(text) {
        [] => true,
        // PHP writes its warnings so.
        rest if rest.starts_with(b"<br />") => true,
        rest if is_html_message(rest) => true,
        [b'<', ..] => false,
        // A string in JSON has no line end.
        _ if json(text).is_some() && !text.ends_with(b"\n") => false,
        _ => !has("</") && !has("/>"),
    }
}

/// Whether `text` has only the tags that a server marks up a warning with, and words outside them, as no document has.
fn is_html_message(mut text: &[u8]) -> bool {
    let (mut depth, mut has_words, mut has_tags) = (0usize, false, false);
    while let Some((lexeme, length)) = next_lexeme(text) {
        let name = || tag_name(&text[..length]).to_ascii_lowercase();
        match lexeme {
            Lexeme::Text => has_words |= depth == 0 && !text[..length].trim_ascii().is_empty(),
            _ => match (lexeme, &name()[..]) {
                (Lexeme::StartTag | Lexeme::EmptyTag, b"br" | b"hr") => {}
                (Lexeme::StartTag, b"b" | b"i" | b"em" | b"strong" | b"font") => depth += 1,
                (Lexeme::EndTag, b"b" | b"i" | b"em" | b"strong" | b"font") if depth > 0 => {
                    depth -= 1
                }
                _ => return false,
            },
        }
        has_tags |= lexeme != Lexeme::Text;
        text = &text[length..];
    }
    has_words && has_tags && depth == 0
}

/// Whether `offset` lies in the DOCTYPE that `head` starts with.
pub(crate) fn is_in_doctype(head: &[u8], offset: u64) -> bool {
    let rest = skip_comments(head);
    let start = head.len() - rest.len();
    matches!(next_lexeme(rest), Some((Lexeme::Doctype, length)) if offset < (start + length) as u64)
}

/// What follows a byte-order mark, blanks, comments and instructions.
pub(crate) fn skip_comments(bytes: &[u8]) -> &[u8] {
    let mut rest = bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes).trim_ascii_start();
    while let Some((Lexeme::Comment | Lexeme::Instruction, length)) = next_lexeme(rest) {
        rest = rest[length..].trim_ascii_start();
    }
    rest
}

/// "JSON" or "JSON Lines", if `head` starts as an object or an array does.
pub(crate) fn json(head: &[u8]) -> Option<&'static str> {
    let text = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head).trim_ascii_start();
    let (first, rest) = text.split_first()?;
    let is_json = match (first, rest.trim_ascii_start()) {
        (b'{', [b'"' | b'}', ..]) | (b'[', [b'{' | b'[' | b'"' | b']', ..]) => true,
        (b'[', rest) => {
            let value = rest.split(|byte| b",]".contains(byte)).next()?;
            let value = str::from_utf8(value.trim_ascii_end()).ok()?;
            matches!(value, "true" | "false" | "null") || value.parse::<f64>().is_ok()
        }
        _ => false,
    };
    let mut lines = text.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_end);
    let has_lines = matches!(lines.next(), Some([.., b'}' | b']']))
        && matches!(lines.next(), Some([b'{' | b'[', ..]));
    is_json.then_some(if has_lines { "JSON Lines" } else { "JSON" })
}

/// A web page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Page {
    /// Its elements need no end tags.
    Html,
    /// It claims to be XML.
    Xhtml,
}

/// The kind of page that `head` starts, if it starts one.
pub(crate) fn page(head: &[u8]) -> Option<Page> {
    let rest = skip_comments(head);
    let start = rest[..rest.len().min(512)].to_ascii_lowercase();
    let name = match start.strip_prefix(b"<!doctype") {
        Some(rest) => tag_name(rest.trim_ascii_start()),
        None => tag_name(start.strip_prefix(b"<")?),
    };
    let is_xhtml = memmem::find(&start, b"xhtml").is_some();
    let name = name.split(|&byte| byte == b'[').next()?;
    (name == b"html").then_some(if is_xhtml { Page::Xhtml } else { Page::Html })
}
