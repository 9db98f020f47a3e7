//! What a node of a header says, however it is written.

use std::collections::BTreeMap;

use xcleave_xml::chars::trim;
use xcleave_xml::dtd::append_lines;
use xcleave_xml::lexer::{Lexeme, lexemes};
use xcleave_xml::scan::{StartTag, declared_prefix};

use super::header::{LONGEST_HEADER, depth_change, name_of};
use super::{text_of, value_of};

/// An element, a comment or an instruction.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct HeaderNode {
    /// Empty unless it is an element.
    pub name: String,
    meaning: String,
}

impl HeaderNode {
    /// The node that starts with a lexeme of this kind, unless it is text.
    pub fn of(kind: Lexeme, source: &str) -> Option<Self> {
        Some(Self { name: name_of(kind, source)?.into(), meaning: meaning(source) })
    }

    /// What it says, as text that is the same for every way to write it.
    pub fn meaning(&self) -> &str {
        &self.meaning
    }

    /// The attributes and content of an element that has some. They are what a renaming leaves.
    pub fn content(&self) -> Option<&str> {
        let after_name = self.meaning.split_once(' ').filter(|_| !self.name.is_empty());
        after_name.map(|(_, content)| content).filter(|content| *content != "{})")
    }

    /// What a message calls it.
    pub fn label(&self) -> String {
        match &*self.name {
            "" => "a comment or an instruction".into(),
            name => format!("`<{name}>`"),
        }
    }
}

/// Puts the children of one element together from their lexemes.
#[derive(Default)]
pub(super) struct NodeReader {
    /// The first lexeme and the source of the present child, if it is wanted.
    source: Option<(Lexeme, String)>,
    depth: isize,
}

impl NodeReader {
    pub fn is_between_nodes(&self) -> bool {
        self.depth == 0
    }

    /// Gives the child that ends with this lexeme, if its name `is_wanted` and it is short enough for a header.
    pub fn take(
        &mut self,
        kind: Lexeme,
        lexeme: &str,
        is_wanted: impl FnOnce(&str) -> bool,
    ) -> Option<HeaderNode> {
        if self.depth == 0 {
            self.source =
                name_of(kind, lexeme).is_some_and(is_wanted).then(|| (kind, String::new()));
        }
        self.depth += depth_change(kind);
        self.source.iter_mut().for_each(|(_, source)| source.push_str(lexeme));
        self.source.take_if(|(_, source)| source.len() > LONGEST_HEADER);
        let (kind, source) = self.source.take_if(|_| self.depth == 0)?;
        HeaderNode::of(kind, &source)
    }
}

/// A node without what XML tools change when they write it anew: quotes, escapes, the order of attributes, the place of
/// namespace declarations, indentation, and the comments inside it.
fn meaning(source: &str) -> String {
    let (mut meaning, mut text, mut depth) = (String::new(), String::new(), 0);
    for (kind, lexeme) in lexemes(source) {
        match kind {
            Lexeme::Text | Lexeme::Cdata => text += &text_of(kind, lexeme),
            Lexeme::StartTag | Lexeme::EmptyTag | Lexeme::EndTag => {
                if !trim(&text).is_empty() {
                    meaning += &format!("{text:?}");
                }
                text.clear();
                if kind != Lexeme::EndTag {
                    let tag = StartTag::at_start_of(lexeme);
                    let attributes =
                        tag.attributes().filter(|it| declared_prefix(it.name).is_none());
                    let attributes: BTreeMap<_, _> =
                        attributes.map(|it| (it.name, value_of(it.value))).collect();
                    meaning += &format!("({} {attributes:?}", tag.name());
                }
                meaning.extend((kind != Lexeme::StartTag).then_some(')'));
            }
            _ if depth == 0 => append_lines(lexeme, &mut meaning),
            _ => {}
        }
        depth += depth_change(kind);
    }
    meaning
}
