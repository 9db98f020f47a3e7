//! Which stored parts belong together for a projection, and which of them it needs.

use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::project::{Automaton, Projection};

use super::Partition;
use crate::{Division, Document};

/// What a projection asks of the elements that are open at a cut.
#[derive(Clone, Copy)]
struct AtCut {
    /// Whether one of them is indivisible.
    is_whole: bool,
    /// Whether the text in one of them is kept.
    keeps_text: bool,
}

impl Partition {
    /// All its parts, in order. Neighbours whose cut lies in an indivisible subtree form one group.
    pub fn groups(&self, projection: &Arc<Projection>) -> Vec<Range<usize>> {
        let mut automaton = Automaton::new(Arc::clone(projection));
        let cuts = (1..self.len()).zip(self.cuts_after_parts(&mut automaton));
        self.groups_between(cuts.filter(|(_, cut)| !cut.is_whole).map(|(index, _)| index))
    }

    /// The same where sizes decide. Only the groups that have some of the node which `division` is within are given.
    pub fn groups_by_size(&self, document: &Document, division: &Division) -> Vec<Range<usize>> {
        let may_start = |&index: &usize| {
            let part = self.part(index);
            division.indivisible(document, part.range().start, part.ancestors()).is_none()
        };
        let mut groups = self.groups_between((1..self.len()).filter(may_start));
        if let Some(element) = division.within.as_ref().and_then(|node| node.elements().last()) {
            groups.retain(|group| {
                self.range(group.clone()).contains(&element.offset)
                    || self
                        .part(group.start)
                        .ancestors()
                        .iter()
                        .any(|it| it.offset == element.offset)
            });
        }
        groups
    }

    /// The groups that result if those after the first start with these parts.
    fn groups_between(&self, starts: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
        let mut start = 0;
        starts.chain([self.len()]).map(|end| std::mem::replace(&mut start, end)..end).collect()
    }

    /// For each part, whether `projection` may keep a node in it. The first owns the document node, so it always may.
    pub fn parts_with_paths(&self, projection: &Arc<Projection>) -> Vec<bool> {
        let mut automaton = Automaton::new(Arc::clone(projection));
        let mut needed: Vec<bool> = self.entries.iter().map(|entry| entry.is_opaque).collect();
        needed[0] = true;
        for (path, is_kept, state) in self.paths.follow(&mut automaton) {
            if is_kept || state.is_some_and(|state| automaton.keeps_text(state)) {
                path.parts().for_each(|run| needed.get_mut(run).unwrap_or_default().fill(true));
            }
        }
        for (is_needed, cut) in needed[1..].iter_mut().zip(self.cuts_after_parts(&mut automaton)) {
            *is_needed |= cut.keeps_text;
        }
        needed
    }

    fn cuts_after_parts(&self, automaton: &mut Automaton) -> impl Iterator<Item = AtCut> {
        let is_whole = automaton.is_whole(Automaton::DOCUMENT);
        let mut open = vec![(Automaton::DOCUMENT, AtCut { is_whole, keeps_text: false })];
        self.entries.iter().map(move |entry| {
            open.truncate(open.len() - entry.closes.len());
            for element in &entry.opens {
                let (outer_state, outer) = open[open.len() - 1];
                let state = automaton.child(outer_state, &element.name);
                let is_whole = outer.is_whole || automaton.is_whole(state);
                let keeps_text = outer.keeps_text || automaton.keeps_text(state);
                open.push((state, AtCut { is_whole, keeps_text }));
            }
            open[open.len() - 1].1
        })
    }
}
