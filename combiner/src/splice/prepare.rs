//! Turns what happens to a node into positions and XML. This is the work that parts share out.

use std::sync::Arc;

use smol_str::SmolStr;
use xcleave_xml::chars::is_space;
use xcleave_xml::serialize::{Bindings, XmlWriter};
use xcleave_xml::{Axis, DocumentId, Node, NodeKey, NodeKind, NodeRef, QName, Receiver};
use xcleave_xquery::update::{
    Change, Content, Edit, Inheritance, InsertPosition, NewChild, NodeOutcome,
};
use xcleave_xquery::{Error, Result};

use super::ChangeKind;
use super::edits::*;
use super::top::ill_formed;

/// Gathers [`Edits`], one node at a time and in document order.
pub(super) struct EditsBuilder {
    edits: Edits,
    writer: XmlWriter,
    /// The scope that the writer was last given.
    entered: NamespacesInScope,
    /// The scope that was asked for last, and the innermost element that declares anything in it.
    scope: (Option<(DocumentId, NodeKey)>, NamespacesInScope),
}

impl EditsBuilder {
    pub fn with_capacity(nodes: usize) -> Self {
        let edits = Edits { nodes: Vec::with_capacity(nodes), ..Edits::default() };
        Self { edits, writer: XmlWriter::default(), entered: None, scope: (None, None) }
    }

    pub fn finish(self) -> Edits {
        self.edits
    }

    pub fn add(&mut self, edit: Edit<'_>) -> Result<()> {
        let node = edit.node();
        let Some(parent) = node.parent() else {
            self.edits.top.first = self.insertion(node, edit.inserted(InsertPosition::First));
            self.edits.top.last = self.insertion(node, edit.appended());
            return self.note_top_level(edit);
        };
        let level =
            if parent.kind() == NodeKind::Document { NodeLevel::Top } else { NodeLevel::InElement };
        let before = self.insertion(parent, edit.inserted(InsertPosition::Before));
        let after = self.insertion(parent, edit.inserted(InsertPosition::After));
        let action = self.action(edit, parent);
        let (start, end) = (node.key().position(), node.source_end());
        self.edits.nodes.push(NodeEdit { start, end, level, before, action, after });
        if level == NodeLevel::Top { self.note_top_level(edit) } else { Ok(()) }
    }

    fn action(&mut self, edit: Edit<'_>, parent: NodeRef<'_>) -> NodeAction {
        match (edit.fate(), edit.node().kind(), edit.new_value()) {
            (NodeOutcome::Replaced(content, inheritance), ..) => {
                let Insertion { xml, scope, .. } =
                    self.insertion(parent, [(content, inheritance)].into_iter());
                NodeAction::Substitute(ChangeKind::Replace, xml, scope)
            }
            (NodeOutcome::Deleted | NodeOutcome::ReplacedByAttributes(_), ..) => {
                NodeAction::Substitute(ChangeKind::Delete, SmolStr::default(), None)
            }
            (NodeOutcome::Kept, NodeKind::Element, _) => NodeAction::Element(self.element(edit)),
            (NodeOutcome::Kept, NodeKind::ProcessingInstruction, data) => NodeAction::Instruction {
                target: edit.new_name().map(written),
                data: data.map(SmolStr::new),
            },
            (NodeOutcome::Kept, _, None) => NodeAction::Keep,
            (NodeOutcome::Kept, NodeKind::Comment, Some(text)) => {
                self.writer.comment(text);
                NodeAction::Substitute(ChangeKind::ReplaceValue, self.take_xml(), None)
            }
            (NodeOutcome::Kept, _, Some(text)) => {
                NodeAction::Substitute(ChangeKind::ReplaceValue, self.escaped(text), None)
            }
        }
    }

    fn element(&mut self, edit: Edit<'_>) -> ElementEdit {
        let content = match edit.new_value() {
            Some(text) => ContentEdit::Replace(self.escaped(text)),
            None => {
                let first = self.insertion(edit.node(), edit.inserted(InsertPosition::First));
                let last = self.insertion(edit.node(), edit.appended());
                ContentEdit::extend(first, last)
            }
        };
        let name = edit.new_name().map(written);
        let scope = name.as_ref().and_then(|_| self.scope_of(edit.node()));
        ElementEdit { name, scope, tag: tag_edit(edit), content }
    }

    /// The XML for new children of `parent`, which declares what is not in scope there.
    #[inline]
    pub fn insertion<'a>(
        &mut self,
        parent: NodeRef<'_>,
        contents: impl Iterator<Item = (&'a Content, Inheritance)>,
    ) -> Insertion {
        let (mut count, mut scope) = (0, None);
        for (content, inheritance) in contents.filter(|(content, _)| !content.is_empty()) {
            if count == 0 {
                scope = self.enter(parent);
            }
            content.send(inheritance, &mut self.writer);
            count += 1;
        }
        let xml = if count == 0 { SmolStr::default() } else { self.take_xml() };
        Insertion { xml, scope, count, stored: None }
    }

