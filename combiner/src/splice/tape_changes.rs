//! Turns changes to nodes on the tape into patches, with no tree. They write the same bytes as the same pending updates
//! would.

use std::ops::Range;

use xcleave_xml::NodeKind;
use xcleave_xml::input::Inserted;
use xcleave_xml::serialize::escape_text;
use xcleave_xml::view::{TapeNode, TapeView};
use xcleave_xquery::update::InsertPosition;

use super::attributes::{attribute, quoted};
use super::dtd_rules::leaves_new_nodes;
use super::patches::{Patch, Patches};
use super::{ChangeKind, Edits};

/// One change to a node on the tape. New names are in no namespace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TapeChange<'a> {
    Delete,
    /// The new value, not yet escaped.
    ReplaceValue(&'a str),
    Rename(&'a str),
    /// New children, as XML.
    Insert(InsertPosition, &'a str),
    /// The name and the value.
    InsertAttribute(&'a str, &'a str),
    /// What takes the place of a child, as XML.
    Replace(&'a str),
}

impl Edits {
    /// The edits for changes to nodes of `view`. `None` if they might conflict, or need more than patches: if a target
    /// is the root or reaches beyond the part, or the DTD or a namespace has a say.
    pub fn on_tape(
        view: &TapeView<'_>,
        mut changes: Vec<(TapeNode, TapeChange<'_>)>,
    ) -> Option<Self> {
        changes.sort_by_key(|&(target, _)| target);
        changes.dedup_by(|later, earlier| later == earlier && later.1 == TapeChange::Delete);
        changes.is_sorted_by(|a, b| a.0 < b.0).then_some(())?;
        let mut patches = Patches::default();
        patches.list.reserve(changes.len());
        let mut builder =
            PatchBuilder { view, patches, dropped: 0..0, named: None, escaped: Vec::new() };
        for (target, change) in changes {
            match target.kind() {
                NodeKind::Element => builder.element(target, change)?,
                NodeKind::Attribute => builder.attribute(target, change)?,
                NodeKind::Text => builder.child(view.text_source(target), change)?,
                _ => return None,
            }
        }
        let mut patches = builder.patches;
        patches.list.sort_by_key(|patch| (patch.source.start, patch.is_last));
        Some(Self { patches, ..Self::default() })
    }
}

/// Takes changes in the document order of their targets.
struct PatchBuilder<'b, 'a> {
    view: &'b TapeView<'a>,
    patches: Patches,
    /// The last source that has given way to something else. A change in it has no effect.
    dropped: Range<u64>,
    /// The last element that has got a new name for an attribute.
    named: Option<TapeNode>,
    escaped: Vec<u8>,
}

impl PatchBuilder<'_, '_> {
    #[inline]
    fn add(&mut self, source: Range<u64>, text: &str, form: Inserted, change: Option<ChangeKind>) {
        let start = self.patches.text.len();
        self.patches.text.push_str(text);
        let text = start..self.patches.text.len();
        self.patches.list.push(Patch { source, text, form, change, is_last: false });
    }

    /// Puts whole nodes in the place of `source`, and so drops all in it.
    fn add_nodes(&mut self, source: Range<u64>, xml: &str, change: ChangeKind) -> Option<()> {
        if !source.is_empty() {
            self.dropped = source.clone();
        }
        leaves_new_nodes(self.view.dtd(), xml)
            .then(|| self.add(source, xml, Inserted::Markup, Some(change)))
    }

    /// Calls `add` with a text as XML.
    fn with_escaped(
        &mut self,
        text: &str,
        add: impl FnOnce(&mut Self, &str) -> Option<()>,
    ) -> Option<()> {
        let mut escaped = std::mem::take(&mut self.escaped);
        escaped.clear();
        escape_text(&mut escaped, text);
        add(self, str::from_utf8(&escaped).ok()?)?;
        self.escaped = escaped;
        Some(())
    }

    /// A change that is the same for an element and a text node.
    fn child(&mut self, source: Range<u64>, change: TapeChange<'_>) -> Option<()> {
        let (source, xml, kind) = match change {
            TapeChange::Delete => (source.clone(), "", ChangeKind::Delete),
            TapeChange::Replace(xml) => (source.clone(), xml, ChangeKind::Replace),
            TapeChange::ReplaceValue(_)
            | TapeChange::Insert(InsertPosition::Before | InsertPosition::After, _)
                if self.dropped.contains(&source.start) =>
            {
                return Some(());
            }
            TapeChange::ReplaceValue(text) => {
                return self.with_escaped(text, |it, xml| {
                    it.add_nodes(source, xml, ChangeKind::ReplaceValue)
                });
            }
            TapeChange::Insert(position, "") if position.is_beside() => return Some(()),
            TapeChange::Insert(InsertPosition::Before, xml) => {
                (source.start..source.start, xml, ChangeKind::Insert)
            }
            TapeChange::Insert(InsertPosition::After, xml) => {
                (source.end..source.end, xml, ChangeKind::Insert)
            }
            _ => return None,
        };
        if kind != ChangeKind::Insert && self.dropped.contains(&source.start) {
            return Some(());
        }
        self.add_nodes(source, xml, kind)
    }

    fn has_rules(&self, element: &str) -> bool {
        self.view.dtd().attributes(element.as_bytes()).is_some()
    }

    /// Whether the attributes of an element may be changed, and one of them be given `name`.
    fn may_change_tag(&mut self, element: TapeNode, name: Option<&str>) -> bool {
        let has_rules =
            self.view.dtd().has_attribute_rules() && self.has_rules(self.view.name(element));
        let is_clash = |name| {
            self.named.replace(element) == Some(element) || self.view.has_attribute(element, name)
        };
        !has_rules && !name.is_some_and(is_clash)
    }

    fn element(&mut self, element: TapeNode, change: TapeChange<'_>) -> Option<()> {
        let (view, source) = (self.view, self.view.element_source(element)?);
        let (start_tag, end_tag) = (source.start_tag, source.end_tag);
        let whole = start_tag.start..end_tag.as_ref().unwrap_or(&start_tag).end;
        match change {
            TapeChange::Delete | TapeChange::Replace(_) => self.child(whole, change),
            TapeChange::Insert(position, _) if position.is_beside() => self.child(whole, change),
            TapeChange::InsertAttribute(name, _) if !self.may_change_tag(element, Some(name)) => {
                None
            }
            TapeChange::Rename(name)
                if !view.default_namespace(element).is_empty()
                    || !self.may_change_tag(element, None)
                    || self.has_rules(name) =>
            {
                None
            }
            _ if self.dropped.contains(&whole.start) => Some(()),
            TapeChange::InsertAttribute(name, value) => {
                let end = view.end_of_attributes(element);
                let text = attribute(name, value);
                self.add(end..end, &text, Inserted::Attributes, Some(ChangeKind::Insert));
                Some(())
            }
            TapeChange::Rename(name) => {
                let old = |start: u64| start..start + view.name(element).len() as u64;
                self.add(old(whole.start + 1), name, Inserted::Name, Some(ChangeKind::Rename));
                end_tag
                    .into_iter()
                    .for_each(|tag| self.add(old(tag.start + 2), name, Inserted::Name, None));
                Some(())
            }
            TapeChange::ReplaceValue(text) => {
                self.with_escaped(text, |builder, xml| match end_tag {
                    Some(end_tag) => builder.add_nodes(
                        start_tag.end..end_tag.start,
                        xml,
                        ChangeKind::ReplaceValue,
                    ),
                    None => builder.fill(element, whole.end, xml, ChangeKind::ReplaceValue),
                })
            }
            TapeChange::Insert(_, "") => Some(()),
            TapeChange::Insert(position, xml) => {
                let Some(end_tag) = end_tag else {
                    return self.fill(element, whole.end, xml, ChangeKind::Insert);
                };
                let is_last = position != InsertPosition::First;
                let at = if is_last { end_tag.start } else { start_tag.end };
                self.add_nodes(at..at, xml, ChangeKind::Insert)?;
                self.patches.list.last_mut().map(|patch| patch.is_last = is_last)
            }
        }
    }

    /// Gives content to an `<a/>` that ends at `end`.
    fn fill(&mut self, element: TapeNode, end: u64, xml: &str, change: ChangeKind) -> Option<()> {
        if xml.is_empty() {
            return self.add_nodes(end..end, xml, change);
        }
        self.add(end - 2..end - 1, "", Inserted::Name, None);
        self.add_nodes(end..end, xml, change)?;
        let end_tag = ["</", self.view.name(element), ">"].concat();
        self.add(end..end, &end_tag, Inserted::Repeated, None);
        Some(())
    }

    fn attribute(&mut self, node: TapeNode, change: TapeChange<'_>) -> Option<()> {
        let (view, source) = (self.view, self.view.attribute_source(node)?);
        let name = if let TapeChange::Rename(name) = change { Some(name) } else { None };
        self.may_change_tag(node.owner(), name).then_some(())?;
        let (range, text, form, kind) = match change {
            TapeChange::Delete => (
                source.space..source.value.end + 1,
                "".into(),
                Inserted::Attributes,
                ChangeKind::Delete,
            ),
            TapeChange::ReplaceValue(value) => (
                source.value,
                quoted(value, source.quote),
                Inserted::Text,
                ChangeKind::ReplaceValue,
            ),
            // The value of `xml:id` is normalized by its name.
            TapeChange::Rename(name) if !view.name(node).contains(':') => {
                let old = source.name..source.name + view.name(node).len() as u64;
                (old, name.into(), Inserted::Name, ChangeKind::Rename)
            }
            _ => return None,
        };
        if !self.dropped.contains(&source.name) {
            self.add(range, &text, form, Some(kind));
        }
        Some(())
    }
}
