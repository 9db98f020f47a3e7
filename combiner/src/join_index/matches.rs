//! The rows that probes find, and their intersections and unions.

use std::ops::ControlFlow::{self, Break, Continue};

use xcleave_xquery::Result;

use super::list::{MatchRange, RowVisitor, until_break};
use super::probe::{IndexProbe, RowVerdict};
use super::rows::{RowNumbers, RowSet};

/// The rows for which a predicate holds, and those for which it is in doubt, for example because
/// it may raise an error. Rows are read only when they are asked for.
pub struct Matches<'a> {
    set: MatchSet<'a>,
    /// The number of rows in the index.
    total: u64,
    /// No fewer than the rows that a walk meets.
    cost: u64,
    is_exact: bool,
}

enum MatchSet<'a> {
    /// Every row is in doubt.
    All,
    Probed(IndexProbe<'a>),
    And(Box<[Matches<'a>; 2]>),
    Or(Box<[Matches<'a>; 2]>),
}

/// Up to this many matches are found at once, even if only the first is read.
const FEW_MATCHES: u64 = 4;

/// Reads the numbers of matching rows. Each time that it runs out, it walks eight times as far.
pub struct MatchCursor<'a> {
    matches: Matches<'a>,
    rows: RowNumbers,
    taken: usize,
    /// How far the next walk goes, unless the last has reached the end.
    next_limit: Option<u64>,
}

impl MatchCursor<'_> {
    /// The next number, in ascending order.
    pub fn next_row(&mut self) -> Result<Option<u64>> {
        if let (0, Some(limit)) = (self.rows.len(), self.next_limit) {
            self.rows = self.matches.first_rows(limit)?;
            self.next_limit = (self.rows.len() as u64 == limit).then(|| limit.saturating_mul(8));
            self.rows.by_ref().take(self.taken).for_each(drop);
        }
        self.taken += 1;
        Ok(self.rows.next())
    }
}

/// The rows that a walk has to meet.
#[derive(Clone, Copy, PartialEq, Eq)]
enum WantedRows {
    Candidates,
    Doubts,
}

impl<'a> Matches<'a> {
    pub(super) fn all_in_doubt(total: u64) -> Self {
        Self { set: MatchSet::All, total, cost: total, is_exact: total == 0 }
    }

    pub(super) fn probed(probe: IndexProbe<'a>, total: u64) -> Self {
        let cost = probe.hits.iter().chain(&probe.doubts).map(MatchRange::len).sum();
        Self { is_exact: probe.doubts.is_empty(), set: MatchSet::Probed(probe), total, cost }
    }

    /// The matches of `self and other`, from the same index. As the left operand is evaluated first,
    /// its doubts remain. Reading the result walks the shorter side only.
    pub fn and(self, other: Self) -> Self {
        if matches!(self.set, MatchSet::All) {
            return self;
        }
        if self.is_everything() {
            return other;
        }
        let (total, cost) = (self.total, self.cost.min(other.cost));
        let is_exact = self.is_exact && other.is_exact;
        Self { total, cost, is_exact, set: MatchSet::And(Box::new([self, other])) }
    }

    /// The matches of `self or other`, from the same index.
    pub fn or(self, other: Self) -> Self {
        if matches!(self.set, MatchSet::All) || matches!(other.set, MatchSet::All) {
            return Self::all_in_doubt(self.total);
        }
        let (total, cost) = (self.total, self.cost.saturating_add(other.cost));
        let is_exact = self.is_exact && other.is_exact;
        Self { total, cost, is_exact, set: MatchSet::Or(Box::new([self, other])) }
    }

    /// Whether the predicate is true for all these rows, and false without an error for all others.
    /// If not, it has to be evaluated for each of these.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// Whether the predicate is true for every row, as a test of the parent is where all rows have the same.
    fn is_everything(&self) -> bool {
        let is_counted = matches!(&self.set, MatchSet::Probed(probe) if probe.is_disjoint());
        is_counted && self.is_exact && self.cost == self.total
    }

    /// Whether a walk meets each row once, in ascending order.
    fn is_ascending(&self) -> bool {
        match &self.set {
            MatchSet::Probed(probe) => probe.is_ascending(),
            MatchSet::And(sides) => sides.iter().all(Self::is_ascending),
            MatchSet::All | MatchSet::Or(_) => false,
        }
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> Result<bool> {
        match self.set {
            MatchSet::All | MatchSet::Probed(_) => Ok(self.cost == 0),
            _ => Ok(self.each(WantedRows::Candidates, &mut |_| Ok(Break(())))?.is_continue()),
        }
    }

    /// The number of rows. For one value against single keys, or an inequality, none is read.
    pub fn count(&self) -> Result<u64> {
        match &self.set {
            MatchSet::Probed(probe) if self.is_exact && probe.is_disjoint() => Ok(self.cost),
            _ => Ok(self.rows()?.len() as u64),
        }
    }

    /// The numbers of the rows, in ascending order and without duplicates.
    pub fn rows(&self) -> Result<RowNumbers> {
        self.first_rows(u64::MAX)
    }

    /// The same rows, of which few more are found than are read.
    pub fn into_cursor(self) -> MatchCursor<'a> {
        let limit = if self.cost > FEW_MATCHES && self.is_ascending() { 1 } else { u64::MAX };
        MatchCursor { matches: self, rows: RowNumbers::below(0), taken: 0, next_limit: Some(limit) }
    }

    /// The rows among the first `limit` that a walk meets.
    fn first_rows(&self, mut limit: u64) -> Result<RowNumbers> {
        if matches!(self.set, MatchSet::All) {
            return Ok(RowNumbers::below(self.total));
        }
        let mut set = RowSet::new(self.total);
        let _ = self.each(WantedRows::Candidates, &mut |row| {
            set.insert(row);
            limit -= 1;
            Ok(if limit == 0 { Break(()) } else { Continue(()) })
        })?;
        Ok(set.finish())
    }

    /// Visits the wanted rows in any order, and some perhaps more than once.
    fn each(&self, wanted: WantedRows, visit: &mut RowVisitor<'_>) -> Result<ControlFlow<()>> {
        match &self.set {
            _ if wanted == WantedRows::Doubts && self.is_exact => Ok(Continue(())),
            MatchSet::All => until_break(0..self.total, visit),
            MatchSet::Probed(probe) => {
                let hits = probe.hits.iter().filter(|_| wanted == WantedRows::Candidates);
                until_break(hits.chain(&probe.doubts), |range| range.each(visit))
            }
            MatchSet::Or(sides) => until_break(sides.iter(), |side| side.each(wanted, visit)),
            MatchSet::And(sides) => {
                let [left, right] = &**sides;
                if left.each(WantedRows::Doubts, visit)?.is_break() {
                    return Ok(Break(()));
                }
                let walks_left = wanted == WantedRows::Candidates && left.cost <= right.cost;
                let (walked, asked) = if walks_left { (left, right) } else { (right, left) };
                walked.each(wanted, &mut |row| match asked.verdict(row)? {
                    RowVerdict::No => Ok(Continue(())),
                    RowVerdict::Yes | RowVerdict::Doubt => visit(row),
                })
            }
        }
    }

    fn verdict(&self, row: u64) -> Result<RowVerdict> {
        match &self.set {
            MatchSet::All => Ok(RowVerdict::Doubt),
            MatchSet::Probed(probe) => probe.verdict(row),
            MatchSet::Or(sides) => Ok(sides[0].verdict(row)?.max(sides[1].verdict(row)?)),
            MatchSet::And(sides) => match sides[0].verdict(row)? {
                RowVerdict::Yes => sides[1].verdict(row),
                decided => Ok(decided),
            },
        }
    }
}
