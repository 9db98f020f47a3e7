//! The loop in which a census spends its time. It calls nothing, so that all it needs stays in registers.

use super::Frame;
use super::places::{Place, Places};
use super::tally::Tally;
use crate::project::PathKind;
use crate::scan::{Qualified, Token, TokenKind, window};

/// How many chores of each kind can wait.
const CHORES: usize = 256;

/// What the loop leaves to be done before the census goes on.
#[derive(Debug)]
pub(super) struct Chores {
    /// The tags that have attributes, by the number of tokens from each to the end, with their places.
    pub tags: Queue<(u32, Place)>,
    /// The path, start and end of each text whose value is wanted.
    pub texts: Queue<[u32; 3]>,
}

#[derive(Debug)]
pub(super) struct Queue<T>([T; CHORES], usize);

impl<T: Copy> Queue<T> {
    /// Adds an item, and tells whether there is room for another.
    #[inline(always)]
    fn push(&mut self, item: T) -> bool {
        self.0[self.1 % CHORES] = item;
        self.1 += 1;
        self.1 < CHORES
    }

    pub fn drain(&mut self) -> &[T] {
        &self.0[..std::mem::take(&mut self.1)]
    }
}

impl Default for Chores {
    fn default() -> Self {
        Self { tags: Queue([Default::default(); CHORES], 0), texts: Queue([[0; 3]; CHORES], 0) }
    }
}

/// Why the loop stopped.
pub(super) enum Stop {
    /// Before a token that it cannot take.
    Token,
    /// Before the text that precedes the next token.
    Text,
}

/// One run of the loop.
pub(super) struct Walk<'a> {
    pub bytes: &'a [u8],
    /// The [`Frame::id`] of an element at the offset 0.
    pub base: u64,
    /// Elements with a lower identifier started before the stretch.
    pub first_id: u64,
    /// The offset of the next text that must be decoded.
    pub escape: u32,
    pub places: &'a Places,
    pub tallies: &'a mut [Tally],
    /// The open elements, up to the index `depth`, and room for more.
    pub frames: &'a mut [Frame],
    pub depth: &'a mut usize,
    pub chores: &'a mut Chores,
}

impl Walk<'_> {
    /// Counts tokens, each with the text after it, and gives how many are left. It leaves at least one.
    #[inline(never)]
    pub fn run(self, mut rest: &[Token]) -> (usize, Stop) {
        let Self {
            bytes,
            base,
            first_id,
            escape,
            places,
            tallies,
            frames,
            depth: final_depth,
            chores,
        } = self;
        let mut depth = *final_depth;
        let stop = loop {
            let ([token, next, after, ..], Some([outer, inner])) =
                (rest, frames.get_mut(depth..depth + 2))
            else {
                break Stop::Token;
            };
            let (parent, from, to);
            if token.kind == TokenKind::End {
                let Some(tally) =
                    tallies.get_mut(outer.place.path() as usize).filter(|_| outer.id >= first_id)
                else {
                    break Stop::Token;
                };
                tally.nodes.extend(base + u64::from(token.end));
                depth -= 1;
                (parent, from, to, rest) = (frames[depth], token.end, next.start, &rest[1..]);
            } else {
                let Some(place) = places.recall(outer.place, PathKind::Element, token.symbol)
                else {
                    break Stop::Token;
                };
                let Some(tally) = tallies.get_mut(place.path() as usize) else { break Stop::Token };
                if token.has_attributes() {
                    if token.qualified == Qualified::Declaring || chores.tags.1 == CHORES {
                        break Stop::Token;
                    }
                    chores.tags.push((rest.len() as u32, place));
                }
                if token.kind == TokenKind::Empty {
                    tally.nodes.add(outer.id, (token.end - token.start).into());
                    (parent, from, to, rest) = (*outer, token.end, next.start, &rest[1..]);
                } else if next.kind == TokenKind::End
                    && next.start <= escape
                    && chores.texts.1 + 1 < CHORES
                    && bytes.get(token.end as usize).is_some_and(|&first| first > b' ')
                {
                    tally.nodes.add(outer.id, (next.end - token.start).into());
                    if next.start > token.end {
                        tally.text.add_only((next.start - token.end).into());
                        if !tally.text.is_saturated {
                            chores.texts.push([place.path(), token.end, next.start]);
                        }
                    }
                    (parent, from, to, rest) = (*outer, next.end, after.start, &rest[2..]);
                } else {
                    *inner = Frame { place, id: base + u64::from(token.start) };
                    tally.nodes.add(outer.id, inner.id.wrapping_neg());
                    depth += 1;
                    (parent, from, to, rest) = (*inner, token.end, next.start, &rest[1..]);
                }
            }
            if past_blanks(bytes, from) < to {
                let Some(tally) =
                    tallies.get_mut(parent.place.path() as usize).filter(|_| to <= escape)
                else {
                    break Stop::Text;
                };
                tally.text.add(parent.id, (to - from).into());
                if !tally.text.is_saturated && !chores.texts.push([parent.place.path(), from, to]) {
                    break Stop::Token;
                }
            }
        };
        *final_depth = depth;
        (rest.len(), stop)
    }
}

/// The offset of the first byte from `at` on that is no white space. Checked text has no other control characters.
#[inline(always)]
pub(super) fn past_blanks(bytes: &[u8], mut at: u32) -> u32 {
    const ONES: u64 = u64::MAX / 255;
    while let Some(&word) = window(bytes, at) {
        let word = u64::from_le_bytes(word);
        let above_blank = (word.wrapping_add(ONES * (0x7F - u64::from(b' '))) | word) & (ONES << 7);
        if above_blank != 0 {
            return at + above_blank.trailing_zeros() / 8;
        }
        at += 8;
    }
    std::hint::cold_path();
    while bytes.get(at as usize).is_some_and(|&byte| byte <= b' ') {
        at += 1;
    }
    at
}
