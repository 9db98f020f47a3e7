//! The file that says how a suite must come out.
//!
//! ```text
//! passed 572 (1c291ca3)
//! skipped 21 (9be0a6f4) static typing
//! failed some-case # why it fails
//! ```
//!
//! Each failure has a line. The other cases are counted, with a checksum of their names, so that the file stays short
//! and still changes when any case moves from one line to another, appears or disappears.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use crate::dom::read_text;
use crate::error::Result;
use crate::options::Verbosity;
use crate::report::{CaseResult, Verdict};

/// Prints how the results differ from the file, and tells whether they agree.
pub fn check(path: &Path, results: &[CaseResult]) -> Result<bool> {
    let text = read_text(path)?;
    let expected: Vec<&str> =
        text.lines().map(without_comment).filter(|line| !line.is_empty()).collect();
    let found = lines(results);
    let missing = expected.iter().filter(|line| !found.iter().any(|own| own == *line));
    let new = found.iter().filter(|line| !expected.contains(&line.as_str()));
    let differences: String = (missing.map(|line| format!("- {line}\n")))
        .chain(new.map(|line| format!("+ {line}\n")))
        .collect();
    if !differences.is_empty() {
        for result in results.iter().filter(|result| result.failed()) {
            if !expected.contains(&failure_line(result).as_str()) {
                result.print(Verbosity::Full);
            }
        }
        println!("The results (+) differ from {} (-); --update rewrites it:", path.display());
        print!("{differences}");
    }
    Ok(differences.is_empty())
}

/// Rewrites the file, and keeps the comments of the lines that stay.
pub fn update(path: &Path, results: &[CaseResult]) -> Result<()> {
    let old = if path.exists() { read_text(path)? } else { String::new() };
    let commented: HashMap<&str, &str> =
        old.lines().map(|line| (without_comment(line), line)).collect();
    let text: String = lines(results)
        .iter()
        .flat_map(|line| [commented.get(line.as_str()).copied().unwrap_or(line), "\n"])
        .collect();
    std::fs::write(path, text)
        .map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}

fn lines(results: &[CaseResult]) -> Vec<String> {
    let (mut passed, mut skipped, mut failed) =
        (Vec::new(), BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for result in results {
        match &result.verdict {
            Verdict::Passed => passed.push(result.name.as_str()),
            Verdict::Skipped(reason) => {
                skipped.entry(reason).or_default().push(result.name.as_str())
            }
            Verdict::Failed(_) => failed.push(failure_line(result)),
        }
    }
    let mut lines = vec![format!("passed {}", count_and_checksum(passed))];
    for (reason, names) in skipped {
        lines.push(format!("skipped {} {reason}", count_and_checksum(names)));
    }
    lines.extend(failed);
    lines
}

fn failure_line(result: &CaseResult) -> String {
    format!("failed {}", result.name)
}

fn count_and_checksum(mut names: Vec<&str>) -> String {
    names.sort_unstable();
    format!("{} ({:08x})", names.len(), crc32fast::hash(names.join("\n").as_bytes()))
}

fn without_comment(line: &str) -> &str {
    line.split_once('#').map_or(line, |(before, _)| before).trim()
}
