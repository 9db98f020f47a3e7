//! The cases in the suite's catalog.

use std::path::{Path, PathBuf};

use xcleave_xml::{Node, NodeRef, XML_NAMESPACE};

/// The catalog gives the first folder for cases that are in the second.
const MISPLACED_FOLDER: (&str, &str) = ("eduni/namespaces/misc/", "eduni/misc/");

pub struct Case {
    pub id: String,
    pub path: PathBuf,
    pub expectation: Expectation,
}

pub enum Expectation {
    Refusal,
    Acceptance,
    /// Acceptance, with the canonical form that is in this file.
    Output(PathBuf),
}

/// The cases that apply, from the catalog in `folder`.
pub fn cases(catalog: &Node, folder: &Path) -> Vec<Case> {
    let is_test = |node: &NodeRef<'_>| node.name().is_some_and(|name| name.local() == "TEST");
    catalog.get().subtree().filter(is_test).filter_map(|test| case(test, folder)).collect()
}

fn case(test: NodeRef<'_>, folder: &Path) -> Option<Case> {
    let lists = |name, wanted: &str| {
        test.attribute("", name).is_none_or(|list| list.split(' ').any(|item| item == wanted))
    };
    let is_later = test.attribute("", "RECOMMENDATION").is_some_and(|name| name.ends_with("1.1"));
    if is_later || !lists("VERSION", "1.0") || !lists("EDITION", "5") || !lists("NAMESPACE", "yes")
    {
        return None;
    }
    let ancestors = std::iter::successors(test.parent(), |node| node.parent());
    let bases: Vec<_> =
        ancestors.filter_map(|node| node.attribute(XML_NAMESPACE, "base")).collect();
    let folder = bases.iter().rev().fold(folder.to_owned(), |folder, &base| {
        folder.join(if base == MISPLACED_FOLDER.0 { MISPLACED_FOLDER.1 } else { base })
    });
    let expectation = match (test.attribute("", "TYPE")?, test.attribute("", "OUTPUT")) {
        ("not-wf", _) => Expectation::Refusal,
        ("valid" | "invalid", Some(output)) => Expectation::Output(folder.join(output)),
        ("valid" | "invalid", None) => Expectation::Acceptance,
        // A parser may report an `error` case or not, so there is nothing to judge.
        _ => return None,
    };
    let id = test.attribute("", "ID")?.to_owned();
    Some(Case { id, path: folder.join(test.attribute("", "URI")?), expectation })
}
