//! Sums up the nodes on each path straight from the tape, one stretch of a document at a time.

mod places;
mod tally;

use std::ops::Range;
use std::sync::{Arc, Mutex};

use places::{Place, Places, Step};
use tally::Tallies;
pub use tally::{Counted, Line, Sums};

use super::path_table::{PathKind, PathTable};
use crate::chars::is_space_byte;
use crate::dtd::Dtd;
use crate::scan::{
    Attribute, Chunk, Escapes, OpenElement, Qualified, StartTag, Symbol, Token, TokenKind,
    declared_prefix, name_at, window,
};

/// What a census shows the values of attributes and text to.
pub trait Inspector {
    /// Looks at `text[value]`, and tells whether it wants to see more values of this line.
    fn inspect(&mut self, line: Line, text: &str, value: Range<usize>) -> bool;
}

/// An open element, or the document.
#[derive(Clone, Copy, Debug, Default)]
struct Frame {
    place: Place,
    /// One more than the offset of its start tag; zero for the document.
    id: u64,
}

/// Each thread needs its own; they share one table of paths.
#[derive(Debug)]
pub struct Census {
    dtd: Arc<Dtd>,
    places: Places,
    tallies: Tallies,
    frames: Vec<Frame>,
    /// The offset of the stretch.
    start: u64,
    decoded: String,
}

impl Census {
    /// A census of the document that has this DTD and this table.
    pub fn new(table: Arc<Mutex<PathTable>>, dtd: Arc<Dtd>) -> Self {
        let (tallies, frames, decoded) = Default::default();
        Self {
            places: Places::new(table, Arc::clone(&dtd)),
            dtd,
            tallies,
            frames,
            start: 0,
            decoded,
        }
    }

    /// Whether it was made with this table, and has seen nothing after `offset`. An inspector that has
    /// lost interest in a line may want its earlier values.
    pub fn can_go_on(&self, table: &Arc<Mutex<PathTable>>, offset: u64) -> bool {
        self.places.fills(table) && self.start <= offset
    }

    /// Starts a stretch at whose first byte, at `offset`, `ancestors` are open.
    pub fn start(&mut self, offset: u64, ancestors: &[Arc<OpenElement>]) {
        self.places.start_stretch();
        self.start = offset;
        self.frames.clear();
        let mut frame = Frame::default();
        for ancestor in ancestors {
            let (tag, mut from) = (StartTag::at_start_of(&ancestor.tag), frame.place);
            tag.for_each_declaration(&self.dtd, |prefix, uri| {
                from = self.places.declare(from, prefix, uri)
            });
            let step = self.places.step(
                from,
                PathKind::Element,
                Symbol::UNLISTED,
                || tag.name(),
                &mut self.tallies,
            );
            self.frames.push(std::mem::replace(
                &mut frame,
                Frame { place: step.place, id: ancestor.offset + 1 },
            ));
        }
        self.frames.push(frame);
    }

    /// Counts these tokens of `chunk`, each with the text after it. They follow what was added before.
    pub fn add(&mut self, chunk: &Chunk, range: Range<usize>, inspector: &mut impl Inspector) {
        let (text, tokens) = (chunk.text(), chunk.tokens());
        self.places.is_complete &= chunk.markup_references(0, text.len()).next().is_none();
        if !self.places.is_complete {
            return;
        }
        let end = tokens.get(range.end).map_or(text.len() as u32, |next| next.start);
        let start_of = |rest: &[Token]| rest.first().map_or(end, |next| next.start);
        let (bytes, base, mut rest) = (text.as_bytes(), chunk.start(), &tokens[range]);
        let (mut frame, mut escapes) = (self.frames.pop().unwrap_or_default(), Escapes::of(chunk));
        while let [token, after @ ..] = rest {
            rest = after;
            let mut text_start = token.end;
            if token.kind == TokenKind::End {
                self.tallies.extend(frame.place.path(), base + u64::from(token.end));
                if frame.id <= self.start {
                    self.tallies.unpick(frame.place.path(), frame.id);
                }
                frame = self.frames.pop().unwrap_or_default();
            } else if let Some(inner) = self.enter(chunk, token, frame, inspector) {
                let (path, id) = (inner.place.path(), base + u64::from(token.start) + 1);
                match rest {
                    _ if token.kind == TokenKind::Empty => {
                        self.tallies.add(
                            Line::nodes(path),
                            frame.id,
                            (token.end - token.start).into(),
                        );
                    }
                    [last, after @ ..] if last.kind == TokenKind::End => {
                        self.tallies.add(
                            Line::nodes(path),
                            frame.id,
                            (last.end - token.start).into(),
                        );
                        if past_blanks(bytes, token.end) < last.start as usize {
                            self.text(
                                chunk,
                                path,
                                id,
                                token.end..last.start,
                                &mut escapes,
                                inspector,
                            );
                        }
                        (rest, text_start) = (after, last.end);
                    }
                    _ => {
                        self.tallies.add(Line::nodes(path), frame.id, (id - 1).wrapping_neg());
                        self.frames
                            .push(std::mem::replace(&mut frame, Frame { place: inner.place, id }));
                    }
                }
            }
            if past_blanks(bytes, text_start) < start_of(rest) as usize {
                self.text(
                    chunk,
                    frame.place.path(),
                    frame.id,
                    text_start..start_of(rest),
                    &mut escapes,
                    inspector,
                );
            }
        }
        self.frames.push(frame);
    }

