//! The way from the top of a part down to some of its nodes, past the subtrees that have none of them.

use std::ops::Range;

use super::{ELEMENT, Place, TapeNode, TapeView};
use crate::NodeKind;
use crate::scan::{Chunk, TokenKind};

struct Descent<'d, 'a> {
    view: &'d TapeView<'a>,
    /// The first token that has not been passed.
    next: Option<Place>,
    /// The elements around it.
    open: Vec<Place>,
}

impl<'d, 'a> Descent<'d, 'a> {
    fn new(view: &'d TapeView<'a>) -> Self {
        Self { view, next: view.settle(Place::FIRST), open: Vec::new() }
    }

    /// Goes on to a node: up to the tag of an element, and past the token of any other node. `pass` gets the tokens on
    /// the way.
    fn reach(&mut self, node: TapeNode, pass: impl FnMut(Place)) {
        let target = node.place();
        let end = if node.kind() == NodeKind::Element { target } else { Place(target.0 + 1) };
        self.go(target, end, pass);
    }

    /// Passes the tokens before `end`, but for the subtrees that end before `target`.
    fn go(&mut self, target: Place, end: Place, mut pass: impl FnMut(Place)) {
        while let Some(place) = self.next.filter(|&place| place < end) {
            let kind = self.view.token(place).kind;
            let may_skip = kind != TokenKind::End && place.stretch() > 0;
            if may_skip && let Some(last) = self.view.last(place).filter(|&last| last < target) {
                self.next = self.view.after(last);
                continue;
            }
            match kind {
                TokenKind::Start => self.open.push(place),
                TokenKind::End => _ = self.open.pop(),
                _ => {}
            }
            pass(place);
            self.next = self.view.after(place);
        }
    }
}

impl<'a> TapeView<'a> {
    /// The parent of each node.
    pub(super) fn parents(&self, nodes: &[TapeNode]) -> Vec<Option<TapeNode>> {
        let mut order: Vec<usize> = (0..nodes.len()).collect();
        order.sort_by_key(|&index| nodes[index]);
        let (mut parents, mut descent) = (vec![None; nodes.len()], Descent::new(self));
        for index in order {
            parents[index] = match nodes[index].kind() {
                NodeKind::Document => None,
                NodeKind::Attribute => Some(nodes[index].owner()),
                _ => {
                    descent.reach(nodes[index], |_| {});
                    Some(descent.open.last().map_or(TapeNode::DOCUMENT, |it| it.node(ELEMENT)))
                }
            };
        }
        parents
    }

    /// The tokens of a tree that has just `nodes`, which are in document order, with their subtrees and the tags of
    /// their ancestors. `None` if one of them reaches beyond the part.
    pub fn excerpt(&self, nodes: &[TapeNode]) -> Option<Vec<(&'a Chunk, Range<usize>)>> {
        let mut kept: Vec<(usize, Range<usize>)> = Vec::new();
        let mut keep = |stretch: usize, tokens: Range<usize>| match kept.last_mut() {
            _ if stretch == 0 => {}
            Some((own, last)) if *own == stretch && last.end == tokens.start => {
                last.end = tokens.end;
            }
            _ => kept.push((stretch, tokens)),
        };
        let one = |place: Place| place.token()..place.token() + 1;
        let mut descent = Descent::new(self);
        for &node in nodes {
            let place = node.place();
            match node.kind() {
                NodeKind::Document => return None,
                NodeKind::Element if place.stretch() == 0 => return None,
                _ => descent.reach(node, |place| keep(place.stretch(), one(place))),
            }
            if node.kind() == NodeKind::Element && descent.next == Some(place) {
                let last = self.last(place)?;
                let subtree = self.between(place, Some(Place(last.0 + 1)));
                subtree.for_each(|(stretch, _, tokens)| keep(stretch, tokens));
                descent.next = self.after(last);
            }
        }
        // An update needs to know where the ancestors end.
        descent.go(Place(u64::MAX), Place(u64::MAX), |place| keep(place.stretch(), one(place)));
        Some(kept.into_iter().map(|(it, tokens)| (self.stretches[it].chunk, tokens)).collect())
    }
}
