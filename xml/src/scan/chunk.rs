//! A range of a document that starts at markup, with its tape.

use std::ops::Range;

use super::decode;
use super::kernel::{Kernel, Utf8Buffer};
use super::signature::Signature;
use super::tag::TagAttribute;
use super::tape::{AttributeSpan, Qualified, Tape, Token};
use crate::Fault;
use crate::dtd::Dtd;

/// Bytes of a document and, once a [`Scanner`](super::Scanner) has been over them, their tokens.
#[derive(Debug, Default)]
pub struct Chunk {
    pub(super) buffer: Utf8Buffer,
    pub(super) tape: Tape,
    /// The offset in the document of the first byte that was read.
    origin: u64,
    /// The offset in the document at which the chunk starts.
    start: u64,
    /// How many bytes are scanned and sound.
    pub(super) length: usize,
    pub(super) fault: Option<Fault>,
    /// Whether the text has a carriage return, which reading must take out.
    pub(super) has_returns: bool,
}

impl Chunk {
    /// The most bytes that a chunk can hold, and so the longest text node, tag or comment.
    pub const MAX_LENGTH: usize = u32::MAX as usize - 1024;

    /// Empties the chunk for bytes from `offset` on, keeping its memory.
    pub fn reset(&mut self, offset: u64) {
        self.buffer.clear(offset);
        self.origin = offset;
        self.start_at(offset);
    }

    /// Forgets the tokens, and lets the chunk start at `offset`, up to which it must have been read.
    pub fn start_at(&mut self, offset: u64) {
        self.buffer.restart((offset - self.origin) as usize);
        self.tape.clear();
        (self.start, self.length, self.fault, self.has_returns) = (offset, 0, None, false);
    }

    /// Gives the chunk another offset in its document. Its bytes and its tokens stay.
    pub fn move_to(&mut self, offset: u64) {
        (self.origin, self.start) = (offset, offset);
    }

    /// Lets `read` append up to `wanted` bytes, and gives the count that it reports.
    pub fn fill<E>(
        &mut self,
        wanted: usize,
        read: impl FnOnce(&mut [u8]) -> Result<usize, E>,
    ) -> Result<usize, E> {
        self.buffer.fill(wanted, read)
    }

    /// All that was read from the start of the chunk on, which may go past its end.
    pub fn bytes(&self) -> &[u8] {
        self.buffer.rest()
    }

    /// The offset in the document of the first byte.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// The offset in the document after the last sound byte.
    pub fn end(&self) -> u64 {
        self.start + self.length as u64
    }

    /// The source from [`Self::start`] to [`Self::end`].
    #[inline]
    pub fn text(&self) -> &str {
        &self.buffer.text()[..self.length]
    }

    /// The first fault. The chunk ends before the tag or text that has it.
    pub fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    /// The number of tokens.
    pub fn token_count(&self) -> usize {
        self.tape.count as usize
    }

    /// The offset in the document of a token, or of the chunk's end for the index after the last.
    pub fn token_offset(&self, index: usize) -> u64 {
        self.tokens().get(index).map_or(self.end(), |token| self.start + u64::from(token.start))
    }

    /// How many end tags have no start in it, and the offsets and sources of the start tags that have no end.
    pub fn unmatched_tags(&self) -> (usize, impl Iterator<Item = (u64, &str)>) {
        let tag = |index: u32| {
            (self.token_offset(index as usize), self.tokens()[index as usize].source(self.text()))
        };
        (self.tape.unmatched.len(), self.tape.open.iter().map(move |open| tag(open.token)))
    }

    /// The bytes of memory that the chunk holds on to.
    pub fn memory(&self) -> usize {
        self.buffer.capacity() + self.tape.memory()
    }

    #[inline]
    pub(crate) fn tokens(&self) -> &[Token] {
        self.tape.tokens()
    }

    /// The signatures of the nodes that start with these tokens.
    pub(crate) fn signatures(&self, tokens: Range<usize>) -> &[Signature] {
        let all = self.tape.signatures();
        let before = |index| all.partition_point(|signature| (signature.token as usize) < index);
        &all[before(tokens.start)..before(tokens.end)]
    }

    /// The indexes of the end tags that have no start in it, and of the start tags that have no end.
    pub(crate) fn unmatched_tokens(
        &self,
    ) -> (impl Iterator<Item = usize>, impl Iterator<Item = usize>) {
        let Tape { unmatched, open, .. } = &self.tape;
        (unmatched.iter().map(|&end| end as usize), open.iter().map(|open| open.token as usize))
    }

    /// Whether any of its tags declares a namespace.
    pub(crate) fn has_declarations(&self) -> bool {
        self.tape.qualified == Qualified::Declaring
    }

    /// The attributes and namespace declarations of all its tags.
    #[inline(always)]
    pub(crate) fn attribute_spans(&self) -> &[AttributeSpan] {
        &self.tape.attributes
    }

