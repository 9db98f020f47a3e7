//! The second stage: walks from mark to mark, checks each tag and writes the tape.

use super::entities::EXPANSION_BURST;
use super::kernel::{Job, Lanes, Marks, STRETCH, WINDOW, find_marks};
use super::markup::{Markup, Unfinished, markup, no_controls};
use super::syntax::{
    Name, Scanned, expected, fault, forbidden, ill_formed, qualified_name, reference, skip_space,
};
use super::tag::StartTag;
use super::tape::{EntityUse, Tape, Token, TokenKind};
use crate::FaultKind;
use crate::dtd::Dtd;

/// Why the second stage stopped before the end of the text. Each has the offset of the markup.
pub(super) enum Stop {
    Unfinished(usize, Unfinished),
    /// A fault in markup, or without an offset, in text.
    Fault(Option<usize>, Box<crate::Fault>),
}

/// One run of the second stage over `text[from..]`.
pub(super) struct Tokenizer<'a> {
    pub text: &'a str,
    pub from: usize,
    pub tape: &'a mut Tape,
    pub marks: &'a mut Marks,
    pub dtd: &'a Dtd,
    /// Where the DOCTYPE, which is read elsewhere, starts and ends in the text.
    pub doctype: Option<(usize, usize)>,
}

impl Job for Tokenizer<'_> {
    type Output = Result<(), Stop>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Self::Output {
        let Self { text, from, tape, marks, dtd, doctype } = self;
        let bytes = text.as_bytes();
        let mut stage = Stage { lanes, text, tape, dtd, doctype, opaque_end: 0 };
        for base in (from..bytes.len()).step_by(STRETCH) {
            for &mark in find_marks(lanes, bytes, base, marks) {
                let at = base + usize::from(mark);
                if bytes[at] != b'<' || at < stage.opaque_end {
                    stage.other_mark(at).map_err(|fault| stage.stop_in_text(at, fault))?;
                    continue;
                }
                let outcome = match bytes.get(at + 1) {
                    Some(b'/') => stage.end_tag(at),
                    Some(b'!' | b'?') => {
                        stage.other_markup(at)?;
                        continue;
                    }
                    _ => stage.start_tag(at),
                };
                if let Err(fault) = outcome {
                    return Err(stage.stop_in_tag(at, fault));
                }
            }
        }
        Ok(())
    }
}

struct Stage<'a, L> {
    lanes: L,
    text: &'a str,
    tape: &'a mut Tape,
    dtd: &'a Dtd,
    doctype: Option<(usize, usize)>,
    /// The end of the last comment, CDATA section or instruction, in which marks mean nothing.
    opaque_end: usize,
}

