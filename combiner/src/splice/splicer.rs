//! The pass over the source, from one edit to the next.

use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::chars::is_space;
use xcleave_xml::dtd::Dtd;
use xcleave_xml::input::{Inserted, Rewriter};
use xcleave_xml::serialize::Bindings;
use xcleave_xml::{Position, scan};
use xcleave_xquery::{Error, Result};

use super::default_namespace::DefaultNamespaces;
use super::dtd_rules::new_nodes;
use super::edits::{Edits, Insertion, NamespacesInScope, NodeAction, NodeEdit, NodeLevel};
use super::element::TagForm;
use super::patches::Patches;
use super::queue::EditQueue;
use super::slice::{NodeEdge, SliceLocation, SourceSlice, mismatch};
use super::top::{PrologOffsets, TopLevel};
use super::writer::SpliceWriter;
use super::{ChangeKind, ChangeSummary};

/// Writes one document with its edits. After an error, the output must be thrown away.
pub struct Splicer<W> {
    pub(super) dtd: Arc<Dtd>,
    pub(super) out: SpliceWriter<W>,
    pub(super) summary: ChangeSummary,
    pub(super) default_namespaces: DefaultNamespaces,
    /// The prefixes that the edits of open elements have declared.
    pub(super) declared: Bindings,
    pub(super) queue: EditQueue,
    pub(super) patches: Patches,
    /// The nodes that have started and have something happen at their end, outermost first.
    pub(super) open: Vec<OpenEdit>,
    /// Where elements end that were open at the end of a part, by where they start.
    ends: BTreeMap<u64, u64>,
    pub(super) top: TopLevel,
    pub(super) prolog: PrologOffsets,
    /// The bytes fed so far.
    pub(super) offset: u64,
}

pub(super) struct OpenEdit {
    pub edit: NodeEdit,
    /// The number of `declared` prefixes outside it.
    declared: usize,
}

impl<W: Write> Splicer<W> {
    /// A splicer for a document with this DTD. It makes many small writes.
    pub fn new(dtd: Arc<Dtd>, rewriter: Rewriter<W>) -> Self {
        Self {
            dtd,
            out: SpliceWriter::new(rewriter),
            summary: ChangeSummary::default(),
            default_namespaces: DefaultNamespaces::default(),
            declared: Bindings::default(),
            queue: EditQueue::default(),
            patches: Patches::default(),
            open: Vec::new(),
            ends: BTreeMap::new(),
            top: TopLevel::default(),
            prolog: PrologOffsets::default(),
            offset: 0,
        }
    }

    /// Takes edits, before the bytes in which their targets start. The document node starts at 0.
    pub fn add(&mut self, edits: Edits) {
        self.top.merge(edits.top);
        self.queue.add(edits.nodes);
        if !edits.patches.is_empty() {
            self.patches = edits.patches;
        }
    }

    /// Learns where elements end whose trees do not know, before the bytes with their end tags. A
    /// pair has the offset of a start tag and the offset after its end tag.
    pub fn closed(&mut self, elements: &[(u64, u64)]) {
        self.ends.extend(elements.iter().copied());
        for open in &mut self.open {
            find_end(&self.ends, &mut open.edit);
        }
    }

    /// Takes the next slice of the source, which must not end inside a text node or any markup.
    pub fn feed(&mut self, text: &str) -> Result<()> {
        let mut slice = SourceSlice::source(text, self.offset);
        self.prolog.read(text, self.offset);
        if let Some(first_child) = self.prolog.first_child.filter(|&child| child >= self.offset) {
            let first = std::mem::take(&mut self.top.first);
            slice.seen = (first_child - self.offset) as usize;
            self.insert(&mut slice, &first, NodeLevel::Top)?;
        }
        self.splice(&mut slice)?;
        self.offset += text.len() as u64;
        self.ends.retain(|_, end| *end > self.offset);
        Ok(())
    }

