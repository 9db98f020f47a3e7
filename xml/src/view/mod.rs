//! The nodes of a part, read where they lie on its tapes. Nothing is built, and a value is decoded only when it is
//! asked for.
//!
//! A view has the document node, elements, attributes and text nodes. Its methods take many nodes at a time. Where the
//! answer would need more than the tapes, such as a default from the DTD, they give `None`, and the caller turns to a
//! [tree](crate::project).

mod axes;
mod descent;
mod names;
mod scopes;
mod source;
mod values;
mod walk;

use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;

use crate::dtd::Dtd;
use crate::scan::{AttributeSpan, Chunk, OpenElement, Token, TokenKind, has_qualified_defaults};
use crate::{NodeKey, NodeKind, Position};
pub use axes::{TapeAxis, TapeStep};
pub use names::{TapeNameTest, TapeTest};
use scopes::Scopes;
pub use source::{AttributeSource, ElementSource};
pub use values::ValueReader;
pub use walk::NodeVisitor;

/// The bits of a [`TapeNode`] for a token, and as many for a place within it.
const BITS: u32 = 28;
const MASK: u64 = (1 << BITS) - 1;
const MOST_STRETCHES: usize = 1 << (u64::BITS - 2 * BITS);
const ELEMENT: u64 = 1;
const FIRST_ATTRIBUTE: u64 = 2;
const TEXT: u64 = MASK;

/// A token of a view: its stretch, and its index in the chunk of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Place(u64);

impl Place {
    const FIRST: Self = Self(0);

    #[inline(always)]
    fn new(stretch: usize, token: usize) -> Self {
        Self((stretch as u64) << BITS | token as u64)
    }

    #[inline(always)]
    fn stretch(self) -> usize {
        (self.0 >> BITS) as usize
    }

    #[inline(always)]
    fn token(self) -> usize {
        (self.0 & MASK) as usize
    }

    #[inline(always)]
    fn node(self, within: u64) -> TapeNode {
        TapeNode(self.0 << BITS | within)
    }
}

/// A node of a [`TapeView`]: the element that a token starts, an attribute in it, or the text after it. Nodes compare
/// in document order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TapeNode(u64);

impl TapeNode {
    /// The document node.
    pub const DOCUMENT: Self = Self(0);

    /// Its kind.
    #[inline(always)]
    pub fn kind(self) -> NodeKind {
        match self.0 & MASK {
            ELEMENT => NodeKind::Element,
            TEXT => NodeKind::Text,
            0 => NodeKind::Document,
            _ => NodeKind::Attribute,
        }
    }

    /// The element of an attribute.
    #[inline]
    pub fn owner(self) -> Self {
        self.place().node(ELEMENT)
    }

    #[inline(always)]
    fn place(self) -> Place {
        Place(self.0 >> BITS)
    }

    /// The index of an attribute among those of its chunk.
    #[inline(always)]
    fn attribute(self) -> usize {
        ((self.0 & MASK) - FIRST_ATTRIBUTE) as usize
    }
}

/// Some tokens of a chunk, each with the text after it.
struct Stretch<'a> {
    chunk: &'a Chunk,
    text: &'a str,
    /// The chunk's tokens, up to the last of these.
    tokens: &'a [Token],
    first: usize,
}

/// The nodes of one part.
pub struct TapeView<'a> {
    /// The start tags of the part's ancestors, and then the part's own tokens.
    stretches: Vec<Stretch<'a>>,
    ancestors: &'a [Arc<OpenElement>],
    dtd: &'a Dtd,
    is_first: bool,
    /// The start tags whose end tags lie in a later stretch, in order, each with its end tag.
    far_ends: Vec<(Place, Place)>,
    scopes: OnceCell<Scopes<'a>>,
}

impl<'a> TapeView<'a> {
    /// A view of a part with these `own` tokens. `tags` has the start tags of its `ancestors`, one after the other.
    ///
    /// `None` if it has nodes or names that are not on the tapes, as the DTD supplies them.
    pub fn new(
        (ancestors, tags): (&'a [Arc<OpenElement>], &'a Chunk),
        own: impl Iterator<Item = (&'a Chunk, Range<usize>)>,
        dtd: &'a Dtd,
        is_first: bool,
    ) -> Option<Self> {
        if tags.token_count() != ancestors.len() || has_qualified_defaults(dtd) {
            return None;
        }
        let (mut stretches, mut open, mut far_ends) = (Vec::new(), Vec::new(), Vec::new());
        for (chunk, range) in std::iter::once((tags, 0..ancestors.len())).chain(own) {
            let (tokens, number) = (chunk.tokens(), stretches.len());
            // Then no element that the chunk closes is cut in two.
            let is_cut =
                |at: usize| at == 0 || tokens.get(at).is_none_or(|next| next.last == Token::OPEN);
            let has_markup_entities = dtd.has_markup_entities()
                && chunk.markup_references(0, usize::MAX).next().is_some();
            if !is_cut(range.start)
                || !is_cut(range.end)
                || has_markup_entities
                || number == MOST_STRETCHES
                || chunk.text().len() as u64 > MASK
            {
                return None;
            }
            let (ends, starts) = chunk.unmatched_tokens();
            for end in ends.filter(|end| range.contains(end)) {
                far_ends.push((open.pop()?, Place::new(number, end)));
            }
            let starts = starts.filter(|start| range.contains(start));
            open.extend(starts.map(|start| Place::new(number, start)));
            let (text, tokens) = (chunk.text(), &tokens[..range.end]);
            stretches.push(Stretch { chunk, text, tokens, first: range.start });
        }
        far_ends.sort_unstable();
        Some(Self { stretches, ancestors, dtd, is_first, far_ends, scopes: OnceCell::new() })
    }

    /// The DTD of its document.
    pub fn dtd(&self) -> &'a Dtd {
        self.dtd
    }