impl<'a, L: Lanes> Stage<'a, L> {
    #[inline(always)]
    fn window(&self, at: usize) -> Option<&'a [u8; WINDOW]> {
        self.text.as_bytes().get(at..at + WINDOW)?.first_chunk()
    }

    #[inline(always)]
    fn byte(&self, at: usize) -> u8 {
        self.text.as_bytes().get(at).copied().unwrap_or(0)
    }

    /// The end of the short ASCII name without a colon at `at`, and the byte after it.
    #[inline(always)]
    fn plain_name(&self, at: usize) -> Option<(usize, u8)> {
        let window = self.window(at)?;
        let length = self.lanes.name_length(window);
        let after = *window.get(length)?;
        // Of the plain name characters, just the letters and `_` lie above the digits.
        (window[0] > b'9' && length > 0 && after.is_ascii()).then_some((at + length, after))
    }

    #[inline(always)]
    fn name(&self, at: usize, role: &str) -> Scanned<Name> {
        if let Some((end, after)) = self.plain_name(at) {
            if after != b':' {
                return Ok(Name { end, prefixed: false });
            }
            if let Some((end, after)) = self.plain_name(end + 1)
                && after != b':'
            {
                return Ok(Name { end, prefixed: true });
            }
        }
        qualified_name(self.text, at, role)
    }

    #[inline(always)]
    fn push(
        &mut self,
        kind: TokenKind,
        start: usize,
        end: usize,
        name_length: usize,
        qualified: bool,
    ) -> u32 {
        let index = self.tape.tokens.len() as u32;
        let last = if kind == TokenKind::Start { Token::OPEN } else { index };
        self.tape.tokens.push(Token {
            start: start as u32,
            end: end as u32,
            last,
            name_length: name_length as u16,
            kind,
            qualified,
        });
        index
    }

    #[inline(always)]
    fn start_tag(&mut self, at: usize) -> Scanned<()> {
        let name =
            self.name(at + 1, "an element name after `<`, which as text is written `&lt;`")?;
        let (close, qualified) = match self.byte(name.end) {
            b'>' => (name.end, name.prefixed),
            _ => self.attributes(at, name)?,
        };
        self.tape.qualified |= qualified;
        self.tape.depth = self.tape.depth.max(self.tape.open.len());
        if self.byte(close) == b'>' {
            let index = self.push(TokenKind::Start, at, close + 1, name.end - at - 1, qualified);
            self.tape.open.push(index);
        } else {
            self.push(TokenKind::Empty, at, close + 2, name.end - at - 1, qualified);
        }
        Ok(())
    }

    /// Checks the rest of a start tag. Gives the offset of its `>` or `/>`, and whether it is qualified.
    #[inline(always)]
    fn attributes(&self, tag: usize, element: Name) -> Scanned<(usize, bool)> {
        let bytes = self.text.as_bytes();
        let (mut end, mut qualified) = (element.end, element.prefixed);
        let mut names = SeenNames::default();
        loop {
            let at = skip_space(bytes, end);
            match self.byte(at) {
                b'>' => break end = at,
                b'/' if self.byte(at + 1) == b'>' => break end = at,
                b'/' => return expected(self.text, at + 1, "`>` after `/`"),
                _ if at == end => return expected(self.text, at, "white space, `>` or `/>`"),
                _ => {}
            }
            let name = self.name(at, "an attribute name, `>` or `/>`")?;
            let written = &bytes[at..name.end];
            qualified |= name.prefixed || written == b"xmlns";
            names.add(written);
            let mut quote = name.end + 1;
            if self.byte(name.end) != b'=' || !matches!(self.byte(quote), b'"' | b'\'') {
                quote = spaced_quote(self.text, name.end)?;
            }
            end = self.value_end(quote)?;
        }
        if names.may_repeat {
            no_repeated_attribute(self.text, tag, element.end, end)?;
        }
        Ok((end, qualified))
    }

    /// The offset after the attribute value whose opening quote is at `open`.
    #[inline(always)]
    fn value_end(&self, open: usize) -> Scanned<usize> {
        let (bytes, quote) = (self.text.as_bytes(), self.byte(open));
        let mut at = open + 1;
        loop {
            let Some(window) = self.window(at) else {
                at += bytes[at..].iter().take_while(|&&byte| byte != quote && byte != b'<').count();
                break;
            };
            let length = self.lanes.value_length(window, quote);
            at += length;
            if length < WINDOW {
                break;
            }
        }
        if self.byte(at) == quote {
            Ok(at + 1)
        } else {
            expected(self.text, at, "the closing quote of the attribute value")
        }
    }

    #[inline(always)]
    fn end_tag(&mut self, at: usize) -> Scanned<()> {
        let index = self.tape.tokens.len() as u32;
        if let Some(&open) = self.tape.open.last()
            && let start = self.tape.tokens[open as usize]
            && let length = usize::from(start.name_length)
            && let (Some(opened), Some(closed)) =
                (self.window(start.start as usize + 1), self.window(at + 2))
            && self.lanes.common_length(opened, closed) >= length
            && closed.get(length) == Some(&b'>')
        {
            self.tape.open.pop();
            self.tape.tokens[open as usize].last = index;
            self.push(TokenKind::End, at, at + length + 3, length, false);
            return Ok(());
        }
        self.unusual_end_tag(at)
    }

    #[inline(never)]
    fn unusual_end_tag(&mut self, at: usize) -> Scanned<()> {
        let name = self.name(at + 2, "an element name after `</`")?;
        let close = skip_space(self.text.as_bytes(), name.end);
        if self.byte(close) != b'>' {
            return expected(self.text, close, "`>` to end the end tag");
        }
        let (index, closed) = (self.tape.tokens.len() as u32, &self.text[at + 2..name.end]);
        match self.tape.open.pop() {
            Some(open) => {
                let start = &mut self.tape.tokens[open as usize];
                if start.name(self.text) != closed {
                    return ill_formed(at, mismatch(start.name(self.text), closed));
                }
                start.last = index;
            }
            None => self.tape.unmatched.push(index),
        }
        self.push(TokenKind::End, at, close + 1, closed.len(), false);
        Ok(())
    }

    #[inline(never)]
    fn other_markup(&mut self, at: usize) -> Result<(), Stop> {
        let found = match self.doctype {
            Some((start, end)) if start == at && end <= self.text.len() => {
                Ok(Markup::Token(TokenKind::Doctype, 0, end))
            }
            _ => markup(self.text, at),
        };
        let as_markup = Some(at).filter(|_| self.byte(at + 2) != b'[' || self.byte(at + 1) != b'!');
        match found {
            Ok(Markup::Token(kind, name_length, end)) => {
                self.push(kind, at, end, name_length.into(), false);
                self.opaque_end = end;
            }
            Ok(Markup::Cdata(end)) => (self.tape.escaped, self.opaque_end) = (true, end),
            Ok(Markup::Unfinished(unfinished)) => return Err(Stop::Unfinished(at, unfinished)),
            Err(fault) => {
                let earlier = no_controls(self.text, at..fault.offset as usize).err();
                return Err(Stop::Fault(as_markup, earlier.unwrap_or(fault)));
            }
        }
        Ok(())
    }

    /// A mark that starts no markup: a reference, a `]` before `>`, or a control character.
    #[inline(always)]
    fn other_mark(&mut self, at: usize) -> Scanned<()> {
        match self.byte(at) {
            control @ ..b' ' => forbidden(at, control.into()),
            _ if at < self.opaque_end => Ok(()),
            b'&' => {
                self.tape.escaped = true;
                reference(self.text, at)?
                    .map_or(Ok(()), |name| self.entity(at, name, self.in_token(at).is_some()))
            }
            _ if at > 0 && self.byte(at - 1) == b']' && self.in_token(at).is_none() => {
                ill_formed(at - 1, "`]]>` is not allowed in text: write `]]&gt;`")
            }
            _ => Ok(()),
        }
    }

    /// The start of the newest token, if `at` lies in it.
    #[inline(always)]
    fn in_token(&self, at: usize) -> Option<usize> {
        self.tape
            .tokens
            .last()
            .filter(|token| at < token.end as usize)
            .map(|token| token.start as usize)
    }

    #[inline(never)]
    fn entity(&mut self, at: usize, name: &str, in_attribute: bool) -> Scanned<()> {
        let look_up = if in_attribute { Dtd::attribute_entity } else { Dtd::entity };
        let entity = look_up(self.dtd, name.as_bytes(), at as u64)?;
        if entity.expanded_len() > EXPANSION_BURST {
            return fault(
                FaultKind::Limit,
                at,
                format!(
                    "the entity `&{name};` expands to more than the limit of {EXPANSION_BURST} bytes"
                ),
            );
        }
        self.tape.entity_uses.push(EntityUse {
            at: at as u32,
            length: entity.expanded_len() as u32,
            has_markup: entity.has_markup(),
        });
        Ok(())
    }

    #[cold]
    fn stop_in_text(&self, at: usize, fault: Box<crate::Fault>) -> Stop {
        Stop::Fault(self.in_token(at), fault)
    }

    /// The marks inside a tag are looked at after the tag, so one of them may be the first fault.
    #[cold]
    fn stop_in_tag(&mut self, tag: usize, mut fault: Box<crate::Fault>) -> Stop {
        fault = no_controls(self.text, tag..fault.offset as usize).err().unwrap_or(fault);
        let text = self.text;
        let earlier = memchr::memchr_iter(b'&', &text.as_bytes()[tag..fault.offset as usize])
            .find_map(|found| {
                reference(text, tag + found)
                    .and_then(|name| {
                        name.map_or(Ok(()), |name| self.entity(tag + found, name, true))
                    })
                    .err()
            });
        Stop::Fault(Some(tag), earlier.unwrap_or(fault))
    }
}

