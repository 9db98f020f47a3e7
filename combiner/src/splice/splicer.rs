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

use super::declared::new_nodes;
use super::edits::{Action, Edits, Insertion, Level, NodeEdit, Scope};
use super::element::Tag;
use super::queue::Queue;
use super::shield::Shields;
use super::stretch::{Edge, Place, Stretch, mismatch};
use super::top::{Prolog, TopLevel};
use super::writer::Writer;
use super::{ChangeKind, Summary};

/// Writes one document with its edits. After an error, the output must be thrown away.
pub struct Splicer<W> {
    pub(super) dtd: Arc<Dtd>,
    pub(super) out: Writer<W>,
    pub(super) summary: Summary,
    pub(super) shields: Shields,
    /// The prefixes that the edits of open elements have declared.
    pub(super) declared: Bindings,
    pub(super) queue: Queue,
    /// The nodes that have started and have something happen at their end, outermost first.
    pub(super) open: Vec<Open>,
    /// Where elements end that were open at the end of a part, by where they start.
    ends: BTreeMap<u64, u64>,
    pub(super) top: TopLevel,
    pub(super) prolog: Prolog,
    /// The bytes fed so far.
    pub(super) offset: u64,
}

pub(super) struct Open {
    pub edit: NodeEdit,
    /// The number of `declared` prefixes outside it.
    declared: usize,
}

impl<W: Write> Splicer<W> {
    /// A splicer for a document with this DTD. It makes many small writes.
    pub fn new(dtd: Arc<Dtd>, rewriter: Rewriter<W>) -> Self {
        Self {
            dtd,
            out: Writer::new(rewriter),
            summary: Summary::default(),
            shields: Shields::default(),
            declared: Bindings::default(),
            queue: Queue::default(),
            open: Vec::new(),
            ends: BTreeMap::new(),
            top: TopLevel::default(),
            prolog: Prolog::default(),
            offset: 0,
        }
    }

    /// Takes edits, before the bytes in which their targets start. The document node starts at 0.
    pub fn add(&mut self, edits: Edits) {
        self.top.merge(edits.top);
        self.queue.add(edits.nodes);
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
        let mut stretch = Stretch::source(text, self.offset);
        self.prolog.read(text, self.offset);
        if let Some(first_child) = self.prolog.first_child.filter(|&child| child >= self.offset) {
            let first = std::mem::take(&mut self.top.first);
            stretch.seen = (first_child - self.offset) as usize;
            self.insert(&mut stretch, &first, Level::Top)?;
        }
        self.splice(&mut stretch)?;
        self.offset += text.len() as u64;
        self.ends.retain(|_, end| *end > self.offset);
        Ok(())
    }

    /// Ends the document, and checks that it still is one.
    pub fn finish(mut self) -> Result<(Summary, W)> {
        if !self.open.is_empty() || self.queue.next_start().is_some() || !self.top.first.is_empty()
        {
            return Err(mismatch());
        }
        self.top.check(&self.prolog)?;
        let last = std::mem::take(&mut self.top.last);
        self.insert(&mut Stretch::source("", self.offset), &last, Level::Top)?;
        Ok((self.summary, self.out.finish()?))
    }

    fn splice(&mut self, stretch: &mut Stretch<'_>) -> Result<()> {
        while let Some((position, edge)) = self.next_event() {
            match stretch.locate(position, edge)? {
                Place::Later => break,
                _ if edge == Edge::Start && self.is_dropping() => _ = self.queue.pop(),
                Place::InReference(index) => {
                    self.advance(stretch, index)?;
                    self.expand(stretch)?;
                }
                Place::At(index) if edge == Edge::End => self.end_node(stretch, index)?,
                Place::At(index) => {
                    self.advance(stretch, index)?;
                    self.start_node(stretch)?;
                }
            }
        }
        self.advance(stretch, stretch.text.len())?;
        self.out.keep(stretch, stretch.text.len())
    }

    fn next_event(&self) -> Option<(Position, Edge)> {
        match (self.open.last().and_then(|open| open.edit.end), self.queue.next_start()) {
            (Some(end), start) if start.is_none_or(|start| end <= start) => Some((end, Edge::End)),
            (_, start) => Some((start?, Edge::Start)),
        }
    }

    pub(super) fn is_dropping(&self) -> bool {
        self.open.last().is_some_and(|open| open.edit.drops_content())
    }

    /// Passes the text up to `end`, in which no edit starts or ends.
    #[inline]
    fn advance(&mut self, stretch: &mut Stretch<'_>, end: usize) -> Result<()> {
        if self.is_dropping() {
            self.out.skip(stretch, end)?;
        } else if self.shields.is_active() {
            self.shield_children(stretch, end)?;
        }
        stretch.seen = end;
        Ok(())
    }

