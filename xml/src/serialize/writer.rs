//! Plain UTF-8 XML, with nothing added and no parameters.

use super::{Bindings, StartTagBuf, escape_attribute, escape_text};
use crate::{NodeKind, NodeRef, QName, Receiver};

/// The size from which [`XmlWriter::copy`] offers the bytes to be taken away.
const DRAIN_SIZE: usize = 64 << 10;

#[derive(Clone, Copy, Debug)]
struct UnendedElement {
    /// Where the element's name starts in [`XmlWriter::names`].
    name: usize,
    /// The number of bindings in scope outside the element.
    scope: usize,
}

/// Writes XML into a buffer. It leaves out namespace declarations that are in force already, and
/// as a [`Receiver`] it adds those that names need.
#[derive(Clone, Debug, Default)]
pub struct XmlWriter {
    bytes: Vec<u8>,
    scope: Bindings,
    open: Vec<UnendedElement>,
    names: Vec<u8>,
    /// Whether the last start tag still lacks its `>`, and so may become `<a/>`.
    in_tag: bool,
    /// The subtree ends of the elements that [`Self::copy`] has open.
    ends: Vec<u32>,
}

impl XmlWriter {
    /// A writer for content that will stand where `scope` is in force.
    pub fn within(scope: Bindings) -> Self {
        Self { scope, ..Self::default() }
    }

    /// The bindings in force where the next byte goes.
    pub fn scope(&self) -> &Bindings {
        &self.scope
    }

    /// The bytes so far, which may be taken away at any time.
    #[inline]
    pub fn buffer(&mut self) -> &mut Vec<u8> {
        &mut self.bytes
    }

    /// The bytes so far, after any open start tag is ended, to append ready-made content to.
    #[inline]
    pub fn content(&mut self) -> &mut Vec<u8> {
        if std::mem::take(&mut self.in_tag) {
            self.bytes.push(b'>');
        }
        &mut self.bytes
    }

    /// All that was written.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Starts an element from a tag that declares all that its names need.
    #[inline]
    pub fn start_tag(&mut self, tag: &StartTagBuf) {
        self.open_element(tag.name().lexical);
        tag.namespaces.iter().for_each(|(prefix, uri)| self.namespace(prefix, uri));
        tag.attributes().for_each(|(name, value)| self.write_attribute(name.lexical, value));
    }

    /// Ends the innermost open element.
    #[inline]
    pub fn end(&mut self) {
        let Some(open) = self.open.pop() else { return };
        self.write_end(open.name);
        self.scope.truncate(open.scope);
    }

    /// Writes the nodes of `origin`'s tree from the index `first` to the end of `origin`'s subtree.
    /// The namespaces of their parent must be in force. `drain` is called when the buffer is large.
    pub fn copy<E>(
        &mut self,
        origin: NodeRef<'_>,
        first: u32,
        mut drain: impl FnMut(&mut Vec<u8>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.ends.clear();
        let mut index = first;
        while index < origin.subtree_end() {
            let node = origin.at(index);
            index = node.first_child_index();
            match (node.kind(), node.name()) {
                (NodeKind::Element, Some(name)) => {
                    self.copy_tag(node, name);
                    self.ends.push(node.subtree_end());
                }
                (NodeKind::Text, _) => self.text(node.string_value()),
                (NodeKind::Comment, _) => self.comment(node.string_value()),
                (NodeKind::ProcessingInstruction, Some(target)) => {
                    self.instruction(target.local(), node.string_value());
                }
                _ => {}
            }
            while self.ends.pop_if(|end| *end <= index).is_some() {
                self.end();
            }
            if self.bytes.len() >= DRAIN_SIZE {
                drain(&mut self.bytes)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn copy_tag(&mut self, element: NodeRef<'_>, name: &QName) {
        self.open_element(name.lexical());
        let mut lacks_default = false;
        if element.tree().has_namespaces() {
            for binding in element.declared_namespaces() {
                match binding {
                    ("", "") => lacks_default = true,
                    (prefix, uri) => self.namespace(prefix, uri),
                }
            }
        }
        if !self.scope.is_empty() && (lacks_default || name.uri().is_empty()) {
            self.namespace("", "");
        }
        for attribute in element.attributes() {
            let name = attribute.name().map_or("", QName::lexical);
            self.write_attribute(name, attribute.string_value());
        }
    }

    #[inline]
    fn open_element(&mut self, name: &str) {
        self.content().push(b'<');
        self.bytes.extend_from_slice(name.as_bytes());
        self.open.push(UnendedElement { name: self.names.len(), scope: self.scope.len() });
        self.names.extend_from_slice(name.as_bytes());
        self.in_tag = true;
    }

    #[inline]
    fn write_end(&mut self, name: usize) {
        if std::mem::take(&mut self.in_tag) {
            self.bytes.extend_from_slice(b"/>");
        } else {
            self.bytes.extend_from_slice(b"</");
            self.bytes.extend_from_slice(&self.names[name..]);
            self.bytes.push(b'>');
        }
        self.names.truncate(name);
    }

    #[inline]
    fn write_attribute(&mut self, name: &str, value: &str) {
        self.bytes.push(b' ');
        self.bytes.extend_from_slice(name.as_bytes());
        self.write_value(value);
    }

    #[inline]
    fn write_value(&mut self, value: &str) {
        self.bytes.extend_from_slice(b"=\"");
        escape_attribute(&mut self.bytes, value);
        self.bytes.push(b'"');
    }

    fn write_all(&mut self, parts: &[&str]) {
        let bytes = self.content();
        parts.iter().for_each(|part| bytes.extend_from_slice(part.as_bytes()));
    }
}

impl Receiver for XmlWriter {
    fn start_element(&mut self, name: &QName) {
        self.open_element(name.lexical());
        self.namespace(name.prefix(), name.uri());
    }

    fn namespace(&mut self, prefix: &str, uri: &str) {
        // XML 1.0 can take away the default namespace, but no prefix.
        if (prefix.is_empty() || !uri.is_empty()) && self.scope.change(prefix, uri) {
            let keyword = if prefix.is_empty() { " xmlns" } else { " xmlns:" };
            self.bytes.extend_from_slice(keyword.as_bytes());
            self.bytes.extend_from_slice(prefix.as_bytes());
            self.write_value(uri);
        }
    }

    fn attribute(&mut self, name: &QName, value: &str) {
        if !name.prefix().is_empty() {
            self.namespace(name.prefix(), name.uri());
        }
        self.write_attribute(name.lexical(), value);
    }

    #[inline]
    fn text(&mut self, text: &str) {
        if !text.is_empty() {
            escape_text(self.content(), text);
        }
    }

    fn comment(&mut self, text: &str) {
        self.write_all(&["<!--", text, "-->"]);
    }

    fn instruction(&mut self, target: &str, text: &str) {
        self.write_all(&["<?", target, if text.is_empty() { "" } else { " " }, text, "?>"]);
    }

    fn end_element(&mut self, _: &QName) {
        self.end();
    }
}
