//! A start tag that is being put together.

use std::ops::Range;

use super::Bindings;
use crate::QName;

/// A borrowed name. Unlike a clone of a [`QName`], it writes to no memory that threads share.
#[derive(Clone, Copy, Debug)]
pub struct TagName<'a> {
    /// `prefix:local` or `local`.
    pub lexical: &'a str,
    /// The namespace, or the empty string.
    pub uri: &'a str,
}

impl<'a> TagName<'a> {
    /// The part before the colon.
    pub fn prefix(self) -> &'a str {
        self.lexical.split_once(':').map_or("", |parts| parts.0)
    }

    /// The part after the colon.
    pub fn local(self) -> &'a str {
        self.lexical.split_once(':').map_or(self.lexical, |parts| parts.1)
    }

    /// Whether the names are equal apart from their prefixes.
    #[inline]
    pub fn matches(self, other: TagName<'_>) -> bool {
        self.uri == other.uri
            && (self.lexical == other.lexical
                || (!self.uri.is_empty() && self.local() == other.local()))
    }

    /// The owned form.
    pub fn to_qname(self) -> QName {
        QName::new(self.prefix(), self.uri, self.local())
    }
}

impl<'a> From<&'a QName> for TagName<'a> {
    #[inline]
    fn from(name: &'a QName) -> Self {
        Self { lexical: name.lexical(), uri: name.uri() }
    }
}

#[derive(Clone, Debug, Default)]
struct TagEntry {
    lexical: Range<usize>,
    uri: Range<usize>,
    value: Range<usize>,
}

/// An element's name, namespace declarations and attributes, in buffers that are reused.
#[derive(Clone, Debug, Default)]
pub struct StartTagBuf {
    text: String,
    element: TagEntry,
    attributes: Vec<TagEntry>,
    /// The declarations, no two of which have the same prefix.
    pub namespaces: Bindings,
}

impl StartTagBuf {
    /// Makes this the bare tag of an element called `name`.
    #[inline]
    pub fn reset(&mut self, name: TagName<'_>) {
        self.text.clear();
        self.attributes.clear();
        self.namespaces.truncate(0);
        self.element = self.enter(name, "");
    }

    /// Adds an attribute.
    #[inline]
    pub fn push_attribute(&mut self, name: TagName<'_>, value: &str) {
        let entry = self.enter(name, value);
        self.attributes.push(entry);
    }

    /// The element's name.
    #[inline]
    pub fn name(&self) -> TagName<'_> {
        self.name_of(&self.element)
    }

    /// The name of the attribute at `index`, if there is one.
    pub fn attribute_name(&self, index: usize) -> Option<TagName<'_>> {
        self.attributes.get(index).map(|entry| self.name_of(entry))
    }

    /// The names and values of the attributes.
    #[inline]
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = (TagName<'_>, &str)> {
        self.attributes.iter().map(|entry| (self.name_of(entry), &self.text[entry.value.clone()]))
    }

    /// Gives the element another prefix.
    pub fn set_prefix(&mut self, prefix: &str) {
        self.element.lexical = self.append(&prefixed(prefix, self.name()));
    }

    /// Gives the attribute at `index` another prefix.
    pub fn set_attribute_prefix(&mut self, index: usize, prefix: &str) {
        if let Some(name) = self.attribute_name(index) {
            self.attributes[index].lexical = self.append(&prefixed(prefix, name));
        }
    }

    #[inline]
    fn name_of(&self, entry: &TagEntry) -> TagName<'_> {
        TagName { lexical: &self.text[entry.lexical.clone()], uri: &self.text[entry.uri.clone()] }
    }

    #[inline]
    fn enter(&mut self, name: TagName<'_>, value: &str) -> TagEntry {
        let lexical = self.append(name.lexical);
        TagEntry { lexical, uri: self.append(name.uri), value: self.append(value) }
    }

    #[inline]
    fn append(&mut self, text: &str) -> Range<usize> {
        let start = self.text.len();
        if !text.is_empty() {
            self.text.push_str(text);
        }
        start..self.text.len()
    }
}

fn prefixed(prefix: &str, name: TagName<'_>) -> String {
    format!("{prefix}:{}", name.local())
}
