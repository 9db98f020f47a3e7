//! Merges runs with a tree of losers, at one comparison a level.

use std::mem;

use xcleave_xquery::Result;

use super::run::{KeyPrefix, SortRecord, SortedRun};

/// A run's number, with the prefix of its present record.
type Candidate = (KeyPrefix, usize);

/// Of records with equal keys, that of the earlier run comes first.
pub(super) struct RunMerger {
    runs: Vec<SortedRun>,
    /// The winner, and then the loser at each inner node. Run `r` is the leaf `runs.len() + r`.
    tree: Vec<Candidate>,
    ahead: usize,
}

impl RunMerger {
    /// A merge that reads `ahead` bytes of each run on disk at a time.
    pub fn new(mut runs: Vec<SortedRun>, ahead: usize) -> Result<Self> {
        let mut tree = vec![(KeyPrefix::END, 0); runs.len().max(1)];
        let mut winners = tree.clone();
        for (number, run) in runs.iter_mut().enumerate() {
            winners.push((run.advance(ahead)?, number));
        }
        for node in (1..runs.len()).rev() {
            let (left, right) = (winners[2 * node], winners[2 * node + 1]);
            (winners[node], tree[node]) =
                if beats(&runs, left, right) { (left, right) } else { (right, left) };
        }
        tree[0] = winners.get(1).copied().unwrap_or(tree[0]);
        Ok(Self { runs, tree, ahead })
    }

    #[inline]
    pub fn is_finished(&self) -> bool {
        self.tree[0].0 == KeyPrefix::END
    }

    /// The least record.
    #[inline]
    pub fn first(&self) -> Option<SortRecord<'_>> {
        (!self.is_finished()).then(|| self.runs[self.tree[0].1].record())
    }

    /// Drops the least record.
    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        if self.is_finished() {
            return Ok(());
        }
        let number = self.tree[0].1;
        // After a failure to read, the merge is over.
        self.tree[0].0 = KeyPrefix::END;
        let mut winner = (self.runs[number].advance(self.ahead)?, number);
        let mut node = (self.runs.len() + number) / 2;
        while node > 0 {
            if beats(&self.runs, self.tree[node], winner) {
                mem::swap(&mut self.tree[node], &mut winner);
            }
            node /= 2;
        }
        self.tree[0] = winner;
        Ok(())
    }
}

#[inline]
fn beats(runs: &[SortedRun], (a, left): Candidate, (b, right): Candidate) -> bool {
    a.compare(b, || runs[left].key().cmp(runs[right].key())).then(left.cmp(&right)).is_lt()
}
