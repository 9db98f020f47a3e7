//! String values. Most are spans of the source, and the others are decoded when they are read.

use std::ops::Range;

use super::{Place, TapeNode, TapeView};
use crate::NodeKind;
use crate::scan::{Qualified, TagAttribute, TokenKind};

/// Reads the values of nodes in any order, and fastest in document order.
pub struct ValueReader<'r, 'a> {
    view: &'r TapeView<'a>,
    /// A stretch, and some of its chunk's text that has no reference and no CDATA section.
    plain: (usize, Range<usize>),
}

impl<'a> ValueReader<'_, 'a> {
    /// The string value of a node, if it stands in the source just as it reads.
    #[inline]
    pub fn literal(&mut self, node: TapeNode) -> Option<&'a str> {
        let (place, view) = (node.place(), self.view);
        let stretch = view.stretch(place);
        let run = match node.kind() {
            NodeKind::Attribute => {
                let span = view.span(node);
                // Of the attributes without a rule, only `xml:id` is normalized.
                let is_literal = span.is_literal && span.qualified == Qualified::No;
                let value = span.value.start as usize..span.value.end as usize;
                return is_literal.then(|| &stretch.text[value]);
            }
            NodeKind::Element => match view.token(place) {
                token if token.kind == TokenKind::Empty => return Some(""),
                token if token.last as usize == place.token() + 1 => {
                    stretch.run_after(place.token())
                }
                _ => return None,
            },
            NodeKind::Text => stretch.run_after(place.token()),
            _ => return None,
        };
        self.is_literal(place, &run).then(|| &stretch.text[run])
    }

    /// Appends the string value of any node. `None` for one that reaches beyond the part.
    pub fn append(&mut self, node: TapeNode, out: &mut String) -> Option<()> {
        let (place, view) = (node.place(), self.view);
        match node.kind() {
            NodeKind::Attribute => {
                let (text, tag) = (view.stretch(place).text, view.token(place).start);
                TagAttribute::undeclared(text, tag, view.span(node), view.dtd).append_value(out);
            }
            NodeKind::Text => self.append_run(place, out),
            NodeKind::Element if place.stretch() > 0 => {
                for (number, _, tokens) in view.between(place, Some(view.last(place)?)) {
                    tokens.for_each(|index| self.append_run(Place::new(number, index), out));
                }
            }
            _ => return None,
        }
        Some(())
    }

    /// Appends the text after a token.
    #[inline]
    fn append_run(&mut self, token: Place, out: &mut String) {
        let stretch = self.view.stretch(token);
        let run = stretch.run_after(token.token());
        if self.is_literal(token, &run) {
            out.push_str(&stretch.text[run]);
        } else {
            stretch.chunk.append_text(run, None, self.view.dtd, out);
        }
    }

    #[inline]
    fn is_literal(&mut self, place: Place, run: &Range<usize>) -> bool {
        let (stretch, (number, plain)) = (self.view.stretch(place), &mut self.plain);
        if *number != place.stretch() || run.start < plain.start || run.start > plain.end {
            (*number, *plain) = (place.stretch(), run.start..stretch.chunk.next_escape(run.start));
        }
        run.end <= plain.end && !stretch.chunk.has_return_in(run.clone())
    }
}

impl<'a> TapeView<'a> {
    /// What reads its values.
    pub fn values(&self) -> ValueReader<'_, 'a> {
        ValueReader { view: self, plain: (usize::MAX, 0..0) }
    }

    /// Whether a text node follows a token that lies in an element.
    #[inline]
    pub(super) fn has_text_after(&self, token: Place) -> bool {
        let stretch = self.stretch(token);
        let run = stretch.run_after(token.token());
        match stretch.text.as_bytes()[run.clone()] {
            [] => false,
            // A CDATA section or an entity may be empty.
            [b'<' | b'&', ..] => {
                let mut value = String::new();
                stretch.chunk.append_text(run, None, self.dtd, &mut value);
                !value.is_empty()
            }
            _ => true,
        }
    }
}
