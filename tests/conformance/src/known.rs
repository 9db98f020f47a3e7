//! The list of cases that are known to fail: one name a line, then an optional `#` and a comment.

use std::collections::BTreeMap;
use std::path::Path;

use crate::Result;
use crate::dom::read_text;
use crate::options::Verbosity;
use crate::report::CaseResult;

/// The whole line of each case, by name.
#[derive(Default)]
pub struct KnownFailures(BTreeMap<String, String>);

impl KnownFailures {
    pub fn read(path: &Path) -> Result<KnownFailures> {
        let text = read_text(path)?;
        let entries = text.lines().filter_map(|line| {
            Some((line.split('#').next()?.split_whitespace().next()?.into(), line.into()))
        });
        Ok(KnownFailures(entries.collect()))
    }

    /// Reports each case that differs from the list, and tells whether none does.
    pub fn check(&self, results: &[CaseResult]) -> bool {
        let mut as_listed = true;
        for result in results {
            let listed = self.0.contains_key(&result.name);
            if result.failed() && !listed {
                print!("NEW ");
                result.print_failure(Verbosity::Full);
                as_listed = false;
            } else if result.passed() && listed {
                println!("FIXED {}: take it off the list with --update", result.name);
                as_listed = false;
            }
        }
        as_listed
    }

    pub fn update(path: &Path, results: &[CaseResult]) -> Result<()> {
        let mut known =
            if path.exists() { KnownFailures::read(path)? } else { KnownFailures::default() };
        for result in results {
            if result.failed() {
                known.0.entry(result.name.clone()).or_insert_with(|| result.name.clone());
            } else {
                known.0.remove(&result.name);
            }
        }
        let text: String = known.0.values().flat_map(|line| [line, "\n"]).collect();
        std::fs::write(path, text)
            .map_err(|error| format!("cannot write {}: {error}", path.display()).into())
    }
}
