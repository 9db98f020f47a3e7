//! Checks a start tag from the end of its name on, and notes where its attributes lie.

use super::kernel::{BLOCK, Job, Lanes, VALUE_STOPS, window};
use super::symbols::Lexicon;
use super::syntax::{Scanned, expected, no_repeated_attribute, skip_space, spaced_quote};
use super::tape::{AttributeSpan, Qualified, Token, TokenKind};

/// Completes `token`, which ends with its name so far.
pub(super) struct Attributes<'a> {
    pub text: &'a str,
    pub token: &'a mut Token,
    pub spans: &'a mut Vec<AttributeSpan>,
    pub lexicon: &'a mut Lexicon,
}

impl Job for Attributes<'_> {
    type Output = Scanned<()>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Scanned<()> {
        let Self { text, token, spans, lexicon } = self;
        let (bytes, tag, first) = (text.as_bytes(), token.start, spans.len());
        let mut may_repeat = false;
        loop {
            may_repeat |= familiar(lanes, bytes, token, spans, lexicon);
            let at = skip_space(bytes, token.end as usize);
            (token.kind, token.end) = match bytes[at..] {
                [b'>', ..] => (TokenKind::Start, at as u32 + 1),
                [b'/', b'>', ..] => (TokenKind::Empty, at as u32 + 2),
                [b'/', ..] => return expected(text, at + 1, "`>` after `/`"),
                _ if at == token.end as usize => {
                    return expected(text, at, "white space, `>` or `/>`");
                }
                _ => {
                    let (span, is_doubtful) = lanes.run(Unusual { text, tag, at, lexicon })?;
                    token.end = span.value.end + 1;
                    token.qualified = token.qualified.max(span.qualified);
                    may_repeat |= is_doubtful;
                    spans.push(span);
                    continue;
                }
            };
            token.attributes =
                if spans.len() > first { first as u32 } else { Token::NO_ATTRIBUTES };
            return if may_repeat {
                no_repeated_attribute(text, tag as usize..at + 1)
            } else {
                Ok(())
            };
        }
    }
}

/// Lengthens `token` by each attribute that follows one blank, has a name that has been met, and reads as it is
/// written. Tells whether a name may have come before in the tag.
#[inline(always)]
fn familiar(
    lanes: impl Lanes,
    bytes: &[u8],
    token: &mut Token,
    spans: &mut Vec<AttributeSpan>,
    lexicon: &mut Lexicon,
) -> bool {
    let (tag, mut end, mut may_repeat) = (token.start, token.end, false);
    // One load finds both quotes, so the next attribute does not wait for this one's name.
    while let Some([b' ' | b'\n', block @ ..]) = window::<{ 1 + BLOCK }>(bytes, end)
        && let [open, close] = lanes.first_two(block, &VALUE_STOPS)
        && let Some(&quote @ (b'"' | b'\'')) = block.get(close)
        && let Some(written) = block.first_chunk()
        && let Some(name) = lexicon.recall_assigned(lanes, written, open)
        && block[open % BLOCK] == quote
        // With room for the span, the loop calls nothing and keeps its registers.
        && spans.len() != spans.capacity()
    {
        let (symbol, qualified) = (name.symbol, name.qualified);
        let (start, value) = (end + 1, end + open as u32 + 2..end + close as u32 + 1);
        end = value.end + 1;
        spans.push(AttributeSpan { start, value, symbol, qualified, is_literal: true });
        may_repeat |= name.stands_again_in(tag);
        if qualified != Qualified::No {
            token.qualified = token.qualified.max(qualified);
        }
    }
    token.end = end;
    may_repeat
}

/// Reads any attribute, and tells whether its name may have come before in the tag.
struct Unusual<'a> {
    text: &'a str,
    tag: u32,
    at: usize,
    lexicon: &'a mut Lexicon,
}

impl Job for Unusual<'_> {
    type Output = Scanned<(AttributeSpan, bool)>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Self::Output {
        let Self { text, tag, at: start, lexicon } = self;
        let bytes = text.as_bytes();
        let name = lexicon.read(lanes, text, start, tag, "an attribute name, `>` or `/>`")?;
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
        // The lexicon knows a name together with the byte after it.
        Ok((span, name.may_repeat || bytes[name.end] != b'='))
    }
}
