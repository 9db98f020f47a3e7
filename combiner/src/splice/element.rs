//! The tags of an element that stays.

use std::io::Write;

use xcleave_xml::Position;
use xcleave_xml::chars::is_space;
use xcleave_xml::input::Inserted;
use xcleave_xml::lexer::{Piece, next_piece};
use xcleave_xml::scan::StartTag;
use xcleave_xquery::Result;

use super::edits::{ContentEdit, ElementEdit, Level};
use super::stretch::{Stretch, mismatch};
use super::{ChangeKind, Splicer};

/// How an element starts in the source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tag {
    Start,
    /// `<a/>`, which is the whole element.
    Empty,
}

impl<W: Write> Splicer<W> {
    /// Passes the tag that comes next, and writes what the element gets straight after it.
    pub(super) fn start_element(
        &mut self,
        stretch: &mut Stretch<'_>,
        edit: &ElementEdit,
        end: Option<Position>,
    ) -> Result<Tag> {
        let start = stretch.seen;
        let (form, length) = match next_piece(&stretch.text.as_bytes()[start..]) {
            Some((Piece::StartTag, length)) => (Tag::Start, length),
            Some((Piece::EmptyTag, length)) => (Tag::Empty, length),
            _ => return Err(mismatch()),
        };
        let tag = StartTag::at_start_of(&stretch.text[start..start + length]);
        let name = edit.name.as_deref();
        if let Some(name) = name {
            let old = start + 1..start + 1 + tag.name().len();
            self.change(stretch, ChangeKind::Rename, old, name, Inserted::Name)?;
        }
        let may_change_rules = name.is_some() && self.dtd.has_attribute_rules();
        if edit.tag.is_some() || may_change_rules || self.shields.parent_namespace().is_some() {
            self.edit_attributes(stretch, tag, edit)?;
        }
        stretch.seen += length;
        self.shields.enter(edit.tag.as_ref().and_then(|tag| tag.default_namespace.clone()));
        match form {
            Tag::Start => self.start_content(stretch, &edit.content, end)?,
            Tag::Empty => {
                self.fill_empty(stretch, &edit.content, name.unwrap_or(tag.name()))?;
                self.shields.leave();
            }
        }
        Ok(form)
    }

    fn start_content(
        &mut self,
        stretch: &mut Stretch<'_>,
        content: &ContentEdit,
        end: Option<Position>,
    ) -> Result<()> {
        match content {
            ContentEdit::Keep => Ok(()),
            ContentEdit::Extend { first, .. } => self.insert(stretch, first, Level::InElement),
            ContentEdit::Replace(text) => {
                let rest = stretch.up_to(end);
                let end_tag = end.and_then(|_| rest.rfind("</"));
                let old = &rest[..end_tag.unwrap_or(rest.len())];
                self.summary.note(
                    ChangeKind::ReplaceValue,
                    1,
                    stretch.offset(stretch.seen),
                    old,
                    text,
                );
                self.write_nodes(stretch, text, Level::InElement)
            }
        }
    }

    /// Opens up the `<a/>` that has just been passed, if it gets any content.
    fn fill_empty(
        &mut self,
        stretch: &mut Stretch<'_>,
        content: &ContentEdit,
        name: &str,
    ) -> Result<()> {
        let offset = stretch.offset(stretch.seen);
        if let ContentEdit::Replace(text) = content {
            self.summary.note(ChangeKind::ReplaceValue, 1, offset, "", text);
        }
        let slash = stretch.seen - "/>".len();
        match content {
            ContentEdit::Keep => return Ok(()),
            ContentEdit::Replace(text) if text.is_empty() => return Ok(()),
            ContentEdit::Replace(text) => {
                self.out.replace(stretch, slash..slash + 1, "", Inserted::Name)?;
                self.write_nodes(stretch, text, Level::InElement)?;
            }
            ContentEdit::Extend { first, last } => {
                self.out.replace(stretch, slash..slash + 1, "", Inserted::Name)?;
                self.insert(stretch, first, Level::InElement)?;
                self.insert(stretch, last, Level::InElement)?;
            }
        }
        ["</", name, ">"].iter().try_for_each(|part| self.out.insert(part, Inserted::Repeated))
    }

    /// Passes the end tag that comes next and reaches to `end`.
    pub(super) fn end_element(
        &mut self,
        stretch: &mut Stretch<'_>,
        edit: &ElementEdit,
        end: usize,
    ) -> Result<()> {
        let inside = stretch.text[stretch.seen..end]
            .strip_prefix("</")
            .and_then(|tag| tag.strip_suffix('>'));
        let old_name = inside.ok_or_else(mismatch)?.trim_end_matches(is_space);
        if let ContentEdit::Extend { last, .. } = &edit.content {
            self.insert(stretch, last, Level::InElement)?;
        }
        if let Some(name) = &edit.name {
            let start = stretch.seen + "</".len();
            self.out.replace(stretch, start..start + old_name.len(), name, Inserted::Name)?;
        }
        stretch.seen = end;
        self.shields.leave();
        Ok(())
    }
}
