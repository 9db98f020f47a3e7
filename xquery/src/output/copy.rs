//! Copies nodes into content, by walking their flat trees.

use xcleave_xml::{AttributeType, Axis, Node, NodeKind, NodeRef, QName};

use super::destination::{Destination, Plain};
use super::namespaces::{self, CopyModes, Placement};
use super::{Construction, Output};
use crate::{Item, Result};

/// The modes under which the inside of a node is as it was.
static UNCHANGED: Construction = Construction {
    base_uri: None,
    preserve_namespaces: true,
    inherit_namespaces: true,
    preserve_types: true,
};

impl Output<'_> {
    /// Adds a node: itself at the top, a copy inside another node.
    #[inline]
    pub fn node(&mut self, node: &Node) -> Result<()> {
        self.node_ref(node.get())
    }

    /// [`Self::node`] for a borrowed node.
    pub fn node_ref(&mut self, node: NodeRef<'_>) -> Result<()> {
        if self.takes_items() {
            return self.whole_item(Item::Node(node.to_node()));
        }
        match node.kind() {
            NodeKind::Document => {
                self.start_document(&UNCHANGED)?;
                node.children().try_for_each(|child| self.node_ref(child))?;
                self.end_document()
            }
            NodeKind::Element => self.copy_element(node),
            _ => self.copy_leaf(node),
        }
    }

    /// Starts the copy of a document or an element whose children the caller adds, and then [ends](Self::end_copy).
    /// False means that only the node as a whole will do here.
    pub fn start_copy(&mut self, node: NodeRef<'_>) -> Result<bool> {
        let modes = self.content.open.last().map_or(CopyModes::TOP, |open| open.modes);
        let scope = self.content.scope.len();
        if self.takes_items() || !modes.preserves() || modes.inherited_by_copy(scope) != scope {
            return Ok(false);
        }
        if node.kind() == NodeKind::Document {
            return self.start_document(&UNCHANGED).map(|()| true);
        }
        self.count_root();
        self.open_outermost(node)?;
        self.content.open.last_mut().into_iter().for_each(|it| it.modes.takes_own_children = true);
        Ok(true)
    }

    /// Ends what [`Self::start_copy`] has started.
    pub fn end_copy(&mut self, node: NodeRef<'_>) -> Result<()> {
        if node.kind() == NodeKind::Document { self.end_document() } else { self.end_element() }
    }

    fn copy_leaf(&mut self, node: NodeRef<'_>) -> Result<()> {
        let (name, value) = (node.name(), node.string_value());
        let local = || name.map_or("", QName::local);
        match (node.kind(), name) {
            (NodeKind::Attribute, Some(name)) => {
                let is_typed = self.destination.keeps_items() && self.keeps_types();
                let kind = if is_typed { node.attribute_type() } else { AttributeType::Plain };
                self.typed_attribute(name, value, kind)
            }
            (NodeKind::Namespace, _) => self.namespace(local(), value),
            (NodeKind::Comment, _) => self.comment(value),
            (NodeKind::ProcessingInstruction, _) => self.instruction(local(), value),
            _ => self.text(value),
        }
    }

    fn copy_element(&mut self, element: NodeRef<'_>) -> Result<()> {
        self.count_root();
        let modes = self.content.open.last().map_or(CopyModes::TOP, |open| open.modes);
        match self.destination {
            Destination::Plain(Plain { is_text: true, .. }) => {
                self.start_child()?;
                self.destination.text(element.string_value())?;
                self.end_node()
            }
            Destination::Plain(_) if modes.preserves() => self.write_element(element),
            _ => self.replay_element(element, modes),
        }
    }

    /// Hands the subtree to the writer, which is all that most of a large result goes through.
    fn write_element(&mut self, element: NodeRef<'_>) -> Result<()> {
        self.start_child()?;
        if self.content.scope.is_empty() && !element.tree().has_namespaces() {
            self.write_subtree(element, element.index())?;
            return self.end_node();
        }
        // The separator is written, and must not be written again.
        self.separate();
        self.open_outermost(element)?;
        self.close_tag()?;
        self.write_subtree(element, element.first_child_index())?;
        self.end_element()
    }

    fn write_subtree(&mut self, origin: NodeRef<'_>, first: u32) -> Result<()> {
        let Destination::Plain(plain) = &mut self.destination else { return Ok(()) };
        let sink = &mut self.sink;
        plain.writer.copy(origin, first, |bytes| sink.as_mut().map_or(Ok(()), |to| to.drain(bytes)))
    }

    /// Sends the subtree through the rules for content, node by node.
    fn replay_element(&mut self, outermost: NodeRef<'_>, modes: CopyModes) -> Result<()> {
        self.open_outermost(outermost)?;
        let inherited = modes.inherited_by_copy(self.content.scope.len());
        let (mut open, mut index) = (outermost, outermost.first_child_index());
        loop {
            while index >= open.subtree_end() {
                self.end_element()?;
                match open.parent().filter(|_| open.index() != outermost.index()) {
                    Some(parent) => open = parent,
                    None => return Ok(()),
                }
            }
            let node = outermost.at(index);
            index = node.first_child_index();
            if node.kind() != NodeKind::Element {
                self.copy_leaf(node)?;
                continue;
            }
            open = node;
            self.open_copy(node)?;
            let content = &mut self.content;
            for (prefix, mut uri) in node.declared_namespaces() {
                // Where the original lacks a binding, the copy still inherits its new parent's.
                if uri.is_empty() && !prefix.is_empty() {
                    uri = namespaces::uri_below(&content.scope, inherited, prefix);
                }
                content.tag.declared.push(prefix, uri);
            }
        }
    }

    /// Opens the copy of an element with all the bindings that are in scope for the original.
    fn open_outermost(&mut self, element: NodeRef<'_>) -> Result<()> {
        let is_inside = self.content.open.last().is_some_and(|it| it.modes.takes_own_children);
        self.open_copy(element)?;
        if !element.tree().has_namespaces() {
            return Ok(());
        }
        let pending = &mut self.content.tag;
        // It is not the outermost of the whole copy, and so keeps an `xmlns=""`.
        if is_inside {
            element
                .declared_namespaces()
                .for_each(|(prefix, uri)| pending.declared.push(prefix, uri));
            return Ok(());
        }
        let seen = &mut pending.own;
        seen.truncate(0);
        let ancestors = element.axis(Axis::AncestorOrSelf);
        for (prefix, uri) in ancestors.flat_map(NodeRef::declared_namespaces) {
            if seen.get(prefix).is_none() {
                seen.push(prefix, "");
                if !uri.is_empty() {
                    pending.declared.push(prefix, uri);
                }
            }
        }
        Ok(())
    }

    fn open_copy(&mut self, element: NodeRef<'_>) -> Result<()> {
        let Some(name) = element.name() else { return Ok(()) };
        self.open_tag(name, &UNCHANGED, Placement::Enclosed)?;
        self.content.tag.has_any_type &= element.has_any_type();
        element.attributes().try_for_each(|attribute| self.copy_leaf(attribute))
    }
}
