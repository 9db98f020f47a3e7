//! The paths of a document with their counts, and the parts in which each occurs.

use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::project::{Automaton, PathStep, PathTable, Projection, StateId, StepKind};
use xcleave_xml::wire;

use super::codec::{put_path_counts, take_path_counts};

/// The paths of a document, each with its count and the parts that have it.
#[derive(Debug)]
pub struct PathIndex {
    pub(super) paths: Vec<IndexedPath>,
    pub(super) is_complete: bool,
}

/// One path, and its nodes in the whole document.
#[derive(Debug)]
pub struct IndexedPath {
    /// Its last step. The parent's number is its index among the paths plus one; zero is the document.
    pub step: PathStep,
    /// How many nodes it has.
    pub count: u64,
    /// Runs of parts, as the lengths of the gap before each and of the run itself.
    pub(super) runs: Vec<u8>,
}

/// A path, whether its nodes are kept, and for elements their state.
type FollowedPath<'a> = (&'a IndexedPath, bool, Option<StateId>);

impl PathIndex {
    /// Sums up the path counts of the parts. `table` may have paths that an edit has removed, so
    /// they are numbered anew, in `path_counts` too.
    pub(crate) fn of(
        table: &PathTable,
        path_counts: &mut [Vec<u8>],
        is_complete: bool,
    ) -> Option<Self> {
        let mut paths: Vec<IndexedPath> = Vec::new();
        let mut numbers = vec![None; table.steps().len() + 1];
        numbers[0] = Some(PathTable::DOCUMENT);
        // For each path: the end of the last run that is written, and the run that is not.
        let mut runs: Vec<(usize, Range<usize>)> = Vec::new();
        for (part, encoded) in path_counts.iter_mut().enumerate() {
            let mut decoded = take_path_counts(encoded)?;
            for (path, count) in &mut decoded {
                let (mut unnumbered, mut at) = (Vec::new(), *path as usize);
                while numbers.get(at)?.is_none() {
                    unnumbered.push(at);
                    at = table.steps()[at - 1].parent as usize;
                }
                for old in unnumbered.into_iter().rev() {
                    let step = &table.steps()[old - 1];
                    let step = PathStep { parent: numbers[step.parent as usize]?, ..step.clone() };
                    paths.push(IndexedPath { step, count: 0, runs: Vec::new() });
                    runs.push((0, 0..0));
                    numbers[old] = Some(paths.len() as u32);
                }
                *path = numbers[*path as usize]?;
                let index = (*path as usize).checked_sub(1)?;
                let (total, (written, run)) = (&mut paths[index], &mut runs[index]);
                total.count = total.count.saturating_add(*count);
                if run.end < part {
                    total.put_run(written, std::mem::replace(run, part..part));
                }
                run.end = part + 1;
            }
            *encoded = put_path_counts(&decoded);
        }
        for (path, (mut written, run)) in paths.iter_mut().zip(runs) {
            path.put_run(&mut written, run);
        }
        Some(Self { paths, is_complete })
    }

    /// The paths, each after its parent.
    pub fn all(&self) -> &[IndexedPath] {
        &self.paths
    }

    /// Whether every node is counted. It is not where entities bring in markup, where there are more
    /// than [`PathTable::MOST_PATHS`], or where the counts of the parts would take too much memory.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// The number of the nodes, text aside, that `projection` keeps for their own sake.
    pub fn count(&self, projection: &Arc<Projection>) -> u64 {
        let followed = self.follow(&mut Automaton::new(Arc::clone(projection)));
        followed.iter().filter(|(_, is_kept, _)| *is_kept).map(|(path, ..)| path.count).sum()
    }

    /// Takes `automaton` down each path.
    pub(super) fn follow(&self, automaton: &mut Automaton) -> Vec<FollowedPath<'_>> {
        let mut followed: Vec<FollowedPath<'_>> = Vec::with_capacity(self.paths.len());
        for path in &self.paths {
            let PathStep { parent, kind, name } = &path.step;
            let parent = parent.checked_sub(1).and_then(|index| followed[index as usize].2);
            let parent = parent.unwrap_or(Automaton::DOCUMENT);
            let state = (*kind == StepKind::Element).then(|| automaton.child(parent, name));
            followed.push((path, automaton.keeps(parent, *kind, name), state));
        }
        followed
    }
}

impl IndexedPath {
    /// The runs of parts in which a node on the path starts, in order.
    pub fn parts(&self) -> impl Iterator<Item = Range<usize>> {
        let (mut input, mut end) = (&self.runs[..], 0_usize);
        std::iter::from_fn(move || {
            let start = end.checked_add(wire::take_as(&mut input)?)?;
            end = start.checked_add(wire::take_as(&mut input)?)?;
            Some(start..end)
        })
    }

    fn put_run(&mut self, written: &mut usize, run: Range<usize>) {
        if !run.is_empty() {
            wire::put(&mut self.runs, (run.start - std::mem::replace(written, run.end)) as u64);
            wire::put(&mut self.runs, run.len() as u64);
        }
    }
}
