//! The loop in which a census spends its time. It calls nothing, so that all it needs stays in registers.

use super::ParentFrame;
use super::counters::PathCounters;
use super::resolver::{ScopedPath, TransitionCache};
use crate::project::StepKind;
use crate::scan::{KernelJob, Lanes, Qualified, Token, TokenKind, WINDOW, window};

/// What the loop leaves to be done before the census goes on.
#[derive(Debug, Default)]
pub(super) struct DeferredWork {
    /// The tags that have attributes: the index of the first of those, the tag's end and its scoped path.
    pub tags: FixedQueue<(u32, u32, ScopedPath)>,
    /// The path, start and end of each text whose value is wanted.
    pub texts: FixedQueue<[u32; 3]>,
}

impl DeferredWork {
    /// Notes a tag with attributes. False means that the loop cannot take it.
    #[inline(always)]
    fn take(&mut self, tag: &Token, scoped: ScopedPath) -> bool {
        let is_taken = tag.qualified != Qualified::Declaring && self.tags.has_room(1);
        if is_taken {
            self.tags.push((tag.attributes, tag.end, scoped));
        }
        is_taken
    }
}

/// Its length is a byte, so that no index needs a check.
#[derive(Debug)]
pub(super) struct FixedQueue<T>([T; 256], u8);

impl<T: Copy> FixedQueue<T> {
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

impl<T: Copy + Default> Default for FixedQueue<T> {
    fn default() -> Self {
        Self([T::default(); 256], 0)
    }
}

/// The parents around the next token, as far as they start in its chunk and end there.
#[derive(Debug, Default)]
pub(super) struct ParentStack {
    pub parent: ParentFrame,
    /// The parents of that one, up to the index `depth`, and room for more.
    outer: Vec<ParentFrame>,
    depth: usize,
}

impl ParentStack {
    pub fn enter(&mut self, frame: ParentFrame) {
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
pub(super) enum WalkStop {
    /// Before a token that it cannot take.
    Token,
    /// Before the text that precedes the next token.
    Text,
}

/// Counts tokens, each with the text after it, and gives how many are left. It leaves at least one.
pub(super) struct CensusWalk<'a> {
    pub tokens: &'a [Token],
    pub bytes: &'a [u8],
    /// The [`ParentFrame::parent_id`] of an element at the offset 0.
    pub base: u32,
    /// The offset of the next text that must be decoded.
    pub escape: u32,
    pub transitions: &'a TransitionCache,
    pub counters: &'a mut [PathCounters],
    pub parents: &'a mut ParentStack,
    pub deferred: &'a mut DeferredWork,
}

impl KernelJob for CensusWalk<'_> {
    type Output = (usize, WalkStop);

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> (usize, WalkStop) {
        let Self {
            tokens: mut rest,
            bytes,
            base,
            escape,
            transitions,
            counters,
            parents,
            deferred,
        } = self;
        let (mut parent, outer, mut depth) =
            (parents.parent, &mut parents.outer[..], parents.depth);
        let stop = loop {
            let [token, next, after, ..] = rest else { break WalkStop::Token };
            let (from, to);
            if token.kind == TokenKind::End {
                let Some(&frame) = outer.get(depth.wrapping_sub(1)) else { break WalkStop::Token };
                let Some(counts) = counters.get_mut(parent.scoped.path() as usize) else {
                    break WalkStop::Token;
                };
                counts.nodes.extend(token.end.into());
                (parent, depth) = (frame, depth - 1);
                (from, to, rest) = (token.end, next.start, &rest[1..]);
            } else {
                let Some(scoped) = transitions.get(parent.scoped, StepKind::Element, token.symbol)
                else {
                    break WalkStop::Token;
                };
                let Some(counts) = counters.get_mut(scoped.path() as usize) else {
                    break WalkStop::Token;
                };
                if token.kind == TokenKind::Empty {
                    if token.has_attributes() && !deferred.take(token, scoped) {
                        break WalkStop::Token;
                    }
                    counts.nodes.add(parent.parent_id, (token.end - token.start).into());
                    (from, to, rest) = (token.end, next.start, &rest[1..]);
                } else if next.kind == TokenKind::End
                    && next.start <= escape
                    && let Some(window) = window(bytes, token.end)
                    && let blanks = lanes.blanks(window)
                    && blanks < WINDOW
                    && deferred.texts.has_room(2)
                {
                    // Most elements hold nothing but text. They need no frame.
                    if token.has_attributes() && !deferred.take(token, scoped) {
                        break WalkStop::Token;
                    }
                    counts.nodes.add(parent.parent_id, (next.end - token.start).into());
                    let length = next.start - token.end;
                    if (blanks as u32) < length {
                        counts.text.add_only(length.into());
                        if !counts.text.is_saturated {
                            deferred.texts.push([scoped.path(), token.end, next.start]);
                        }
                    }
                    (from, to, rest) = (next.end, after.start, &rest[2..]);
                } else {
                    let Some(slot) = outer.get_mut(depth).filter(|_| token.last != Token::OPEN)
                    else {
                        break WalkStop::Token;
                    };
                    if token.has_attributes() && !deferred.take(token, scoped) {
                        break WalkStop::Token;
                    }
                    counts.nodes.add(parent.parent_id, u64::from(token.start).wrapping_neg());
                    *slot = parent;
                    (parent, depth) = (
                        ParentFrame { scoped, parent_id: base.wrapping_add(token.start) },
                        depth + 1,
                    );
                    (from, to, rest) = (token.end, next.start, &rest[1..]);
                }
            }
            if past_blanks(lanes, bytes, from) < to {
                let Some(counts) =
                    counters.get_mut(parent.scoped.path() as usize).filter(|_| to <= escape)
                else {
                    break WalkStop::Text;
                };
                counts.text.add(parent.parent_id, (to - from).into());
                if !counts.text.is_saturated {
                    deferred.texts.push([parent.scoped.path(), from, to]);
                    if !deferred.texts.has_room(1) {
                        break WalkStop::Token;
                    }
                }
            }
        };
        (parents.parent, parents.depth) = (parent, depth);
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
