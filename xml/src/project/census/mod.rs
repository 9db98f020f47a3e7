//! Sums up the nodes on each path straight from the tape, one part of a document at a time.
//!
//! A [`Census`] looks at every node and value, for a DataGuide. A [`PathCounter`] only counts, for a partition.

mod counters;
mod path_counter;
mod resolver;
mod walk;

use std::ops::Range;
use std::sync::{Arc, Mutex};

use counters::CounterTable;
pub use counters::{CounterId, NodeCounts, PartCensus};
pub use path_counter::PathCounter;
use resolver::{PathResolver, ScopedPath, WrittenNode};
use walk::{CensusWalk, DeferredWork, ParentStack, WalkStop};

use super::path_table::{PathTable, StepKind};
use crate::chars::is_space_byte;
use crate::dtd::Dtd;
use crate::scan::{
    AttributeSpan, Chunk, Escapes, Kernel, OpenElement, Qualified, TagAttribute, Token, TokenKind,
    declared_prefix,
};

/// What a census shows the values of attributes and text to.
pub trait ValueObserver {
    /// Looks at `text[value]`, and tells whether it wants to see more values of this counter.
    fn observe(&mut self, counter_id: CounterId, text: &str, value: Range<usize>) -> bool;
}

/// An element or the document, as a parent.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(8))]
struct ParentFrame {
    scoped: ScopedPath,
    /// Tells it from the other parents of the part. Zero is none.
    parent_id: u32,
}

/// The frame of the document node.
const DOCUMENT: ParentFrame = ParentFrame { scoped: ScopedPath::DOCUMENT, parent_id: 1 };

/// Each thread needs its own; they share one table of paths.
#[derive(Debug)]
pub struct Census {
    kernel: Kernel,
    dtd: Arc<Dtd>,
    resolver: PathResolver,
    counters: CounterTable,
    /// The open elements that do not end in the chunk in which they start, with the offsets of their start tags.
    open: Vec<(ParentFrame, u64)>,
    parents: ParentStack,
    /// The [`ParentFrame::parent_id`] of an element at the start of the part.
    first_parent_id: u32,
    /// The offset of the part.
    start: u64,
    deferred: Option<Box<DeferredWork>>,
    decoded: String,
}

impl Census {
    /// A census of the document that has this DTD and this table.
    pub fn new(table: Arc<Mutex<PathTable>>, dtd: Arc<Dtd>) -> Self {
        let (counters, open, parents, deferred, decoded) = Default::default();
        let (kernel, resolver) = (Kernel::chosen(), PathResolver::new(table, Arc::clone(&dtd)));
        Self {
            kernel,
            dtd,
            resolver,
            counters,
            open,
            parents,
            first_parent_id: 0,
            start: 0,
            deferred,
            decoded,
        }
    }

    /// Whether it was made with this table, and has seen nothing after `offset`. An observer that has
    /// lost interest in a counter may want its earlier values.
    pub fn can_go_on(&self, table: &Arc<Mutex<PathTable>>, offset: u64) -> bool {
        self.resolver.uses_table(table) && self.start <= offset
    }

    /// Starts a part at whose first byte, at `offset`, `ancestors` are open.
    pub fn start(&mut self, offset: u64, ancestors: &[Arc<OpenElement>]) {
        self.resolver.start_part();
        self.open.clear();
        while self.parents.leave() {}
        (self.start, self.first_parent_id) = (offset, DOCUMENT.parent_id + 1);
        for ancestor in ancestors {
            let from = self.innermost().scoped;
            let scoped = self.resolver.step_to_ancestor(from, ancestor, &mut self.counters);
            let frame = ParentFrame { scoped, parent_id: self.first_parent_id };
            self.open.push((frame, ancestor.offset));
            self.first_parent_id += 1;
        }
        self.parents.parent = self.innermost();
    }

