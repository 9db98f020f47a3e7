//! Checks any start tag from the end of its name on, and notes where its attributes lie.

use super::decode::InValue;
use super::kernel::{BLOCK, ByteSet, Escaping, Lanes, window};
use super::signature::NameHash;
use super::symbols::{NameCache, Symbol};
use super::syntax::{ScanResult, expected, no_repeated_attribute, skip_space, spaced_quote};
use super::tape::{AttributeSpan, Qualified, Token, TokenKind};

/// Completes `token`, which ends with its name so far. Gives the hash of the names of its attributes.
#[inline(always)]
pub(super) fn read_attributes(
    lanes: impl Lanes,
    text: &str,
    token: &mut Token,
    spans: &mut Vec<AttributeSpan>,
    name_cache: &mut NameCache,
) -> ScanResult<NameHash> {
    let (bytes, first, mut names) = (text.as_bytes(), spans.len(), NameHash::ZERO);
    (token.kind, token.end) = loop {
        let at = skip_space(bytes, token.end as usize);
        match bytes[at..] {
            [b'>', ..] => break (TokenKind::Start, at as u32 + 1),
            [b'/', b'>', ..] => break (TokenKind::Empty, at as u32 + 2),
            [b'/', ..] => return expected(text, at + 1, "`>` after `/`"),
            _ if at == token.end as usize => return expected(text, at, "white space, `>` or `/>`"),
            _ => {}
        }
        let name = name_cache.read(lanes, text, at, "an attribute name, `>` or `/>`")?;
        let open = spaced_quote(text, name.end)?;
        let (close, is_literal) = value_end(lanes, bytes, open as u32 + 1, bytes[open]);
        if bytes.get(close as usize) != Some(&bytes[open]) {
            return expected(text, close as usize, "the closing quote of the attribute value");
        }
        let (start, value) = (at as u32, open as u32 + 1..close);
        let (symbol, qualified) = (name.symbol, name.qualified);
        spans.push(AttributeSpan { start, value, symbol, qualified, is_literal });
        (token.end, token.qualified) = (close + 1, token.qualified.max(qualified));
        names = names.and(name.hash);
    };
    if spans.len() > first {
        token.attributes = first as u32;
    }
    if may_repeat(&spans[first..]) {
        no_repeated_attribute(text, token.start as usize..token.end as usize)?;
    }
    Ok(names)
}

/// False if the symbols show that no name stands twice.
fn may_repeat(spans: &[AttributeSpan]) -> bool {
    /// For more, sorting the names is quicker.
    const MOST_COMPARED: usize = 64;
    let is_suspect = |(index, span): (usize, &AttributeSpan)| {
        span.symbol == Symbol::UNLISTED || spans[..index].iter().any(|it| it.symbol == span.symbol)
    };
    spans.len() > MOST_COMPARED || (spans.len() > 1 && spans.iter().enumerate().any(is_suspect))
}

/// The offset of the first `quote` or `<` from `from` on, or else that of the end. Also tells whether all before it
/// reads as it is written.
#[inline(always)]
pub(super) fn value_end(lanes: impl Lanes, bytes: &[u8], from: u32, quote: u8) -> (u32, bool) {
    let (mut at, mut escapes) = (from, 0);
    while let Some(block) = window(bytes, at) {
        let ends = match quote {
            b'"' => lanes.positions(block, const { &ByteSet::of(b"\"<") }),
            _ => lanes.positions(block, const { &ByteSet::of(b"'<") }),
        };
        escapes |= lanes.positions(block, InValue::STARTS) & (ends ^ ends.wrapping_sub(1));
        if ends != 0 {
            return (at + ends.trailing_zeros(), escapes == 0);
        }
        at += BLOCK as u32;
    }
    while let Some(&byte) = bytes.get(at as usize).filter(|&&byte| byte != quote && byte != b'<') {
        escapes |= u64::from(byte == b'&' || byte < b' ');
        at += 1;
    }
    (at, escapes == 0)
}

/// The hash of the namespace declarations among the attributes of a tag. They decide what the names in it and below it mean.
#[inline(never)]
pub(super) fn declarations(text: &str, spans: &[AttributeSpan]) -> NameHash {
    let declaring = spans.iter().filter(|span| span.qualified == Qualified::Declaring);
    let written = declaring.map(|span| &text[span.start as usize..span.value.end as usize]);
    written.map(NameHash::of).fold(NameHash::ZERO, NameHash::and)
}
