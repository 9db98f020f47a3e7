//! What the scanner writes down about a chunk.

use smol_str::SmolStr;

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

/// One piece of markup. Offsets count from the start of the chunk.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub start: u32,
    pub end: u32,
    /// The index of an element's last token, or [`Token::OPEN`]; for other kinds, the token's own.
    pub last: u32,
    pub name_length: u16,
    pub kind: TokenKind,
    /// Whether a start tag has a prefix or a namespace declaration anywhere in it.
    pub qualified: bool,
}

impl Token {
    /// Marks a start tag whose end tag is not in the chunk.
    pub const OPEN: u32 = u32::MAX;

    /// The token's source.
    #[inline]
    pub fn source(self, text: &str) -> &str {
        &text[self.start as usize..self.end as usize]
    }

    /// The name in a tag, or the target of an instruction.
    #[inline]
    pub fn name(self, text: &str) -> &str {
        let opener = if matches!(self.kind, TokenKind::Start | TokenKind::Empty) { 1 } else { 2 };
        &text[self.start as usize + opener..][..self.name_length.into()]
    }
}

/// A reference to an entity that the DTD declares.
#[derive(Clone, Copy, Debug)]
pub(super) struct EntityUse {
    pub at: u32,
    /// The bytes that it expands to.
    pub length: u32,
    pub has_markup: bool,
}

/// A prefix that the chunk uses but does not declare, or the URI that it gives one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Binding {
    Outer(SmolStr),
    Uri(SmolStr),
}

/// What must hold of the namespaces that are in scope where a chunk starts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Condition {
    /// This prefix is declared.
    Declared(SmolStr),
    /// These attributes of one tag, which have this local name, are in different namespaces.
    Distinct(SmolStr, Vec<Binding>),
}

/// The first place in a chunk, at its level, that needs a [`Condition`].
#[derive(Clone, Debug)]
pub(super) struct Obligation {
    pub at: u32,
    /// How many of the chunk's ancestors have ended before that place.
    pub ended: usize,
    pub condition: Condition,
}

/// The tokens of a chunk, and what they leave to be checked in context.
#[derive(Debug, Default)]
pub(super) struct Tape {
    pub tokens: Vec<Token>,
    /// The start tags that have no end tag in the chunk, outermost first.
    pub open: Vec<u32>,
    /// The end tags that have no start tag in the chunk.
    pub unmatched: Vec<u32>,
    /// The most elements of its own that the chunk has open around a start tag.
    pub depth: usize,
    /// Whether any token is [qualified](Token::qualified).
    pub qualified: bool,
    /// Whether any text has a reference or a CDATA section, or any attribute a reference.
    pub escaped: bool,
    pub entity_uses: Vec<EntityUse>,
    pub obligations: Vec<Obligation>,
}

impl Tape {
    pub fn clear(&mut self) {
        self.truncate(0);
        (self.depth, self.qualified, self.escaped) = (0, false, false);
    }

    /// Forgets the tokens that end after `offset`, and all else from there on.
    pub fn truncate(&mut self, offset: u32) {
        let count = self.tokens.partition_point(|token| token.end <= offset);
        self.tokens.truncate(count);
        self.unmatched.retain(|&index| (index as usize) < count);
        self.entity_uses.retain(|entity| entity.at < offset);
        self.obligations.retain(|obligation| obligation.at < offset);
        self.open.clear();
        for (index, token) in
            self.tokens.iter_mut().enumerate().filter(|(_, token)| token.last as usize >= count)
        {
            token.last = Token::OPEN;
            self.open.push(index as u32);
        }
    }
}
