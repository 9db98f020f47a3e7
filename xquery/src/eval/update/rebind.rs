//! Where names go as they are written (`--ns auto`), the names that an update writes mean what they would at its target.
//!
//! A constructor has taken the namespaces of the first document's root. Another document, or another place in that one,
//! may bind the same prefixes to others.

use xcleave_xml::{Node, NodeKind, NodeRef, QName, Receiver, TreeBuilder};

use crate::StaticContext;

/// The prefixes that mean something else at a target: each with the query's namespace for it, and the target's.
pub(super) struct Rebinding(Vec<[String; 3]>);

impl Rebinding {
    /// For new names in or on `element`.
    pub fn at(element: NodeRef<'_>, statics: &StaticContext) -> Self {
        if statics.fixed_prefixes.is_none() {
            return Self(Vec::new());
        }
        let mut scope = element.in_scope_namespaces();
        if scope.iter().all(|(prefix, _)| !prefix.is_empty()) {
            scope.push(("", ""));
        }
        Self::of(scope, statics)
    }

    /// For just one name there.
    pub fn for_name(name: &QName, element: NodeRef<'_>, statics: &StaticContext) -> Self {
        let prefix = Some(name.prefix()).filter(|prefix| statics.is_as_written(prefix));
        let bound = |prefix| {
            Some((prefix, element.resolve_prefix(prefix).or(prefix.is_empty().then_some(""))?))
        };
        Self::of(prefix.and_then(bound), statics)
    }

    fn of<'s>(
        scope: impl IntoIterator<Item = (&'s str, &'s str)>,
        statics: &StaticContext,
    ) -> Self {
        let differing = scope.into_iter().filter_map(|(prefix, there)| {
            let own = statics.resolve_prefix(prefix).unwrap_or_default();
            (statics.is_as_written(prefix) && own != there)
                .then(|| [prefix, &own, there].map(String::from))
        });
        Self(differing.collect())
    }

    fn uri<'a>(&'a self, prefix: &str, uri: &'a str) -> &'a str {
        let found = self.0.iter().find(|[bound, own, _]| bound == prefix && own == uri);
        found.map_or(uri, |[.., there]| there)
    }

    /// The name of an element or an attribute.
    pub fn name(&self, name: &QName, kind: NodeKind) -> QName {
        let uri = self.uri(name.prefix(), name.uri());
        let is_kept =
            uri == name.uri() || (kind == NodeKind::Attribute && name.prefix().is_empty());
        if is_kept { name.clone() } else { QName::new(name.prefix(), uri, name.local()) }
    }

    /// Rebinds a node that the query has made. One from a document keeps its names.
    pub fn apply(&self, node: &mut Node) {
        let is_named = matches!(node.kind(), NodeKind::Element | NodeKind::Attribute);
        if !self.0.is_empty() && is_named && !node.get().tree().has_keys() {
            let needs_default = node.get().resolve_prefix("").is_none_or(str::is_empty);
            let mut copy = Copy { rebinding: self, builder: TreeBuilder::new(), needs_default };
            node.get().send(&mut copy);
            *node = copy.builder.finish();
        }
    }
}

struct Copy<'a> {
    rebinding: &'a Rebinding,
    builder: TreeBuilder,
    /// Whether the outermost element is still to come, and declares no default namespace.
    needs_default: bool,
}

impl Receiver for Copy<'_> {
    fn start_element(&mut self, name: &QName) {
        self.builder.start_element(&self.rebinding.name(name, NodeKind::Element));
        if std::mem::take(&mut self.needs_default) && !self.rebinding.uri("", "").is_empty() {
            self.namespace("", "");
        }
    }

    fn namespace(&mut self, prefix: &str, uri: &str) {
        self.builder.namespace(prefix, self.rebinding.uri(prefix, uri));
    }

    fn attribute(&mut self, name: &QName, value: &str) {
        self.builder.attribute(&self.rebinding.name(name, NodeKind::Attribute), value);
    }

    fn text(&mut self, text: &str) {
        self.builder.text(text);
    }

    fn comment(&mut self, text: &str) {
        self.builder.comment(text);
    }

    fn instruction(&mut self, target: &str, text: &str) {
        self.builder.instruction(target, text);
    }

    fn end_element(&mut self, name: &QName) {
        self.builder.end_element(name);
    }
}
