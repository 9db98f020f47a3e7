//! The attributes and namespace declarations in a start tag.

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::dtd::Dtd;
use xcleave_xml::input::Inserted;
use xcleave_xml::scan::{RawAttribute, StartTag};
use xcleave_xml::serialize::escape_attribute;
use xcleave_xquery::{Error, Result};

use super::edits::{AttributeEdit, NewAttribute, TagEdit};
use super::stretch::{Stretch, mismatch};
use super::{ChangeKind, Splicer};

impl<W: Write> Splicer<W> {
    /// Edits `tag`, which comes next in the stretch, after its name.
    pub(super) fn edit_attributes(
        &mut self,
        stretch: &mut Stretch<'_>,
        tag: StartTag<'_>,
        new_name: Option<&str>,
        edit: &TagEdit,
    ) -> Result<()> {
        let dtd = Arc::clone(&self.dtd);
        check_no_default_returns(&dtd, new_name.unwrap_or(tag.name()), edit)?;
        let mut changed = edit.changed.iter().peekable();
        let mut xmlns = self.shields.declaration(edit.default_namespace.as_deref());
        let mut end = stretch.seen + 1 + tag.name().len();
        for old in tag.attributes() {
            let with_space = end..stretch.seen + old.end;
            end = with_space.end;
            if let Some((_, change)) = changed.next_if(|(name, _)| name == old.name) {
                self.edit_written(stretch, old, with_space, change)?;
            } else if old.name == "xmlns" {
                xmlns = None;
                if let Some(uri) = &edit.default_namespace {
                    let (value, text) = new_value(stretch, old, uri);
                    self.out.replace(stretch, value, &text, Inserted::Text)?;
                }
            }
        }
        let (mut added, offset) = (String::new(), stretch.offset(end));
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
            Ok(())
        } else {
            self.out.replace(stretch, end..end, &added, Inserted::Attributes)
        }
    }

    fn edit_written(
        &mut self,
        stretch: &mut Stretch<'_>,
        old: RawAttribute<'_>,
        with_space: Range<usize>,
        change: &AttributeEdit,
    ) -> Result<()> {
        let start = stretch.seen + old.start;
        match change {
            AttributeEdit::Substitute(kind, new) => match attributes(new).strip_prefix(' ') {
                Some(text) => {
                    self.change(stretch, *kind, start..with_space.end, text, Inserted::Attributes)
                }
                None => self.change(stretch, *kind, with_space, "", Inserted::Attributes),
            },
            AttributeEdit::Change { name, value } => {
                if let Some(name) = name {
                    self.change(
                        stretch,
                        ChangeKind::Rename,
                        start..start + old.name.len(),
                        name,
                        Inserted::Name,
                    )?;
                }
                let Some(value) = value else { return Ok(()) };
                let (range, text) = new_value(stretch, old, value);
                self.change(stretch, ChangeKind::ReplaceValue, range, &text, Inserted::Text)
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
                attribute(
                    name.as_deref().unwrap_or(old_name),
                    value.as_deref().unwrap_or(old_value),
                )
            }
        }
    }
}

/// The names and values of the attributes that the DTD gives an element.
fn defaults<'d>(dtd: &'d Dtd, element: &str) -> impl Iterator<Item = (&'d str, &'d str)> + use<'d> {
    let declared = dtd.attributes(element.as_bytes()).unwrap_or_default();
    declared.iter().filter_map(|declared| Some((&*declared.name, declared.default.as_deref()?)))
}

/// Refuses to take away an attribute that every reader would put back.
fn check_no_default_returns(dtd: &Dtd, element: &str, edit: &TagEdit) -> Result<()> {
    let has =
        |attributes: &[NewAttribute], name: &str| attributes.iter().any(|new| new.name == name);
    for (name, _) in defaults(dtd, element) {
        let is_target = edit.changed.iter().any(|(old, _)| old == name);
        let is_written = has(&edit.inserted, name)
            || edit.changed.iter().any(|(old, change)| match change {
                AttributeEdit::Substitute(_, new) => has(new, name),
                AttributeEdit::Change { name: new, .. } => new.as_ref().unwrap_or(old) == name,
            });
        if is_target && !is_written {
            let message = format!(
                "the attribute {name} cannot be taken from the element {element}, because the DTD \
                 gives it a default; replace its value, or remove the default from the DTD"
            );
            return Err(Error::new("XUDY0021", message));
        }
    }
    Ok(())
}

/// Where the value of `old` stands, and `value` escaped for the same quotes.
fn new_value(stretch: &Stretch<'_>, old: RawAttribute<'_>, value: &str) -> (Range<usize>, String) {
    let quote = stretch.seen + old.end - 1;
    let mut text = escaped(value);
    if stretch.text[quote..].starts_with('\'') {
        // Every `&` of the value is `&amp;` by now, so each `&quot;` stands for a quote.
        text = text.replace('\'', "&apos;").replace("&quot;", "\"");
    }
    (quote - old.value.len()..quote, text)
}

fn attributes(new: &[NewAttribute]) -> String {
    new.iter().map(|new| attribute(&new.name, &new.value)).collect()
}

/// A whole attribute, with a space before it.
fn attribute(name: &str, value: &str) -> String {
    [" ", name, "=\"", &escaped(value), "\""].concat()
}

fn escaped(value: &str) -> String {
    let mut bytes = Vec::with_capacity(value.len());
    escape_attribute(&mut bytes, value);
    // Escaping replaces whole characters.
    String::from_utf8(bytes).unwrap_or_default()
}
