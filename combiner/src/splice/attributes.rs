//! The attributes and namespace declarations in a start tag.

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::input::Inserted;
use xcleave_xml::scan::{RawAttribute, StartTag};
use xcleave_xml::serialize::escape_attribute;
use xcleave_xquery::Result;

use super::dtd_rules::{check_edit, defaults, value_to_keep};
use super::edits::{AttributeEdit, ElementEdit, NewAttribute, TagEdit};
use super::slice::{SourceSlice, mismatch};
use super::{ChangeKind, Splicer};

impl<W: Write> Splicer<W> {
    /// Edits `tag`, which comes next in the slice, after its name.
    pub(super) fn edit_attributes(
        &mut self,
        slice: &mut SourceSlice<'_>,
        tag: StartTag<'_>,
        element: &ElementEdit,
    ) -> Result<()> {
        let (dtd, unchanged) = (Arc::clone(&self.dtd), TagEdit::default());
        let (new_name, edit) =
            (element.name.as_deref(), element.tag.as_deref().unwrap_or(&unchanged));
        let mut changed = edit.changed.iter().peekable();
        let mut xmlns = self.default_namespaces.declaration(edit.default_namespace.as_deref());
        let declared = (&self.declared, xmlns.is_some());
        let mut added = check_edit(&dtd, tag, (new_name, &element.scope), edit, declared)?;
        let mut end = slice.seen + 1 + tag.name().len();
        for old in tag.attributes() {
            let with_space = end..slice.seen + old.end;
            end = with_space.end;
            let change = changed.next_if(|(name, _)| name == old.name).map(|(_, change)| change);
            if let Some(change) = change {
                self.edit_written(slice, old, with_space, change)?;
            }
            xmlns.take_if(|_| old.name == "xmlns");
            let kept_as = |name: &str| {
                value_to_keep(&dtd, (tag.name(), old), (new_name.unwrap_or(tag.name()), name))
            };
            let value = match (change, &edit.default_namespace) {
                (None, Some(uri)) if old.name == "xmlns" => Some(uri.to_string()),
                (None, _) if new_name.is_some() => kept_as(old.name),
                (Some(AttributeEdit::Change { name: Some(name), value: None }), _) => kept_as(name),
                _ => None,
            };
            if let Some(value) = value {
                let (range, text) = new_value(slice, old, &value);
                self.out.replace(slice, range, &text, Inserted::Text)?;
            }
        }
        let offset = slice.offset(end);
        for (name, value) in defaults(&dtd, tag.name()) {
            if tag.attributes().any(|written| written.name == name) {
                continue;
            }
            if let Some((_, change)) = changed.next_if(|(changed, _)| changed == name) {
                added += &self.edit_default(offset, name, value, change);
            } else if name == "xmlns" && edit.default_namespace.is_some() {
                xmlns.clone_from(&edit.default_namespace);
            } else {
                xmlns.take_if(|_| name == "xmlns");
                // The defaults belong to the old name.
                added.extend(new_name.map(|_| attribute(name, value)));
            }
        }
        if changed.next().is_some() {
            return Err(mismatch());
        }
        added.extend(xmlns.map(|uri| attribute("xmlns", &uri)));
        for (prefix, uri) in &edit.prefixes {
            if self.declared.change(prefix, uri) {
                added += &attribute(&format!("xmlns:{prefix}"), uri);
            }
        }
        for new in &edit.inserted {
            let text = attribute(&new.name, &new.value);
            self.summary.note(ChangeKind::Insert, 1, offset, "", &text);
            added += &text;
        }
        if added.is_empty() {
            return Ok(());
        }
        self.out.replace(slice, end..end, &added, Inserted::Attributes)
    }

    fn edit_written(
        &mut self,
        slice: &mut SourceSlice<'_>,
        old: RawAttribute<'_>,
        with_space: Range<usize>,
        change: &AttributeEdit,
    ) -> Result<()> {
        let start = slice.seen + old.start;
        match change {
            AttributeEdit::Substitute(kind, new) => match attributes(new).strip_prefix(' ') {
                Some(text) => {
                    self.change(slice, *kind, start..with_space.end, text, Inserted::Attributes)
                }
                None => self.change(slice, *kind, with_space, "", Inserted::Attributes),
            },
            AttributeEdit::Change { name, value } => {
                if let Some(name) = name {
                    let range = start..start + old.name.len();
                    self.change(slice, ChangeKind::Rename, range, name, Inserted::Name)?;
                }
                let Some(value) = value else { return Ok(()) };
                let (range, text) = new_value(slice, old, value);
                self.change(slice, ChangeKind::ReplaceValue, range, &text, Inserted::Text)
            }
        }
    }

    /// What to write for an attribute that only the DTD gave the element.
    fn edit_default(
        &mut self,
        offset: u64,
        old_name: &str,
        old_value: &str,
        change: &AttributeEdit,
    ) -> String {
        match change {
            AttributeEdit::Substitute(kind, new) => {
                let text = attributes(new);
                self.summary.note(*kind, 1, offset, &attribute(old_name, old_value), &text);
                text
            }
            AttributeEdit::Change { name, value } => {
                if let Some(name) = name {
                    self.summary.note(ChangeKind::Rename, 1, offset, old_name, name);
                }
                if let Some(value) = value {
                    self.summary.note(ChangeKind::ReplaceValue, 1, offset, old_value, value);
                }
                let name = name.as_deref().unwrap_or(old_name);
                attribute(name, value.as_deref().unwrap_or(old_value))
            }
        }
    }
}

/// Where the value of `old` stands, and `value` escaped for the same quotes.
fn new_value(
    slice: &SourceSlice<'_>,
    old: RawAttribute<'_>,
    value: &str,
) -> (Range<usize>, String) {
    let quote = slice.seen + old.end - 1;
    (quote - old.value.len()..quote, quoted(value, slice.text.as_bytes()[quote]))
}

/// A value as it stands between two of `quote`.
pub(super) fn quoted(value: &str, quote: u8) -> String {
    match escaped(value) {
        // Every `&` of the value is `&amp;` by now, so each `&quot;` stands for a quote.
        text if quote == b'\'' => text.replace('\'', "&apos;").replace("&quot;", "\""),
        text => text,
    }
}

fn attributes(new: &[NewAttribute]) -> String {
    new.iter().map(|new| attribute(&new.name, &new.value)).collect()
}

/// A whole attribute, with a space before it.
pub(super) fn attribute(name: &str, value: &str) -> String {
    [" ", name, "=\"", &escaped(value), "\""].concat()
}

fn escaped(value: &str) -> String {
    let mut bytes = Vec::with_capacity(value.len());
    escape_attribute(&mut bytes, value);
    // Escaping replaces whole characters.
    String::from_utf8(bytes).unwrap_or_default()
}
