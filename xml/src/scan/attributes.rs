//! Checks a start tag from the end of its name on, and notes where its attributes lie.

use super::kernel::{Job, Lanes, VALUE_STOPS, WINDOW, window};
use super::symbols::Lexicon;
use super::syntax::{Scanned, expected, no_repeated_attribute, skip_space, spaced_quote};
use super::tape::{AttributeSpan, Token, TokenKind};

/// A blank, a name, `="`, a value, and the two bytes after it.
const LONGEST_FAMILIAR: usize = 1 + WINDOW + 2 + WINDOW + 2;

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
        let (mut end, mut qualified, mut may_repeat) = (token.end, token.qualified, false);
        loop {
            if let Some(next) = window::<LONGEST_FAMILIAR>(bytes, end)
                && let [b' ' | b'\n', rest @ ..] = next
                && let Some((length, name)) = lexicon.recall(lanes, rest)
                && let Some([b'=', quote @ (b'"' | b'\''), rest @ ..]) = rest.get(length..)
                && let Some(value) = rest.first_chunk()
                && let value_length = lanes.length_before(value, &VALUE_STOPS)
                && rest.get(value_length) == Some(quote)
            {
                may_repeat |= name.stands_again_in(tag);
                qualified = qualified.max(name.qualified);
                let (start, value) = (end + 1, end + length as u32 + 3);
                end = value + value_length as u32 + 1;
                let (symbol, qualified) = (name.symbol, name.qualified);
                spans.push(AttributeSpan {
                    start,
                    value: value..end - 1,
                    symbol,
                    qualified,
                    is_literal: true,
                });
                continue;
            }
            let at = skip_space(bytes, end as usize);
            (token.kind, token.end) = match bytes[at..] {
                [b'>', ..] => (TokenKind::Start, at as u32 + 1),
                [b'/', b'>', ..] => (TokenKind::Empty, at as u32 + 2),
                [b'/', ..] => return expected(text, at + 1, "`>` after `/`"),
                _ if at == end as usize => return expected(text, at, "white space, `>` or `/>`"),
                _ => {
                    let (span, is_doubtful) = lanes.run(Unusual { text, tag, at, lexicon })?;
                    (end, qualified) = (span.value.end + 1, qualified.max(span.qualified));
                    may_repeat |= is_doubtful;
                    spans.push(span);
                    continue;
                }
            };
            token.qualified = qualified;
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
