//! How much memory there is, and the check that holds a run to its budget.

mod growth;
mod system;

use std::sync::{Arc, Mutex};

pub use growth::QueryGrowth;
use growth::{Culprit, GrowthLog};
pub use system::{available, left_by_java};
use xcleave_runner::Settings;
use xcleave_xml::lock;

use crate::{Error, ErrorKind};

/// What the program may take beside a budget, or a quarter of that if it is more. A process that holds less is not checked.
const PROGRAM_ALLOWANCE: u64 = 32 << 20;
/// What each thread may take beside that, for so many parts: chunks, tapes, trees and results that wait.
const PARTS_FOR_EACH_THREAD: u64 = 16;
/// A smaller budget counts as this much where no expression is to blame. A decoder needs its window whatever the budget.
const LEAST_FOR_INPUT: u64 = 128 << 20;

/// Holds a process to the budget of its run. Clones share what they have seen.
#[derive(Clone, Default)]
pub struct MemoryGuard {
    limits: Limits,
    log: Arc<Mutex<GrowthLog>>,
}

#[derive(Clone, Copy, Default)]
struct Limits {
    budget: u64,
    /// Whether the user has set the budget. The default is only a guide for what spills.
    is_chosen: bool,
    for_threads: u64,
}

impl Limits {
    /// The most that a process may hold while it runs a query.
    fn for_query(self, has_culprit: bool) -> u64 {
        if !self.is_chosen {
            return u64::MAX;
        }
        let budget = if has_culprit { self.budget } else { self.budget.max(LEAST_FOR_INPUT) };
        budget.saturating_add(PROGRAM_ALLOWANCE.max(budget / 4)).saturating_add(self.for_threads)
    }

    /// It stays short of what the system would kill the process for, unless the budget says that there is more.
    fn for_system(self, available: Option<u64>) -> u64 {
        available.map_or(u64::MAX, |bytes| bytes / 8 * 7).max(self.budget)
    }
}

impl MemoryGuard {
    /// Takes the budget, the part size and the number of threads.
    pub fn configure(&mut self, settings: &Settings) {
        let parts = PARTS_FOR_EACH_THREAD * settings.threads().jobs() as u64;
        self.limits.for_threads = parts.saturating_mul(settings.part_size.max(Settings::PART_SIZE));
        self.limits.budget = settings.memory;
    }

    /// Makes the budget a bound on the process.
    pub fn enforce_budget(&mut self) {
        self.limits.is_chosen = true;
    }

    /// Where a further query shows what it builds. It counts as running for as long as this is kept.
    pub fn add_query(&self) -> Arc<QueryGrowth> {
        lock(&self.log).add_query()
    }

    /// Fails if the run is out of control.
    pub fn check(&self) -> Result<(), Error> {
        let (limits, mut log) = (self.limits, lock(&self.log));
        let held = system::held();
        log.record(held);
        if held <= PROGRAM_ALLOWANCE.max(limits.budget) {
            return Ok(());
        }
        let culprit = log.culprit();
        let beyond = if log.has_query() && held > limits.for_query(culprit.is_some()) {
            ""
        } else if held > limits.for_system(log.available()) {
            " and nearly all that there is"
        } else {
            return Ok(());
        };
        let (held, budget) = (held >> 20, limits.budget.div_ceil(1 << 20));
        let message = format!(
            "the run has taken {held} MiB, which is past the memory budget of {budget} MiB{beyond}"
        );
        Err(match culprit {
            Some(Culprit { what, advice, location }) => {
                Error::new(ErrorKind::System, format!("{what} does not fit in memory: {message}"))
                    .at(location)
                    .advise(&*format!("{advice}; or raise --memory"))
            }
            None => Error::new(ErrorKind::System, message).advise(
                "one record, what a query builds for it, and the buffers of a format cannot spill: raise --memory, or lower --jobs",
            ),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ceiling_lies_between_the_budget_and_what_there_is() {
        let limits = Limits { budget: 400, ..Limits::default() };
        let ceilings = [None, Some(8000), Some(800), Some(80)].map(|it| limits.for_system(it));
        assert_eq!(ceilings, [u64::MAX, 7000, 700, 400]);
    }

    #[test]
    fn a_chosen_budget_leaves_an_allowance() {
        let limit = |mebibytes: u64, has_culprit| {
            let limits = Limits { budget: mebibytes << 20, is_chosen: true, for_threads: 8 << 20 };
            limits.for_query(has_culprit) >> 20
        };
        assert_eq!([0, 128, 1024].map(|budget| limit(budget, true)), [40, 168, 1288]);
        assert_eq!([0, 128, 1024].map(|budget| limit(budget, false)), [168, 168, 1288]);
        assert_eq!(Limits::default().for_query(true), u64::MAX);
    }
}