    /// Counts these tokens of `chunk`, each with the text after it. They follow what was added before, and hold
    /// all or nothing of each element that lies within the chunk.
    pub fn add(&mut self, chunk: &Chunk, range: Range<usize>, observer: &mut impl ValueObserver) {
        // Parents are told apart by 32 bits of their offset.
        let is_countable = chunk.end() - self.start < 3 << 30;
        self.resolver.is_complete &=
            is_countable && chunk.markup_references(0, chunk.text().len()).next().is_none();
        let (tokens, mut index) = (&chunk.tokens()[..range.end], range.start);
        let (mut escapes, mut deferred) =
            (Escapes::of(chunk), self.deferred.take().unwrap_or_default());
        while index < range.end && self.resolver.is_complete {
            let (left, stop) = self.kernel.run(CensusWalk {
                tokens: &tokens[index..],
                bytes: chunk.text().as_bytes(),
                base: self.parent_id_at(chunk.start()),
                escape: escapes.next.try_into().unwrap_or(u32::MAX),
                transitions: &self.resolver.transitions,
                counters: &mut self.counters.by_path,
                parents: &mut self.parents,
                deferred: &mut deferred,
            });
            for &(first, end, scoped) in deferred.tags.drain() {
                self.attributes(chunk, first, end, scoped, observer);
            }
            for &[path, start, end] in deferred.texts.drain() {
                let (offset, value) =
                    (chunk.start() + u64::from(start), start as usize..end as usize);
                self.observe(CounterId::text(path), offset, chunk.text(), value, observer);
            }
            index = range.end - left;
            if let WalkStop::Token = stop {
                self.token(chunk, &tokens[index], observer);
                index += 1;
            }
            let end = (chunk.token_offset(index) - chunk.start()) as usize;
            let run = tokens[index - 1].end as usize..end;
            if !chunk.text().as_bytes()[run.clone()].iter().copied().all(is_space_byte) {
                self.text(chunk, run, &mut escapes, observer);
            }
        }
        self.deferred = Some(deferred);
    }

    /// Ends the part. `None` means that the table is full, or that entities bring in markup.
    pub fn finish(&mut self) -> Option<PartCensus> {
        for (frame, offset) in self.open.drain(..) {
            self.counters.mark_spanning(frame.scoped.path(), frame.parent_id, offset);
        }
        let census = self.counters.take(self.resolver.take_namespaces());
        self.resolver.is_complete.then_some(census)
    }

    fn innermost(&self) -> ParentFrame {
        self.open.last().map_or(DOCUMENT, |&(frame, _)| frame)
    }

    fn parent_id_at(&self, offset: u64) -> u32 {
        self.first_parent_id.wrapping_add(offset.wrapping_sub(self.start) as u32)
    }

    /// Takes an end tag.
    fn close(&mut self, chunk: &Chunk, token: &Token) {
        let (ParentFrame { scoped, parent_id }, mut end) =
            (self.parents.parent, u64::from(token.end));
        if !self.parents.leave()
            && let Some((_, offset)) = self.open.pop()
        {
            (self.parents.parent, end) = (self.innermost(), chunk.start() + end);
            if offset < self.start {
                self.counters.mark_spanning(scoped.path(), parent_id, offset);
            }
        }
        self.counters.of(CounterId::nodes(scoped.path())).extend(end);
    }

    /// Counts any token.
    fn token(&mut self, chunk: &Chunk, token: &Token, observer: &mut impl ValueObserver) {
        let (parent, offset) = (self.parents.parent, chunk.start() + u64::from(token.start));
        let parent_id = self.parent_id_at(offset);
        match token.kind {
            TokenKind::Doctype => return,
            TokenKind::End => return self.close(chunk, token),
            _ => {}
        }
        let Self { resolver, counters, dtd, .. } = self;
        let step = resolver.step_to_token(parent.scoped, chunk, token, counters);
        let frame = ParentFrame { scoped: step.scoped, parent_id };
        // An element adds its end when that comes: within a chunk as an offset in that, else in the document.
        let bytes = match token.kind {
            TokenKind::Start if token.last == Token::OPEN => {
                self.open.push((frame, offset));
                self.parents.parent = frame;
                offset.wrapping_neg()
            }
            TokenKind::Start => {
                self.parents.enter(frame);
                u64::from(token.start).wrapping_neg()
            }
            _ => (token.end - token.start).into(),
        };
        counters.of(CounterId::nodes(step.scoped.path())).add(parent.parent_id, bytes);
        if step.has_dtd_rules {
            // Those that the DTD adds have no offset, so all go by their order.
            let dtd = Arc::clone(dtd);
            chunk.for_each_attribute(token, &dtd, |found| {
                self.unusual_attribute(step.scoped, found, offset + 1, observer)
            });
        } else {
            self.attributes(chunk, token.attributes, token.end, step.scoped, observer);
        }
    }

