//! Changes outside the root element, where few keep a document well-formed.

use xcleave_xml::Declaration;
use xcleave_xml::lexer::{Lexeme, next_lexeme};
use xcleave_xquery::{Error, Result};

use super::edits::Insertion;

/// What happens among the children of the document node.
#[derive(Default)]
pub(super) struct TopLevel {
    /// What comes before the first child.
    pub first: Insertion,
    /// What comes at the end of the file.
    pub last: Insertion,
    pub removes_root: bool,
    pub adds_space: bool,
    /// For each new element, the offset of the child beside which it goes.
    pub new_roots: Vec<u64>,
}

impl TopLevel {
    pub fn merge(&mut self, other: TopLevel) {
        // One batch has all the primitives for the document node.
        if !other.first.is_empty() || !other.last.is_empty() {
            (self.first, self.last) = (other.first, other.last);
        }
        self.removes_root |= other.removes_root;
        self.adds_space |= other.adds_space;
        self.new_roots.extend(other.new_roots);
    }

    /// Checks that the result has one root element, and has it after any DOCTYPE.
    pub fn check(&self, prolog: &PrologOffsets) -> Result<()> {
        let precedes_doctype = |offset: u64| {
            prolog
                .doctype
                .is_some_and(|doctype| offset.max(prolog.first_child.unwrap_or(0)) < doctype)
        };
        match (self.new_roots.as_slice(), self.removes_root) {
            ([], false) => Ok(()),
            ([], true) => Err(ill_formed("have no root element; delete its children instead")),
            ([offset], true) if !precedes_doctype(*offset) => Ok(()),
            ([_], true) => Err(ill_formed(
                "have its root element before its DOCTYPE; replace the root instead",
            )),
            _ => Err(ill_formed(
                "have more than one root element; insert into the root element instead",
            )),
        }
    }
}

/// Where things stand before the root element.
#[derive(Debug, Default)]
pub(super) struct PrologOffsets {
    /// The offset of the first comment, instruction or element.
    pub first_child: Option<u64>,
    doctype: Option<u64>,
    pub is_over: bool,
}

impl PrologOffsets {
    /// Reads on in `text`, which starts at `offset`.
    pub fn read(&mut self, text: &str, mut offset: u64) {
        let mut rest = text.as_bytes();
        while !self.is_over
            && let Some((lexeme, length)) = next_lexeme(rest)
        {
            match lexeme {
                Lexeme::Doctype => self.doctype = Some(offset),
                Lexeme::Text => {}
                _ if Declaration::starts(rest) => {}
                _ => _ = self.first_child.get_or_insert(offset),
            }
            self.is_over = matches!(lexeme, Lexeme::StartTag | Lexeme::EmptyTag);
            rest = &rest[length..];
            offset += length as u64;
        }
    }
}

/// The result is a tree that no XML file can hold.
pub(super) fn ill_formed(fault: &str) -> Error {
    Error::new("XUDY0021", format!("the updated document would {fault}"))
}