    /// About the bytes of its source.
    pub fn length(&self) -> usize {
        let length = |stretch: &Stretch<'_>| {
            let offset = |token| stretch.chunk.token_offset(token);
            (offset(stretch.tokens.len()) - offset(stretch.first)) as usize
        };
        self.stretches.iter().map(length).sum()
    }

    /// Whether a node starts in the part, and is not just a repeated ancestor.
    #[inline]
    pub fn owns(&self, node: TapeNode) -> bool {
        self.is_first || node.place().stretch() > 0
    }

    /// Whether some of a node may lie in other parts.
    #[inline]
    pub fn may_be_cut(&self, node: TapeNode) -> bool {
        match node.kind() {
            NodeKind::Element => node.place().stretch() == 0 || self.last(node.place()).is_none(),
            kind => kind == NodeKind::Document,
        }
    }

    /// The key that a node has in every tree of its document.
    pub fn key(&self, node: TapeNode) -> NodeKey {
        let (place, kind) = (node.place(), node.kind());
        if kind == NodeKind::Document {
            return NodeKey::DOCUMENT;
        }
        let token = self.token(place);
        let offset = match kind {
            NodeKind::Text => self.offset(place, token.end),
            _ if place.stretch() == 0 => self.ancestors[place.token()].offset,
            _ => self.offset(place, token.start),
        };
        let key = NodeKey::starting_at(Position::at(offset));
        match kind {
            NodeKind::Attribute => key.in_tag(node.attribute() as u32 - token.attributes),
            _ => key,
        }
    }

    #[inline(always)]
    fn stretch(&self, place: Place) -> &Stretch<'a> {
        &self.stretches[place.stretch()]
    }

    #[inline(always)]
    fn token(&self, place: Place) -> &'a Token {
        &self.stretch(place).tokens[place.token()]
    }

    #[inline(always)]
    fn span(&self, attribute: TapeNode) -> &'a AttributeSpan {
        &self.stretch(attribute.place()).chunk.attribute_spans()[attribute.attribute()]
    }

    /// The offset in the document of one in the chunk of `place`.
    #[inline]
    fn offset(&self, place: Place, at: u32) -> u64 {
        self.stretch(place).chunk.start() + u64::from(at)
    }

    /// The last token of what starts at `place`, unless that is an element which ends in a later part.
    #[inline(always)]
    fn last(&self, place: Place) -> Option<Place> {
        match self.token(place).last {
            Token::OPEN => self.far_end(place),
            last => Some(Place::new(place.stretch(), last as usize)),
        }
    }

    #[cold]
    fn far_end(&self, start: Place) -> Option<Place> {
        let found = self.far_ends.binary_search_by_key(&start, |&(start, _)| start);
        found.ok().map(|index| self.far_ends[index].1)
    }

    /// The first token at or after `place`, which may lie past the end of its stretch.
    #[inline]
    fn settle(&self, mut place: Place) -> Option<Place> {
        while place.token() >= self.stretch(place).tokens.len() {
            let next = place.stretch() + 1;
            place = Place::new(next, self.stretches.get(next)?.first);
        }
        Some(place)
    }

    #[inline]
    fn after(&self, place: Place) -> Option<Place> {
        self.settle(Place(place.0 + 1))
    }

    /// The tokens from `first` up to and without `end`, or else to the end of the part, by stretch.
    #[inline]
    fn between(
        &self,
        first: Place,
        end: Option<Place>,
    ) -> impl Iterator<Item = (usize, &Stretch<'a>, Range<usize>)> {
        let last = end.map_or(self.stretches.len() - 1, Place::stretch);
        (first.stretch()..last + 1).map(move |number| {
            let stretch = &self.stretches[number];
            let from = if number == first.stretch() { first.token() } else { stretch.first };
            let to = end.filter(|_| number == last).map_or(stretch.tokens.len(), Place::token);
            (number, stretch, from..to)
        })
    }

    /// The root element, if it starts before the part ends.
    fn root(&self) -> Option<Place> {
        let mut places = std::iter::successors(self.settle(Place::FIRST), |&at| self.after(at));
        places.find(|&place| matches!(self.token(place).kind, TokenKind::Start | TokenKind::Empty))
    }
}

impl Stretch<'_> {
    /// Where the text after a token lies.
    #[inline(always)]
    fn run_after(&self, token: usize) -> Range<usize> {
        let tokens = self.chunk.tokens();
        let end = tokens.get(token + 1).map_or(self.text.len(), |next| next.start as usize);
        tokens[token].end as usize..end
    }
}
