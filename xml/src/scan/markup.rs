//! Comments, CDATA sections and processing instructions: the markup that may hold a `<`.

use memchr::memmem;

use super::syntax::{
    ScanResult, expected, fault, forbidden, ill_formed, may_end_chunk, name_at, name_too_long,
};
use super::tape::TokenKind;
use crate::FaultKind;
use crate::chars::is_space_byte;

/// What starts with `<!` or `<?`.
pub(super) enum OpaqueMarkup {
    /// A comment or an instruction.
    Token(TokenKind, usize),
    /// A CDATA section, which is part of the text around it.
    Cdata(usize),
    /// Markup whose end is not in the text.
    Unfinished(UnfinishedMarkup),
}

/// Markup that goes on past the bytes at hand.
#[derive(Clone, Copy, Debug)]
pub(super) struct UnfinishedMarkup {
    pub what: &'static str,
    pub terminator: &'static [u8],
    /// Where its content starts.
    pub content: usize,
}

/// Reads the markup at `at`. Each variant but the last ends with the offset after it.
#[inline(never)]
pub(super) fn markup(text: &str, at: usize) -> ScanResult<OpaqueMarkup> {
    let bytes = text.as_bytes();
    let until = |what, terminator: &'static [u8], content: usize| {
        let found = memmem::find(&bytes[content..], terminator)
            .map(|found| content + found + terminator.len());
        found.ok_or(UnfinishedMarkup { what, terminator, content })
    };
    let rest = &bytes[at..];
    if rest.starts_with(b"<![CDATA[") {
        Ok(until("a CDATA section", b"]]>", at + 9)
            .map_or_else(OpaqueMarkup::Unfinished, OpaqueMarkup::Cdata))
    } else if rest.starts_with(b"<!--") {
        match until("a comment", b"--", at + 4) {
            Ok(end) if bytes.get(end) == Some(&b'>') => {
                Ok(OpaqueMarkup::Token(TokenKind::Comment, end + 1))
            }
            Ok(end) if may_end_chunk(text, end) => expected(text, end, "`>` to end the comment"),
            Ok(end) => ill_formed(end - 2, "`--` is not allowed inside a comment"),
            Err(unfinished) => Ok(OpaqueMarkup::Unfinished(unfinished)),
        }
    } else if rest.starts_with(b"<?") {
        let length = target_length(text, at)?;
        let token = |end| OpaqueMarkup::Token(TokenKind::Instruction, end);
        Ok(until("a processing instruction", b"?>", at + 2 + usize::from(length))
            .map_or_else(OpaqueMarkup::Unfinished, token))
    } else if rest.starts_with(b"<!DOCTYPE") {
        ill_formed(at, "a DOCTYPE may stand only once, before the root element")
    } else {
        let common = |opener: &[u8]| opener.iter().zip(rest).take_while(|(a, b)| a == b).count();
        expected(text, at + common(b"<![CDATA[").max(common(b"<!--")), "`<!--` or `<![CDATA[`")
    }
}

fn target_length(text: &str, at: usize) -> ScanResult<u16> {
    let target = name_at(text, at + 2);
    let end = at + 2 + target.len();
    let after = &text.as_bytes()[end..];
    if target.is_empty() {
        return expected(text, end, "the target of a processing instruction");
    }
    if !after.first().is_some_and(|&byte| is_space_byte(byte)) && !after.starts_with(b"?>") {
        let found = end + usize::from(after.starts_with(b"?"));
        return expected(text, found, "white space or `?>` after the target");
    }
    if target == "xml" {
        let message = "an XML declaration may stand only at the very start of a document";
        return fault(FaultKind::SecondRoot, at, message);
    }
    if target.eq_ignore_ascii_case("xml") || target.contains(':') {
        let message =
            format!("`{target}` is not allowed as the target of a processing instruction");
        return ill_formed(at + 2, message);
    }
    u16::try_from(target.len()).or_else(|_| name_too_long(at))
}

/// Checks that there is no forbidden control character in a range that the second stage gave up on.
pub(super) fn no_controls(text: &str, range: std::ops::Range<usize>) -> ScanResult<()> {
    let bytes = text.as_bytes();
    match range.into_iter().find(|&at| bytes[at] < b' ' && !is_space_byte(bytes[at])) {
        Some(at) => forbidden(at, bytes[at].into()),
        None => Ok(()),
    }
}
