//! The rules for the content of constructed nodes, and for items at the top.

use smol_str::SmolStr;
use xcleave_xml::serialize::Bindings;
use xcleave_xml::{QName, Receiver};

use super::destination::Destination;
use super::namespaces::{CopyModes, Placement};
use super::tag::{PendingTag, TagState};
use super::{Construction, Output};
use crate::Result;

/// Where in the content an output is.
#[derive(Clone, Default)]
pub(super) struct ContentState {
    /// The open elements and documents, outermost first.
    pub open: Vec<OpenNode>,
    /// The bindings of the elements whose start tags are complete.
    pub scope: Bindings,
    pub tag: PendingTag,
    /// What came last among the children of the innermost open node, or at the top.
    pub last: Spacing,
}

/// An open element or document.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct OpenNode {
    pub is_document: bool,
    pub modes: CopyModes,
    /// Whether the nodes in it keep their type annotations.
    pub keeps_types: bool,
    /// The number of bindings in scope outside it.
    pub scope: usize,
}

/// Whether something in content wants a separator between itself and its neighbour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Spacing {
    /// Touches its neighbour.
    #[default]
    Tight,
    /// Is separated from a neighbour that is loose too, as atomic values are.
    Loose,
}

impl Output<'_> {
    /// Ends an enclosed expression, so that no space comes between its values and the next one's.
    #[inline]
    pub fn separate(&mut self) {
        self.note_spacing(Spacing::Tight);
    }

    /// Starts a document. Inside another node, only its children are kept.
    pub fn start_document(&mut self, construction: &Construction) -> Result<()> {
        self.start_node()?;
        if self.is_at_top()
            && let Some(tree) = self.destination.tree()
        {
            tree.set_base_uri(construction.base_uri.clone());
            tree.start_document();
        }
        let outer = self.content.open.last();
        let modes = outer.map_or(CopyModes::TOP, |open| open.modes).of_document(construction);
        let keeps_types = construction.preserve_types && self.keeps_types();
        let scope = self.content.scope.len();
        self.content.open.push(OpenNode { is_document: true, modes, keeps_types, scope });
        self.content.last = Spacing::Tight;
        Ok(())
    }

    /// Ends the innermost document.
    pub fn end_document(&mut self) -> Result<()> {
        self.content.open.pop();
        self.end_node()
    }

    /// Starts an element. `declared` has the prefixes and URIs of the namespace declaration
    /// attributes of its constructor and of the direct constructors around that.
    #[inline]
    pub fn start_element(
        &mut self,
        name: &QName,
        declared: &[(SmolStr, SmolStr)],
        construction: &Construction,
    ) -> Result<()> {
        self.start_placed(name, declared, construction, Placement::Enclosed)
    }

    /// Ends the innermost element.
    pub fn end_element(&mut self) -> Result<()> {
        self.close_tag()?;
        self.destination.end_element()?;
        if let Some(open) = self.content.open.pop() {
            self.content.scope.truncate(open.scope);
        }
        while self.points.pop_if(|point| point.depth() > self.content.open.len()).is_some() {}
        self.end_node()
    }

    /// Adds a text node.
    pub fn text(&mut self, text: &str) -> Result<()> {
        if self.is_at_top() && self.destination.is_lines() {
            return self.line(text);
        }
        self.start_node()?;
        self.characters(text)?;
        self.end_node()
    }

    /// Adds a comment.
    pub fn comment(&mut self, text: &str) -> Result<()> {
        self.start_child()?;
        self.destination.comment(text)?;
        self.end_node()
    }

    /// Adds a processing instruction.
    pub fn instruction(&mut self, target: &str, data: &str) -> Result<()> {
        self.start_child()?;
        self.destination.instruction(target, data)?;
        self.end_node()
    }

    /// Adds an atomic value as text.
    pub(super) fn atomic_text(&mut self, text: &str) -> Result<()> {
        if self.is_at_top() && self.destination.is_lines() {
            return self.line(text);
        }
        self.write_separator(Spacing::Loose)?;
        self.characters(text)?;
        self.drain_if_full()
    }

    /// Whether [`Self::stream_string`] may be called.
    pub(crate) fn can_stream_string(&self) -> bool {
        matches!(self.destination, Destination::Plain(_))
    }

    /// Adds one string that is never whole in memory. `more` appends a further part of it, or tells that there is none.
    pub(crate) fn stream_string(
        &mut self,
        mut more: impl FnMut(&mut String) -> Result<bool>,
    ) -> Result<()> {
        let (is_line, mut text) = (self.is_at_top() && self.destination.is_lines(), String::new());
        if !is_line {
            self.atomic_text("")?;
        }
        while more(&mut text)? {
            match &mut self.destination {
                Destination::Plain(plain) if is_line => {
                    plain.writer.buffer().extend_from_slice(text.as_bytes())
                }
                _ => self.characters(&text)?,
            }
            self.drain_if_full()?;
            text.clear();
        }
        if is_line { self.end_node() } else { Ok(()) }
    }

    /// Writes one item of the `lines` format as it is.
    pub(super) fn line(&mut self, text: &str) -> Result<()> {
        match &mut self.destination {
            Destination::Plain(plain) => plain.writer.buffer().extend_from_slice(text.as_bytes()),
            Destination::Lines(lines) => lines.value(text)?,
            _ => {}
        }
        self.end_node()
    }

    /// Adds an attribute or a namespace node that has no parent, which `build` puts in a tree.
    pub(super) fn parentless(
        &mut self,
        what: &str,
        value: &str,
        build: impl FnOnce(&mut dyn Receiver),
    ) -> Result<()> {
        if self.destination.is_lines() {
            return self.line(value);
        }
        build(self.destination.tree().ok_or_else(|| super::unserializable(what))?);
        self.end_node()
    }

    pub(super) fn keeps_types(&self) -> bool {
        self.content.open.last().is_none_or(|open| open.keeps_types)
    }

    /// Comes before a node that is sure to be a child, if it has a parent.
    #[inline]
    pub(super) fn start_child(&mut self) -> Result<()> {
        self.start_node()?;
        self.close_tag()
    }

    /// Comes after every node.
    #[inline]
    pub(super) fn end_node(&mut self) -> Result<()> {
        self.content.last = self.spacing_of_nodes();
        if self.is_at_top() {
            self.destination.end_item()?;
        }
        self.drain_if_full()
    }

    /// Writes what separates the last neighbour from one that has `spacing`.
    #[inline]
    pub(super) fn write_separator(&mut self, spacing: Spacing) -> Result<()> {
        let is_apart = spacing == Spacing::Loose && self.content.last == Spacing::Loose;
        self.note_spacing(spacing);
        if !is_apart {
            return Ok(());
        }
        match self.destination.item_separator().filter(|_| self.is_at_top()) {
            Some(separator) => self.characters(&SmolStr::new(separator)),
            None => self.characters(" "),
        }
    }

    #[inline]
    fn note_spacing(&mut self, spacing: Spacing) {
        self.content.last = spacing;
        if let Some(segment) = &mut self.segment {
            segment.first.get_or_insert(spacing);
        }
    }

    #[inline]
    fn start_node(&mut self) -> Result<()> {
        self.write_separator(self.spacing_of_nodes())
    }

    #[inline]
    fn spacing_of_nodes(&self) -> Spacing {
        let is_separated = self.is_at_top() && self.destination.item_separator().is_some();
        if is_separated { Spacing::Loose } else { Spacing::Tight }
    }

    #[inline]
    fn characters(&mut self, text: &str) -> Result<()> {
        // Empty text is no child, and so an attribute may still follow.
        if self.content.tag.state != TagState::Closed && !text.is_empty() {
            self.close_tag()?;
        }
        if text.is_empty() && !self.is_at_top() { Ok(()) } else { self.destination.text(text) }
    }

    /// [`Self::start_element`] for an element that may be nested, and so no copy.
    #[inline]
    pub(crate) fn start_placed(
        &mut self,
        name: &QName,
        declared: &[(SmolStr, SmolStr)],
        construction: &Construction,
        placement: Placement,
    ) -> Result<()> {
        if self.is_at_top()
            && let Some(tree) = self.destination.tree()
        {
            tree.set_base_uri(construction.base_uri.clone());
        }
        self.count_root();
        self.open_tag(name, construction, placement)?;
        declared.iter().for_each(|(prefix, uri)| self.content.tag.declared.push(prefix, uri));
        Ok(())
    }
}
