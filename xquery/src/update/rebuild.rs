//! Applying updates to a tree, which is immutable, by building another.

use std::mem;

use foldhash::HashSet;
use smol_str::SmolStr;
use xcleave_xml::serialize::Bindings;
use xcleave_xml::{
    Axis, DocumentId, Node, NodeKey, NodeKind, NodeRef, QName, Receiver, TreeBuilder,
};

use super::{Change, Content, Edit, Inheritance, InsertPosition, NewChild, NodeOutcome, Primitive};

/// A copy of `root` with `primitives` applied inside it. They are in the order of their targets,
/// and none comes before `root`.
pub(crate) fn rebuild(
    root: NodeRef<'_>,
    primitives: &[Primitive],
    document_uri: Option<SmolStr>,
) -> Node {
    let may_lack_prefixes = may_lack_prefixes(root, primitives);
    let mut rebuilder = Rebuilder { may_lack_prefixes, ..Rebuilder::default() };
    rebuilder.builder.set_base_uri(root.tree().base_uri().cloned());
    rebuilder.builder.set_document_uri(document_uri);
    rebuilder.subtree(root, primitives, Origin::Existing);
    rebuilder.builder.finish()
}

#[derive(Default)]
struct Rebuilder<'a> {
    builder: TreeBuilder,
    open: Vec<Open<'a>>,
    /// The bindings of the open elements.
    scope: Bindings,
    /// The bindings that the next element must have. Later ones win.
    wanted: Bindings,
    /// The nodes of the current subtree that propagate all their prefixes.
    propagating: HashSet<(DocumentId, NodeKey)>,
    /// Whether any element may lack a prefix of its parent. If none does, there is nothing to propagate.
    may_lack_prefixes: bool,
}

/// An element or document that is not complete.
struct Open<'a> {
    edit: Edit<'a>,
    /// The number of bindings in scope outside it.
    scope: usize,
    /// Its new prefixes that its children do not get.
    withheld: Vec<&'a str>,
    /// The prefixes that it gives even to a child that was made without them (`upd:propagateNamespace`).
    propagated: Vec<&'a str>,
    /// Whether it is an element of the type `xs:untyped`, as all inside it then are.
    is_untyped: bool,
}

/// Where a subtree comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    Existing,
    Inserted(Inheritance),
}

impl<'a> Rebuilder<'a> {
    /// Walks without recursion, as documents may nest deeply.
    fn subtree(&mut self, root: NodeRef<'a>, mut primitives: &'a [Primitive], origin: Origin) {
        let outer = mem::replace(&mut self.propagating, propagating_nodes(root, primitives));
        let depth = self.open.len();
        let mut index = self.node(take_edit(root, &mut primitives), Some(origin));
        while let Some(parent) = self.open[depth..].last().map(|open| open.edit) {
            if index >= parent.node().subtree_end() {
                self.close();
                if self.open.len() > depth {
                    self.insert(parent.inserted(InsertPosition::After));
                }
            } else {
                index = self.child(take_edit(root.at(index), &mut primitives));
            }
        }
        self.propagating = outer;
    }

    /// Adds or opens a child, and gives the index of the node to go on with.
    fn child(&mut self, edit: Edit<'a>) -> u32 {
        self.insert(edit.inserted(InsertPosition::Before));
        let depth = self.open.len();
        let mut next = edit.node().subtree_end();
        match edit.fate() {
            NodeOutcome::Kept => next = self.node(edit, None),
            NodeOutcome::Replaced(content, inheritance) => self.insert([(content, inheritance)]),
            NodeOutcome::Deleted | NodeOutcome::ReplacedByAttributes(_) => {}
        }
        if self.open.len() == depth {
            self.insert(edit.inserted(InsertPosition::After));
        }
        next
    }

    /// Like [`Self::child`], for a node that stays. The root of a subtree has an `origin`.
    fn node(&mut self, edit: Edit<'a>, origin: Option<Origin>) -> u32 {
        let node = edit.node();
        let name = edit.new_name().or(node.name());
        let value = || edit.new_value().unwrap_or_else(|| node.string_value());
        let local = || name.map_or("", QName::local);
        match (node.kind(), name) {
            (NodeKind::Document, _) => {
                self.builder.start_document();
                let (withheld, propagated) = Default::default();
                self.open.push(Open { edit, scope: 0, withheld, propagated, is_untyped: false });
                return self.first_children(edit);
            }
            (NodeKind::Element, Some(name)) => {
                self.start_tag(edit, name, origin);
                return self.first_children(edit);
            }
            (NodeKind::Attribute, Some(name)) => self.builder.attribute(name, value()),
            (NodeKind::Namespace, _) => self.builder.namespace(local(), value()),
            (NodeKind::Comment, _) => self.builder.comment(value()),
            (NodeKind::ProcessingInstruction, _) => self.builder.instruction(local(), value()),
            _ => self.builder.text(value()),
        }
        node.subtree_end()
    }

    fn first_children(&mut self, edit: Edit<'a>) -> u32 {
        if let Some(text) = edit.new_value() {
            self.builder.text(text);
            return edit.node().subtree_end();
        }
        self.insert(edit.inserted(InsertPosition::First));
        edit.node().first_child_index()
    }

    fn close(&mut self) {
        let Some(&Open { edit, scope, .. }) = self.open.last() else { return };
        if edit.new_value().is_none() {
            self.insert(edit.appended());
        }
        self.builder.end();
        self.scope.truncate(scope);
        self.open.pop();
    }

