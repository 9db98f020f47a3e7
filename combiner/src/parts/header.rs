//! The header of a document: what stands before its first record, inside the elements around that record.

use std::collections::BTreeSet;
use std::ops::Range;

use xcleave_xml::chars::trim;
use xcleave_xml::lexer::{Lexeme, lexemes};
use xcleave_xml::scan::StartTag;

/// The header is held in memory.
pub const LONGEST_HEADER: usize = 64 << 20;

/// A header that the files of a split repeat.
#[derive(Clone, Debug, Default)]
pub struct Header {
    /// One for each element around the first record, outermost first.
    pub levels: Vec<HeaderLevel>,
    /// The names of the records, as they are written.
    pub record_names: BTreeSet<String>,
}

/// The part of a header that is directly in one element.
#[derive(Clone, Debug)]
pub struct HeaderLevel {
    /// The name of that element, as it is written.
    pub parent: String,
    /// The source of its elements, comments and instructions, with the blanks around them.
    pub source: String,
}

/// Follows a document from its start, and knows what its header would be if a record came next.
#[derive(Default)]
pub(super) struct HeaderReader {
    /// From the start tag of the root on.
    source: String,
    /// The start tags that are open.
    open: Vec<Range<usize>>,
}

impl HeaderReader {
    pub fn take(&mut self, kind: Lexeme, lexeme: &str) {
        if self.is_too_long() || self.open.is_empty() && kind != Lexeme::StartTag {
            return;
        }
        let start = self.source.len();
        self.source.push_str(lexeme);
        match kind {
            Lexeme::StartTag => self.open.push(start..self.source.len()),
            Lexeme::EndTag => _ = self.open.pop(),
            _ => {}
        }
    }

    pub fn is_too_long(&self) -> bool {
        self.source.len() > LONGEST_HEADER
    }

    /// The names of the open elements.
    pub fn parents(&self) -> impl Iterator<Item = &str> {
        self.open.iter().map(|tag| StartTag::at_start_of(&self.source[tag.clone()]).name())
    }

    pub fn levels(&self) -> Vec<HeaderLevel> {
        let ends = self.open.iter().skip(1).map(|tag| tag.start).chain([self.source.len()]);
        let level = |((tag, end), parent): ((&Range<usize>, usize), &str)| {
            // Text is data of the parent, and a reference may bring in records.
            let repeated = nodes(&self.source[tag.end..end]).filter(|(kind, source)| {
                name_of(*kind, source).is_some() || trim(source).is_empty()
            });
            HeaderLevel {
                parent: parent.into(),
                source: repeated.map(|(_, source)| source).collect(),
            }
        };
        self.open.iter().zip(ends).zip(self.parents()).map(level).collect()
    }
}

impl HeaderLevel {
    pub(super) fn has_elements(&self) -> bool {
        lexemes(&self.source).any(|(kind, _)| matches!(kind, Lexeme::StartTag | Lexeme::EmptyTag))
    }
}

/// The name of the element that starts with this lexeme. That of a comment or an instruction is empty.
pub(super) fn name_of(kind: Lexeme, source: &str) -> Option<&str> {
    match kind {
        Lexeme::StartTag | Lexeme::EmptyTag => Some(StartTag::at_start_of(source).name()),
        Lexeme::Comment | Lexeme::Instruction => Some(""),
        _ => None,
    }
}

/// The first lexeme and the whole source of each node at the top of some content.
pub(super) fn nodes(mut content: &str) -> impl Iterator<Item = (Lexeme, &str)> {
    std::iter::from_fn(move || {
        let (mut first, mut length, mut depth) = (None, 0, 0);
        for (kind, lexeme) in lexemes(content) {
            first.get_or_insert(kind);
            length += lexeme.len();
            depth += depth_change(kind);
            if depth <= 0 {
                break;
            }
        }
        let node;
        (node, content) = content.split_at(length);
        Some((first?, node))
    })
}

pub(super) fn depth_change(kind: Lexeme) -> isize {
    isize::from(kind == Lexeme::StartTag) - isize::from(kind == Lexeme::EndTag)
}
