//! Checks a start tag from the end of its name on, and notes where its attributes lie.

use super::decode::InValue;
use super::kernel::{BLOCK, ByteSet, Escaping, KernelJob, Lanes, VALUE_STOPS, WINDOW, window};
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

/// Lengthens `token` by each attribute that follows one blank and has a name that has been met. Tells whether a name
/// may have come before in the tag.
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
    // One load finds the quotes of a few attributes, so that none waits for the one before it.
    'blocks: while let Some([b' ' | b'\n', view @ ..]) =
        window::<{ 2 + BLOCK + WINDOW }>(bytes, end)
        && let Some(block) = view.first_chunk()
    {
        let (base, mut start, mut stops) = (end + 1, 0, lanes.positions(block, &VALUE_STOPS));
        loop {
            let later = stops & stops.wrapping_sub(1);
            let (open, close) = (stops.trailing_zeros() as usize, later.trailing_zeros() as usize);
            let quote @ (b'"' | b'\'') = view[open] else { break 'blocks };
            let Some(written) = view[start..].first_chunk() else { break 'blocks };
            // With room for the span, the loop calls nothing and keeps its registers.
            let name = name_cache.get_attribute(lanes, written, open - start);
            let Some(name) = name.filter(|_| spans.len() != spans.capacity()) else {
                break 'blocks;
            };
            let (mut value, mut is_literal) = (base + open as u32 + 1..base + close as u32, true);
            stops = later & later.wrapping_sub(1);
            if view[close] != quote {
                std::hint::cold_path();
                (value.end, is_literal) = value_end(lanes, bytes, value.end, quote);
                if bytes.get(value.end as usize) != Some(&quote) {
                    break 'blocks;
                }
                stops = 0;
            }
            let (symbol, qualified) = (name.symbol, name.qualified);
            let start_in_text = std::mem::replace(&mut end, value.end + 1) + 1;
            spans.push(AttributeSpan {
                start: start_in_text,
                value,
                symbol,
                qualified,
                is_literal,
            });
            *names = names.and(name.hash);
            may_repeat |= name.mark_used_in(tag);
            if qualified != Qualified::No {
                token.qualified = token.qualified.max(qualified);
            }
            if view[close + 1] != b' ' || stops & stops.wrapping_sub(1) == 0 {
                continue 'blocks;
            }
            start = (close + 2) % BLOCK;
        }
    }
    token.end = end;
    may_repeat
}

/// The offset of the first `quote` or `<` from `from` on, or else that of the end. Also tells whether all before it
/// reads as it is written.
#[inline(always)]
fn value_end(lanes: impl Lanes, bytes: &[u8], from: u32, quote: u8) -> (u32, bool) {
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
        let (close, is_literal) = value_end(lanes, bytes, open as u32 + 1, bytes[open]);
        if bytes.get(close as usize) != Some(&bytes[open]) {
            return expected(text, close as usize, "the closing quote of the attribute value");
        }
        let (start, value) = (start as u32, open as u32 + 1..close);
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
