//! Sums up the nodes on each path straight from the tape, one stretch of a document at a time.

mod places;
mod tally;
mod walk;

use std::ops::Range;
use std::sync::{Arc, Mutex};

use places::{Place, Places, Sighted};
use tally::Tallies;
pub use tally::{Counted, Line, Sums};
use walk::{Chores, Nest, Stop, Walk};

use super::path_table::{PathKind, PathTable};
use crate::chars::is_space_byte;
use crate::dtd::Dtd;
use crate::scan::{
    Attribute, AttributeSpan, Chunk, Escapes, Kernel, OpenElement, Qualified, StartTag, Symbol,
    Token, TokenKind, declared_prefix,
};

/// What a census shows the values of attributes and text to.
pub trait Inspector {
    /// Looks at `text[value]`, and tells whether it wants to see more values of this line.
    fn inspect(&mut self, line: Line, text: &str, value: Range<usize>) -> bool;
}

/// An element or the document, as a parent.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(8))]
struct Frame {
    place: Place,
    /// Tells it from the other parents of the stretch. Zero is none.
    holder: u32,
}

/// The frame of the document node.
const DOCUMENT: Frame = Frame { place: Place::DOCUMENT, holder: 1 };

/// Each thread needs its own; they share one table of paths.
#[derive(Debug)]
pub struct Census {
    kernel: Kernel,
    dtd: Arc<Dtd>,
    places: Places,
    tallies: Tallies,
    /// The open elements that do not end in the chunk in which they start, with the offsets of their start tags.
    open: Vec<(Frame, u64)>,
    nest: Nest,
    /// The [`Frame::holder`] of an element at the start of the stretch.
    first_holder: u32,
    /// The offset of the stretch.
    start: u64,
    chores: Option<Box<Chores>>,
    decoded: String,
}

