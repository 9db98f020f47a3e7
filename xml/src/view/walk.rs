//! Goes through all nodes of a part in document order, for a reader that takes whole subtrees.

use std::ops::Range;

use foldhash::HashMap;

use super::{Place, Stretch, TapeView};
use crate::QName;
use crate::scan::{
    Escapes, Qualified, Symbol, TagAttribute, Token, TokenKind, declared_prefix, name_at,
    split_name,
};

/// Takes the elements, attributes and text of a walk. A name that comes again is nearly always a
/// [clone](QName::is_clone_of) of what it was. A value is a range of a longer text, so that a fixed number of bytes
/// can be read.
pub trait NodeVisitor {
    /// Starts an element.
    fn start(&mut self, name: &QName);

    /// Whether it wants the attributes and the text of the innermost open element.
    fn wants_values(&self) -> bool;

    /// Takes an attribute of the element that has just started.
    fn attribute(&mut self, name: &QName, text: &str, value: Range<usize>);

    /// Takes a text node, or an empty text.
    fn text(&mut self, text: &str, value: Range<usize>);

    /// Ends the innermost open element.
    fn end(&mut self);
}

/// What a written name stands for, as an element's or as an attribute's.
struct KnownName {
    name: QName,
    /// The [scope](Walk::scope) in which that was found out.
    scope: usize,
    /// Whether the DTD has rules for the attributes of such an element.
    has_rules: bool,
}

struct Walk<'w, 'a> {
    view: &'w TapeView<'a>,
    /// The names of elements, and then those of attributes.
    by_symbol: [Vec<Option<KnownName>>; 2],
    by_text: [HashMap<&'a str, KnownName>; 2],
    /// A number that changes whenever the namespaces may.
    scope: usize,
    depth: usize,
    /// The depths of the open elements that declare namespaces.
    declaring: Vec<usize>,
    decoded: String,
}

impl TapeView<'_> {
    /// Gives `visitor` the part's ancestors, and then its own nodes. What is open at its end stays so.
    pub fn walk(&self, visitor: &mut impl NodeVisitor) {
        let (by_symbol, by_text, declaring, decoded) = Default::default();
        let mut walk =
            Walk { view: self, by_symbol, by_text, scope: 0, depth: 0, declaring, decoded };
        for (number, stretch) in self.stretches.iter().enumerate() {
            walk.stretch(number, stretch, visitor);
        }
    }
}

impl<'a> Walk<'_, 'a> {
    fn stretch(&mut self, number: usize, stretch: &Stretch<'a>, visitor: &mut impl NodeVisitor) {
        let (chunk, text) = (stretch.chunk, stretch.text);
        let (mut escapes, all) = (Escapes::of(chunk), chunk.tokens());
        for (index, token) in stretch.tokens.iter().enumerate().skip(stretch.first) {
            match token.kind {
                TokenKind::Start | TokenKind::Empty => {
                    self.start(Place::new(number, index), stretch, token, visitor);
                    if token.kind == TokenKind::Empty {
                        self.end(visitor);
                    }
                }
                TokenKind::End => self.end(visitor),
                _ => {}
            }
            if visitor.wants_values() {
                let end = all.get(index + 1).map_or(text.len(), |next| next.start as usize);
                let run = token.end as usize..end;
                if run.end <= escapes.next || run.is_empty() {
                    visitor.text(text, run);
                } else {
                    self.decoded.clear();
                    let inside = escapes.take(chunk, &run);
                    chunk.append_text(run, inside, self.view.dtd, &mut self.decoded);
                    visitor.text(&self.decoded, 0..self.decoded.len());
                }
            }
        }
    }

    #[inline(always)]
    fn start(
        &mut self,
        place: Place,
        &Stretch { chunk, text, .. }: &Stretch<'a>,
        token: &Token,
        visitor: &mut impl NodeVisitor,
    ) {
        self.depth += 1;
        if token.qualified == Qualified::Declaring {
            self.declaring.push(self.depth);
            self.scope += 1;
        }
        let known = self.name(place, token.symbol, false, || token.name(text));
        let has_rules = known.has_rules;
        visitor.start(&known.name);
        if !visitor.wants_values() {
            return;
        }
        let dtd = self.view.dtd;
        if has_rules {
            return chunk.for_each_attribute(token, dtd, |attribute| {
                self.decode(place, Symbol::UNLISTED, &attribute, visitor)
            });
        }
        for span in chunk.attributes(token) {
            // Of the attributes without a rule, only `xml:id` is normalized.
            if span.is_literal && span.qualified == Qualified::No {
                let known =
                    self.name(place, span.symbol, true, || name_at(text, span.start as usize));
                let value = span.value.start as usize..span.value.end as usize;
                visitor.attribute(&known.name, text, value);
            } else {
                let attribute = TagAttribute::undeclared(text, token.start, span, dtd);
                self.decode(place, span.symbol, &attribute, visitor);
            }
        }
    }

    #[inline(never)]
    fn decode(
        &mut self,
        place: Place,
        symbol: Symbol,
        attribute: &TagAttribute<'a>,
        visitor: &mut impl NodeVisitor,
    ) {
        if declared_prefix(attribute.name).is_none() {
            let mut value = std::mem::take(&mut self.decoded);
            value.clear();
            attribute.append_value(&mut value);
            let known = self.name(place, symbol, true, || attribute.name);
            visitor.attribute(&known.name, &value, 0..value.len());
            self.decoded = value;
        }
    }

    #[inline(always)]
    fn end(&mut self, visitor: &mut impl NodeVisitor) {
        self.scope += usize::from(self.declaring.pop_if(|depth| *depth == self.depth).is_some());
        self.depth -= 1;
        visitor.end();
    }

    /// The name that has this symbol in the tag at `place`.
    #[inline(always)]
    fn name(
        &mut self,
        place: Place,
        symbol: Symbol,
        is_attribute: bool,
        written: impl FnOnce() -> &'a str,
    ) -> &KnownName {
        let (role, index) = (usize::from(is_attribute), symbol.index());
        match self.by_symbol[role].get(index) {
            Some(Some(known)) if known.scope == self.scope => {
                self.by_symbol[role][index].as_ref().expect("it has just been found")
            }
            _ => self.resolve(place, symbol, is_attribute, written()),
        }
    }

    #[inline(never)]
    fn resolve(
        &mut self,
        place: Place,
        symbol: Symbol,
        is_attribute: bool,
        written: &'a str,
    ) -> &KnownName {
        let (view, scope, role) = (self.view, self.scope, usize::from(is_attribute));
        let (prefix, local) = split_name(written);
        let uri = match is_attribute && prefix.is_empty() {
            true => "",
            false => view.scopes().resolve(place, prefix),
        };
        let new = || KnownName {
            name: QName::new(prefix, uri, local),
            scope,
            has_rules: !is_attribute && view.dtd.attributes(written.as_bytes()).is_some(),
        };
        let known = if symbol == Symbol::UNLISTED {
            self.by_text[role].entry(written).or_insert_with(new)
        } else {
            let names = &mut self.by_symbol[role];
            names.resize_with(names.len().max(symbol.index() + 1), || None);
            names[symbol.index()].get_or_insert_with(new)
        };
        if known.name.uri() != uri {
            *known = new();
        }
        known.scope = scope;
        known
    }
}
