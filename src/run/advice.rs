//! What to do about the errors that newcomers to XQuery meet first.

use xcleave_xquery::Error;

use crate::Location;

/// What other languages allow, and what XQuery has in its place.
const HABITS: [(&[&str], &str); 4] = [
    (&["=="], "compare with a single ="),
    (&["&&"], "write `and` in place of &&"),
    (&["<>"], "write != in place of <>"),
    (&["“", "”", "‘", "’"], "put strings between straight quotes, \" or '"),
];

pub fn on_query_error(error: &Error, location: Option<&Location>) -> Option<&'static str> {
    if error.is("XPST0003") {
        let Location { excerpt, highlight, .. } = location?;
        // The parser may have taken the first character for an operator.
        let is_at_fault = |habit: &&str| {
            excerpt
                .match_indices(habit)
                .any(|(at, _)| (at..at + habit.len()).contains(&highlight.start))
        };
        HABITS.iter().find(|(habits, _)| habits.iter().any(is_at_fault)).map(|(_, advice)| *advice)
    } else if error.is("XPST0081") {
        Some(
            "--ns PREFIX=URI binds a prefix too, and with --ns auto a path may use those of the input",
        )
    } else if error.is("XPTY0004") && error.message().contains("found a sequence of") {
        Some(
            "to take the first, add [1]; to test each, give it a predicate, as in name[contains(., \"x\")]",
        )
    } else {
        None
    }
}