    /// Ends the document, and checks that it still is one.
    pub fn finish(mut self) -> Result<(ChangeSummary, W)> {
        let has_edits = self.queue.next_start().is_some() || !self.patches.is_empty();
        if !self.open.is_empty() || has_edits || !self.top.first.is_empty() {
            return Err(mismatch());
        }
        self.top.check(&self.prolog)?;
        self.summary.adds_outer_space = self.top.adds_space;
        let last = std::mem::take(&mut self.top.last);
        self.insert(&mut SourceSlice::source("", self.offset), &last, NodeLevel::Top)?;
        Ok((self.summary, self.out.finish()?))
    }

    fn splice(&mut self, slice: &mut SourceSlice<'_>) -> Result<()> {
        while let Some((position, edge)) = self.next_event() {
            match slice.locate(position, edge)? {
                SliceLocation::Later => break,
                _ if edge == NodeEdge::Start && self.is_dropping() => _ = self.queue.pop(),
                SliceLocation::InReference(index) => {
                    self.advance(slice, index)?;
                    self.expand(slice)?;
                }
                SliceLocation::At(index) if edge == NodeEdge::End => self.end_node(slice, index)?,
                SliceLocation::At(index) => {
                    self.advance(slice, index)?;
                    self.start_node(slice)?;
                }
            }
        }
        self.advance(slice, slice.text.len())?;
        self.out.keep(slice, slice.text.len())
    }

    fn next_event(&self) -> Option<(Position, NodeEdge)> {
        match (self.open.last().and_then(|open| open.edit.end), self.queue.next_start()) {
            (Some(end), start) if start.is_none_or(|start| end <= start) => {
                Some((end, NodeEdge::End))
            }
            (_, start) => Some((start?, NodeEdge::Start)),
        }
    }

    pub(super) fn is_dropping(&self) -> bool {
        self.open.last().is_some_and(|open| open.edit.drops_content())
    }

    /// Passes the text up to `end`, in which no edit of a node starts or ends.
    #[inline]
    fn advance(&mut self, slice: &mut SourceSlice<'_>, end: usize) -> Result<()> {
        if self.is_dropping() {
            self.patches.discard_before(slice.offset(end));
            self.out.skip(slice, end)?;
        } else if self.has_patches(slice.offset(slice.seen)) && !slice.is_expansion() {
            self.patch(slice, end)?;
        } else if self.default_namespaces.is_active() {
            self.undeclare_in_children(slice, end)?;
        }
        slice.seen = end;
        Ok(())
    }

    /// Writes what the entity reference that comes next stands for in its place, with its edits.
    pub(super) fn expand(&mut self, slice: &mut SourceSlice<'_>) -> Result<()> {
        let (start, rest) = (slice.seen, &slice.text[slice.seen..]);
        let length = rest.find(';').filter(|_| rest.starts_with('&')).ok_or_else(mismatch)? + 1;
        let text = scan::expansion(&self.dtd, rest).map_err(|fault| Error::host(fault.message))?;
        slice.seen += length;
        self.out.replace(slice, start..start + length, "", Inserted::Text)?;
        self.out.mark_junction(NodeLevel::InElement);
        self.splice(&mut SourceSlice::expansion(&text, slice.offset(start)))?;
        self.out.mark_junction(NodeLevel::InElement);
        Ok(())
    }

    fn start_node(&mut self, slice: &mut SourceSlice<'_>) -> Result<()> {
        let Some(mut edit) = self.queue.pop() else { return Ok(()) };
        find_end(&self.ends, &mut edit);
        self.insert(slice, &edit.before, edit.level)?;
        let declared = self.declared.len();
        match &edit.action {
            NodeAction::Keep => {}
            NodeAction::Substitute(kind, xml, scope) => {
                self.summary.note(*kind, 1, slice.offset(slice.seen), slice.up_to(edit.end), xml);
                self.write_nodes(slice, &new_nodes(&self.dtd, xml, scope)?, edit.level)?;
            }
            NodeAction::Instruction { target, data } => {
                self.instruction(slice, edit.end, target.as_deref(), data.as_deref())?;
            }
            NodeAction::Element(element) => {
                if self.start_element(slice, element, edit.end)? == TagForm::Empty {
                    self.declared.truncate(declared);
                    return self.insert(slice, &edit.after, edit.level);
                }
            }
        }
        self.open.push(OpenEdit { edit, declared });
        Ok(())
    }

