//! The tags of an element that stays.

use std::io::Write;

use xcleave_xml::Position;
use xcleave_xml::chars::is_space;
use xcleave_xml::input::Inserted;
use xcleave_xml::lexer::{Lexeme, next_lexeme};
use xcleave_xml::scan::StartTag;
use xcleave_xquery::Result;

use super::edits::{ContentEdit, ElementEdit, NodeLevel};
use super::slice::{SourceSlice, mismatch};
use super::{ChangeKind, Splicer};

/// How an element starts in the source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TagForm {
    Start,
    /// `<a/>`, which is the whole element.
    Empty,
}

impl<W: Write> Splicer<W> {
    /// Passes the tag that comes next, and writes what the element gets straight after it.
    pub(super) fn start_element(
        &mut self,
        slice: &mut SourceSlice<'_>,
        edit: &ElementEdit,
        end: Option<Position>,
    ) -> Result<TagForm> {
        let start = slice.seen;
        let (form, length) = match next_lexeme(&slice.text.as_bytes()[start..]) {
            Some((Lexeme::StartTag, length)) => (TagForm::Start, length),
            Some((Lexeme::EmptyTag, length)) => (TagForm::Empty, length),
            _ => return Err(mismatch()),
        };
        let tag = StartTag::at_start_of(&slice.text[start..start + length]);
        let name = edit.name.as_deref();
        if let Some(name) = name {
            let old = start + 1..start + 1 + tag.name().len();
            self.change(slice, ChangeKind::Rename, old, name, Inserted::Name)?;
        }
        let may_change_rules = name.is_some() && self.dtd.has_attribute_rules();
        if edit.tag.is_some()
            || may_change_rules
            || self.default_namespaces.parent_namespace().is_some()
        {
            self.edit_attributes(slice, tag, edit)?;
        }
        slice.seen += length;
        self.default_namespaces
            .enter(edit.tag.as_ref().and_then(|tag| tag.default_namespace.clone()));
        match form {
            TagForm::Start => self.start_content(slice, &edit.content, end)?,
            TagForm::Empty => {
                self.fill_empty(slice, &edit.content, name.unwrap_or(tag.name()))?;
                self.default_namespaces.leave();
            }
        }
        Ok(form)
    }

    fn start_content(
        &mut self,
        slice: &mut SourceSlice<'_>,
        content: &ContentEdit,
        end: Option<Position>,
    ) -> Result<()> {
        match content {
            ContentEdit::Keep => Ok(()),
            ContentEdit::Extend { first, .. } => self.insert(slice, first, NodeLevel::InElement),
            ContentEdit::Replace(text) => {
                let rest = slice.up_to(end);
                let end_tag = end.and_then(|_| rest.rfind("</"));
                let old = &rest[..end_tag.unwrap_or(rest.len())];
                self.summary.note(ChangeKind::ReplaceValue, 1, slice.offset(slice.seen), old, text);
                self.write_nodes(slice, text, NodeLevel::InElement)
            }
        }
    }

    /// Opens up the `<a/>` that has just been passed, if it gets any content.
    fn fill_empty(
        &mut self,
        slice: &mut SourceSlice<'_>,
        content: &ContentEdit,
        name: &str,
    ) -> Result<()> {
        let offset = slice.offset(slice.seen);
        if let ContentEdit::Replace(text) = content {
            self.summary.note(ChangeKind::ReplaceValue, 1, offset, "", text);
        }
        let slash = slice.seen - "/>".len();
        match content {
            ContentEdit::Keep => return Ok(()),
            ContentEdit::Replace(text) if text.is_empty() => return Ok(()),
            ContentEdit::Replace(text) => {
                self.out.replace(slice, slash..slash + 1, "", Inserted::Name)?;
                self.write_nodes(slice, text, NodeLevel::InElement)?;
            }
            ContentEdit::Extend { first, last } => {
                self.out.replace(slice, slash..slash + 1, "", Inserted::Name)?;
                self.insert(slice, first, NodeLevel::InElement)?;
                self.insert(slice, last, NodeLevel::InElement)?;
            }
        }
        ["</", name, ">"].iter().try_for_each(|part| self.out.insert(part, Inserted::Repeated))
    }

    /// Passes the end tag that comes next and reaches to `end`.
    pub(super) fn end_element(
        &mut self,
        slice: &mut SourceSlice<'_>,
        edit: &ElementEdit,
        end: usize,
    ) -> Result<()> {
        let inside =
            slice.text[slice.seen..end].strip_prefix("</").and_then(|tag| tag.strip_suffix('>'));
        let old_name = inside.ok_or_else(mismatch)?.trim_end_matches(is_space);
        if let ContentEdit::Extend { last, .. } = &edit.content {
            self.insert(slice, last, NodeLevel::InElement)?;
        }
        if let Some(name) = &edit.name {
            let start = slice.seen + "</".len();
            self.out.replace(slice, start..start + old_name.len(), name, Inserted::Name)?;
        }
        slice.seen = end;
        self.default_namespaces.leave();
        Ok(())
    }
}
