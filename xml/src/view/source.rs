//! Where nodes are written, as offsets in their document. That is what an update changes.

use std::ops::Range;

use super::{TapeNode, TapeView};
use crate::chars::is_space;
use crate::scan::TokenKind;

/// Where an element is written.
pub struct ElementSource {
    /// Its start tag, or its only tag.
    pub start_tag: Range<u64>,
    /// `None` for `<a/>`.
    pub end_tag: Option<Range<u64>>,
}

/// Where an attribute is written.
pub struct AttributeSource {
    /// The start of the white space before it.
    pub space: u64,
    /// The start of its name.
    pub name: u64,
    /// What stands between its quotes.
    pub value: Range<u64>,
    /// Which quotes those are.
    pub quote: u8,
}

impl TapeView<'_> {
    /// Where an element is written. `None` for the root, and for one that does not lie whole in the part.
    #[inline]
    pub fn element_source(&self, element: TapeNode) -> Option<ElementSource> {
        let start = element.place();
        if start.stretch() == 0 || self.ancestors.is_empty() && self.root() == Some(start) {
            return None;
        }
        let tag = |place| {
            let token = self.token(place);
            self.offset(place, token.start)..self.offset(place, token.end)
        };
        let end_tag = match self.token(start).kind {
            TokenKind::Empty => None,
            _ => Some(tag(self.last(start)?)),
        };
        Some(ElementSource { start_tag: tag(start), end_tag })
    }

    /// Where an attribute is written. `None` for one of a repeated ancestor.
    #[inline]
    pub fn attribute_source(&self, attribute: TapeNode) -> Option<AttributeSource> {
        let (tag, span) =
            (Some(attribute.place()).filter(|it| it.stretch() > 0)?, self.span(attribute));
        let (text, offset) = (self.stretch(tag).text, |at| self.offset(tag, at));
        Some(AttributeSource {
            space: offset(text[..span.start as usize].trim_end_matches(is_space).len() as u32),
            name: offset(span.start),
            value: offset(span.value.start)..offset(span.value.end),
            quote: text.as_bytes()[span.value.end as usize],
        })
    }

    /// Where a text node is written.
    pub fn text_source(&self, text: TapeNode) -> Range<u64> {
        let token = text.place();
        let run = self.stretch(token).run_after(token.token());
        self.offset(token, run.start as u32)..self.offset(token, run.end as u32)
    }

    /// The offset after the last attribute of an element that the part owns, or else after its name.
    pub fn end_of_attributes(&self, element: TapeNode) -> u64 {
        let tag = element.place();
        let after_name = || self.token(tag).start + 1 + self.name(element).len() as u32;
        let last = self.attributes(tag).last();
        self.offset(tag, last.map_or_else(after_name, |(_, span)| span.value.end + 1))
    }

    /// Whether the start tag of an element has an attribute that is written so.
    pub fn has_attribute(&self, element: TapeNode, name: &str) -> bool {
        self.attributes(element.place()).any(|(attribute, _)| self.name(attribute) == name)
    }
}