    /// The attributes and namespace declarations that are written in a start tag.
    #[inline(always)]
    pub(crate) fn attributes(&self, tag: &Token) -> impl Iterator<Item = &AttributeSpan> + use<'_> {
        self.attributes_before(tag.attributes, tag.end)
    }

    /// Those from the one with the index `first` on, as far as the offset `end`.
    #[inline(always)]
    pub(crate) fn attributes_before(
        &self,
        first: u32,
        end: u32,
    ) -> impl Iterator<Item = &AttributeSpan> + use<'_> {
        let rest = self.tape.attributes.get(first as usize..);
        rest.unwrap_or_default().iter().take_while(move |attribute| attribute.start < end)
    }

    /// Calls `each` with every attribute and namespace declaration of a start tag, those that the DTD adds last.
    pub(crate) fn for_each_attribute<'a>(
        &'a self,
        tag: &Token,
        dtd: &'a Dtd,
        each: impl FnMut(TagAttribute<'a>),
    ) {
        if dtd.has_attribute_rules() {
            tag.tag(self.text()).for_each_attribute(dtd, each);
        } else {
            self.attributes(tag)
                .map(|span| TagAttribute::undeclared(self.text(), tag.start, span, dtd))
                .for_each(each);
        }
    }

    /// Appends what a run of text with these [escapes](Escapes::take) stands for.
    #[inline(never)]
    pub(crate) fn append_text(
        &self,
        run: Range<usize>,
        escapes: Option<&[u32]>,
        dtd: &Dtd,
        out: &mut String,
    ) {
        match escapes {
            Some([]) => out.push_str(&self.text()[run]),
            _ => decode::append_text(Kernel::chosen(), &self.text()[run], dtd, out),
        }
    }

    /// The offset of the first reference or CDATA section from `at` on, or else one past all the chunk.
    #[inline]
    pub(crate) fn next_escape(&self, at: usize) -> usize {
        let escapes = &self.tape.escapes;
        let next = escapes.get(escapes.partition_point(|&found| (found as usize) < at));
        next.map_or(usize::MAX, |&next| next as usize)
    }

    /// Whether a run has a carriage return, which reading must take out.
    #[inline]
    pub(crate) fn has_return_in(&self, run: Range<usize>) -> bool {
        self.has_returns && memchr::memchr(b'\r', &self.text().as_bytes()[run]).is_some()
    }

    /// The offsets of the references to entities with markup in this range of the chunk.
    pub(crate) fn markup_references(
        &self,
        start: usize,
        end: usize,
    ) -> impl Iterator<Item = usize> {
        let uses = &self.tape.entity_uses;
        let first = uses.partition_point(|entity| (entity.at as usize) < start);
        let inside = uses[first..].iter().take_while(move |entity| (entity.at as usize) < end);
        inside.filter(|entity| entity.has_markup).map(|entity| entity.at as usize)
    }

    /// Ends the chunk before the tag or text that has `fault`, unless an earlier fault is known.
    pub(super) fn fail(&mut self, fault: Fault) {
        if self.fault.as_ref().is_some_and(|known| known.offset <= fault.offset) {
            return;
        }
        let at = fault.offset.saturating_sub(self.start) as usize;
        let tokens = self.tape.tokens();
        let before = tokens.partition_point(|token| token.end as usize <= at);
        let length = match tokens.get(before) {
            Some(token) if token.start as usize <= at => token.start,
            _ => before.checked_sub(1).map_or(0, |last| tokens[last].end),
        };
        self.end_with(length as usize, fault);
    }

    pub(super) fn end_with(&mut self, length: usize, fault: Fault) {
        self.tape.truncate(&self.buffer.text()[..length]);
        (self.length, self.fault) = (length, Some(fault));
    }
}

/// Finds the references and CDATA sections in runs of a chunk's text, which must come in order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Escapes {
    /// A run that ends at or before this offset reads just as it is written.
    pub next: usize,
    passed: usize,
}

impl Escapes {
    pub fn of(chunk: &Chunk) -> Self {
        let mut escapes = Self { next: 0, passed: 0 };
        escapes.take(chunk, &(0..0));
        escapes
    }

    /// Their offsets in `run`. `None` if it may have line ends that must be normalized too.
    #[inline]
    pub fn take<'a>(&mut self, chunk: &'a Chunk, run: &Range<usize>) -> Option<&'a [u32]> {
        let mut rest = Some(&chunk.tape.escapes[self.passed..]).filter(|_| !chunk.has_returns)?;
        if self.next < run.start {
            rest = &rest[rest.partition_point(|&at| (at as usize) < run.start)..];
        }
        let (inside, rest) =
            rest.split_at(rest.iter().take_while(|&&at| (at as usize) < run.end).count());
        self.passed = chunk.tape.escapes.len() - rest.len();
        self.next = rest.first().map_or(usize::MAX, |&at| at as usize);
        Some(inside)
    }
}
