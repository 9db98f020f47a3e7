//! Sums up the nodes on each path straight from the tape, one stretch of a document at a time.

mod places;
mod tally;
mod walk;

use std::ops::Range;
use std::sync::{Arc, Mutex};

use places::{Place, Places, Sighted};
use tally::Tallies;
pub use tally::{Counted, Line, Sums};
use walk::{Chores, Stop, Walk, past_blanks};

use super::path_table::{PathKind, PathTable};
use crate::chars::is_space_byte;
use crate::dtd::Dtd;
use crate::scan::{
    Attribute, AttributeSpan, Chunk, Escapes, OpenElement, Qualified, StartTag, Symbol, Token,
    TokenKind, declared_prefix,
};

/// What a census shows the values of attributes and text to.
pub trait Inspector {
    /// Looks at `text[value]`, and tells whether it wants to see more values of this line.
    fn inspect(&mut self, line: Line, text: &str, value: Range<usize>) -> bool;
}

/// An open element, or the document.
#[derive(Clone, Copy, Debug)]
struct Frame {
    place: Place,
    /// The offset of its start tag, and [`FIRST_ID`].
    id: u64,
}

/// The identifiers below it are those of no parent and of the document.
const FIRST_ID: u64 = 2;

/// Each thread needs its own; they share one table of paths.
#[derive(Debug)]
pub struct Census {
    dtd: Arc<Dtd>,
    places: Places,
    tallies: Tallies,
    /// The document and the open elements, up to the index `depth`.
    frames: Vec<Frame>,
    depth: usize,
    /// The offset of the stretch.
    start: u64,
    chores: Option<Box<Chores>>,
    decoded: String,
}

impl Census {
    /// A census of the document that has this DTD and this table.
    pub fn new(table: Arc<Mutex<PathTable>>, dtd: Arc<Dtd>) -> Self {
        let (tallies, chores, decoded) = Default::default();
        let (places, frames) =
            (Places::new(table, Arc::clone(&dtd)), vec![Frame { place: Place::default(), id: 1 }]);
        Self { dtd, places, tallies, frames, depth: 0, start: 0, chores, decoded }
    }

    /// Whether it was made with this table, and has seen nothing after `offset`. An inspector that has
    /// lost interest in a line may want its earlier values.
    pub fn can_go_on(&self, table: &Arc<Mutex<PathTable>>, offset: u64) -> bool {
        self.places.fills(table) && self.start <= offset
    }

    /// Starts a stretch at whose first byte, at `offset`, `ancestors` are open.
    pub fn start(&mut self, offset: u64, ancestors: &[Arc<OpenElement>]) {
        self.places.start_stretch();
        (self.start, self.depth) = (offset, 0);
        for OpenElement { tag, offset, .. } in ancestors.iter().map(|ancestor| &**ancestor) {
            let (tag, mut from) = (StartTag::at_start_of(tag), self.frames[self.depth].place);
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
            self.open(Frame { place, id: offset + FIRST_ID });
        }
    }

    /// Counts these tokens of `chunk`, each with the text after it. They follow what was added before.
    pub fn add(&mut self, chunk: &Chunk, range: Range<usize>, inspector: &mut impl Inspector) {
        // A line is counted in 32 bits, and a node takes at least four bytes.
        let is_countable = chunk.end() - self.start < 4 << u32::BITS;
        self.places.is_complete &=
            is_countable && chunk.markup_references(0, chunk.text().len()).next().is_none();
        let (tokens, mut index) = (&chunk.tokens()[..range.end], range.start);
        let (mut escapes, mut chores) =
            (Escapes::of(chunk), self.chores.take().unwrap_or_default());
        while index < range.end && self.places.is_complete {
            let walk = Walk {
                bytes: chunk.text().as_bytes(),
                base: chunk.start() + FIRST_ID,
                first_id: self.start + FIRST_ID,
                escape: escapes.next.try_into().unwrap_or(u32::MAX),
                places: &self.places,
                tallies: &mut self.tallies.by_path,
                frames: &mut self.frames,
                depth: &mut self.depth,
                chores: &mut chores,
            };
            let (left, stop) = walk.run(&tokens[index..]);
            for &(left, place) in chores.tags.drain() {
                self.attributes(chunk, &tokens[range.end - left as usize], place, inspector);
            }
            for &[path, start, end] in chores.texts.drain() {
                let offset = chunk.start() + u64::from(start);
                self.show(
                    Line::text(path),
                    offset,
                    chunk.text(),
                    start as usize..end as usize,
                    inspector,
                );
            }
            index = range.end - left;
            if let Stop::Token = stop {
                self.token(chunk, &tokens[index], inspector);
                index += 1;
            }
            let run = tokens[index - 1].end..(chunk.token_offset(index) - chunk.start()) as u32;
            if past_blanks(chunk.text().as_bytes(), run.start) < run.end {
                self.text(chunk, run.start as usize..run.end as usize, &mut escapes, inspector);
            }
        }
        self.chores = Some(chores);
    }

