//! Tests of the atomic types. A value is written as `type:text`, and an error as its code.

mod aggregates;
mod arithmetic;
mod casts;
mod collations;
mod comparisons;
mod formats;
mod numerals;

use xcleave_atomic::{Atomic, AtomicType, Collation, Comparer, Result, Timezone};

const PLAIN: Comparer = Comparer { collation: &Collation::CODEPOINT, timezone: Timezone::UTC };

fn kind(name: &str) -> AtomicType {
    AtomicType::from_local_name(name).unwrap()
}

fn value(written: &str) -> Atomic {
    let (name, text) = written.split_once(':').unwrap();
    Atomic::parse(text, kind(name)).unwrap()
}

fn text(result: Result<impl ToString>) -> String {
    result.map_or_else(|error| error.code().to_owned(), |value| value.to_string())
}

fn typed(result: Result<Atomic>) -> String {
    text(result.map(|value| format!("{}:{value}", value.atomic_type().local_name())))
}

/// Checks a table with one case a line: cells between ` | `, the last one the expected result.
fn check(table: &str, run: impl Fn(&[&str]) -> String) {
    let mut failures = Vec::new();
    for line in table.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let cells: Vec<_> = line.split(" | ").collect();
        let found = run(&cells[..cells.len() - 1]);
        if found != cells[cells.len() - 1] {
            failures.push(format!("{line}, but found {found}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