    fn end_node(&mut self, slice: &mut SourceSlice<'_>, end: usize) -> Result<()> {
        let inner_end = match self.open.last().map(|open| &open.edit.action) {
            Some(NodeAction::Element(_)) => {
                slice.seen + slice.text[slice.seen..end].rfind('<').ok_or_else(mismatch)?
            }
            _ => end,
        };
        self.advance(slice, inner_end)?;
        let Some(OpenEdit { edit, declared }) = self.open.pop() else { return Ok(()) };
        if let NodeAction::Element(element) = &edit.action {
            self.end_element(slice, element, end)?;
        }
        self.declared.truncate(declared);
        self.insert(slice, &edit.after, edit.level)
    }

    fn instruction(
        &mut self,
        slice: &mut SourceSlice<'_>,
        end: Option<Position>,
        target: Option<&str>,
        data: Option<&str>,
    ) -> Result<()> {
        let source = slice.up_to(end);
        let inside = source.strip_prefix("<?").and_then(|rest| rest.strip_suffix("?>"));
        let inside = inside.ok_or_else(mismatch)?;
        let start = slice.seen + "<?".len();
        let target_end = start + inside.find(is_space).unwrap_or(inside.len());
        let inside_end = start + inside.len();
        let data_start =
            inside_end - slice.text[target_end..inside_end].trim_start_matches(is_space).len();
        if let Some(target) = target {
            self.change(slice, ChangeKind::Rename, start..target_end, target, Inserted::Name)?;
        }
        if let Some(data) = data {
            if data_start == target_end && !data.is_empty() {
                self.out.replace(slice, target_end..target_end, " ", Inserted::Name)?;
            }
            let range = data_start..inside_end;
            self.change(slice, ChangeKind::ReplaceValue, range, data, Inserted::Name)?;
        }
        slice.seen += source.len();
        Ok(())
    }

    /// Writes `text` in the place of `range`, as one change.
    #[inline]
    pub(super) fn change(
        &mut self,
        slice: &mut SourceSlice<'_>,
        change: ChangeKind,
        range: Range<usize>,
        text: &str,
        kind: Inserted,
    ) -> Result<()> {
        self.summary.note(change, 1, slice.offset(range.start), &slice.text[range.clone()], text);
        self.out.replace(slice, range, text, kind)
    }

    /// Inserts nodes after what has been looked at.
    #[inline]
    pub(super) fn insert(
        &mut self,
        slice: &mut SourceSlice<'_>,
        new: &Insertion,
        level: NodeLevel,
    ) -> Result<()> {
        if new.is_empty() {
            return Ok(());
        }
        let mut write = |xml: &str, scope: &NamespacesInScope, count| {
            self.summary.note(ChangeKind::Insert, count, slice.offset(slice.seen), "", xml);
            self.write_nodes(slice, &new_nodes(&self.dtd, xml, scope)?, level)
        };
        match &new.stored {
            Some(stored) => stored.for_each(write),
            None => write(&new.xml, &new.scope, new.count),
        }
    }

    pub(super) fn write_nodes(
        &mut self,
        slice: &mut SourceSlice<'_>,
        xml: &str,
        level: NodeLevel,
    ) -> Result<()> {
        self.out.keep(slice, slice.seen)?;
        self.out.insert_nodes(&self.default_namespaces.undeclared(xml), level)
    }
}

fn find_end(ends: &BTreeMap<u64, u64>, edit: &mut NodeEdit) {
    if edit.end.is_none() {
        edit.end = ends.get(&edit.start.offset).copied().map(Position::at);
    }
}
