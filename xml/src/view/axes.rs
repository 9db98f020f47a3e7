//! One step from each of many nodes.

use super::names::NameMatcher;
use super::{ELEMENT, FIRST_ATTRIBUTE, Place, TEXT, TapeNameTest, TapeNode, TapeTest, TapeView};
use crate::NodeKind;
use crate::scan::{AttributeSpan, Symbol, Token, TokenKind};

/// The axes that a view has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum TapeAxis {
    Child,
    Descendant,
    DescendantOrSelf,
    Itself,
    Attribute,
    Parent,
}

/// `axis::test`
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct TapeStep {
    pub axis: TapeAxis,
    pub test: TapeTest,
}

/// The nodes that a step finds, and where those of each origin start, with one more offset for the end.
type Found = (Vec<TapeNode>, Vec<u32>);

#[inline(always)]
fn from_each(
    origins: &[TapeNode],
    most: usize,
    mut find: impl FnMut(TapeNode, &mut Vec<TapeNode>),
) -> Option<Found> {
    let (mut nodes, mut offsets) = (Vec::with_capacity(origins.len()), vec![0; origins.len() + 1]);
    for (&origin, end) in origins.iter().zip(&mut offsets[1..]) {
        find(origin, &mut nodes);
        *end = nodes.len() as u32;
        (nodes.len() <= most).then_some(())?;
    }
    Some((nodes, offsets))
}

impl<'a> TapeView<'a> {
    /// The nodes of a step from each of `origins`, in document order. `None` if there are more than `most`, or if the
    /// DTD has a say in them.
    pub fn step(&self, step: &TapeStep, origins: &[TapeNode], most: usize) -> Option<Found> {
        let any = TapeNameTest::default();
        let name = match (&step.test, step.axis) {
            (TapeTest::Named(name), TapeAxis::Attribute) => {
                return self.attribute_step(name, origins, most);
            }
            (_, TapeAxis::Attribute) => return None,
            (TapeTest::Text, axis) => return self.text_step(axis, origins, most),
            (TapeTest::Named(name), _) => name,
            (TapeTest::Container, _) => &any,
        };
        let mut matcher = NameMatcher::new(self, name);
        let passes = |matcher: &mut NameMatcher<'_, '_>, node: TapeNode| match node.kind() {
            NodeKind::Element => matcher.passes(self.token(node.place()).symbol, node),
            kind => kind == NodeKind::Document && matches!(step.test, TapeTest::Container),
        };
        match step.axis {
            TapeAxis::Child => from_each(origins, most, |origin, found| {
                self.for_each_child(origin, |place, token| {
                    if matcher.passes(token.symbol, place.node(ELEMENT)) {
                        found.push(place.node(ELEMENT));
                    }
                });
            }),
            TapeAxis::Parent => {
                let mut parents = self.parents(origins).into_iter();
                from_each(origins, most, |_, found| {
                    found.extend(parents.next().flatten().filter(|&it| passes(&mut matcher, it)));
                })
            }
            axis => from_each(origins, most, |origin, found| {
                if axis != TapeAxis::Descendant && passes(&mut matcher, origin) {
                    found.push(origin);
                }
                if axis != TapeAxis::Itself {
                    self.descendants(origin, &mut matcher, found);
                }
            }),
        }
    }

    /// Visits the first token of each child that is no text.
    #[inline(always)]
    fn for_each_child(&self, parent: TapeNode, mut visit: impl FnMut(Place, &Token)) {
        let place = parent.place();
        let mut next = match parent.kind() {
            NodeKind::Element if self.token(place).kind == TokenKind::Start => Place(place.0 + 1),
            NodeKind::Document => Place::FIRST,
            _ => return,
        };
        loop {
            let (number, tokens) = (next.stretch(), self.stretch(next).tokens);
            let (mut index, mut latest) = (next.token(), 0);
            while let Some(token) = tokens.get(index) {
                if token.kind == TokenKind::End {
                    return;
                }
                visit(Place::new(number, index), token);
                (latest, index) = (index, (token.last as usize).saturating_add(1));
            }
            let following = match index > tokens.len() {
                true => self.far_end(Place::new(number, latest)).and_then(|end| self.after(end)),
                false => self.settle(Place::new(number, index)),
            };
            let Some(following) = following else { return };
            next = following;
        }
    }

