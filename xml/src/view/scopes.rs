//! The namespaces that are in scope at each token.

use std::borrow::Cow;

use super::{Place, TapeNode, TapeView};
use crate::XML_NAMESPACE;
use crate::scan::{Qualified, TagAttribute, declared_prefix};
use crate::serialize::Bindings;

/// The elements that declare namespaces, in document order.
pub(super) struct Scopes<'a> {
    all: Vec<Scope<'a>>,
    are_uniform: bool,
}

struct Scope<'a> {
    start: Place,
    last: Option<Place>,
    /// The innermost of those around it.
    outer: Option<usize>,
    bindings: Vec<(&'a str, Cow<'a, str>)>,
}

impl<'a> Scopes<'a> {
    fn of(view: &TapeView<'a>) -> Self {
        let mut scopes = Self { all: Vec::new(), are_uniform: true };
        let stretches = view.between(Place::FIRST, None);
        for (number, stretch, tokens) in stretches.filter(|(_, it, _)| it.chunk.has_declarations())
        {
            for index in tokens.filter(|&at| stretch.tokens[at].qualified == Qualified::Declaring) {
                let (start, token) = (Place::new(number, index), &stretch.tokens[index]);
                let bindings = stretch.chunk.attributes(token).filter_map(|span| {
                    let written =
                        TagAttribute::undeclared(stretch.text, token.start, span, view.dtd);
                    Some((declared_prefix(written.name)?, written.value()))
                });
                let (last, outer) = (view.last(start), scopes.innermost(start));
                scopes.all.push(Scope { start, last, outer, bindings: bindings.collect() });
            }
        }
        scopes.are_uniform = scopes.all.last().is_none_or(|last| Some(last.start) == view.root());
        scopes
    }

    /// Whether each prefix has one meaning in all the part.
    pub fn are_uniform(&self) -> bool {
        self.are_uniform
    }

    /// The number of the innermost one that a token lies in.
    #[inline]
    pub fn innermost(&self, place: Place) -> Option<usize> {
        let mut found = self.all.partition_point(|scope| scope.start <= place).checked_sub(1)?;
        while self.all[found].last.is_some_and(|last| last < place) {
            found = self.all[found].outer?;
        }
        Some(found)
    }

    /// The namespace of a prefix, or the empty string.
    pub fn resolve(&self, place: Place, prefix: &str) -> &str {
        let mut bindings = self.around(place).flat_map(|scope| &scope.bindings);
        let unbound = if prefix == "xml" { XML_NAMESPACE } else { "" };
        bindings.find(|(own, _)| *own == prefix).map_or(unbound, |(_, uri)| uri)
    }

    fn around(&self, place: Place) -> impl Iterator<Item = &Scope<'a>> {
        let numbers = std::iter::successors(self.innermost(place), |&inner| self.all[inner].outer);
        numbers.map(|number| &self.all[number])
    }
}

impl<'a> TapeView<'a> {
    pub(super) fn scopes(&self) -> &Scopes<'a> {
        self.scopes.get_or_init(|| Scopes::of(self))
    }

    /// The namespace that a name without a prefix has on an element, or the empty string.
    pub fn default_namespace(&self, element: TapeNode) -> &str {
        self.scopes().resolve(element.place(), "")
    }

    /// The namespaces that are in scope in all of the part. `None` if an element below the root declares any.
    pub fn uniform_namespaces(&self) -> Option<Bindings> {
        let scopes = Some(self.scopes()).filter(|scopes| scopes.are_uniform)?;
        let bindings = scopes.all.iter().flat_map(|scope| &scope.bindings);
        let bound = bindings.filter(|(prefix, uri)| !uri.is_empty() && *prefix != "xml");
        Some(bound.map(|(prefix, uri)| (*prefix, &**uri)).collect())
    }
}