    /// Ends the stretch. `None` means that the table is full, or that entities bring in markup.
    pub fn finish(&mut self) -> Option<Counted> {
        self.frames
            .iter()
            .skip(1)
            .for_each(|frame| self.tallies.unpick(frame.place.path(), frame.id));
        let counted = self.tallies.take(self.places.take_namespaces());
        self.places.is_complete.then_some(counted)
    }

    /// Counts the attributes of a start tag and gives its step, or counts other markup.
    #[inline(always)]
    fn enter(
        &mut self,
        chunk: &Chunk,
        token: &Token,
        parent: Frame,
        inspector: &mut impl Inspector,
    ) -> Option<Step> {
        let known = self.places.recall(parent.place, PathKind::Element, token.symbol);
        let Some(step) = known.filter(|_| token.qualified != Qualified::Declaring) else {
            return self.enter_slowly(chunk, token, parent, inspector);
        };
        if token.has_attributes() {
            self.attributes(chunk, token, step.place, inspector);
        }
        Some(step)
    }

    #[inline(never)]
    fn enter_slowly(
        &mut self,
        chunk: &Chunk,
        token: &Token,
        parent: Frame,
        inspector: &mut impl Inspector,
    ) -> Option<Step> {
        let Self { places, tallies, dtd, .. } = self;
        if !matches!(token.kind, TokenKind::Start | TokenKind::Empty) {
            let kind = match token.kind {
                TokenKind::Comment => PathKind::Comment,
                TokenKind::Instruction => PathKind::Instruction,
                _ => return None,
            };
            let step = places.step(parent.place, kind, Symbol::NONE, || "", tallies);
            tallies.add(Line::nodes(step.place.path()), parent.id, 0);
            return None;
        }
        let mut from = parent.place;
        if token.qualified == Qualified::Declaring || dtd.has_attribute_rules() {
            chunk.for_each_attribute(token, dtd, |attribute| {
                if let Some(prefix) = declared_prefix(attribute.name) {
                    from = places.declare(from, prefix, &attribute.value());
                }
            });
        }
        let step = places.step(
            from,
            PathKind::Element,
            token.symbol,
            || token.name(chunk.text()),
            tallies,
        );
        if step.is_ruled {
            let dtd = Arc::clone(dtd);
            chunk.for_each_attribute(token, &dtd, |found| {
                self.unusual_attribute(step.place, found, inspector)
            });
        } else {
            self.attributes(chunk, token, step.place, inspector);
        }
        Some(step)
    }

    /// Counts the attributes of a tag for which the DTD has no rules.
    #[inline(never)]
    fn attributes(
        &mut self,
        chunk: &Chunk,
        tag: &Token,
        element: Place,
        inspector: &mut impl Inspector,
    ) {
        let text = chunk.text();
        for span in chunk.attributes(tag) {
            let name = || name_at(text, span.start as usize);
            let is_plain = match span.qualified {
                Qualified::No => span.is_literal,
                Qualified::Prefixed => {
                    span.is_literal && !text[span.start as usize..].starts_with("xml:id")
                }
                Qualified::Declaring => continue,
            };
            if !is_plain {
                let dtd = Arc::clone(&self.dtd);
                self.unusual_attribute(
                    element,
                    Attribute::undeclared(text, tag, span, &dtd),
                    inspector,
                );
                continue;
            }
            let step = self.places.step(
                element,
                PathKind::Attribute,
                span.symbol,
                name,
                &mut self.tallies,
            );
            let (line, value) = (
                Line::nodes(step.place.path()),
                span.value.start as usize..span.value.end as usize,
            );
            if self.tallies.add_only(line, value.len() as u64)
                && !inspector.inspect(line, text, value)
            {
                self.tallies.saturate(line);
            }
        }
    }

