//! Keeps a new default namespace away from the children of the element that gets it.
//!
//! An element that is renamed into a default namespace had none, or the rename would have been a
//! conflict. Each child element therefore needs `xmlns=""`. The children are not in the projected
//! tree, so the splicer reads the tags inside such an element, which it otherwise never does.

use std::borrow::Cow;
use std::io::Write;

use smol_str::SmolStr;
use xcleave_xml::dtd::Reference;
use xcleave_xml::lexer::{Lexeme, lexemes, next_lexeme};
use xcleave_xml::scan::StartTag;
use xcleave_xquery::Result;

use super::Splicer;
use super::edits::ElementEdit;
use super::slice::{SourceSlice, mismatch};

/// The open elements that have a new default namespace.
#[derive(Default)]
pub(super) struct DefaultNamespaces {
    /// For each: the depth of its children, and the namespace.
    open: Vec<(usize, SmolStr)>,
    /// The depth below the outermost of them.
    depth: usize,
}

impl DefaultNamespaces {
    pub fn is_active(&self) -> bool {
        !self.open.is_empty()
    }

    /// The new default namespace of the innermost open element.
    #[inline]
    pub fn parent_namespace(&self) -> Option<&str> {
        self.open.last().filter(|(depth, _)| *depth == self.depth).map(|(_, uri)| uri.as_str())
    }

    /// The `xmlns` that the next element needs, if it has none and gets this default namespace.
    pub fn declaration(&self, own: Option<&str>) -> Option<SmolStr> {
        (own != self.parent_namespace()).then(|| own.unwrap_or_default().into())
    }

    /// An element starts, perhaps with a new default namespace.
    #[inline]
    pub fn enter(&mut self, namespace: Option<SmolStr>) {
        self.depth += usize::from(self.is_active() || namespace.is_some());
        self.open.extend(namespace.map(|uri| (self.depth, uri)));
    }

    /// The innermost open element ends.
    #[inline]
    pub fn leave(&mut self) {
        self.open.pop_if(|(depth, _)| *depth == self.depth);
        self.depth = self.depth.saturating_sub(1);
    }

    /// New children of the innermost open element, as they have to be written.
    #[inline]
    pub fn undeclared<'x>(&self, xml: &'x str) -> Cow<'x, str> {
        if self.parent_namespace().is_none() {
            return xml.into();
        }
        let (mut undeclared, mut depth) = (String::new(), 0_usize);
        for (lexeme, mut source) in lexemes(xml) {
            if depth == 0 && matches!(lexeme, Lexeme::StartTag | Lexeme::EmptyTag) {
                let tag = StartTag::at_start_of(source);
                if tag.attributes().all(|attribute| attribute.name != "xmlns") {
                    undeclared.extend(["<", tag.name(), " xmlns=\"\""]);
                    source = &source[1 + tag.name().len()..];
                }
            }
            undeclared += source;
            depth = (depth + usize::from(lexeme == Lexeme::StartTag))
                .saturating_sub(usize::from(lexeme == Lexeme::EndTag));
        }
        undeclared.into()
    }
}

impl<W: Write> Splicer<W> {
    /// Passes the text up to `end`, in which no edit starts or ends, tag by tag.
    pub(super) fn undeclare_in_children(
        &mut self,
        slice: &mut SourceSlice<'_>,
        end: usize,
    ) -> Result<()> {
        while slice.seen < end {
            let rest = &slice.text.as_bytes()[slice.seen..end];
            let (lexeme, length) = next_lexeme(rest).ok_or_else(mismatch)?;
            let is_child = self.default_namespaces.parent_namespace().is_some();
            match lexeme {
                Lexeme::StartTag | Lexeme::EmptyTag if is_child => {
                    self.start_element(slice, &ElementEdit::default(), None)?;
                    continue;
                }
                Lexeme::Text
                    if is_child && let Some(reference) = self.markup_reference(&rest[..length]) =>
                {
                    slice.seen += reference;
                    self.expand(slice)?;
                    continue;
                }
                Lexeme::StartTag => self.default_namespaces.enter(None),
                Lexeme::EndTag => self.default_namespaces.leave(),
                _ => {}
            }
            slice.seen += length;
        }
        Ok(())
    }

    /// Where `text` first refers to an entity that may hold elements.
    fn markup_reference(&self, text: &[u8]) -> Option<usize> {
        if !self.dtd.has_markup_entities() {
            return None;
        }
        (0..text.len()).filter(|&at| text[at] == b'&').find(|&at| {
            match Reference::parse(&text[at..]) {
                Ok((Reference::Entity(name), _)) => {
                    self.dtd.entity(name, 0).is_ok_and(|entity| entity.has_markup())
                }
                _ => false,
            }
        })
    }
}