    /// Has the writer write children of `parent`, and gives its scope.
    fn enter(&mut self, parent: NodeRef<'_>) -> NamespacesInScope {
        let (scope, none) = (self.scope_of(parent), Bindings::default());
        let bindings = scope.as_deref().unwrap_or(&none);
        let is_entered = self.entered.as_deref().is_some_and(|it| std::ptr::eq(it, bindings));
        if !is_entered && self.writer.scope() != bindings {
            self.writer = XmlWriter::within(bindings.clone());
        }
        self.entered.clone_from(&scope);
        scope
    }

    fn scope_of(&mut self, node: NodeRef<'_>) -> NamespacesInScope {
        node.tree().has_namespaces().then_some(())?;
        let declarer = node
            .axis(Axis::AncestorOrSelf)
            .find(|element| element.declared_namespaces().next().is_some())?;
        if self.scope.0 != Some(declarer.identity()) {
            let bindings = Bindings::from_iter(declarer.in_scope_namespaces());
            self.scope = (Some(declarer.identity()), Some(Arc::new(bindings)));
        }
        self.scope.1.clone()
    }

    fn escaped(&mut self, text: &str) -> SmolStr {
        self.writer.text(text);
        self.take_xml()
    }

    fn take_xml(&mut self) -> SmolStr {
        let bytes = self.writer.buffer();
        let xml = SmolStr::new(String::from_utf8_lossy(bytes));
        bytes.clear();
        xml
    }

    /// Counts the root elements that an edit of the document, or of one of its children, adds and
    /// removes, and refuses text beside them.
    fn note_top_level(&mut self, edit: Edit<'_>) -> Result<()> {
        let (node, top) = (edit.node(), &mut self.edits.top);
        if node.kind() == NodeKind::Element && !matches!(edit.fate(), NodeOutcome::Kept) {
            top.removes_root = true;
        }
        for primitive in edit.own_primitives() {
            let (content, offset) = match &primitive.change {
                Change::Insert(InsertPosition::Before | InsertPosition::After, content)
                | Change::Replace(content) => (content, node.key().offset),
                Change::Insert(_, _) if node.kind() != NodeKind::Document => continue,
                Change::Insert(InsertPosition::First, content) => (content, 0),
                Change::Insert(_, content) => (content, u64::MAX),
                _ => continue,
            };
            for piece in content.pieces() {
                let text = match piece {
                    NewChild::Text(text) => text,
                    NewChild::Node(new) if new.kind() == NodeKind::Text => new.string_value(),
                    NewChild::Node(new) => {
                        top.new_roots.extend((new.kind() == NodeKind::Element).then_some(offset));
                        continue;
                    }
                };
                check_blank(text).map_err(|error| error.at(primitive.span))?;
                top.adds_space |= !text.is_empty();
            }
        }
        Ok(())
    }
}

/// Only literal white space can stand outside the root, and a carriage return needs a reference.
fn check_blank(text: &str) -> Result<(), Error> {
    if text.chars().all(|c| is_space(c) && c != '\r') {
        return Ok(());
    }
    Err(ill_formed("have text outside its root element; insert into the root element instead"))
}

fn tag_edit(edit: Edit<'_>) -> Option<Box<TagEdit>> {
    let mut tag = TagEdit::default();
    for (prefix, uri, _) in edit.new_bindings() {
        match prefix {
            "" => tag.default_namespace = Some(uri.into()),
            _ => tag.prefixes.push((prefix.into(), uri.into())),
        }
    }
    tag.changed.extend(edit.attribute_edits().map(attribute_edit));
    tag.inserted.extend(edit.inserted_attributes().map(new_attribute));
    let is_kept = tag.default_namespace.is_none()
        && tag.prefixes.is_empty()
        && tag.changed.is_empty()
        && tag.inserted.is_empty();
    (!is_kept).then(|| tag.into())
}

fn attribute_edit(edit: Edit<'_>) -> (SmolStr, AttributeEdit) {
    let change = match edit.fate() {
        NodeOutcome::Kept => AttributeEdit::Change {
            name: edit.new_name().map(written),
            value: edit.new_value().map(SmolStr::new),
        },
        NodeOutcome::ReplacedByAttributes(new) => {
            AttributeEdit::Substitute(ChangeKind::Replace, new.iter().map(new_attribute).collect())
        }
        NodeOutcome::Deleted | NodeOutcome::Replaced(..) => {
            AttributeEdit::Substitute(ChangeKind::Delete, Vec::new())
        }
    };
    (edit.node().name().map(written).unwrap_or_default(), change)
}

fn new_attribute(node: &Node) -> NewAttribute {
    let name = node.name().map(written).unwrap_or_default();
    NewAttribute { name, value: node.string_value().into() }
}

fn written(name: &QName) -> SmolStr {
    name.lexical().into()
}