    /// Counts an attribute whose value must be decoded, or that the DTD may have added.
    #[inline(never)]
    fn unusual_attribute(
        &mut self,
        element: Place,
        found: Attribute<'_>,
        inspector: &mut impl Inspector,
    ) {
        if declared_prefix(found.name).is_none() {
            let Self { places, tallies, decoded, .. } = self;
            let step =
                places.step(element, PathKind::Attribute, Symbol::UNLISTED, || found.name, tallies);
            let line = Line::nodes(step.place.path());
            decoded.clear();
            found.append_value(decoded);
            if tallies.add_only(line, decoded.len() as u64)
                && !inspector.inspect(line, decoded, 0..decoded.len())
            {
                tallies.saturate(line);
            }
        }
    }

    /// Counts a run of text that is not all blanks as it is written.
    #[inline(always)]
    fn text(
        &mut self,
        chunk: &Chunk,
        path: u32,
        parent: u64,
        run: Range<u32>,
        escapes: &mut Escapes,
        inspector: &mut impl Inspector,
    ) {
        let (line, run) = (Line::text(path), run.start as usize..run.end as usize);
        if run.end > escapes.next {
            self.escaped_text(chunk, line, parent, run, escapes, inspector);
        } else if self.tallies.add(line, parent, run.len() as u64) {
            self.show(line, chunk.text(), run, inspector);
        }
    }

    #[inline(never)]
    fn show(
        &mut self,
        line: Line,
        text: &str,
        value: Range<usize>,
        inspector: &mut impl Inspector,
    ) {
        self.tallies.meet(line, "");
        if !inspector.inspect(line, text, value) {
            self.tallies.saturate(line);
        }
    }

    /// Counts text that may have references, CDATA sections or carriage returns, and decodes it only if it must.
    #[inline(never)]
    fn escaped_text(
        &mut self,
        chunk: &Chunk,
        line: Line,
        parent: u64,
        run: Range<usize>,
        escapes: &mut Escapes,
        inspector: &mut impl Inspector,
    ) {
        let (bytes, escapes) = (chunk.text().as_bytes(), escapes.take(chunk, &run));
        let saving = |&at: &u32| match bytes[at as usize..] {
            [b'&', b'l' | b'g', b't', b';', ..] => Some(3),
            [b'&', b'a', b'm', b'p', b';', ..] => Some(4),
            [b'&', b'q', b'u', b'o', b't', b';', ..] | [b'&', b'a', b'p', b'o', b's', b';', ..] => {
                Some(5)
            }
            _ => None,
        };
        let predefined = escapes.filter(|_| self.tallies.is_saturated(line));
        if let Some(saved) =
            predefined.and_then(|escapes| escapes.iter().map(saving).sum::<Option<usize>>())
        {
            self.tallies.add(line, parent, (run.len() - saved) as u64);
            return;
        }
        let mut decoded = std::mem::take(&mut self.decoded);
        decoded.clear();
        chunk.append_text(run, escapes, &self.dtd, &mut decoded);
        if !decoded.bytes().all(is_space_byte)
            && self.tallies.add(line, parent, decoded.len() as u64)
        {
            self.show(line, &decoded, 0..decoded.len(), inspector);
        }
        self.decoded = decoded;
    }
}

/// The offset of the first byte from `at` on that is no white space. Checked text has no other control characters.
#[inline(always)]
fn past_blanks(bytes: &[u8], at: u32) -> usize {
    let mut at = at as usize;
    const ONES: u64 = u64::MAX / 255;
    while let Some(&word) = window(bytes, at as u32) {
        let word = u64::from_le_bytes(word);
        let above_blank = (word.wrapping_add(ONES * (0x7F - u64::from(b' '))) | word) & (ONES << 7);
        if above_blank != 0 {
            return at + above_blank.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at + bytes[at..].iter().take_while(|&&byte| byte <= b' ').count()
}
