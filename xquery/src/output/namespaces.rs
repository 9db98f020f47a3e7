//! Which namespaces a constructed or copied element has.
//!
//! The specification builds a child first and then copies it into its parent. An output meets the
//! parent first, so each open node carries what those copies would do to all that is inside it.

use std::collections::{BTreeMap, VecDeque};

use smol_str::{SmolStr, format_smolstr};
use xcleave_xml::serialize::{Bindings, TagName};
use xcleave_xml::{QName, XML_NAMESPACE, wire};

use super::Construction;
use super::content::ContentState;
use super::tag::PendingTag;

/// How an element gets into its parent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Placement {
    /// As a copy, from an enclosed expression.
    Enclosed,
    /// From a direct constructor straight inside the parent's. The copy-namespaces mode does not apply to it.
    Nested,
}

/// What the copy-namespaces modes of its ancestors mean for a node and its children.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct CopyModes {
    /// The node inherits the bindings in scope below this index.
    inherited: usize,
    /// Whether it also takes its parent's default namespace, to spare the reader an `xmlns=""`.
    keeps_default: bool,
    /// Whether it keeps just the bindings that its names need.
    is_stripped: bool,
    /// Whether its enclosed children do.
    strips_children: bool,
    /// Whether its enclosed children inherit its own bindings.
    children_inherit: bool,
    /// Whether it is a copy that is given the children of its original one by one.
    pub takes_own_children: bool,
}

impl CopyModes {
    pub fn put(self, out: &mut Vec<u8>) {
        wire::put(out, self.inherited as u64);
        let flags = [
            self.keeps_default,
            self.is_stripped,
            self.strips_children,
            self.children_inherit,
            self.takes_own_children,
        ];
        out.extend(flags.map(u8::from));
    }

    pub fn take(input: &mut &[u8]) -> Option<Self> {
        let inherited = wire::take_as(input)?;
        let [keeps_default, is_stripped, strips_children, children_inherit, takes_own_children] =
            wire::take_array(input)?.map(|flag| flag == 1);
        Some(Self {
            inherited,
            keeps_default,
            is_stripped,
            strips_children,
            children_inherit,
            takes_own_children,
        })
    }

    pub const TOP: Self = Self {
        inherited: 0,
        keeps_default: false,
        is_stripped: false,
        strips_children: false,
        children_inherit: true,
        takes_own_children: false,
    };

    /// Whether a copy that becomes a child keeps the bindings that its names do not need.
    pub fn preserves(self) -> bool {
        !self.strips_children
    }

    /// The number of the `scope` bindings that a copy inherits when it becomes a child.
    pub fn inherited_by_copy(self, scope: usize) -> usize {
        if self.children_inherit { scope } else { self.inherited }
    }

    pub fn of_document(self, construction: &Construction) -> Self {
        Self { strips_children: self.strips_children || !construction.preserve_namespaces, ..self }
    }

    /// Those for a child element, where `scope` bindings are in scope.
    #[inline]
    pub fn of_element(
        self,
        construction: &Construction,
        placement: Placement,
        scope: usize,
    ) -> Self {
        let is_copy = placement == Placement::Enclosed;
        let is_stripped = if is_copy { self.strips_children } else { self.is_stripped };
        Self {
            inherited: if is_copy { self.inherited_by_copy(scope) } else { self.inherited },
            keeps_default: !is_copy && self.children_inherit,
            is_stripped,
            strips_children: is_stripped || !construction.preserve_namespaces,
            children_inherit: construction.inherit_namespaces && !is_stripped,
            takes_own_children: false,
        }
    }
}

impl ContentState {
    /// Completes the open start tag: gives it the declarations that make its bindings those of its
    /// element, changes prefixes that conflict, and brings the bindings into scope.
    #[inline]
    pub(super) fn fix_namespaces(&mut self) {
        let PendingTag { tag, declared, nodes, .. } = &self.tag;
        let is_bare = self.scope.is_empty()
            && declared.is_empty()
            && nodes.is_empty()
            && tag.name().uri.is_empty()
            && tag.attributes().all(|(name, _)| name.uri.is_empty());
        if !is_bare {
            self.declare_bindings();
        }
    }