    /// Ends the stretch. `None` means that the table is full, or that entities bring in markup.
    pub fn finish(&mut self) -> Option<Counted> {
        self.frames[1..=self.depth]
            .iter()
            .for_each(|frame| self.tallies.unpick(frame.place.path(), frame.id));
        let counted = self.tallies.take(self.places.take_namespaces());
        self.places.is_complete.then_some(counted)
    }

    fn open(&mut self, frame: Frame) {
        self.depth += 1;
        // The loop wants room for a child.
        self.frames.resize(self.frames.len().max(self.depth + 2), frame);
        self.frames[self.depth] = frame;
    }

    /// Counts any token.
    fn token(&mut self, chunk: &Chunk, token: &Token, inspector: &mut impl Inspector) {
        let (parent, offset) = (self.frames[self.depth], chunk.start() + u64::from(token.start));
        let (id, length) = (offset + FIRST_ID, u64::from(token.end - token.start));
        let Self { places, tallies, dtd, .. } = self;
        let (kind, written) = match token.kind {
            TokenKind::Start | TokenKind::Empty => (PathKind::Element, token.name(chunk.text())),
            TokenKind::Comment => (PathKind::Comment, ""),
            TokenKind::Instruction => (PathKind::Instruction, ""),
            TokenKind::Doctype => return,
            TokenKind::End => {
                tallies.of(Line::nodes(parent.place.path())).extend(id + length);
                if parent.id < self.start + FIRST_ID {
                    tallies.unpick(parent.place.path(), parent.id);
                }
                return self.depth -= 1;
            }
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
        let is_open = token.kind == TokenKind::Start;
        tallies
            .of(Line::nodes(step.place.path()))
            .add(parent.id, if is_open { id.wrapping_neg() } else { length });
        if step.is_ruled {
            // Those that the DTD adds have no offset, so all go by their order.
            let dtd = Arc::clone(dtd);
            chunk.for_each_attribute(token, &dtd, |found| {
                self.unusual_attribute(step.place, found, offset + 1, inspector)
            });
        } else {
            self.attributes(chunk, token, step.place, inspector);
        }
        if is_open {
            self.open(Frame { place: step.place, id });
        }
    }

    /// Counts the attributes of a tag for which the DTD has no rules.
    #[inline(always)]
    fn attributes(
        &mut self,
        chunk: &Chunk,
        tag: &Token,
        element: Place,
        inspector: &mut impl Inspector,
    ) {
        for span in chunk.attributes(tag) {
            let known = self.places.recall(element, PathKind::Attribute, span.symbol);
            let Some(place) = known.filter(|_| span.is_literal) else {
                self.new_attribute(chunk, tag, span, element, inspector);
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
        tag: &Token,
        span: &AttributeSpan,
        element: Place,
        inspector: &mut impl Inspector,
    ) {
        let (dtd, offset) = (Arc::clone(&self.dtd), chunk.start() + u64::from(span.start));
        let found = Attribute::undeclared(chunk.text(), tag, span, &dtd);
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
        let (parent, offset) = (self.frames[self.depth], chunk.start() + run.start as u64);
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
            return running.add(parent.id, (run.len() - saved) as u64);
        }
        let mut decoded = std::mem::take(&mut self.decoded);
        decoded.clear();
        chunk.append_text(run, escapes, &self.dtd, &mut decoded);
        if !decoded.bytes().all(is_space_byte) {
            running.add(parent.id, decoded.len() as u64);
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
