//! Tests on names. Each is decided once for a symbol, and not for every node.

use std::ops::Range;

use smol_str::SmolStr;

use super::{Place, Stretch, TapeNode, TapeView};
use crate::project::StepKind;
use crate::scan::{Symbol, declared_prefix, name_at, split_name};
use crate::{NodeKind, QName};

/// Which nodes a step takes.
#[derive(Clone, Debug)]
pub enum TapeTest {
    /// Attributes on the attribute axis, and elements on any other.
    Named(TapeNameTest),
    /// Text nodes.
    Text,
    /// Elements and the document node: all that can have children or attributes.
    Container,
}

/// A test on a name. The default passes all.
#[derive(Clone, Debug, Default)]
pub struct TapeNameTest {
    /// The local name that it must have.
    pub local: Option<SmolStr>,
    /// If this or `prefix` is present, the name must have one of them. Empty for no namespace.
    pub uri: Option<SmolStr>,
    /// The prefix as it is written.
    pub prefix: Option<SmolStr>,
}

impl TapeNameTest {
    /// Whether the local part of a name as it is written passes.
    pub(super) fn has_local_of(&self, written: &str) -> bool {
        self.local.as_ref().is_none_or(|local| local == split_name(written).1)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    /// Also for a name whose namespace differs from place to place.
    Unknown,
    No,
    Yes,
}

/// A name test, with what it has found out about each symbol in one view.
pub(super) struct NameMatcher<'m, 'a> {
    view: &'m TapeView<'a>,
    test: &'m TapeNameTest,
    verdicts: [Verdict; Symbol::COUNT],
}

impl<'m, 'a> NameMatcher<'m, 'a> {
    #[inline(always)]
    pub fn new(view: &'m TapeView<'a>, test: &'m TapeNameTest) -> Self {
        let mut matcher = Self { view, test, verdicts: [Verdict::Unknown; _] };
        matcher.verdicts[Symbol::NONE.index()] = Verdict::No;
        matcher
    }

    /// Whether the element or attribute that has this symbol passes. Markup that is no start tag does not.
    #[inline(always)]
    pub fn passes(&mut self, symbol: Symbol, node: TapeNode) -> bool {
        match self.verdicts[symbol.index()] {
            Verdict::No => false,
            Verdict::Yes => true,
            Verdict::Unknown => self.decide(symbol, node),
        }
    }

    #[inline(never)]
    fn decide(&mut self, symbol: Symbol, node: TapeNode) -> bool {
        let (view, test, written) = (self.view, self.test, self.view.name(node));
        let prefix = split_name(written).0;
        let is_declaration =
            node.kind() == NodeKind::Attribute && declared_prefix(written).is_some();
        let (passes, is_settled) = match (&test.uri, &test.prefix) {
            _ if is_declaration || !test.has_local_of(written) => (false, true),
            (None, None) => (true, true),
            (_, Some(wanted)) if wanted == prefix => (true, true),
            (None, Some(_)) => (false, true),
            (Some(wanted), _) => {
                let is_bare_attribute = prefix.is_empty() && node.kind() == NodeKind::Attribute;
                let is_settled = is_bare_attribute || view.scopes().are_uniform();
                (wanted == view.namespace(node, prefix), is_settled)
            }
        };
        if is_settled && symbol != Symbol::UNLISTED {
            self.verdicts[symbol.index()] = if passes { Verdict::Yes } else { Verdict::No };
        }
        passes
    }
}

impl<'a> TapeView<'a> {
    /// The name of a node as it is written, or the empty string if it has none.
    pub fn name(&self, node: TapeNode) -> &'a str {
        let place = node.place();
        match node.kind() {
            NodeKind::Element => self.token(place).name(self.stretch(place).text),
            NodeKind::Attribute => {
                name_at(self.stretch(place).text, self.span(node).start as usize)
            }
            _ => "",
        }
    }

    /// The same without its prefix.
    pub fn local_name(&self, node: TapeNode) -> &'a str {
        split_name(self.name(node)).1
    }

    /// The name of an element or an attribute.
    pub fn qname(&self, node: TapeNode) -> QName {
        let (prefix, local) = split_name(self.name(node));
        QName::new(prefix, self.namespace(node, prefix), local)
    }

    /// The names of all its elements and attributes, most of them once.
    pub fn names(&self) -> Vec<(StepKind, QName)> {
        // For each symbol, the scope in which it was last met in each of its two roles.
        let (mut met, mut names) = (Vec::<[Option<usize>; 2]>::new(), Vec::new());
        let mut meet = |symbol: Symbol, scope, kind, node| {
            met.resize(met.len().max(symbol.index() + 1), [None; 2]);
            let last = &mut met[symbol.index()][usize::from(kind == StepKind::Attribute)];
            if (last.replace(scope) != Some(scope) || symbol == Symbol::UNLISTED)
                && (kind == StepKind::Element || declared_prefix(self.name(node)).is_none())
            {
                names.push((kind, self.qname(node)));
            }
        };
        let (scopes, mut known) = (self.scopes(), [[false; Symbol::COUNT]; 2]);
        for (number, stretch, tokens) in self.between(Place::FIRST, None) {
            let tags = match scopes.are_uniform() {
                true => stretch.tags_with_new_names(tokens, &mut known),
                false => {
                    tokens.filter(|&index| stretch.tokens[index].symbol != Symbol::NONE).collect()
                }
            };
            for index in tags {
                let (place, token) = (Place::new(number, index), &stretch.tokens[index]);
                let scope = scopes.innermost(place).map_or(0, |scope| scope + 1);
                meet(token.symbol, scope, StepKind::Element, place.node(super::ELEMENT));
                for (node, span) in self.attributes(place) {
                    meet(span.symbol, scope, StepKind::Attribute, node);
                }
            }
        }
        names
    }

    fn namespace(&self, node: TapeNode, prefix: &str) -> &str {
        let has_none = prefix.is_empty() && node.kind() == NodeKind::Attribute;
        if has_none { "" } else { self.scopes().resolve(node.place(), prefix) }
    }
}

impl Stretch<'_> {
    /// The start tags among `tokens` with a symbol that is not `known` as an element's or as an attribute's. Nearly
    /// all are, so one flat loop over each kind is much faster than a visit to every tag.
    fn tags_with_new_names(
        &self,
        tokens: Range<usize>,
        known: &mut [[bool; Symbol::COUNT]; 2],
    ) -> Vec<usize> {
        let (own, [elements, attributes]) = (&self.tokens[tokens.clone()], known);
        let is_new = |known: &mut [bool; Symbol::COUNT], symbol: Symbol| {
            let is_new = !known[symbol.index()];
            if is_new {
                known[symbol.index()] = symbol != Symbol::UNLISTED;
            }
            is_new
        };
        elements[Symbol::NONE.index()] = true;
        let mut tags = Vec::new();
        for (index, token) in tokens.clone().zip(own) {
            if is_new(elements, token.symbol) {
                tags.push(index);
            }
        }
        if let Some((first, last)) =
            own.iter().find(|token| token.symbol != Symbol::NONE).zip(own.last())
        {
            for span in self.chunk.attributes_before(first.attributes, last.end) {
                if is_new(attributes, span.symbol) {
                    tags.push(tokens.start + own.partition_point(|token| token.end <= span.start));
                }
            }
        }
        tags.sort_unstable();
        tags.dedup();
        tags
    }
}
