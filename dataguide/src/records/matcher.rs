//! Finds the records on a path, in a DataGuide and in the trees of parts.
//!
//! A projection knows no prefixes. It keeps each element that may be a record, and the steps then have the last word.

use std::sync::Arc;

use foldhash::HashMap;
use xcleave_xml::project::{NameTest, Need, Projection, Reach, Test};
use xcleave_xml::{NodeKind, NodeRef, QName};

use super::{RecordPath, RecordStep};
use crate::{DataGuide, PathId, PathKind};

/// Following a projection costs its steps times the names on the way. So beyond this many steps it has none if the
/// name of the records tells them from their ancestors, and else no names.
const MOST_NAMED_STEPS: usize = 64;
static ANY: NameTest = NameTest { uri: None, local: None };

/// The numbers of an alternative, and of the step in it that looks at the children of some element.
type StepPosition = (usize, usize);

impl RecordPath {
    /// What finds the records, and keeps `need` of them.
    pub fn matcher(&self, need: Need) -> RecordMatcher {
        let mut projection = Projection::default();
        for (last, steps) in self.0.iter().filter_map(|steps| steps.split_last()) {
            let (named, deep) = steps.split_at(steps.len().min(MOST_NAMED_STEPS));
            let mut parent = named.iter().fold(Projection::DOCUMENT, |from, step| {
                projection.step(from, step.reach, Test::Named(step.test.clone()))
            });
            let mut reach = last.reach;
            if !deep.is_empty() && deep.iter().all(|step| step.has_other_name(last)) {
                reach = Reach::Descendant;
            } else {
                for step in deep {
                    let test = if step.reach == Reach::Child { &ANY } else { &step.test };
                    parent = projection.step(parent, step.reach, Test::Named(test.clone()));
                }
            }
            let tests = match last.written.as_ref().and_then(|written| written.all.clone()) {
                None => vec![last.test.clone()],
                Some(uris) => {
                    let test = |uri| NameTest { uri: Some(uri), ..last.test.clone() };
                    uris.into_iter().map(test).collect()
                }
            };
            for test in tests {
                let path = projection.step(parent, reach, Test::Named(test));
                projection.require(path, need);
                // What only may be a record can be as large as the root.
                if steps.iter().chain([last]).all(|step| step.written.is_none()) {
                    projection.keep_whole(path);
                }
            }
        }
        RecordMatcher { projection: Arc::new(projection), path: Arc::new(self.clone()) }
    }

    /// The paths in `guide` that have records. A path stands for all the prefixes of its namespace, so that it
    /// may have other elements too.
    pub fn find(&self, guide: &DataGuide) -> Vec<PathId> {
        let mut prefixes = HashMap::<&str, Vec<&str>>::default();
        for (prefix, uri) in guide.namespaces() {
            prefixes.entry(uri).or_default().push(prefix);
        }
        // For each path, the positions that some of its elements may have, and those that all have.
        let mut positions = vec![[self.start(), self.start()]];
        let mut found = Vec::new();
        for id in guide.ids().skip(1) {
            let (path, mut next) = (&guide[id], [Vec::new(), Vec::new()]);
            if path.kind == PathKind::Element {
                let (name, [of_some, of_all]) = (&path.name, &positions[path.parent.index()]);
                let declared = prefixes.get(name.uri()).into_iter().flatten().copied();
                let written = || declared.clone().chain([name.prefix()]);
                let some =
                    |step: &RecordStep| step.takes(name, |it| written().any(|other| other == it));
                let all =
                    |step: &RecordStep| step.takes(name, |it| written().all(|other| other == it));
                found.extend(self.advance(of_some, some, &mut next[0]).then_some(id));
                if self.advance(of_all, all, &mut next[1]) {
                    next = Default::default();
                }
            }
            positions.push(next);
        }
        found
    }

    fn start(&self) -> Vec<StepPosition> {
        let alternatives = (0..self.0.len()).filter(|&index| !self.0[index].is_empty());
        alternatives.map(|index| (index, 0)).collect()
    }

    /// Sets `next` to the positions of an element whose parent has `positions`, and tells whether it is a record.
    fn advance(
        &self,
        positions: &[StepPosition],
        takes: impl Fn(&RecordStep) -> bool,
        next: &mut Vec<StepPosition>,
    ) -> bool {
        let mut is_record = false;
        next.clear();
        for &(alternative, index) in positions {
            let steps = &self.0[alternative];
            if steps[index].reach == Reach::Descendant {
                next.push((alternative, index));
            }
            match takes(&steps[index]) {
                true if index + 1 == steps.len() => is_record = true,
                true => next.push((alternative, index + 1)),
                false => {}
            }
        }
        next.dedup();
        is_record
    }
}

/// Finds the records in the trees of parts.
#[derive(Clone, Debug)]
pub struct RecordMatcher {
    projection: Arc<Projection>,
    path: Arc<RecordPath>,
}

/// How far the path to the records has come at some element that is none.
#[derive(Clone, Debug)]
pub struct MatchState(Vec<StepPosition>);

impl RecordMatcher {
    /// The state at the document node.
    pub fn start(&self) -> MatchState {
        MatchState(self.path.start())
    }

    /// The state at a child element of this name, or `None` if that is a record.
    pub fn enter(&self, parent: &MatchState, name: &QName) -> Option<MatchState> {
        let takes = |step: &RecordStep| step.takes(name, |prefix| name.prefix() == prefix);
        let mut next = Vec::new();
        (!self.path.advance(&parent.0, takes, &mut next)).then_some(MatchState(next))
    }

    /// What the trees must be built by.
    pub fn projection(&self) -> Arc<Projection> {
        Arc::clone(&self.projection)
    }

    /// The records in the tree of `document`.
    pub fn records<'a>(
        &self,
        document: NodeRef<'a>,
    ) -> impl Iterator<Item = NodeRef<'a>> + use<'a> {
        let path = Arc::clone(&self.path);
        let (start, mut next) = (path.start(), Vec::new());
        let mut open: Vec<(u32, Vec<StepPosition>)> = Vec::new();
        let mut index = document.first_child_index();
        std::iter::from_fn(move || {
            while index < document.subtree_end() {
                let node = document.at(index);
                index = node.first_child_index();
                let Some(name) = node.name().filter(|_| node.kind() == NodeKind::Element) else {
                    continue;
                };
                while open.pop_if(|(end, _)| *end <= node.index()).is_some() {}
                let positions = open.last().map_or(&start, |(_, positions)| positions);
                let takes = |step: &RecordStep| step.takes(name, |prefix| name.prefix() == prefix);
                if path.advance(positions, takes, &mut next) {
                    index = node.subtree_end();
                    return Some(node);
                }
                open.push((node.subtree_end(), next.clone()));
            }
            None
        })
    }
}
