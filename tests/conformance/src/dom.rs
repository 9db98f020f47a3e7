//! A small tree on quick-xml, so that neither the catalogs nor the expected results pass through the code under test.

use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::error::Result;

#[derive(Debug)]
pub enum Content {
    Element(Element),
    Text(String),
    Comment(String),
    Instruction { target: String, data: String },
}

#[derive(Debug, Default)]
pub struct Element {
    /// As written, with its prefix.
    pub name: String,
    /// Without the namespace declarations.
    pub attributes: Vec<(String, String)>,
    /// The namespaces in scope, by prefix.
    pub namespaces: Rc<BTreeMap<String, String>>,
    pub content: Vec<Content>,
}

impl Element {
    /// Reads a document or a fragment as the content of a nameless element.
    pub fn parse(text: &str) -> Result<Element> {
        let mut reader = Reader::from_str(text);
        let (mut ancestors, mut current) = (Vec::new(), Element::default());
        loop {
            match reader.read_event()? {
                Event::Start(tag) => {
                    let child = current.child_for(&tag)?;
                    ancestors.push(std::mem::replace(&mut current, child));
                }
                Event::End(_) => {
                    let parent = ancestors.pop().ok_or("an end tag has no start tag")?;
                    let child = std::mem::replace(&mut current, parent);
                    current.content.push(Content::Element(child));
                }
                Event::Empty(tag) => {
                    current.content.push(Content::Element(current.child_for(&tag)?))
                }
                Event::Text(text) => current.append_text(&text.xml10_content()),
                Event::CData(text) => current.append_text(&text.xml10_content()),
                Event::GeneralRef(reference) => match reference.resolve_char_ref()? {
                    Some(character) => current.append_text(character.encode_utf8(&mut [0; 4])),
                    None => current.append_text(
                        resolve_xml_entity(&reference).ok_or("an entity is not declared")?,
                    ),
                },
                Event::Comment(text) => {
                    current.content.push(Content::Comment(text.xml10_content().into_owned()))
                }
                Event::PI(instruction) => current.content.push(Content::Instruction {
                    target: instruction.target().into(),
                    data: instruction.content().trim_start().replace("\r\n", "\n"),
                }),
                Event::Decl(_) | Event::DocType(_) => {}
                Event::Eof if ancestors.is_empty() => return Ok(current),
                Event::Eof => return Err(format!("<{}> has no end tag", current.name).into()),
            }
        }
    }

    fn child_for(&self, tag: &BytesStart<'_>) -> Result<Element> {
        let mut child = Element {
            name: tag.name().0.into(),
            namespaces: self.namespaces.clone(),
            ..Element::default()
        };
        for attribute in tag.attributes() {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Explicit1_0)?.into_owned();
            let name = attribute.key.0;
            match name.strip_prefix("xmlns:").or((name == "xmlns").then_some("")) {
                Some("xml") => {}
                Some(prefix) if value.is_empty() => {
                    _ = Rc::make_mut(&mut child.namespaces).remove(prefix)
                }
                Some(prefix) => {
                    _ = Rc::make_mut(&mut child.namespaces).insert(prefix.into(), value)
                }
                None => child.attributes.push((name.into(), value)),
            }
        }
        Ok(child)
    }

    fn append_text(&mut self, more: &str) {
        match self.content.last_mut() {
            Some(Content::Text(text)) => text.push_str(more),
            _ if more.is_empty() => {}
            _ => self.content.push(Content::Text(more.into())),
        }
    }

    pub fn local_name(&self) -> &str {
        split_name(&self.name).1
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    pub fn required(&self, name: &str) -> Result<&str> {
        self.attribute(name)
            .ok_or_else(|| format!("<{}> lacks the attribute {name}", self.name).into())
    }

    /// The value of an `xs:boolean` attribute.
    pub fn flag(&self, name: &str) -> Option<bool> {
        self.attribute(name).map(|value| matches!(value.trim(), "true" | "1"))
    }

    pub fn children(&self) -> impl Iterator<Item = &Element> {
        self.content.iter().filter_map(|content| match content {
            Content::Element(element) => Some(element),
            _ => None,
        })
    }

    pub fn named<'a>(&'a self, local_name: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children().filter(move |child| child.local_name() == local_name)
    }

    /// The text children, joined.
    pub fn text(&self) -> String {
        let pieces = self.content.iter().map(|content| match content {
            Content::Text(text) => text.as_str(),
            _ => "",
        });
        pieces.collect()
    }

    /// The namespace of a prefix, or the empty string.
    pub fn namespace(&self, prefix: &str) -> &str {
        self.namespaces.get(prefix).map_or("", String::as_str)
    }
}

/// The prefix, which may be empty, and the local name.
pub fn split_name(name: &str) -> (&str, &str) {
    name.split_once(':').unwrap_or(("", name))
}

/// Reads a file of a suite: UTF-8, or else Latin-1.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes =
        std::fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    Ok(match String::from_utf8(bytes) {
        Ok(text) if text.starts_with('\u{feff}') => text['\u{feff}'.len_utf8()..].into(),
        Ok(text) => text,
        Err(error) => error.as_bytes().iter().copied().map(char::from).collect(),
    })
}
