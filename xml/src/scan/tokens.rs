//! The second stage: walks from mark to mark, checks each tag and writes the tape.

use super::attributes::{declarations, read_attributes};
use super::cached_tags::{CachedTagsLoop, KnownTags};
use super::entities::EXPANSION_BURST;
use super::kernel::{KernelJob, Lanes};
use super::marks::{IndexSpan, SPAN, SpanIndex};
use super::markup::{OpaqueMarkup, UnfinishedMarkup, markup, no_controls};
use super::signature::NameHash;
use super::syntax::{
    ScanResult, expected, fault, forbidden, ill_formed, qualified_name, reference, skip_space,
};
use super::tape::{EntityUse, OpenTag, Qualified, Tape, Token, TokenKind};
use crate::FaultKind;
use crate::dtd::Dtd;

/// Why the second stage stopped before the end of the text. Each has the offset of the markup.
pub(super) enum TokenizerStop {
    Unfinished(usize, UnfinishedMarkup),
    /// A fault in markup, or without an offset, in text.
    Fault(Option<usize>, Box<crate::Fault>),
}

/// One run of the second stage over `text[from..]`.
pub(super) struct Tokenizer<'a> {
    pub text: &'a str,
    pub from: usize,
    pub tape: &'a mut Tape,
    pub index: &'a mut SpanIndex,
    pub known: &'a mut KnownTags,
    pub dtd: &'a Dtd,
    /// Where the DOCTYPE, which is read elsewhere, starts and ends in the text.
    pub doctype: Option<(usize, usize)>,
}

impl KernelJob for Tokenizer<'_> {
    type Output = Result<(), TokenizerStop>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Self::Output {
        let Self { text, from, tape, index, known, dtd, doctype } = self;
        let (bytes, mut opaque_end) = (text.as_bytes(), 0);
        for base in (from..bytes.len()).step_by(SPAN) {
            lanes.run(IndexSpan { bytes: &bytes[base..], index });
            let mut marks = index.marks.all();
            let mut ampersands = Ampersands { base, rest: index.ampersands.all() };
            _ = ampersands.take_before(opaque_end);
            tape.make_room(marks.len());
            let mut outcome = Ok(());
            while outcome.is_ok()
                && let [mark, rest @ ..] = marks
            {
                let at = base + usize::from(*mark);
                if bytes[at] != b'<' || at < opaque_end {
                    outcome = other_mark(text, tape, dtd, at, opaque_end)
                        .map_err(|fault| TokenizerStop::Fault(tape.token_around(at), fault));
                    marks = rest;
                    continue;
                }
                let left =
                    lanes.run(CachedTagsLoop { text, base: base as u32, marks, tape, known });
                if left < marks.len() {
                    marks = &marks[marks.len() - left..];
                    continue;
                }
                marks = rest;
                let tag = match bytes.get(at + 1) {
                    Some(b'/') => unusual_end_tag(text, tape, at),
                    Some(b'!' | b'?') => {
                        tape.escapes.extend(ampersands.take_before(at));
                        opaque_end = other_markup(text, tape, doctype, at)?;
                        _ = ampersands.take_before(opaque_end);
                        continue;
                    }
                    _ => lanes.run(UnusualStartTag { text, at: at as u32, tape, known }),
                };
                outcome = tag.map_err(|fault| stop_in_tag(text, tape, dtd, at, fault));
            }
            tape.escapes.extend(ampersands.take_before(bytes.len()));
            outcome?;
        }
        Ok(())
    }
}

/// The ampersands of the span at `base` that are not on the tape yet.
struct Ampersands<'a> {
    base: usize,
    rest: &'a [u16],
}

impl<'a> Ampersands<'a> {
    /// Takes off those before the offset `end` in the text, and gives their offsets in that.
    #[inline(always)]
    fn take_before(&mut self, end: usize) -> impl Iterator<Item = u32> + use<'a> {
        let base = self.base;
        let count = self.rest.partition_point(|&at| base + usize::from(at) < end);
        let taken = self.rest.split_off(..count).unwrap_or_default();
        taken.iter().map(move |&at| base as u32 + u32::from(at))
    }
}

/// Reads any start tag, and has its name and its layout remembered.
struct UnusualStartTag<'a> {
    text: &'a str,
    at: u32,
    tape: &'a mut Tape,
    known: &'a mut KnownTags,
}

impl KernelJob for UnusualStartTag<'_> {
    type Output = ScanResult<()>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> ScanResult<()> {
        let Self { text, at, tape, known } = self;
        let role = "an element name after `<`, which as text is written `&lt;`";
        let name = known.names.read(lanes, text, at as usize + 1, role)?;
        let (name_end, first) = (name.end as u32, tape.attributes.len());
        let mut token = Token::start(at..name_end, name.symbol, name.qualified);
        let names =
            read_attributes(lanes, text, &mut token, &mut tape.attributes, &mut known.names)?;
        known.layouts.learn(text.as_bytes(), &token, name_end, &tape.attributes[first..], names);
        let mut path = tape.parent.child(name.hash);
        if token.qualified == Qualified::Declaring {
            path = path.child(declarations(text, &tape.attributes[first..]));
        }
        tape.push_signature(path, names);
        tape.qualified = tape.qualified.max(token.qualified);
        if token.kind == TokenKind::Start {
            let (name_length, outer) =
                (name_end - at - 1, std::mem::replace(&mut tape.parent, path));
            tape.open.push(OpenTag { token: tape.count, name: at + 1, name_length, outer });
            tape.depth = tape.depth.max(tape.open.len());
        } else {
            token.last = tape.count;
        }
        tape.push(token);
        Ok(())
    }
}

