//! What to do about the errors that newcomers to XQuery meet first.

use xcleave_xml::QName;
use xcleave_xquery::{Error, ErrorKind, Item, Sequence};

use crate::Location;

/// What other languages allow, and what XQuery has in its place.
const FOREIGN_SYNTAX: [(&[&str], &str); 4] = [
    (&["=="], "compare with a single ="),
    (&["&&"], "write `and` in place of &&"),
    (&["<>"], "write != in place of <>"),
    (&["“", "”", "‘", "’"], "put strings between straight quotes, \" or '"),
];

/// For a failed cast in a comparison with one of `variables`, whose value was taken as a number.
pub fn on_number_variable(error: &Error, variables: &[(QName, Sequence)]) -> Option<String> {
    let ErrorKind::Query { value, .. } = error.kind() else { return None };
    let number =
        value.single()?.as_atomic().filter(|own| own.is_marked() && error.is("FORG0001"))?;
    let is_it = |item: Item| item.as_atomic() == Some(number);
    let holders = variables.iter().filter(|(_, values)| values.iter().any(is_it));
    let advice = holders.map(|(name, values)| {
        let name = match name.prefix() {
            "" if !name.uri().is_empty() => name.expanded().to_string(),
            _ => name.lexical().to_string(),
        };
        match values.len() {
            1 => format!("${name} was taken as a number: `string(${name})` compares as text"),
            _ => format!("${name} was taken as numbers: `(${name} ! string())` compares as text"),
        }
    });
    advice.reduce(|before, next| format!("{before}; {next}"))
}

pub fn on_query_error(error: &Error, location: Option<&Location>) -> Option<&'static str> {
    if error.is("XPST0003") {
        let Location { excerpt, highlight, .. } = location?;
        // The parser may have taken the first character for an operator.
        let is_at_fault = |token: &&str| {
            let mut places = excerpt.match_indices(token);
            places.any(|(at, _)| (at..at + token.len()).contains(&highlight.start))
        };
        let (_, advice) =
            FOREIGN_SYNTAX.iter().find(|(tokens, _)| tokens.iter().any(is_at_fault))?;
        Some(advice)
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
