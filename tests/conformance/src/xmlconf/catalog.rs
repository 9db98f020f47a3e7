//! The cases in the suite's catalog.

use std::path::{Path, PathBuf};

use xcleave_xml::{Node, NodeRef, XML_NAMESPACE};

use crate::error::Result;

/// The catalog gives the first folder for cases that are in the second.
const MISPLACED_FOLDER: (&str, &str) = ("eduni/namespaces/misc/", "eduni/misc/");

pub struct Catalog {
    /// The cases of each folder that the catalog names.
    pub sets: Vec<(String, Vec<Case>)>,
}

#[derive(Clone)]
pub struct Case {
    pub id: String,
    pub path: PathBuf,
    pub expectation: Expectation,
    pub reason_to_skip: Option<&'static str>,
}

#[derive(Clone)]
pub enum Expectation {
    Refusal,
    Acceptance,
    /// Acceptance, with the canonical form that is in this file.
    Output(PathBuf),
}

impl Catalog {
    /// Every case of a catalog that is in `folder`.
    pub(super) fn new(catalog: &Node, folder: &Path) -> Result<Catalog> {
        let is_test = |node: &NodeRef<'_>| node.name().is_some_and(|name| name.local() == "TEST");
        let mut sets: Vec<(String, Vec<Case>)> = Vec::new();
        for test in catalog.get().subtree().filter(is_test) {
            let base = base(test);
            let case = case(test, &folder.join(&base))?;
            match sets.last_mut() {
                Some((name, cases)) if *name == base => cases.push(case),
                _ => sets.push((base, vec![case])),
            }
        }
        Ok(Catalog { sets })
    }
}

/// The folder of a case, from that of the catalog.
fn base(test: NodeRef<'_>) -> String {
    let ancestors = std::iter::successors(test.parent(), |node| node.parent());
    let base = ancestors
        .filter_map(|node| node.attribute(XML_NAMESPACE, "base"))
        .fold(String::new(), |inner, outer| format!("{outer}{inner}"));
    if base == MISPLACED_FOLDER.0 { MISPLACED_FOLDER.1.into() } else { base }
}

fn case(test: NodeRef<'_>, folder: &Path) -> Result<Case> {
    let required =
        |name| test.attribute("", name).ok_or_else(|| format!("a TEST lacks its {name}"));
    let expectation = match (required("TYPE")?, test.attribute("", "OUTPUT")) {
        ("not-wf" | "error", _) => Expectation::Refusal,
        ("valid" | "invalid", Some(output)) => Expectation::Output(folder.join(output)),
        ("valid" | "invalid", None) => Expectation::Acceptance,
        (other, _) => return Err(format!("{other} is not a known TYPE").into()),
    };
    Ok(Case {
        id: required("ID")?.into(),
        path: folder.join(required("URI")?),
        expectation,
        reason_to_skip: reason_to_skip(test),
    })
}

fn reason_to_skip(test: NodeRef<'_>) -> Option<&'static str> {
    let attribute = |name| test.attribute("", name);
    let excludes = |name, wanted: &str| {
        attribute(name).is_some_and(|list| list.split(' ').all(|item| item != wanted))
    };
    let is_later = attribute("RECOMMENDATION").is_some_and(|name| name.ends_with("1.1"));
    let reasons = [
        (is_later || excludes("VERSION", "1.0"), "XML 1.1"),
        (excludes("EDITION", "5"), "earlier editions of XML 1.0"),
        (excludes("NAMESPACE", "yes"), "parsers without namespaces"),
        (attribute("TYPE") == Some("error"), "errors that a parser may report or not"),
    ];
    reasons.into_iter().find_map(|(applies, reason)| applies.then_some(reason))
}