#[inline(never)]
fn unusual_end_tag(text: &str, tape: &mut Tape, at: usize) -> ScanResult<()> {
    let closed = qualified_name(text, at + 2, "an element name after `</`")?;
    let close = skip_space(text.as_bytes(), at + 2 + closed.len());
    if text.as_bytes().get(close) != Some(&b'>') {
        return expected(text, close, "`>` to end the end tag");
    }
    match tape.open.pop() {
        Some(open) => {
            let opened = &text[open.name as usize..][..open.name_length as usize];
            if opened != closed {
                return ill_formed(at, mismatch(opened, closed));
            }
            tape.room[open.token as usize].last = tape.count;
            tape.parent = open.outer;
        }
        None => tape.unmatched.push(tape.count),
    }
    tape.push(Token::other(TokenKind::End, at as u32..close as u32 + 1, tape.count));
    Ok(())
}

/// Takes a comment, a CDATA section, an instruction or the DOCTYPE, in which marks mean nothing. Gives its end.
#[inline(never)]
fn other_markup(
    text: &str,
    tape: &mut Tape,
    doctype: Option<(usize, usize)>,
    at: usize,
) -> Result<usize, TokenizerStop> {
    let found = match doctype {
        Some((start, end)) if start == at && end <= text.len() => {
            Ok(OpaqueMarkup::Token(TokenKind::Doctype, end))
        }
        _ => markup(text, at),
    };
    match found {
        Ok(OpaqueMarkup::Token(kind, end)) => {
            if kind != TokenKind::Doctype {
                let opener = NameHash::of(&text[at..at + "<?".len()]);
                tape.push_signature(tape.parent.child(opener), NameHash::ZERO);
            }
            tape.push(Token::other(kind, at as u32..end as u32, tape.count));
            Ok(end)
        }
        Ok(OpaqueMarkup::Cdata(end)) => {
            tape.escapes.push(at as u32);
            Ok(end)
        }
        Ok(OpaqueMarkup::Unfinished(unfinished)) => Err(TokenizerStop::Unfinished(at, unfinished)),
        Err(fault) => {
            let earlier = no_controls(text, at..fault.offset as usize).err();
            let as_markup = Some(at).filter(|_| !text.as_bytes()[at..].starts_with(b"<!["));
            Err(TokenizerStop::Fault(as_markup, earlier.unwrap_or(fault)))
        }
    }
}

/// A mark that starts no markup: a reference, a `]` before `>`, or a control character.
#[inline(always)]
fn other_mark(
    text: &str,
    tape: &mut Tape,
    dtd: &Dtd,
    at: usize,
    opaque_end: usize,
) -> ScanResult<()> {
    let (bytes, in_token) = (text.as_bytes(), tape.token_around(at).is_some());
    match bytes[at] {
        control @ ..b' ' => forbidden(at, control.into()),
        _ if at < opaque_end => Ok(()),
        b'&' => reference(text, at)?.map_or(Ok(()), |name| entity(tape, dtd, at, name, in_token)),
        _ if at > 0 && bytes[at - 1] == b']' && !in_token => {
            ill_formed(at - 1, "`]]>` is not allowed in text: write `]]&gt;`")
        }
        _ => Ok(()),
    }
}

#[inline(never)]
fn entity(tape: &mut Tape, dtd: &Dtd, at: usize, name: &str, in_attribute: bool) -> ScanResult<()> {
    let look_up = if in_attribute { Dtd::attribute_entity } else { Dtd::entity };
    let entity = look_up(dtd, name.as_bytes(), at as u64)?;
    if entity.expanded_len() > EXPANSION_BURST {
        let message = format!(
            "the entity `&{name};` expands to more than the limit of {EXPANSION_BURST} bytes"
        );
        return fault(FaultKind::Limit, at, message);
    }
    let (length, has_markup) = (entity.expanded_len() as u32, entity.has_markup());
    let element_depth = u16::try_from(entity.element_depth()).unwrap_or(u16::MAX);
    tape.entity_uses.push(EntityUse { at: at as u32, length, element_depth, has_markup });
    Ok(())
}

/// The marks inside a tag are looked at after the tag, so one of them may be the first fault.
#[cold]
fn stop_in_tag(
    text: &str,
    tape: &mut Tape,
    dtd: &Dtd,
    tag: usize,
    mut fault: Box<crate::Fault>,
) -> TokenizerStop {
    fault = no_controls(text, tag..fault.offset as usize).err().unwrap_or(fault);
    let earlier =
        memchr::memchr_iter(b'&', &text.as_bytes()[tag..fault.offset as usize]).find_map(|found| {
            reference(text, tag + found)
                .and_then(|name| {
                    name.map_or(Ok(()), |name| entity(tape, dtd, tag + found, name, true))
                })
                .err()
        });
    TokenizerStop::Fault(Some(tag), earlier.unwrap_or(fault))
}

/// The words for an end tag that is not the one that is due.
pub(super) fn mismatch(opened: &str, closed: &str) -> String {
    format!("the end tag `</{closed}>` does not match the start tag `<{opened}>`")
}