    /// Counts the attributes of a tag for which the DTD has no rules.
    #[inline(always)]
    fn attributes(
        &mut self,
        chunk: &Chunk,
        first: u32,
        end: u32,
        element: ScopedPath,
        observer: &mut impl ValueObserver,
    ) {
        for span in chunk.attributes_before(first, end) {
            let known = self.resolver.transitions.get(element, StepKind::Attribute, span.symbol);
            let Some(scoped) = known.filter(|_| span.is_literal) else {
                self.new_attribute(chunk, span, element, observer);
                continue;
            };
            let counter_id = CounterId::nodes(scoped.path());
            let value = span.value.start as usize..span.value.end as usize;
            let counter = self.counters.of(counter_id);
            counter.add_only(value.len() as u64);
            if !counter.is_saturated {
                counter.is_saturated = !observer.observe(counter_id, chunk.text(), value);
            }
        }
    }

    #[inline(never)]
    fn new_attribute(
        &mut self,
        chunk: &Chunk,
        span: &AttributeSpan,
        element: ScopedPath,
        observer: &mut impl ValueObserver,
    ) {
        let (dtd, offset) = (Arc::clone(&self.dtd), chunk.start() + u64::from(span.start));
        let found = TagAttribute::undeclared(chunk.text(), span.start, span, &dtd);
        // The value of `xml:id` is normalized, and so never counted as it is written.
        if span.qualified != Qualified::Declaring && span.is_literal && found.name != "xml:id" {
            let (kind, symbol) = (StepKind::Attribute, span.symbol);
            let attribute = WrittenNode { kind, symbol, written: found.name, offset };
            self.resolver.step(element, attribute, &mut self.counters);
        }
        self.unusual_attribute(element, found, offset, observer);
    }

    /// Counts an attribute whose value must be decoded, or that the DTD may have added.
    fn unusual_attribute(
        &mut self,
        element: ScopedPath,
        found: TagAttribute<'_>,
        offset: u64,
        observer: &mut impl ValueObserver,
    ) {
        if declared_prefix(found.name).is_none() {
            let Self { resolver, counters, decoded, .. } = self;
            let attribute = WrittenNode::unlisted(StepKind::Attribute, found.name, offset);
            let counter_id =
                CounterId::nodes(resolver.step(element, attribute, counters).scoped.path());
            decoded.clear();
            found.append_value(decoded);
            let counter = counters.of(counter_id);
            counter.add_only(decoded.len() as u64);
            counter.is_saturated =
                counter.is_saturated || !observer.observe(counter_id, decoded, 0..decoded.len());
        }
    }

    /// Counts any run of text that is not all blanks as it is written, and decodes it only if it must.
    fn text(
        &mut self,
        chunk: &Chunk,
        run: Range<usize>,
        escapes: &mut Escapes,
        observer: &mut impl ValueObserver,
    ) {
        let (parent, offset) = (self.parents.parent, chunk.start() + run.start as u64);
        let counter_id = CounterId::text(parent.scoped.path());
        let (bytes, escapes) = (chunk.text().as_bytes(), escapes.take(chunk, &run));
        let saving = |&at: &u32| match bytes[at as usize..] {
            [b'&', b'l' | b'g', b't', b';', ..] => Some(3),
            [b'&', b'a', b'm', b'p', b';', ..] => Some(4),
            [b'&', b'q', b'u', b'o', b't', b';', ..] | [b'&', b'a', b'p', b'o', b's', b';', ..] => {
                Some(5)
            }
            _ => None,
        };
        let counter = self.counters.of(counter_id);
        let predefined = escapes.filter(|_| counter.is_saturated);
        if let Some(saved) =
            predefined.and_then(|escapes| escapes.iter().map(saving).sum::<Option<usize>>())
        {
            return counter.add(parent.parent_id, (run.len() - saved) as u64);
        }
        let mut decoded = std::mem::take(&mut self.decoded);
        decoded.clear();
        chunk.append_text(run, escapes, &self.dtd, &mut decoded);
        if !decoded.bytes().all(is_space_byte) {
            counter.add(parent.parent_id, decoded.len() as u64);
            self.observe(counter_id, offset, &decoded, 0..decoded.len(), observer);
        }
        self.decoded = decoded;
    }

    #[inline(always)]
    fn observe(
        &mut self,
        counter_id: CounterId,
        offset: u64,
        text: &str,
        value: Range<usize>,
        observer: &mut impl ValueObserver,
    ) {
        self.counters.note_node(counter_id, offset, "");
        self.counters.of(counter_id).is_saturated = !observer.observe(counter_id, text, value);
    }
}
