//! The loop in which a census spends its time. It calls nothing, so that all it needs stays in registers.

use super::Frame;
use super::places::{Place, Slots};
use super::tally::Tally;
use crate::project::PathKind;
use crate::scan::{Job, Lanes, Qualified, Token, TokenKind, WINDOW, window};

/// What the loop leaves to be done before the census goes on.
#[derive(Debug, Default)]
pub(super) struct Chores {
    /// The tags that have attributes: the index of the first of those, the tag's end and its place.
    pub tags: Queue<(u32, u32, Place)>,
    /// The path, start and end of each text whose value is wanted.
    pub texts: Queue<[u32; 3]>,
}

impl Chores {
    /// Notes a tag with attributes. False means that the loop cannot take it.
    #[inline(always)]
    fn take(&mut self, tag: &Token, place: Place) -> bool {
        let is_taken = tag.qualified != Qualified::Declaring && self.tags.has_room(1);
        if is_taken {
            self.tags.push((tag.attributes, tag.end, place));
        }
        is_taken
    }
}

/// Its length is a byte, so that no index needs a check.
#[derive(Debug)]
pub(super) struct Queue<T>([T; 256], u8);

impl<T: Copy> Queue<T> {
    #[inline(always)]
    fn has_room(&self, items: u8) -> bool {
        self.1 <= u8::MAX - items
    }

    #[inline(always)]
    fn push(&mut self, item: T) {
        self.0[usize::from(self.1)] = item;
        self.1 += 1;
    }

    pub fn drain(&mut self) -> &[T] {
        &self.0[..std::mem::take(&mut self.1).into()]
    }
}

impl<T: Copy + Default> Default for Queue<T> {
    fn default() -> Self {
        Self([T::default(); 256], 0)
    }
}

/// The parents around the next token, as far as they start in its chunk and end there.
#[derive(Debug, Default)]
pub(super) struct Nest {
    pub parent: Frame,
    /// The parents of that one, up to the index `depth`, and room for more.
    outer: Vec<Frame>,
    depth: usize,
}

impl Nest {
    pub fn enter(&mut self, frame: Frame) {
        self.outer.resize(self.outer.len().max(2 * self.depth + 1), frame);
        self.outer[self.depth] = std::mem::replace(&mut self.parent, frame);
        self.depth += 1;
    }

    /// False means that the parent was not [entered](Self::enter).
    pub fn leave(&mut self) -> bool {
        let Some(depth) = self.depth.checked_sub(1) else { return false };
        (self.parent, self.depth) = (self.outer[depth], depth);
        true
    }
}

/// Why the loop stopped.
pub(super) enum Stop {
    /// Before a token that it cannot take.
    Token,
    /// Before the text that precedes the next token.
    Text,
}

/// Counts tokens, each with the text after it, and gives how many are left. It leaves at least one.
pub(super) struct Walk<'a> {
    pub tokens: &'a [Token],
    pub bytes: &'a [u8],
    /// The [`Frame::holder`] of an element at the offset 0.
    pub base: u32,
    /// The offset of the next text that must be decoded.
    pub escape: u32,
    pub slots: &'a Slots,
    pub tallies: &'a mut [Tally],
    pub nest: &'a mut Nest,
    pub chores: &'a mut Chores,
}

impl Job for Walk<'_> {
    type Output = (usize, Stop);

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> (usize, Stop) {
        let Self { tokens: mut rest, bytes, base, escape, slots, tallies, nest, chores } = self;
        let (mut parent, outer, mut depth) = (nest.parent, &mut nest.outer[..], nest.depth);
        let stop = loop {
            let [token, next, after, ..] = rest else { break Stop::Token };
            let (from, to);
            if token.kind == TokenKind::End {
                let Some(&frame) = outer.get(depth.wrapping_sub(1)) else { break Stop::Token };
                let Some(tally) = tallies.get_mut(parent.place.path() as usize) else {
                    break Stop::Token;
                };
                tally.nodes.extend(token.end.into());
                (parent, depth) = (frame, depth - 1);
                (from, to, rest) = (token.end, next.start, &rest[1..]);
            } else {
                let Some(place) = slots.recall(parent.place, PathKind::Element, token.symbol)
                else {
                    break Stop::Token;
                };
                let Some(tally) = tallies.get_mut(place.path() as usize) else { break Stop::Token };
                if token.kind == TokenKind::Empty {
                    if token.has_attributes() && !chores.take(token, place) {
                        break Stop::Token;
                    }
                    tally.nodes.add(parent.holder, (token.end - token.start).into());
                    (from, to, rest) = (token.end, next.start, &rest[1..]);
                } else if next.kind == TokenKind::End
                    && next.start <= escape
                    && let Some(window) = window(bytes, token.end)
                    && let blanks = lanes.blanks(window)
                    && blanks < WINDOW
                    && chores.texts.has_room(2)
                {
                    // Most elements hold nothing but text. They need no frame.
                    if token.has_attributes() && !chores.take(token, place) {
                        break Stop::Token;
                    }
                    tally.nodes.add(parent.holder, (next.end - token.start).into());
                    let length = next.start - token.end;
                    if (blanks as u32) < length {
                        tally.text.add_only(length.into());
                        if !tally.text.is_saturated {
                            chores.texts.push([place.path(), token.end, next.start]);
                        }
                    }
                    (from, to, rest) = (next.end, after.start, &rest[2..]);
                } else {
                    let Some(slot) = outer.get_mut(depth).filter(|_| token.last != Token::OPEN)
                    else {
                        break Stop::Token;
                    };
                    if token.has_attributes() && !chores.take(token, place) {
                        break Stop::Token;
                    }
                    tally.nodes.add(parent.holder, u64::from(token.start).wrapping_neg());
                    *slot = parent;
                    (parent, depth) =
                        (Frame { place, holder: base.wrapping_add(token.start) }, depth + 1);
                    (from, to, rest) = (token.end, next.start, &rest[1..]);
                }
            }
            if past_blanks(lanes, bytes, from) < to {
                let Some(tally) =
                    tallies.get_mut(parent.place.path() as usize).filter(|_| to <= escape)
                else {
                    break Stop::Text;
                };
                tally.text.add(parent.holder, (to - from).into());
                if !tally.text.is_saturated {
                    chores.texts.push([parent.place.path(), from, to]);
                    if !chores.texts.has_room(1) {
                        break Stop::Token;
                    }
                }
            }
        };
        (nest.parent, nest.depth) = (parent, depth);
        (rest.len(), stop)
    }
}

/// The offset of the first byte from `at` on that is no white space.
#[inline(always)]
fn past_blanks(lanes: impl Lanes, bytes: &[u8], mut at: u32) -> u32 {
    while let Some(window) = window(bytes, at) {
        let blanks = lanes.blanks(window);
        if blanks < WINDOW {
            return at + blanks as u32;
        }
        std::hint::cold_path();
        at += WINDOW as u32;
    }
    std::hint::cold_path();
    while bytes.get(at as usize).is_some_and(|&byte| byte <= b' ') {
        at += 1;
    }
    at
}