    /// Writes what the entity reference that comes next stands for in its place, with its edits.
    pub(super) fn expand(&mut self, stretch: &mut Stretch<'_>) -> Result<()> {
        let (start, rest) = (stretch.seen, &stretch.text[stretch.seen..]);
        let length = rest.find(';').filter(|_| rest.starts_with('&')).ok_or_else(mismatch)? + 1;
        let text = scan::expansion(&self.dtd, rest).map_err(|fault| Error::host(fault.message))?;
        stretch.seen += length;
        self.out.replace(stretch, start..start + length, "", Inserted::Text)?;
        self.out.seam(Level::InElement);
        self.splice(&mut Stretch::expansion(&text, stretch.offset(start)))?;
        self.out.seam(Level::InElement);
        Ok(())
    }

    fn start_node(&mut self, stretch: &mut Stretch<'_>) -> Result<()> {
        let Some(mut edit) = self.queue.pop() else { return Ok(()) };
        find_end(&self.ends, &mut edit);
        self.insert(stretch, &edit.before, edit.level)?;
        let declared = self.declared.len();
        match &edit.action {
            Action::Keep => {}
            Action::Substitute(kind, xml, scope) => {
                self.summary.note(
                    *kind,
                    1,
                    stretch.offset(stretch.seen),
                    stretch.up_to(edit.end),
                    xml,
                );
                self.write_nodes(stretch, &new_nodes(&self.dtd, xml, scope)?, edit.level)?;
            }
            Action::Instruction { target, data } => {
                self.instruction(stretch, edit.end, target.as_deref(), data.as_deref())?;
            }
            Action::Element(element) => {
                if self.start_element(stretch, element, edit.end)? == Tag::Empty {
                    self.declared.truncate(declared);
                    return self.insert(stretch, &edit.after, edit.level);
                }
            }
        }
        self.open.push(Open { edit, declared });
        Ok(())
    }

    fn end_node(&mut self, stretch: &mut Stretch<'_>, end: usize) -> Result<()> {
        let inner_end = match self.open.last().map(|open| &open.edit.action) {
            Some(Action::Element(_)) => {
                stretch.seen + stretch.text[stretch.seen..end].rfind('<').ok_or_else(mismatch)?
            }
            _ => end,
        };
        self.advance(stretch, inner_end)?;
        let Some(Open { edit, declared }) = self.open.pop() else { return Ok(()) };
        if let Action::Element(element) = &edit.action {
            self.end_element(stretch, element, end)?;
        }
        self.declared.truncate(declared);
        self.insert(stretch, &edit.after, edit.level)
    }

    fn instruction(
        &mut self,
        stretch: &mut Stretch<'_>,
        end: Option<Position>,
        target: Option<&str>,
        data: Option<&str>,
    ) -> Result<()> {
        let source = stretch.up_to(end);
        let inside = source.strip_prefix("<?").and_then(|rest| rest.strip_suffix("?>"));
        let inside = inside.ok_or_else(mismatch)?;
        let start = stretch.seen + "<?".len();
        let target_end = start + inside.find(is_space).unwrap_or(inside.len());
        let inside_end = start + inside.len();
        let data_start =
            inside_end - stretch.text[target_end..inside_end].trim_start_matches(is_space).len();
        if let Some(target) = target {
            self.change(stretch, ChangeKind::Rename, start..target_end, target, Inserted::Name)?;
        }
        if let Some(data) = data {
            if data_start == target_end && !data.is_empty() {
                self.out.replace(stretch, target_end..target_end, " ", Inserted::Name)?;
            }
            self.change(
                stretch,
                ChangeKind::ReplaceValue,
                data_start..inside_end,
                data,
                Inserted::Name,
            )?;
        }
        stretch.seen += source.len();
        Ok(())
    }

    /// Writes `text` in the place of `range`, as one change.
    #[inline]
    pub(super) fn change(
        &mut self,
        stretch: &mut Stretch<'_>,
        change: ChangeKind,
        range: Range<usize>,
        text: &str,
        kind: Inserted,
    ) -> Result<()> {
        self.summary.note(
            change,
            1,
            stretch.offset(range.start),
            &stretch.text[range.clone()],
            text,
        );
        self.out.replace(stretch, range, text, kind)
    }

    /// Inserts nodes after what has been looked at.
    #[inline]
    pub(super) fn insert(
        &mut self,
        stretch: &mut Stretch<'_>,
        new: &Insertion,
        level: Level,
    ) -> Result<()> {
        if new.is_empty() {
            return Ok(());
        }
        let mut write = |xml: &str, scope: &Scope, count| {
            self.summary.note(ChangeKind::Insert, count, stretch.offset(stretch.seen), "", xml);
            self.write_nodes(stretch, &new_nodes(&self.dtd, xml, scope)?, level)
        };
        match &new.stored {
            Some(stored) => stored.for_each(write),
            None => write(&new.xml, &new.scope, new.count),
        }
    }

    pub(super) fn write_nodes(
        &mut self,
        stretch: &mut Stretch<'_>,
        xml: &str,
        level: Level,
    ) -> Result<()> {
        self.out.keep(stretch, stretch.seen)?;
        self.out.insert_nodes(&self.shields.shielded(xml), level)
    }
}

fn find_end(ends: &BTreeMap<u64, u64>, edit: &mut NodeEdit) {
    if edit.end.is_none() {
        edit.end = ends.get(&edit.start.offset).copied().map(Position::at);
    }
}