    fn declare_bindings(&mut self) {
        let element = self.open.iter().rfind(|open| !open.is_document);
        let modes = element.map_or(CopyModes::TOP, |open| open.modes);
        self.tag.gather_own(modes);
        let (own, scope) = (&mut self.tag.own, &mut self.scope);
        for (prefix, _) in scope.iter_from(modes.inherited) {
            if own.get(prefix).is_none() && !(prefix.is_empty() && modes.keeps_default) {
                own.push(prefix, uri_below(scope, modes.inherited, prefix));
            }
        }
        // A tree keeps no trace of a needless `xmlns=""`, so its one possible place is the last.
        let bindings = || own.iter().map(|(prefix, _)| (prefix, own.uri(prefix)));
        let undone = bindings().filter(|binding| binding.1.is_empty());
        for (prefix, uri) in bindings().filter(|binding| !binding.1.is_empty()).chain(undone) {
            if scope.change(prefix, uri) {
                self.tag.tag.namespaces.push(prefix, uri);
            }
        }
    }
}

impl PendingTag {
    fn gather_own(&mut self, modes: CopyModes) {
        let Self { tag, declared, nodes, own, .. } = self;
        own.truncate(0);
        if !modes.is_stripped {
            declared.iter().chain(nodes.iter()).for_each(|(prefix, uri)| own.push(prefix, uri));
        }
        let (name, mut chooser) = (tag.name(), None::<PrefixChooser>);
        if nodes.get(name.prefix()).is_some_and(|uri| uri != name.uri) {
            let prefix = chooser.get_or_insert_default().choose(own, name.uri);
            tag.set_prefix(&prefix);
        }
        bind(own, tag.name());
        let count = tag.attributes().len();
        for index in 0..count {
            let qualified = |name: &TagName<'_>| !name.uri.is_empty();
            let Some(name) = tag.attribute_name(index).filter(qualified) else { continue };
            let taken =
                own.get(name.prefix()).is_some_and(|uri| uri != name.uri && !uri.is_empty());
            if taken || name.prefix().is_empty() {
                let prefix = chooser.get_or_insert_default().choose(own, name.uri);
                tag.set_attribute_prefix(index, &prefix);
            }
            tag.attribute_name(index).into_iter().for_each(|name| bind(own, name));
        }
    }
}

/// The URI that the first `count` of `scope`'s bindings give `prefix`.
pub(super) fn uri_below<'a>(scope: &'a Bindings, count: usize, prefix: &str) -> &'a str {
    scope.get_below(count, prefix).unwrap_or_default()
}

/// The name of an attribute that has no parent, with a prefix if it is in a namespace.
pub(super) fn with_prefix(name: &QName) -> QName {
    if name.uri().is_empty() || !name.prefix().is_empty() {
        return name.clone();
    }
    let prefix = PrefixChooser::default().choose(&Bindings::default(), name.uri());
    QName::new(&prefix, name.uri(), name.local())
}

fn bind(own: &mut Bindings, name: TagName<'_>) {
    if own.get(name.prefix()) != Some(name.uri) {
        own.push(name.prefix(), name.uri);
    }
}

/// Finds prefixes for the names of one tag, whose bindings only grow meanwhile. It looks at each binding once.
#[derive(Default)]
struct PrefixChooser {
    /// The prefixes that the first `seen` bindings have given each namespace, in order.
    by_uri: BTreeMap<SmolStr, VecDeque<SmolStr>>,
    seen: usize,
    /// `ns0`, `ns1` and so on are taken below this number.
    number: usize,
}

impl PrefixChooser {
    /// A prefix that is bound to `uri` already, or else to nothing.
    fn choose(&mut self, own: &Bindings, uri: &str) -> SmolStr {
        if uri == XML_NAMESPACE {
            return "xml".into();
        }
        for (prefix, uri) in own.iter_from(self.seen).filter(|binding| !binding.0.is_empty()) {
            self.by_uri.entry(uri.into()).or_default().push_back(prefix.into());
        }
        self.seen = own.len();
        if let Some(prefixes) = self.by_uri.get_mut(uri) {
            while prefixes.front().is_some_and(|prefix| own.uri(prefix) != uri) {
                prefixes.pop_front();
            }
            if let Some(bound) = prefixes.front() {
                return bound.clone();
            }
        }
        loop {
            let prefix = format_smolstr!("ns{}", self.number);
            if own.get(&prefix).is_none() {
                return prefix;
            }
            self.number += 1;
        }
    }
}
