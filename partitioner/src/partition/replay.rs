//! A pass over a stored partition: which parts it needs, and which of them belong together.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::project::{Automaton, Detail, Projection};

use super::read::{Pending, Use};
use super::{Demand, Partition, Unpack};
use crate::part::Assembly;
use crate::{Document, Error, Stretch};

impl Partition {
    /// The parts in which `projection` may keep a node, in order. Neighbours whose cut lies in an
    /// indivisible subtree form one group. The first part is always there, as it owns the document node.
    pub fn select(&self, projection: &Arc<Projection>) -> Vec<Range<usize>> {
        let mut automaton = Automaton::new(Arc::clone(projection));
        let mut needed: Vec<bool> = self.records.iter().map(|record| record.is_opaque).collect();
        needed[0] = true;
        for (path, is_kept, state) in self.guide.follow(&mut automaton) {
            if is_kept || state.is_some_and(|state| automaton.keeps_text(state)) {
                path.parts().for_each(|run| needed.get_mut(run).unwrap_or_default().fill(true));
            }
        }
        // For the document and each open element: its state, and whether it or one around it is
        // indivisible, and has text that is kept.
        let mut open = vec![(Automaton::DOCUMENT, automaton.is_whole(Automaton::DOCUMENT), false)];
        let (mut groups, mut start, mut is_needed) = (Vec::new(), 0, false);
        for (index, record) in self.records.iter().enumerate() {
            is_needed |= needed[index] || open[open.len() - 1].2;
            open.truncate(open.len() - record.closes.len());
            for element in &record.opens {
                let (outer, is_whole, has_text) = open[open.len() - 1];
                let state = automaton.child(outer, &element.name);
                open.push((
                    state,
                    is_whole || automaton.is_whole(state),
                    has_text || automaton.keeps_text(state),
                ));
            }
            if !open[open.len() - 1].1 || index + 1 == self.len() {
                groups.extend(std::mem::take(&mut is_needed).then_some(start..index + 1));
                start = index + 1;
            }
        }
        groups
    }
}

/// Hands out the stored parts of a document. They need no chain, so any thread can read any of them.
pub struct Replay {
    document: Arc<Document>,
    partition: Arc<Partition>,
    groups: VecDeque<Range<usize>>,
    detail: Detail,
    unpack: Option<Arc<dyn Unpack>>,
    demands: Arc<[Demand]>,
    next: usize,
    assembly: Arc<Assembly>,
}

impl Replay {
    /// Gives the parts of `groups`. With [`Detail::Spans`] the others come too, as source without nodes.
    pub fn new(
        document: Arc<Document>,
        partition: Arc<Partition>,
        groups: Vec<Range<usize>>,
        detail: Detail,
    ) -> Self {
        document.seen_names.add_stored(&partition);
        match detail {
            Detail::Spans => document.expect([partition.range(0..partition.len())]),
            _ => document.expect(groups.iter().map(|group| partition.range(group.clone()))),
        }
        Self {
            document,
            partition,
            groups: groups.into(),
            detail,
            unpack: None,
            demands: Arc::default(),
            next: 0,
            assembly: Arc::default(),
        }
    }

    /// Builds the parts with `unpack` where it can. An update needs their source, and never does.
    pub fn unpacking(self, unpack: Option<Arc<dyn Unpack>>, demands: Vec<Demand>) -> Self {
        Self {
            unpack: unpack.filter(|_| self.detail != Detail::Spans),
            demands: demands.into(),
            ..self
        }
    }

    /// The document.
    pub fn document(&self) -> &Arc<Document> {
        &self.document
    }

    /// Its partition.
    pub fn partition(&self) -> &Arc<Partition> {
        &self.partition
    }

    /// The groups of parts that are still to be evaluated.
    pub fn groups(&self) -> impl Iterator<Item = Range<usize>> {
        self.groups.iter().cloned()
    }

    /// Whether [`next_stretch`](Self::next_stretch) would give one.
    pub fn has_stretch(&self) -> bool {
        if self.detail == Detail::Spans {
            self.next < self.partition.len()
        } else {
            !self.groups.is_empty()
        }
    }

    /// The next stored part.
    pub fn next_stretch(&mut self) -> Option<Stretch> {
        if !self.has_stretch() {
            return None;
        }
        let group = self
            .groups
            .front()
            .filter(|group| self.detail != Detail::Spans || group.start <= self.next)
            .cloned();
        let index = group.as_ref().map_or(self.next, |group| group.start.max(self.next));
        self.next = index + 1;
        let purpose = group.as_ref().map_or(Use::Source, |group| {
            // In a group of several parts, another may meet the demands.
            let demands = if group.len() == 1 { Arc::clone(&self.demands) } else { Arc::default() };
            self.unpack.clone().map_or(Use::Nodes, |unpack| Use::Unpacked(unpack, demands))
        });
        let part = self.partition.part(index);
        let mut stretch =
            Stretch::new(Arc::clone(&self.document), part.ancestors().to_vec(), part.is_first());
        stretch.closed = part.closed();
        stretch.pending =
            Some(Pending::new(&self.document, Arc::clone(&self.partition), index, purpose));
        if let Some(group) = group {
            stretch.ends_part = self.next == group.end;
            stretch.assembly =
                (group.len() > 1).then(|| (Arc::clone(&self.assembly), index - group.start));
            if stretch.ends_part {
                self.groups.pop_front();
                self.assembly = Arc::default();
            }
            stretch.stored = Some(group);
        }
        Some(stretch)
    }

    /// Checks, once all parts are built, that the file was not changed meanwhile.
    pub fn finish(&self) -> Result<(), Error> {
        self.document.first_error(None, u64::MAX).map_or(Ok(()), Err)
    }
}
