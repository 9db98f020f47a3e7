//! Checks a start tag from the end of its name on, and notes where its attributes lie.

use super::kernel::{BLOCK, KernelJob, Lanes, VALUE_STOPS, window};
use super::signature::NameHash;
use super::symbols::NameCache;
use super::syntax::{ScanResult, expected, no_repeated_attribute, skip_space, spaced_quote};
use super::tape::{AttributeSpan, Qualified, Token, TokenKind};

/// Completes `token`, which ends with its name so far. Gives the hash of the names of its attributes.
pub(super) struct AttributesLoop<'a> {
    pub text: &'a str,
    pub token: &'a mut Token,
    pub spans: &'a mut Vec<AttributeSpan>,
    pub name_cache: &'a mut NameCache,
}

impl KernelJob for AttributesLoop<'_> {
    type Output = ScanResult<NameHash>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Self::Output {
        let Self { text, token, spans, name_cache } = self;
        let (bytes, tag, first) = (text.as_bytes(), token.start, spans.len());
        let (mut may_repeat, mut names) = (false, NameHash::ZERO);
        loop {
            may_repeat |= cached_attributes(lanes, bytes, token, spans, name_cache, &mut names);
            let at = skip_space(bytes, token.end as usize);
            (token.kind, token.end) = match bytes[at..] {
                [b'>', ..] => (TokenKind::Start, at as u32 + 1),
                [b'/', b'>', ..] => (TokenKind::Empty, at as u32 + 2),
                [b'/', ..] => return expected(text, at + 1, "`>` after `/`"),
                _ if at == token.end as usize => {
                    return expected(text, at, "white space, `>` or `/>`");
                }
                _ => {
                    let (span, name, is_possible_repeat) =
                        lanes.run(UncachedAttribute { text, tag, at, name_cache })?;
                    token.end = span.value.end + 1;
                    token.qualified = token.qualified.max(span.qualified);
                    may_repeat |= is_possible_repeat;
                    names = names.and(name);
                    spans.push(span);
                    continue;
                }
            };
            token.attributes =
                if spans.len() > first { first as u32 } else { Token::NO_ATTRIBUTES };
            if may_repeat {
                no_repeated_attribute(text, tag as usize..at + 1)?;
            }
            return Ok(names);
        }
    }
}

/// Lengthens `token` by each attribute that follows one blank, has a name that has been met, and reads as it is
/// written. Tells whether a name may have come before in the tag.
#[inline(always)]
fn cached_attributes(
    lanes: impl Lanes,
    bytes: &[u8],
    token: &mut Token,
    spans: &mut Vec<AttributeSpan>,
    name_cache: &mut NameCache,
    names: &mut NameHash,
) -> bool {
    let (tag, mut end, mut may_repeat) = (token.start, token.end, false);
    // One load finds both quotes, so the next attribute does not wait for this one's name.
    while let Some([b' ' | b'\n', block @ ..]) = window::<{ 1 + BLOCK }>(bytes, end)
        && let [open, close] = lanes.first_two(block, &VALUE_STOPS)
        && let Some(&quote @ (b'"' | b'\'')) = block.get(close)
        && let Some(written) = block.first_chunk()
        && let Some(name) = name_cache.get_attribute(lanes, written, open)
        && block[open % BLOCK] == quote
        // With room for the span, the loop calls nothing and keeps its registers.
        && spans.len() != spans.capacity()
    {
        let (symbol, qualified) = (name.symbol, name.qualified);
        let (start, value) = (end + 1, end + open as u32 + 2..end + close as u32 + 1);
        end = value.end + 1;
        spans.push(AttributeSpan { start, value, symbol, qualified, is_literal: true });
        *names = names.and(name.hash);
        may_repeat |= name.mark_used_in(tag);
        if qualified != Qualified::No {
            token.qualified = token.qualified.max(qualified);
        }
    }
    token.end = end;
    may_repeat
}

/// Reads any attribute, and tells whether its name may have come before in the tag.
struct UncachedAttribute<'a> {
    text: &'a str,
    tag: u32,
    at: usize,
    name_cache: &'a mut NameCache,
}

impl KernelJob for UncachedAttribute<'_> {
    type Output = ScanResult<(AttributeSpan, NameHash, bool)>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Self::Output {
        let Self { text, tag, at: start, name_cache } = self;
        let bytes = text.as_bytes();
        let name = name_cache.read(lanes, text, start, tag, "an attribute name, `>` or `/>`")?;
        let open = spaced_quote(text, name.end)?;
        let (mut at, mut is_literal) = (open + 1, true);
        loop {
            at += window(bytes, at as u32)
                .map_or(0, |window| lanes.length_before(window, &VALUE_STOPS));
            match bytes.get(at) {
                Some(&byte) if byte == bytes[open] => break,
                Some(b'<') | None => {
                    return expected(text, at, "the closing quote of the attribute value");
                }
                Some(&byte) => is_literal &= byte != b'&' && byte >= b' ',
            }
            at += 1;
        }
        let (start, value) = (start as u32, open as u32 + 1..at as u32);
        let span = AttributeSpan {
            start,
            value,
            symbol: name.symbol,
            qualified: name.qualified,
            is_literal,
        };
        // The name cache knows a name together with the byte after it.
        Ok((span, name.hash, name.may_repeat || bytes[name.end] != b'='))
    }
}

/// The hash of the namespace declarations of `token`, the newest tag. They decide what the names in it and below it mean.
#[inline(never)]
pub(super) fn declarations(text: &str, token: &Token, spans: &[AttributeSpan]) -> NameHash {
    let declaring = spans[token.attributes as usize..]
        .iter()
        .filter(|span| span.qualified == Qualified::Declaring);
    let written = declaring.map(|span| &text[span.start as usize..span.value.end as usize]);
    written.map(NameHash::of).fold(NameHash::ZERO, NameHash::and)
}
