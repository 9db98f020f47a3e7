//! What xcleave does not claim to support. These are the only reasons to skip a case.

use crate::catalog::{Case, Dependency};

pub type Reason = &'static str;

const OTHER_VERSION: Reason = "other language versions";
pub const SCHEMA: Reason = "schema awareness and revalidation";
const STATIC_TYPING: Reason = "static typing";
const XSLT: Reason = "XSLT";
const XML_1_1: Reason = "XML 1.1";
const OTHER_LANGUAGE: Reason = "other natural languages and calendars";
const NETWORK: Reason = "the network";
const OTHER_CHOICE: Reason = "the other side of an implementation-defined choice";

/// Why the case cannot run, if its dependencies or its environment say so.
pub fn reason_to_skip(case: &Case) -> Option<Reason> {
    let unmet = case.dependencies.iter().find_map(|dependency| {
        match (lack(dependency), dependency.wanted) {
            (lack, true) => lack,
            (None, false) => Some(OTHER_CHOICE),
            (Some(_), false) => None,
        }
    });
    unmet
        .or_else(|| case.environment.all_sources().any(|source| source.validated).then_some(SCHEMA))
}

/// What is missing, if none of the alternatives is supported.
fn lack(dependency: &Dependency) -> Option<Reason> {
    let lacks = dependency.value.split_whitespace().map(|value| lack_of(&dependency.kind, value));
    lacks.collect::<Option<Vec<_>>>()?.pop()
}

/// Anything not named here counts as supported, so that an unknown dependency never hides a failure.
fn lack_of(kind: &str, value: &str) -> Option<Reason> {
    match (kind, value) {
        ("spec", "XQ10+" | "XQ30+" | "XQ31+" | "XQ31") | ("xsd-version", "1.1") => None,
        ("spec" | "xsd-version" | "unicode-version", _) | ("xml-version", "1.0:4-") => {
            Some(OTHER_VERSION)
        }
        ("feature", "xpath-1.0-compatibility" | "namespace-axis") => Some(OTHER_VERSION),
        (
            "feature",
            "schemaImport"
            | "schemaValidation"
            | "schemaAware"
            | "schema-location-hint"
            | "typedData",
        ) => Some(SCHEMA),
        ("revalidation", "strict" | "lax") => Some(SCHEMA),
        ("feature", "staticTyping") => Some(STATIC_TYPING),
        ("feature", "fn-transform-XSLT" | "fn-transform-XSLT30") => Some(XSLT),
        ("xml-version", "1.1") => Some(XML_1_1),
        ("language" | "default-language", "en") | ("calendar", "AD" | "ISO") => None,
        ("language" | "default-language" | "calendar", _)
        | ("feature", "fn-format-integer-CLDR") => Some(OTHER_LANGUAGE),
        // Beyond decimal digits and Latin letters, numbering has Greek and Chinese letters and enclosed digits.
        ("format-integer-sequence", "α" | "Α" | "①" | "⑴" | "⒈" | "一") => None,
        ("format-integer-sequence", _) if !value.chars().all(char::is_numeric) => {
            Some(OTHER_LANGUAGE)
        }
        ("feature", "remote_http") => Some(NETWORK),
        ("put", "attribute" | "comment" | "text" | "processing-instruction" | "namespace") => {
            Some(OTHER_CHOICE)
        }
        _ => None,
    }
}