    #[inline(always)]
    fn descendants(
        &self,
        origin: TapeNode,
        matcher: &mut NameMatcher<'_, '_>,
        found: &mut Vec<TapeNode>,
    ) {
        let place = origin.place();
        let (first, end) = match origin.kind() {
            NodeKind::Element if self.token(place).kind == TokenKind::Start => {
                (Place(place.0 + 1), self.last(place))
            }
            NodeKind::Document => (Place::FIRST, None),
            _ => return,
        };
        for (number, stretch, range) in self.between(first, end) {
            for (index, token) in range.clone().zip(&stretch.tokens[range]) {
                let node = Place::new(number, index).node(ELEMENT);
                if matcher.passes(token.symbol, node) {
                    found.push(node);
                }
            }
        }
    }

    /// The attributes and namespace declarations that are written in a start tag.
    #[inline(always)]
    pub(super) fn attributes(
        &self,
        tag: Place,
    ) -> impl Iterator<Item = (TapeNode, &'a AttributeSpan)> + use<'a> {
        let (token, chunk) = (self.token(tag), self.stretch(tag).chunk);
        let nodes = (FIRST_ATTRIBUTE + u64::from(token.attributes)..).map(move |at| tag.node(at));
        nodes.zip(chunk.attributes(token))
    }

    fn attribute_step(
        &self,
        test: &TapeNameTest,
        origins: &[TapeNode],
        most: usize,
    ) -> Option<Found> {
        if self.dtd.has_attribute_rules() && self.has_rules_for(test, origins) {
            return None;
        }
        let mut matcher = NameMatcher::new(self, test);
        let is_unique = test.local.is_some() && test.uri.is_some() && test.prefix.is_none();
        from_each(origins, most, |origin, found| {
            if origin.kind() != NodeKind::Element {
                return;
            }
            for (node, span) in self.attributes(origin.place()) {
                if matcher.passes(span.symbol, node) {
                    found.push(node);
                    if is_unique {
                        return;
                    }
                }
            }
        })
    }

    /// Whether the DTD gives one of `nodes` a default or a type for an attribute that may pass `test`.
    fn has_rules_for(&self, test: &TapeNameTest, nodes: &[TapeNode]) -> bool {
        let mut is_checked = [false; Symbol::COUNT];
        nodes.iter().filter(|node| node.kind() == NodeKind::Element).any(|&element| {
            let symbol = self.token(element.place()).symbol;
            !std::mem::replace(&mut is_checked[symbol.index()], symbol != Symbol::UNLISTED) && {
                let rules = self.dtd.attributes(self.name(element).as_bytes());
                rules.unwrap_or_default().iter().any(|rule| test.has_local_of(&rule.name))
            }
        })
    }

    fn text_step(&self, axis: TapeAxis, origins: &[TapeNode], most: usize) -> Option<Found> {
        let add = |token: Place, found: &mut Vec<TapeNode>| {
            if self.has_text_after(token) {
                found.push(token.node(TEXT));
            }
        };
        from_each(origins, most, |origin, found| {
            let element = match (origin.kind(), axis) {
                (NodeKind::Text, TapeAxis::Itself | TapeAxis::DescendantOrSelf) => {
                    return found.push(origin);
                }
                (_, TapeAxis::Itself | TapeAxis::Parent) => None,
                (NodeKind::Element, _) => Some(origin.place()),
                // What stands beside the root element is no text node.
                (NodeKind::Document, TapeAxis::Descendant | TapeAxis::DescendantOrSelf) => {
                    self.root()
                }
                _ => None,
            };
            let Some(start) = element.filter(|&it| self.token(it).kind == TokenKind::Start) else {
                return;
            };
            if axis == TapeAxis::Child {
                add(start, found);
                self.for_each_child(origin, |child, _| {
                    self.last(child).into_iter().for_each(|last| add(last, found));
                });
            } else {
                for (number, _, tokens) in self.between(start, self.last(start)) {
                    tokens.for_each(|index| add(Place::new(number, index), found));
                }
            }
        })
    }
}