    fn insert(&mut self, contents: impl IntoIterator<Item = (&'a Content, Inheritance)>) {
        for (content, inheritance) in contents {
            for piece in content.pieces() {
                match piece {
                    NewChild::Node(node) => {
                        self.subtree(node.get(), &[], Origin::Inserted(inheritance))
                    }
                    NewChild::Text(text) => self.builder.text(text),
                }
            }
        }
    }

    fn start_tag(&mut self, edit: Edit<'a>, name: &QName, origin: Option<Origin>) {
        let element = edit.node();
        let scope = self.scope.len();
        self.builder.start_element(name);
        let is_untyped =
            !element.has_any_type() || self.open.last().is_some_and(|open| open.is_untyped);
        if !is_untyped {
            self.builder.set_any_type();
        }
        self.want_old_bindings(element, origin);
        let (mut withheld, mut propagated) = (Vec::new(), self.want_propagated_bindings(element));
        for (prefix, uri, inheritance) in edit.new_bindings() {
            self.wanted.push(prefix, uri);
            match inheritance {
                Inheritance::Inherit => propagated.push(prefix),
                Inheritance::NoInherit => withheld.push(prefix),
            }
        }
        self.wanted.push(name.prefix(), name.uri());
        for (prefix, _) in self.wanted.iter() {
            let uri = self.wanted.uri(prefix);
            if self.scope.change(prefix, uri) {
                self.builder.namespace(prefix, uri);
            }
        }
        edit.each_attribute(|attribute| {
            let name = self.builder.intern(attribute.name);
            self.builder
                .attribute_with(name, attribute.kind, |value| value.push_str(attribute.value));
        });
        self.open.push(Open { edit, scope, withheld, propagated, is_untyped });
    }

    fn want_old_bindings(&mut self, element: NodeRef<'a>, origin: Option<Origin>) {
        let wanted = &mut self.wanted;
        wanted.truncate(0);
        if origin == Some(Origin::Inserted(Inheritance::NoInherit)) {
            self.scope.iter().for_each(|(prefix, _)| wanted.push(prefix, ""));
        }
        let withheld = self.open.last().map_or(&[][..], |parent| &parent.withheld);
        withheld.iter().for_each(|prefix| wanted.push(prefix, ""));
        if origin.is_some() {
            element.in_scope_namespaces().iter().for_each(|(prefix, uri)| wanted.push(prefix, uri));
        } else {
            element.declared_namespaces().for_each(|(prefix, uri)| wanted.push(prefix, uri));
        }
    }

    /// Gives `element` the prefixes that its parent propagates and it lacks, and returns those that it propagates in
    /// turn. A prefix that it binds itself goes no further down.
    fn want_propagated_bindings(&mut self, element: NodeRef<'a>) -> Vec<&'a str> {
        if !self.may_lack_prefixes {
            return Vec::new();
        }
        let mut prefixes =
            self.open.last().map_or_else(Vec::new, |parent| parent.propagated.clone());
        prefixes.retain(|prefix| element.resolve_prefix(prefix).is_none());
        prefixes.iter().for_each(|prefix| self.wanted.push(prefix, self.scope.uri(prefix)));
        if self.propagating.contains(&element.identity()) {
            let own = element.in_scope_namespaces().into_iter().map(|(prefix, _)| prefix);
            prefixes.extend(own.filter(|prefix| !prefix.is_empty()));
        }
        prefixes
    }
}

/// Whether a prefix is taken away in `root` or in a new child, or withheld by `copy-namespaces no-inherit`.
fn may_lack_prefixes(root: NodeRef<'_>, primitives: &[Primitive]) -> bool {
    let undeclares = |node: NodeRef<'_>| {
        node.kind() == NodeKind::Namespace
            && node.name().is_some()
            && node.string_value().is_empty()
    };
    let has_any = |top: NodeRef<'_>| top.tree().has_namespaces() && top.subtree().any(undeclares);
    let brings_any = |primitive: &Primitive| match &primitive.change {
        _ if primitive.inheritance == Inheritance::NoInherit => true,
        Change::Insert(_, content) | Change::Replace(content) => (content.pieces().iter())
            .any(|piece| matches!(piece, NewChild::Node(node) if has_any(node.get()))),
        _ => false,
    };
    has_any(root) || primitives.iter().any(brings_any)
}

/// The nodes in and below `root` that get new children under `copy-namespaces inherit`. Such a node propagates its
/// prefixes to all its children, the old ones too.
fn propagating_nodes(
    root: NodeRef<'_>,
    primitives: &[Primitive],
) -> HashSet<(DocumentId, NodeKey)> {
    let is_inside = |primitive: &&Primitive| {
        root.tree().has_namespaces()
            && primitive.target.get().axis(Axis::AncestorOrSelf).any(|node| node == root)
    };
    let new_parent = |primitive: &Primitive| match (&primitive.change, primitive.inheritance) {
        (Change::Insert(position, _), Inheritance::Inherit) => {
            let target = primitive.target.get();
            Some(if position.is_beside() { target.parent()? } else { target }.identity())
        }
        _ => None,
    };
    primitives.iter().take_while(is_inside).filter_map(new_parent).collect()
}

/// Takes the primitives for `node` off the front, with any for nodes that were passed over.
fn take_edit<'a>(node: NodeRef<'a>, primitives: &mut &'a [Primitive]) -> Edit<'a> {
    let passed = primitives.iter().take_while(|primitive| primitive.target.get() < node).count();
    let rest = &primitives[passed..];
    let is_own =
        |primitive: &&Primitive| primitive.owner() == node || primitive.target.get() == node;
    let (own, later) = rest.split_at(rest.iter().take_while(is_own).count());
    *primitives = later;
    Edit::new(node, own)
}
