//! The rows that probes find, and their intersections and unions.

use std::ops::ControlFlow::{self, Break, Continue};

use xcleave_xquery::Result;

use super::list::{Stretch, Visit};
use super::probe::{Probe, Verdict};
use super::rows::{RowNumbers, RowSet};

/// The rows for which a predicate holds, and those for which it is in doubt, for example because
/// it may raise an error. Rows are read only when they are asked for.
pub struct Matches<'a> {
    set: Set<'a>,
    /// The number of rows in the index.
    total: u64,
    /// No fewer than the rows that a walk meets.
    cost: u64,
    is_exact: bool,
}

enum Set<'a> {
    /// Every row is in doubt.
    All,
    Probed(Probe<'a>),
    And(Box<[Matches<'a>; 2]>),
    Or(Box<[Matches<'a>; 2]>),
}

/// The rows that a walk has to meet.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    Candidates,
    Doubts,
}

impl<'a> Matches<'a> {
    pub(super) fn all_in_doubt(total: u64) -> Self {
        Self { set: Set::All, total, cost: total, is_exact: total == 0 }
    }

    pub(super) fn probed(probe: Probe<'a>, total: u64) -> Self {
        let cost = probe.hits.iter().chain(&probe.doubts).map(Stretch::len).sum();
        Self { is_exact: probe.doubts.is_empty(), set: Set::Probed(probe), total, cost }
    }

    /// The matches of `self and other`, from the same index. As the left operand is evaluated first,
    /// its doubts remain. Reading the result walks the shorter side only.
    pub fn and(self, other: Self) -> Self {
        if matches!(self.set, Set::All) {
            return self;
        }
        let (total, cost) = (self.total, self.cost.min(other.cost));
        Self {
            total,
            cost,
            is_exact: self.is_exact && other.is_exact,
            set: Set::And(Box::new([self, other])),
        }
    }

    /// The matches of `self or other`, from the same index.
    pub fn or(self, other: Self) -> Self {
        if matches!(self.set, Set::All) || matches!(other.set, Set::All) {
            return Self::all_in_doubt(self.total);
        }
        let (total, cost) = (self.total, self.cost.saturating_add(other.cost));
        Self {
            total,
            cost,
            is_exact: self.is_exact && other.is_exact,
            set: Set::Or(Box::new([self, other])),
        }
    }

    /// Whether the predicate is true for all these rows, and false without an error for all others.
    /// If not, it has to be evaluated for each of these.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> Result<bool> {
        match self.set {
            Set::All | Set::Probed(_) => Ok(self.cost == 0),
            _ => Ok(self.each(Wanted::Candidates, &mut |_| Ok(Break(())))?.is_continue()),
        }
    }

    /// The number of rows. For one value against single keys, or an inequality, none is read.
    pub fn count(&self) -> Result<u64> {
        match &self.set {
            Set::Probed(probe) if self.is_exact && probe.is_disjoint() => Ok(self.cost),
            _ => Ok(self.rows()?.len() as u64),
        }
    }

    /// The numbers of the rows, in ascending order and without duplicates.
    pub fn rows(&self) -> Result<RowNumbers> {
        if matches!(self.set, Set::All) {
            return Ok(RowNumbers::below(self.total));
        }
        let mut set = RowSet::new(self.total);
        let _ = self.each(Wanted::Candidates, &mut |row| {
            set.insert(row);
            Ok(Continue(()))
        })?;
        Ok(set.finish())
    }

    /// Visits the wanted rows in any order, and some perhaps more than once.
    fn each(&self, wanted: Wanted, visit: &mut Visit<'_>) -> Result<ControlFlow<()>> {
        match &self.set {
            _ if wanted == Wanted::Doubts && self.is_exact => Ok(Continue(())),
            Set::All => until_break(0..self.total, visit),
            Set::Probed(probe) => {
                let hits = probe.hits.iter().filter(|_| wanted == Wanted::Candidates);
                until_break(hits.chain(&probe.doubts), |stretch| stretch.each(visit))
            }
            Set::Or(sides) => until_break(sides.iter(), |side| side.each(wanted, visit)),
            Set::And(sides) => {
                let [left, right] = &**sides;
                if left.each(Wanted::Doubts, visit)?.is_break() {
                    return Ok(Break(()));
                }
                let walks_left = wanted == Wanted::Candidates && left.cost <= right.cost;
                let (walked, asked) = if walks_left { (left, right) } else { (right, left) };
                walked.each(wanted, &mut |row| match asked.verdict(row)? {
                    Verdict::No => Ok(Continue(())),
                    Verdict::Yes | Verdict::Doubt => visit(row),
                })
            }
        }
    }

    fn verdict(&self, row: u64) -> Result<Verdict> {
        match &self.set {
            Set::All => Ok(Verdict::Doubt),
            Set::Probed(probe) => probe.verdict(row),
            Set::Or(sides) => Ok(sides[0].verdict(row)?.max(sides[1].verdict(row)?)),
            Set::And(sides) => match sides[0].verdict(row)? {
                Verdict::Yes => sides[1].verdict(row),
                decided => Ok(decided),
            },
        }
    }
}

fn until_break<T>(
    items: impl Iterator<Item = T>,
    mut visit: impl FnMut(T) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    for item in items {
        if visit(item)?.is_break() {
            return Ok(Break(()));
        }
    }
    Ok(Continue(()))
}
