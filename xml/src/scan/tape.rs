//! What the scanner writes down about a chunk.

use std::ops::Range;

use smol_str::SmolStr;

use super::signature::{NameHash, PathHash, Signature};
use super::symbols::Symbol;
use super::syntax::name_at;
use super::tag::StartTag;

/// A kind of markup. Text, with its references and CDATA sections, is what lies between tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Start,
    Empty,
    End,
    Comment,
    Instruction,
    Doctype,
}

/// What a name, or the names of a start tag together, have to do with namespaces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Qualified {
    #[default]
    No,
    Prefixed,
    /// It is, or the tag has, a namespace declaration.
    Declaring,
}

/// One piece of markup. Offsets count from the start of the chunk.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub start: u32,
    pub end: u32,
    /// The index of an element's last token, or [`Token::OPEN`]; for other kinds, the token's own.
    pub last: u32,
    /// The index of its first attribute on the tape, or [`Token::NO_ATTRIBUTES`].
    pub attributes: u32,
    pub symbol: Symbol,
    pub kind: TokenKind,
    pub qualified: Qualified,
}

impl Token {
    /// Marks a start tag whose end tag is not in the chunk.
    pub const OPEN: u32 = u32::MAX;
    pub const NO_ATTRIBUTES: u32 = u32::MAX;

    /// A start tag without attributes whose end tag has not come.
    #[inline(always)]
    pub fn start(source: Range<u32>, symbol: Symbol, name: Qualified) -> Self {
        // An element of the name `xmlns` declares nothing.
        let qualified = name.min(Qualified::Prefixed);
        Self { symbol, qualified, ..Self::other(TokenKind::Start, source, Self::OPEN) }
    }

    /// Markup that is no start tag, as the token with this index.
    #[inline(always)]
    pub fn other(kind: TokenKind, Range { start, end }: Range<u32>, index: u32) -> Self {
        Self {
            start,
            end,
            last: index,
            attributes: Self::NO_ATTRIBUTES,
            symbol: Symbol::NONE,
            kind,
            qualified: Qualified::No,
        }
    }

    /// The token's source.
    #[inline]
    pub fn source(self, text: &str) -> &str {
        &text[self.start as usize..self.end as usize]
    }

    /// The name in a tag, or the target of an instruction.
    pub fn name(self, text: &str) -> &str {
        let opener = if matches!(self.kind, TokenKind::Start | TokenKind::Empty) { 1 } else { 2 };
        name_at(text, self.start as usize + opener)
    }

    /// The start tag that it is.
    pub fn tag(self, text: &str) -> StartTag<'_> {
        StartTag::at_start_of(self.source(text))
    }

    /// Whether any attribute or namespace declaration is written in it.
    #[inline]
    pub fn has_attributes(self) -> bool {
        self.attributes != Self::NO_ATTRIBUTES
    }
}

/// An attribute or a namespace declaration that is written in a start tag.
#[derive(Clone, Debug)]
pub(crate) struct AttributeSpan {
    /// The offset of its name.
    pub start: u32,
    /// What stands between its quotes.
    pub value: Range<u32>,
    pub symbol: Symbol,
    pub qualified: Qualified,
    /// Whether that has no reference, tab or line end.
    pub is_literal: bool,
}

/// A start tag whose end tag has not come.
#[derive(Clone, Copy, Debug)]
pub(super) struct OpenTag {
    pub token: u32,
    /// The offset of its name.
    pub name: u32,
    pub name_length: u32,
    /// The path of its parent.
    pub outer: PathHash,
}

/// A reference to an entity that the DTD declares.
#[derive(Clone, Copy, Debug)]
pub(super) struct EntityUse {
    pub at: u32,
    /// The bytes that it expands to.
    pub length: u32,
    /// How deep its elements nest. It saturates, far past the limit.
    pub element_depth: u16,
    pub has_markup: bool,
}

/// A start tag, or a reference to an entity with markup, to which the DTD adds attributes.
#[derive(Clone, Copy, Debug)]
pub(super) struct DefaultUse {
    pub at: u32,
    /// The bytes that they would take if they were written.
    pub length: u64,
}

/// A prefix that the chunk uses but does not declare, or the URI that it gives one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum PrefixBinding {
    Outer(SmolStr),
    Uri(SmolStr),
}

/// What must hold of the namespaces that are in scope where a chunk starts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum NamespaceCondition {
    /// This prefix is declared.
    Declared(SmolStr),
    /// These attributes of one tag, which have this local name, are in different namespaces.
    Distinct(SmolStr, Vec<PrefixBinding>),
}

