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
    pub input: String,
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

    pub fn print(&self, verbosity: Verbosity) {
        let CaseResult { name, input, expected, .. } = self;
        match (&self.verdict, verbosity) {
            (Verdict::Skipped(reason), Verbosity::Names) => println!("SKIP {name}: {reason}"),
            (Verdict::Failed(actual), Verbosity::Names) => println!("FAIL {name}: {actual:.160}"),
            (Verdict::Failed(actual), Verbosity::Full) => println!(
                "FAIL {name}\n  input:    {input}\n  expected: {expected}\n  actual:   {actual}"
            ),
            _ => {}
        }
    }
}

/// The cases that the verbosity asks for, the failures by set, and the skips by reason.
pub fn print_details(results: &[CaseResult], verbosity: Verbosity) {
    results.iter().for_each(|result| result.print(verbosity));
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
    // Rounding down keeps a run with failures from showing 100%.
    if let Some(share) = (10_000 * passed).checked_div(run) {
        let (percent, all) = (share as f64 / 100.0, results.len());
        println!("{run} of {all} cases ran, and {percent:.2}% of those passed");
    }
    println!("{passed} passed, {failed} failed, {} skipped", results.len() - run);
}

fn tally(results: &[CaseResult]) -> (usize, usize) {
    (
        results.iter().filter(|result| result.passed()).count(),
        results.iter().filter(|result| result.failed()).count(),
    )
}
