//! Remembers how start tags are written apart from their values, as a trie for each element name.
//!
//! After `<node id="1" lat="2"/>`, the trie of `node` has the pieces ` id="`, ` lat="` and `/>`. A tag with the same
//! pieces needs one comparison for each: its names are known to be sound and distinct.

use super::attributes::value_end;
use super::kernel::{BLOCK, Lanes, VALUE_STOPS, WINDOW, window};
use super::signature::NameHash;
use super::symbols::Symbol;
use super::tape::{AttributeSpan, Qualified, Token, TokenKind};

/// With this many pieces, all are forgotten.
const PIECES: usize = 1 << 12;
/// The most pieces that are tried at one place. A further one takes the place of the last.
const ALTERNATIVES: usize = 8;

/// What stands between an element's name or a closing quote, and the next value or the end of the tag.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Piece {
    written: [u8; WINDOW],
    length: u32,
    /// The offset in it of the attribute's name.
    name: u32,
    symbol: Symbol,
    /// That of the attribute, or for the last piece the most that any attribute is.
    pub qualified: Qualified,
    /// The quote with which it ends, or zero for the last piece.
    quote: u8,
    /// The first piece to try after the value, and the one to try if this one is not there. Zero is none.
    next: u16,
    other: u16,
    /// For the last piece, the hash of the names of all attributes, and the kind of the tag.
    pub names: NameHash,
    pub kind: TokenKind,
}

impl Piece {
    /// It is never there.
    const NONE: Self = Self {
        written: [0; WINDOW],
        length: u32::MAX,
        name: 0,
        symbol: Symbol::UNLISTED,
        qualified: Qualified::No,
        quote: 0,
        next: 0,
        other: 0,
        names: NameHash::ZERO,
        kind: TokenKind::Start,
    };

    fn of(source: &[u8]) -> Option<Self> {
        let mut written = [0; WINDOW];
        written.get_mut(..source.len())?.copy_from_slice(source);
        Some(Self { written, length: source.len() as u32, ..Self::NONE })
    }
}

/// The start tags that one scanner has met lately.
pub(super) struct TagLayouts {
    /// The first is [`Piece::NONE`].
    pieces: Vec<Piece>,
    /// For each symbol, the first piece to try after an element name.
    roots: Vec<u16>,
}

impl Default for TagLayouts {
    fn default() -> Self {
        Self { pieces: vec![Piece::NONE], roots: Vec::new() }
    }
}

impl TagLayouts {
    /// Reads the rest of a start tag whose name ends at `at`, if it has been met. Gives its end and its last piece, and
    /// adds its attributes to `spans`. If not, it may have added some.
    #[inline(always)]
    pub fn read(
        &self,
        lanes: impl Lanes,
        bytes: &[u8],
        element: Symbol,
        mut at: u32,
        spans: &mut Vec<AttributeSpan>,
    ) -> Option<(u32, &Piece)> {
        let mut piece = self.piece(*self.roots.get(element.index())?);
        // One load finds the ends of a few values, so that none waits for the one before it.
        let (mut stops, mut closed) = (0_u64, 0);
        loop {
            let view = window::<{ WINDOW + BLOCK + 1 }>(bytes, at)?;
            while (lanes.common_length(view.first_chunk()?, &piece.written) as u32) < piece.length {
                piece = self.piece(Some(piece.other).filter(|&other| other != 0)?);
            }
            let value = at + piece.length;
            if piece.quote == 0 {
                return Some((value, piece));
            }
            let block = view.get(piece.length as usize..)?.first_chunk::<{ BLOCK + 1 }>()?;
            stops = stops >> closed >> 1 >> piece.length;
            if stops == 0 {
                stops = lanes.positions(block.first_chunk()?, &VALUE_STOPS);
            }
            closed = stops.trailing_zeros();
            let (mut end, mut is_literal) = (value + closed, true);
            if stops == 0 || block[closed as usize] != piece.quote {
                std::hint::cold_path();
                (end, is_literal) = value_end(lanes, bytes, end, piece.quote);
                (stops, closed) = (0, 0);
                bytes.get(end as usize).filter(|&&byte| byte == piece.quote)?;
            }
            // With room for the span, the loop calls nothing and keeps its registers.
            if spans.len() == spans.capacity() {
                return None;
            }
            let &Piece { name, symbol, qualified, next, .. } = piece;
            let (start, value) = (at + name, value..end);
            spans.push(AttributeSpan { start, value, symbol, qualified, is_literal });
            (at, piece) = (end + 1, self.piece(next));
        }
    }

    /// Remembers a sound start tag, as far as its pieces are short. Its name ends at `at`, and `names` is the hash of
    /// the names of its attributes.
    pub fn learn(
        &mut self,
        bytes: &[u8],
        tag: &Token,
        mut at: u32,
        spans: &[AttributeSpan],
        names: NameHash,
    ) -> Option<()> {
        if tag.symbol == Symbol::UNLISTED || spans.len() > PIECES / 4 {
            return None;
        }
        if self.pieces.len() + spans.len() >= PIECES {
            self.roots.clear();
            self.pieces.truncate(1);
        }
        self.roots.resize(self.roots.len().max(tag.symbol.index() + 1), 0);
        let mut before = None;
        for &AttributeSpan { start, ref value, symbol, qualified, .. } in spans {
            let source = &bytes[at as usize..value.start as usize];
            let (name, quote) = (start - at, *source.last()?);
            let piece = Piece { name, symbol, qualified, quote, ..Piece::of(source)? };
            (before, at) = (Some(self.enter(tag.symbol, before, piece)), value.end + 1);
        }
        let qualified = spans.iter().map(|span| span.qualified).max().unwrap_or_default();
        let last = Piece::of(&bytes[at as usize..tag.end as usize])?;
        self.enter(tag.symbol, before, Piece { qualified, names, kind: tag.kind, ..last });
        Some(())
    }

    #[inline(always)]
    fn piece(&self, index: u16) -> &Piece {
        &self.pieces[usize::from(index)]
    }

    /// The index of `piece` among those that follow the piece `before`, or else the element's name.
    fn enter(&mut self, element: Symbol, before: Option<u16>, piece: Piece) -> u16 {
        let first = before.map_or(self.roots[element.index()], |before| self.piece(before).next);
        let (mut index, mut previous) = (first, None);
        for tried in 1..=ALTERNATIVES {
            let known = self.piece(index);
            if index != 0 && (known.length, known.written) == (piece.length, piece.written) {
                return index;
            }
            if index == 0 || tried == ALTERNATIVES {
                break;
            }
            (previous, index) = (Some(index), known.other);
        }
        let new = self.pieces.len() as u16;
        self.pieces.push(piece);
        match (previous, before) {
            (Some(previous), _) => self.pieces[usize::from(previous)].other = new,
            (None, Some(before)) => self.pieces[usize::from(before)].next = new,
            (None, None) => self.roots[element.index()] = new,
        }
        new
    }
}