/// The words for an end tag that is not the one that is due.
pub(super) fn mismatch(opened: &str, closed: &str) -> String {
    format!("the end tag `</{closed}>` does not match the start tag `<{opened}>`")
}

/// A filter over the attribute names of one tag, which rules out most repeats without comparing.
#[derive(Default)]
struct SeenNames {
    bits: [u64; 4],
    may_repeat: bool,
}

impl SeenNames {
    #[inline(always)]
    fn add(&mut self, name: &[u8]) {
        let sample = |at: usize| u32::from(name.get(at).copied().unwrap_or(0));
        let length = name.len();
        let features = sample(0)
            | sample(length / 2) << 8
            | sample(length.wrapping_sub(1)) << 16
            | (length as u32) << 24;
        let hash = features.wrapping_mul(0x9E37_79B1) >> 24;
        let (word, bit) = (&mut self.bits[hash as usize / 64], 1 << (hash % 64));
        self.may_repeat |= *word & bit != 0;
        *word |= bit;
    }
}

#[inline(never)]
fn no_repeated_attribute(text: &str, tag: usize, name_end: usize, close: usize) -> Scanned<()> {
    let attributes = StartTag::new(&text[tag..close], name_end - tag - 1).attributes();
    let mut names: Vec<_> = attributes
        .map(|attribute| (attribute.name.len(), attribute.name, attribute.start))
        .collect();
    names.sort_unstable();
    match names
        .windows(2)
        .filter(|pair| pair[0].1 == pair[1].1)
        .map(|pair| (pair[1].2, pair[1].1))
        .min()
    {
        Some((at, name)) => {
            ill_formed(tag + at, format!("the attribute `{name}` stands twice in this tag"))
        }
        None => Ok(()),
    }
}

/// The offset of the opening quote, where white space stands around the `=` after an attribute name.
#[inline(never)]
fn spaced_quote(text: &str, name_end: usize) -> Scanned<usize> {
    let bytes = text.as_bytes();
    let equals = skip_space(bytes, name_end);
    if bytes.get(equals) != Some(&b'=') {
        return expected(text, equals, "`=` after the attribute name");
    }
    let quote = skip_space(bytes, equals + 1);
    match bytes.get(quote) {
        Some(b'"' | b'\'') => Ok(quote),
        _ => expected(text, quote, "a quoted attribute value"),
    }
}
