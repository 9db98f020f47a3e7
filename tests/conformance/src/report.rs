//! Prints the results.

use std::collections::BTreeMap;

use crate::options::Verbosity;

pub enum Verdict {
    Passed,
    /// With what happened instead.
    Failed(String),
    /// With the reason.
    Skipped(String),
}

pub struct CaseResult {
    pub set: String,
    pub name: String,
    pub query: String,
    pub expected: String,
    pub verdict: Verdict,
}

impl CaseResult {
    pub fn passed(&self) -> bool {
        matches!(self.verdict, Verdict::Passed)
    }

    pub fn failed(&self) -> bool {
        matches!(self.verdict, Verdict::Failed(_))
    }

    pub fn print_failure(&self, verbosity: Verbosity) {
        let Verdict::Failed(actual) = &self.verdict else { return };
        match verbosity {
            Verbosity::Totals => {}
            Verbosity::Names => println!("FAIL {}: {actual:.160}", self.name),
            Verbosity::Full => println!(
                "FAIL {}\n  query:    {}\n  expected: {}\n  actual:   {actual}",
                self.name, self.query, self.expected
            ),
        }
    }
}

/// The failing cases, the failures by set, and the skips by reason.
pub fn print_details(results: &[CaseResult], verbosity: Verbosity) {
    results.iter().for_each(|result| result.print_failure(verbosity));
    for set in results.chunk_by(|a, b| a.set == b.set) {
        let (passed, failed) = tally(set);
        if failed > 0 {
            println!("{failed:6} of {:4} failed in {}", passed + failed, set[0].set);
        }
    }
    let mut skips = BTreeMap::<&str, usize>::new();
    for result in results {
        if let Verdict::Skipped(reason) = &result.verdict {
            *skips.entry(reason).or_default() += 1;
        }
    }
    for (reason, count) in skips {
        println!("{count:6} skipped for {reason}");
    }
}

pub fn print_score(results: &[CaseResult]) {
    let (passed, failed) = tally(results);
    let run = passed + failed;
    if run > 0 {
        println!("{:.2}% of the {run} cases run pass", 100.0 * passed as f64 / run as f64);
    }
    println!("{passed} passed, {failed} failed, {} skipped", results.len() - run);
}

fn tally(results: &[CaseResult]) -> (usize, usize) {
    (
        results.iter().filter(|result| result.passed()).count(),
        results.iter().filter(|result| result.failed()).count(),
    )
}
