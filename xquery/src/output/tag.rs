//! The start tag of a constructed element, which stays open until the first child.

use foldhash::HashSet;
use xcleave_xml::serialize::{Bindings, StartTagBuf, TagName};
use xcleave_xml::{AttributeType, QName, XML_NAMESPACE, chars};

use super::content::{OpenNode, Spacing};
use super::namespaces::{self, CopyModes, Placement};
use super::{Construction, Output};
use crate::{Error, Result};

/// Up to this many attributes, comparing with each beats hashing.
const FEW_ATTRIBUTES: usize = 24;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum TagState {
    /// There is no start tag that can take attributes.
    #[default]
    Closed,
    Open,
    /// The tag may be open, but it belongs to the output that the segments are for.
    Foreign,
}

#[derive(Clone, Default)]
pub(super) struct PendingTag {
    pub state: TagState,
    pub tag: StartTagBuf,
    /// The bindings from the constructors, or of the element that is copied.
    pub declared: Bindings,
    /// The namespace nodes in the content.
    pub nodes: Bindings,
    /// The bindings that the element ends up with, other than by inheritance.
    pub own: Bindings,
    /// Whether the element is an `xs:anyType`.
    pub has_any_type: bool,
    /// The attributes' names, once there are more than a few.
    names: Option<HashSet<QName>>,
}

impl PendingTag {
    fn is_foreign(&self) -> bool {
        self.state == TagState::Foreign
    }

    fn has_attribute(&mut self, name: &QName) -> bool {
        let mut attributes = self.tag.attributes().map(|attribute| attribute.0);
        if attributes.len() < FEW_ATTRIBUTES {
            return attributes.any(|known| known.matches(name.into()));
        }
        let names = self.names.get_or_insert_with(|| attributes.map(TagName::to_qname).collect());
        !names.insert(name.clone())
    }
}

impl Output<'_> {
    /// Adds an attribute.
    pub fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        if !name.uri().is_empty() && name.is(XML_NAMESPACE, "id") {
            return self.typed_attribute(name, &chars::collapse(value), AttributeType::Plain);
        }
        self.typed_attribute(name, value, AttributeType::Plain)
    }

    /// Adds a namespace node.
    pub fn namespace(&mut self, prefix: &str, uri: &str) -> Result<()> {
        if self.is_at_top() {
            return self.parentless("a namespace node", uri, |tree| tree.namespace(prefix, uri));
        }
        self.check_tag_is_open(|| format!("the namespace node for \"{prefix}\""))?;
        if let Some(segment) = self.segment.as_mut().filter(|_| self.content.tag.is_foreign()) {
            segment.push_namespace(prefix, uri);
            return Ok(());
        }
        let pending = &mut self.content.tag;
        let name = pending.tag.name();
        // A declaration that is in scope already comes from an outer constructor, and gives way.
        let declared =
            pending.declared.get(prefix).filter(|&d| d != self.content.scope.uri(prefix));
        let unqualified = (prefix.is_empty() && name.uri.is_empty()).then_some("");
        match pending.nodes.get(prefix).or(declared).or(unqualified) {
            Some(other) if other != uri => {
                let message = format!(
                    "the element {} binds the prefix \"{prefix}\" to both \"{other}\" and \"{uri}\"",
                    name.lexical
                );
                return Err(Error::new("XQDY0102", message));
            }
            _ => pending.nodes.push(prefix, uri),
        }
        Ok(())
    }

    pub(super) fn typed_attribute(
        &mut self,
        name: &QName,
        value: &str,
        kind: AttributeType,
    ) -> Result<()> {
        if self.is_at_top() {
            return self.parentless("an attribute", value, |tree| {
                tree.attribute(&namespaces::with_prefix(name), value);
            });
        }
        self.check_tag_is_open(|| format!("the attribute {name}"))?;
        let pending = &mut self.content.tag;
        if let Some(segment) = self.segment.as_mut().filter(|_| pending.is_foreign()) {
            segment.push_attribute(name, value);
            return Ok(());
        }
        if pending.has_attribute(name) {
            let element = pending.tag.name().lexical;
            let message = format!("the element {element} would have the attribute {name} twice");
            return Err(Error::new("XQDY0025", message));
        }
        pending.tag.push_attribute(name.into(), value);
        self.destination.note_name(name, kind);
        Ok(())
    }

    #[inline]
    pub(super) fn open_tag(
        &mut self,
        name: &QName,
        construction: &Construction,
        placement: Placement,
    ) -> Result<()> {
        self.start_child()?;
        let keeps_types = construction.preserve_types && self.keeps_types();
        let content = &mut self.content;
        let scope = content.scope.len();
        let parent = content.open.last().map_or(CopyModes::TOP, |open| open.modes);
        let modes = parent.of_element(construction, placement, scope);
        content.open.push(OpenNode { is_document: false, modes, keeps_types, scope });
        content.last = Spacing::Tight;
        let pending = &mut content.tag;
        pending.state = TagState::Open;
        pending.tag.reset(name.into());
        pending.declared.truncate(0);
        pending.nodes.truncate(0);
        pending.has_any_type = keeps_types;
        pending.names = None;
        self.destination.note_name(name, AttributeType::Plain);
        Ok(())
    }

    /// Passes on the open start tag, if there is one.
    #[inline]
    pub(super) fn close_tag(&mut self) -> Result<()> {
        if std::mem::take(&mut self.content.tag.state) != TagState::Open {
            return Ok(());
        }
        self.content.fix_namespaces();
        self.destination.start_tag(&self.content.tag.tag)?;
        if self.content.tag.has_any_type
            && let Some(tree) = self.destination.tree()
        {
            tree.set_any_type();
        }
        Ok(())
    }

    #[inline]
    fn check_tag_is_open(&mut self, what: impl FnOnce() -> String) -> Result<()> {
        self.separate();
        if self.content.open.last().is_some_and(|open| open.is_document) {
            let message = format!("{} cannot be a child of a document", what());
            return Err(Error::new("XPTY0004", message));
        }
        if self.content.tag.state == TagState::Closed {
            let message = format!(
                "{} follows other content of its element; put it first, or take its string()",
                what()
            );
            return Err(Error::new("XQTY0024", message));
        }
        Ok(())
    }
}
