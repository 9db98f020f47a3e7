//! The namespaces that are in scope at each token.

use std::borrow::Cow;
use std::cell::OnceCell;

use foldhash::HashMap;

use super::{Place, TapeNode, TapeView};
use crate::XML_NAMESPACE;
use crate::scan::{Qualified, TagAttribute, declared_prefix};
use crate::serialize::Bindings;

/// Up to this many bindings, comparing with each beats hashing.
const FEW: usize = 16;

/// The indexes of a scope and of one of its bindings.
type BindingId = (usize, usize);

/// For each prefix, the first scope of each run of scopes in which it has one binding, or none.
type PrefixIndex<'a> = HashMap<&'a str, Vec<(usize, Option<BindingId>)>>;

/// The elements that declare namespaces, in document order.
pub(super) struct Scopes<'a> {
    all: Vec<Scope<'a>>,
    are_uniform: bool,
    /// The first token of each run that has one innermost scope, and that scope.
    runs: Vec<(Place, Option<usize>)>,
    /// Few parts need this.
    by_prefix: OnceCell<PrefixIndex<'a>>,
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
        let mut scopes = Self {
            all: Vec::new(),
            are_uniform: true,
            runs: Vec::new(),
            by_prefix: OnceCell::new(),
        };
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
                let (last, outer) = (view.last(start), scopes.end_before(start));
                scopes.runs.push((start, Some(scopes.all.len())));
                scopes.all.push(Scope { start, last, outer, bindings: bindings.collect() });
            }
        }
        scopes.end_before(Place(u64::MAX));
        scopes.are_uniform = scopes.all.last().is_none_or(|last| Some(last.start) == view.root());
        scopes
    }

    /// Ends the runs of the open scopes that end before `place`, and gives the innermost of the others.
    fn end_before(&mut self, place: Place) -> Option<usize> {
        loop {
            let open = self.runs.last()?.1?;
            let Scope { last, outer, .. } = self.all[open];
            let Some(last) = last.filter(|&last| last < place) else { return Some(open) };
            self.runs.push((Place(last.0 + 1), outer));
        }
    }

    /// Whether each prefix has one meaning in all the part.
    pub fn are_uniform(&self) -> bool {
        self.are_uniform
    }

    /// The number of the innermost one that a token lies in.
    #[inline]
    pub fn innermost(&self, place: Place) -> Option<usize> {
        self.runs[..self.runs.partition_point(|&(start, _)| start <= place)].last()?.1
    }

    /// The namespace of a prefix, or the empty string.
    pub fn resolve(&self, place: Place, prefix: &str) -> &str {
        let (mut next, mut compared) = (self.innermost(place), 0);
        while let Some(number) = next {
            let Scope { bindings, outer, .. } = &self.all[number];
            compared += bindings.len();
            if compared > FEW {
                match self.look_up(number, prefix) {
                    Some((scope, binding)) => return &self.all[scope].bindings[binding].1,
                    None => break,
                }
            }
            if let Some((_, uri)) = bindings.iter().find(|(own, _)| *own == prefix) {
                return uri;
            }
            next = *outer;
        }
        if prefix == "xml" { XML_NAMESPACE } else { "" }
    }

    /// The binding that `prefix` has in a scope.
    #[inline(never)]
    fn look_up(&self, scope: usize, prefix: &str) -> Option<BindingId> {
        let runs = self.by_prefix.get_or_init(|| self.index_prefixes()).get(prefix)?;
        runs[..runs.partition_point(|&(first, _)| first <= scope)].last()?.1
    }

    fn index_prefixes(&self) -> PrefixIndex<'a> {
        let mut by_prefix = PrefixIndex::default();
        // The bindings of the open scopes, each with the one that it hides.
        let mut open: Vec<(usize, &'a str, Option<BindingId>)> = Vec::new();
        for (number, scope) in self.all.iter().enumerate() {
            while let Some((_, prefix, hidden)) = open.pop_if(|it| Some(it.0) > scope.outer) {
                by_prefix.entry(prefix).or_default().push((number, hidden));
            }
            for (index, &(prefix, _)) in scope.bindings.iter().enumerate() {
                let runs = by_prefix.entry(prefix).or_default();
                open.push((number, prefix, runs.last().and_then(|&(_, binding)| binding)));
                runs.push((number, Some((number, index))));
            }
        }
        by_prefix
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