impl Census {
    /// A census of the document that has this DTD and this table.
    pub fn new(table: Arc<Mutex<PathTable>>, dtd: Arc<Dtd>) -> Self {
        let (tallies, open, nest, chores, decoded) = Default::default();
        let (kernel, places) = (Kernel::chosen(), Places::new(table, Arc::clone(&dtd)));
        Self {
            kernel,
            dtd,
            places,
            tallies,
            open,
            nest,
            first_holder: 0,
            start: 0,
            chores,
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
        self.open.clear();
        while self.nest.leave() {}
        (self.start, self.first_holder) = (offset, DOCUMENT.holder + 1);
        for OpenElement { tag, offset, .. } in ancestors.iter().map(|ancestor| &**ancestor) {
            let (tag, mut from) = (StartTag::at_start_of(tag), self.innermost().place);
            tag.for_each_declaration(&self.dtd, |prefix, uri| {
                from = self.places.declare(from, prefix, uri)
            });
            let element = Sighted {
                kind: PathKind::Element,
                symbol: Symbol::UNLISTED,
                written: tag.name(),
                offset: *offset,
            };
            let place = self.places.step(from, element, &mut self.tallies).place;
            self.open.push((Frame { place, holder: self.first_holder }, *offset));
            self.first_holder += 1;
        }
        self.nest.parent = self.innermost();
    }

    /// Counts these tokens of `chunk`, each with the text after it. They follow what was added before, and hold
    /// all or nothing of each element that lies within the chunk.
    pub fn add(&mut self, chunk: &Chunk, range: Range<usize>, inspector: &mut impl Inspector) {
        // Parents are told apart by 32 bits of their offset.
        let is_countable = chunk.end() - self.start < 3 << 30;
        self.places.is_complete &=
            is_countable && chunk.markup_references(0, chunk.text().len()).next().is_none();
        let (tokens, mut index) = (&chunk.tokens()[..range.end], range.start);
        let (mut escapes, mut chores) =
            (Escapes::of(chunk), self.chores.take().unwrap_or_default());
        while index < range.end && self.places.is_complete {
            let (left, stop) = self.kernel.run(Walk {
                tokens: &tokens[index..],
                bytes: chunk.text().as_bytes(),
                base: self.holder_at(chunk.start()),
                escape: escapes.next.try_into().unwrap_or(u32::MAX),
                slots: &self.places.slots,
                tallies: &mut self.tallies.by_path,
                nest: &mut self.nest,
                chores: &mut chores,
            });
            for &(first, end, place) in chores.tags.drain() {
                self.attributes(chunk, first, end, place, inspector);
            }
            for &[path, start, end] in chores.texts.drain() {
                let (offset, value) =
                    (chunk.start() + u64::from(start), start as usize..end as usize);
                self.show(Line::text(path), offset, chunk.text(), value, inspector);
            }
            index = range.end - left;
            if let Stop::Token = stop {
                self.token(chunk, &tokens[index], inspector);
                index += 1;
            }
            let end = (chunk.token_offset(index) - chunk.start()) as usize;
            let run = tokens[index - 1].end as usize..end;
            if !chunk.text().as_bytes()[run.clone()].iter().copied().all(is_space_byte) {
                self.text(chunk, run, &mut escapes, inspector);
            }
        }
        self.chores = Some(chores);
    }

    /// Ends the stretch. `None` means that the table is full, or that entities bring in markup.
    pub fn finish(&mut self) -> Option<Counted> {
        for (frame, offset) in self.open.drain(..) {
            self.tallies.unpick(frame.place.path(), frame.holder, offset);
        }
        let counted = self.tallies.take(self.places.take_namespaces());
        self.places.is_complete.then_some(counted)
    }

    fn innermost(&self) -> Frame {
        self.open.last().map_or(DOCUMENT, |&(frame, _)| frame)
    }

    fn holder_at(&self, offset: u64) -> u32 {
        self.first_holder.wrapping_add(offset.wrapping_sub(self.start) as u32)
    }

    /// Takes an end tag.
    fn close(&mut self, chunk: &Chunk, token: &Token) {
        let (Frame { place, holder }, mut end) = (self.nest.parent, u64::from(token.end));
        if !self.nest.leave()
            && let Some((_, offset)) = self.open.pop()
        {
            (self.nest.parent, end) = (self.innermost(), chunk.start() + end);
            if offset < self.start {
                self.tallies.unpick(place.path(), holder, offset);
            }
        }
        self.tallies.of(Line::nodes(place.path())).extend(end);
    }

    /// Counts any token.
    fn token(&mut self, chunk: &Chunk, token: &Token, inspector: &mut impl Inspector) {
        let (parent, offset) = (self.nest.parent, chunk.start() + u64::from(token.start));
        let holder = self.holder_at(offset);
        let Self { places, tallies, dtd, .. } = self;
        let (kind, written) = match token.kind {
            TokenKind::Start | TokenKind::Empty => (PathKind::Element, token.name(chunk.text())),
            TokenKind::Comment => (PathKind::Comment, ""),
            TokenKind::Instruction => (PathKind::Instruction, ""),
            TokenKind::Doctype => return,
            TokenKind::End => return self.close(chunk, token),
        };
        let mut from = parent.place;
        if kind == PathKind::Element
            && (token.qualified == Qualified::Declaring || dtd.has_attribute_rules())
        {
            chunk.for_each_attribute(token, dtd, |attribute| {
                if let Some(prefix) = declared_prefix(attribute.name) {
                    from = places.declare(from, prefix, &attribute.value());
                }
            });
        }
        let step =
            places.step(from, Sighted { kind, symbol: token.symbol, written, offset }, tallies);
        let frame = Frame { place: step.place, holder };
        // An element adds its end when that comes: within a chunk as an offset in that, else in the document.
        let bytes = match token.kind {
            TokenKind::Start if token.last == Token::OPEN => {
                self.open.push((frame, offset));
                self.nest.parent = frame;
                offset.wrapping_neg()
            }
            TokenKind::Start => {
                self.nest.enter(frame);
                u64::from(token.start).wrapping_neg()
            }
            _ => (token.end - token.start).into(),
        };
        tallies.of(Line::nodes(step.place.path())).add(parent.holder, bytes);
        if step.is_ruled {
            // Those that the DTD adds have no offset, so all go by their order.
            let dtd = Arc::clone(dtd);
            chunk.for_each_attribute(token, &dtd, |found| {
                self.unusual_attribute(step.place, found, offset + 1, inspector)
            });
        } else {
            self.attributes(chunk, token.attributes, token.end, step.place, inspector);
        }
    }

    /// Counts the attributes of a tag for which the DTD has no rules.
    #[inline(always)]
    fn attributes(
        &mut self,
        chunk: &Chunk,
        first: u32,
        end: u32,
        element: Place,
        inspector: &mut impl Inspector,
    ) {
        for span in chunk.attributes_before(first, end) {
            let known = self.places.slots.recall(element, PathKind::Attribute, span.symbol);
            let Some(place) = known.filter(|_| span.is_literal) else {
                self.new_attribute(chunk, span, element, inspector);
                continue;
            };
            let (line, value) =
                (Line::nodes(place.path()), span.value.start as usize..span.value.end as usize);
            let running = self.tallies.of(line);
            running.add_only(value.len() as u64);
            if !running.is_saturated {
                running.is_saturated = !inspector.inspect(line, chunk.text(), value);
            }
        }
    }

    #[inline(never)]
    fn new_attribute(
        &mut self,
        chunk: &Chunk,
        span: &AttributeSpan,
        element: Place,
        inspector: &mut impl Inspector,
    ) {
        let (dtd, offset) = (Arc::clone(&self.dtd), chunk.start() + u64::from(span.start));
        let found = Attribute::undeclared(chunk.text(), span.start, span, &dtd);
        // The value of `xml:id` is normalized, and so never counted as it is written.
        if span.qualified != Qualified::Declaring && span.is_literal && found.name != "xml:id" {
            let attribute = Sighted {
                kind: PathKind::Attribute,
                symbol: span.symbol,
                written: found.name,
                offset,
            };
            self.places.step(element, attribute, &mut self.tallies);
        }
        self.unusual_attribute(element, found, offset, inspector);
    }

    /// Counts an attribute whose value must be decoded, or that the DTD may have added.
    fn unusual_attribute(
        &mut self,
        element: Place,
        found: Attribute<'_>,
        offset: u64,
        inspector: &mut impl Inspector,
    ) {
        if declared_prefix(found.name).is_none() {
            let Self { places, tallies, decoded, .. } = self;
            let attribute = Sighted {
                kind: PathKind::Attribute,
                symbol: Symbol::UNLISTED,
                written: found.name,
                offset,
            };
            let line = Line::nodes(places.step(element, attribute, tallies).place.path());
            decoded.clear();
            found.append_value(decoded);
            let running = tallies.of(line);
            running.add_only(decoded.len() as u64);
            running.is_saturated =
                running.is_saturated || !inspector.inspect(line, decoded, 0..decoded.len());
        }
    }

    /// Counts any run of text that is not all blanks as it is written, and decodes it only if it must.
    fn text(
        &mut self,
        chunk: &Chunk,
        run: Range<usize>,
        escapes: &mut Escapes,
        inspector: &mut impl Inspector,
    ) {
        let (parent, offset) = (self.nest.parent, chunk.start() + run.start as u64);
        let (line, bytes, escapes) =
            (Line::text(parent.place.path()), chunk.text().as_bytes(), escapes.take(chunk, &run));
        let saving = |&at: &u32| match bytes[at as usize..] {
            [b'&', b'l' | b'g', b't', b';', ..] => Some(3),
            [b'&', b'a', b'm', b'p', b';', ..] => Some(4),
            [b'&', b'q', b'u', b'o', b't', b';', ..] | [b'&', b'a', b'p', b'o', b's', b';', ..] => {
                Some(5)
            }
            _ => None,
        };
        let running = self.tallies.of(line);
        let predefined = escapes.filter(|_| running.is_saturated);
        if let Some(saved) =
            predefined.and_then(|escapes| escapes.iter().map(saving).sum::<Option<usize>>())
        {
            return running.add(parent.holder, (run.len() - saved) as u64);
        }
        let mut decoded = std::mem::take(&mut self.decoded);
        decoded.clear();
        chunk.append_text(run, escapes, &self.dtd, &mut decoded);
        if !decoded.bytes().all(is_space_byte) {
            running.add(parent.holder, decoded.len() as u64);
            self.show(line, offset, &decoded, 0..decoded.len(), inspector);
        }
        self.decoded = decoded;
    }

    #[inline(always)]
    fn show(
        &mut self,
        line: Line,
        offset: u64,
        text: &str,
        value: Range<usize>,
        inspector: &mut impl Inspector,
    ) {
        self.tallies.meet(line, offset, "");
        self.tallies.of(line).is_saturated = !inspector.inspect(line, text, value);
    }
}
