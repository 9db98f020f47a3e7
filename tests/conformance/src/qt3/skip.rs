//! What xcleave does not claim to support. These are the only reasons to skip a case.

use super::catalog::{Case, Dependency};

type Reason = &'static str;

const XPATH_ONLY: Reason = "XPath only";
const EARLIER_XQUERY: Reason = "earlier versions of XQuery";
const OTHER_VERSION: Reason = "other versions of XML 1.0, XML Schema and Unicode";
const SCHEMA: Reason = "schema awareness and revalidation";
const STATIC_TYPING: Reason = "static typing";
const XSLT: Reason = "XSLT";
const XML_1_1: Reason = "XML 1.1";
const OTHER_LANGUAGE: Reason = "other natural languages and calendars";
const NETWORK: Reason = "the network";
const OTHER_CHOICE: Reason = "the other side of an implementation-defined choice";

/// Why the case cannot run, if its dependencies or its environment say so.
pub fn reason(case: &Case) -> Option<Reason> {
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
    // A case for XPath 2.0 or XQuery 1.0 is not for XPath only.
    lacks.collect::<Option<Vec<_>>>()?.into_iter().max_by_key(|reason| *reason != XPATH_ONLY)
}

/// Anything not named here counts as supported, so that an unknown dependency never hides a failure.
fn lack_of(kind: &str, value: &str) -> Option<Reason> {
    match (kind, value) {
        ("spec", "XQ10+" | "XQ30+" | "XQ31+" | "XQ31") | ("xsd-version", "1.1") => None,
        ("spec", _) if value.starts_with("XQ") => Some(EARLIER_XQUERY),
        ("spec", _) if value.starts_with("XT") => Some(XSLT),
        ("spec", _) | ("feature", "xpath-1.0-compatibility" | "namespace-axis") => Some(XPATH_ONLY),
        ("xsd-version" | "unicode-version", _) | ("xml-version", "1.0:4-") => Some(OTHER_VERSION),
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