/// The first place in a chunk, at its level, that needs a [`NamespaceCondition`].
#[derive(Clone, Debug)]
pub(super) struct DeferredCheck {
    pub at: u32,
    /// How many of the chunk's ancestors have ended before that place.
    pub ended: usize,
    pub condition: NamespaceCondition,
}

/// The tokens of a chunk, and what they leave to be checked in context.
#[derive(Debug, Default)]
pub(super) struct Tape {
    /// The tokens, and room for more. It is never shortened, so that reuse does not pay for filling it.
    pub room: Vec<Token>,
    pub count: u32,
    /// One for each token but end tags and the DOCTYPE, and room for more in the same way.
    pub signature_room: Vec<Signature>,
    pub signature_count: u32,
    /// The path of the innermost of the [open](Self::open) elements.
    pub parent: PathHash,
    pub attributes: Vec<AttributeSpan>,
    /// The start tags that have no end tag in the chunk, outermost first.
    pub open: Vec<OpenTag>,
    /// The end tags that have no start tag in the chunk.
    pub unmatched: Vec<u32>,
    /// The most elements of its own that the chunk has open around a start tag, or one more.
    pub depth: usize,
    /// The most that any token is.
    pub qualified: Qualified,
    /// The offsets of the references and CDATA sections in text, and of the references in attribute values.
    pub escapes: Vec<u32>,
    pub entity_uses: Vec<EntityUse>,
    /// Only those that can pass the limit on expansion.
    pub default_uses: Vec<DefaultUse>,
    pub deferred_checks: Vec<DeferredCheck>,
}

impl Tape {
    pub fn clear(&mut self) {
        (self.count, self.depth, self.qualified) = (0, 0, Qualified::No);
        (self.signature_count, self.parent) = (0, PathHash::default());
        self.attributes.clear();
        self.escapes.clear();
        self.truncate("");
    }

    #[inline(always)]
    pub fn tokens(&self) -> &[Token] {
        &self.room[..self.count as usize]
    }

    pub fn signatures(&self) -> &[Signature] {
        &self.signature_room[..self.signature_count as usize]
    }

    /// Makes room for this many more tokens, and a spare one.
    pub fn make_room(&mut self, tokens: usize) {
        let length = self.room.len().max(self.count as usize + tokens + 1);
        self.room.resize(length, Token::other(TokenKind::End, 0..0, 0));
        let length = self.signature_room.len().max(self.signature_count as usize + tokens);
        self.signature_room.resize(length, Signature::default());
    }

    /// Adds the signature of the next token.
    pub fn push_signature(&mut self, path: PathHash, attributes: NameHash) {
        self.signature_room[self.signature_count as usize] = path.signature(attributes, self.count);
        self.signature_count += 1;
    }

    /// Adds a token for which room has been made.
    pub fn push(&mut self, token: Token) {
        self.room[self.count as usize] = token;
        self.count += 1;
    }

    /// The start of the newest token, if `at` lies in it.
    #[inline(always)]
    pub fn token_around(&self, at: usize) -> Option<usize> {
        self.tokens()
            .last()
            .filter(|token| at < token.end as usize)
            .map(|token| token.start as usize)
    }

    /// Forgets all that does not lie within `text`. No more tokens may be added.
    pub fn truncate(&mut self, text: &str) {
        let offset = text.len() as u32;
        let count = self.tokens().partition_point(|token| token.end <= offset);
        self.count = count as u32;
        self.signature_count =
            self.signatures().partition_point(|signature| signature.token < count as u32) as u32;
        self.attributes.truncate(self.attributes.partition_point(|found| found.start < offset));
        self.escapes.truncate(self.escapes.partition_point(|&at| at < offset));
        self.unmatched.retain(|&index| (index as usize) < count);
        self.entity_uses.retain(|entity| entity.at < offset);
        self.default_uses.retain(|added| added.at < offset);
        self.deferred_checks.retain(|deferred_check| deferred_check.at < offset);
        self.open.clear();
        for (index, token) in
            (0..).zip(&mut self.room[..count]).filter(|(_, token)| token.last as usize >= count)
        {
            token.last = Token::OPEN;
            let name_length = token.name(text).len() as u32;
            let (name, outer) = (token.start + 1, PathHash::default());
            self.open.push(OpenTag { token: index, name, name_length, outer });
        }
    }

    /// The bytes of memory that it holds on to.
    pub fn memory(&self) -> usize {
        self.room.capacity() * size_of::<Token>()
            + self.signature_room.capacity() * size_of::<Signature>()
            + self.attributes.capacity() * size_of::<AttributeSpan>()
            + self.escapes.capacity() * size_of::<u32>()
    }
}
