//! Notes on the names in a query that match nothing, where the input has one that was probably meant.

use std::collections::{BTreeMap, HashSet};

use xcleave_xml::QName;
use xcleave_xml::project::StepKind;
use xcleave_xquery::ir::{NameTest, NodeTest};

use super::Execution;

type Seen = (StepKind, QName);

impl Execution {
    /// Makes them, once the sources have been read.
    pub(super) fn note_unmatched_names(&self) {
        let collections = self.collections.iter();
        let seen: Option<Vec<_>> = collections.map(|it| it.seen_names().all()).collect();
        let is_auto = self.plan.program.options.root_namespaces.is_some();
        let option = if is_auto { "" } else { " with --ns auto" };
        for note in notes(&self.plan.name_tests, seen.unwrap_or_default().concat(), option) {
            self.settings.monitor.note(note);
        }
    }

    /// Whether it is too late for any such note: each name has matched, or too many have been seen.
    pub(super) fn all_names_match(&self) -> bool {
        let seen: Option<Vec<_>> =
            self.collections.iter().map(|it| it.seen_names().all()).collect();
        let Some(seen) = seen.map(|seen| seen.concat()) else { return true };
        let mut named =
            self.plan.name_tests.iter().filter_map(wanted).filter(|it| it.1.name().is_some());
        named.all(|wanted| seen.iter().any(|seen| matches(&wanted, seen)))
    }

    /// The names that have been seen in the sources, as far as they can bear on a note.
    pub fn names_for_notes(&self) -> Vec<Seen> {
        let seen = self.collections.iter().filter_map(|it| it.seen_names().all());
        let is_near = |(_, name): &Seen| {
            let mut locals = self.plan.name_tests.iter().filter_map(|test| wanted(test)?.1.name());
            locals.any(|own| distance(own.local(), name.local()).is_some())
        };
        seen.flatten().filter(is_near).collect()
    }
}

fn wanted(test: &NodeTest) -> Option<(StepKind, &NameTest)> {
    match test {
        NodeTest::Element(name) => Some((StepKind::Element, name)),
        NodeTest::Attribute(name) => Some((StepKind::Attribute, name)),
        _ => None,
    }
}

fn matches((kind, test): &(StepKind, &NameTest), seen: &Seen) -> bool {
    *kind == seen.0 && test.matches(&seen.1)
}

/// `option` says what is needed for a name to match as it is written.
fn notes(tests: &[NodeTest], mut seen: Vec<Seen>, option: &str) -> Vec<String> {
    let tests: Vec<_> = tests.iter().filter_map(wanted).collect();
    seen.sort_by(|a, b| (&a.1, a.1.prefix()).cmp(&(&b.1, b.1.prefix())));
    // The names that one remedy would help, by the end of their note.
    let mut by_remedy: BTreeMap<String, Vec<String>> = BTreeMap::new();
    // What the query asks for elsewhere, or meant to, is no slip of the pen here.
    let mut asked: HashSet<String> =
        tests.iter().filter_map(|(_, test)| Some(test.name()?.local().into())).collect();
    for wanted @ (kind, test) in &tests {
        let Some(own) = test.name().filter(|_| !seen.iter().any(|seen| matches(wanted, seen)))
        else {
            continue;
        };
        let rank = |seen: &Seen| {
            let distance = distance(own.local(), seen.1.local())?;
            let is_other_kind = seen.0 != *kind;
            let prefix = seen.1.prefix();
            let unlike = (prefix != own.prefix(), prefix.is_empty() != own.prefix().is_empty());
            let is_likely = distance == 0 || !(is_other_kind || asked.contains(seen.1.local()));
            is_likely.then_some((is_other_kind, distance, unlike))
        };
        let ranked = seen.iter().filter_map(|seen| Some((rank(seen)?, seen)));
        if let Some((_, meant)) = ranked.min_by_key(|(rank, _)| *rank) {
            let name = written(*kind, &own);
            let names = by_remedy.entry(remedy(wanted, &own, meant, option)).or_default();
            asked.insert(meant.1.local().into());
            names.extend((!names.contains(&name)).then_some(name));
        }
    }
    let note = |(remedy, names): (String, Vec<String>)| {
        let verb = if names.len() == 1 { "matches" } else { "match" };
        format!("{} {verb} nothing{remedy}", names.join(", "))
    };
    by_remedy.into_iter().map(note).collect()
}

fn remedy(
    (kind, test): &(StepKind, &NameTest),
    own: &QName,
    (found_kind, found): &Seen,
    option: &str,
) -> String {
    let (uri, as_written) = (found.uri().escape_debug(), written(*found_kind, found));
    let option = if found.prefix() == "xml" { "" } else { option };
    if own.local() != found.local() || kind != found_kind {
        let respelt = QName::new(own.prefix(), own.uri(), found.local());
        return match test {
            NameTest::Local(_) => format!("; did you mean {}?", written(*found_kind, &respelt)),
            _ if found.uri() == own.uri() && kind == found_kind => {
                format!("; did you mean {}?", written(*kind, &respelt))
            }
            _ if found.uri().is_empty() => format!("; did you mean {as_written}?"),
            _ => format!("; did you mean {as_written}{option}? It is in the namespace {uri}"),
        };
    }
    let any = written(*kind, &QName::new("*", "", own.local()));
    match found.uri() {
        "" if own.prefix().is_empty() => {
            format!(", as the input has it in no namespace: write {any}")
        }
        "" => format!(", as the input has it in no namespace: write {as_written}"),
        _ if own.prefix() == found.prefix() => format!(
            ", as the input uses the namespace {uri}: add --ns auto, or --ns {}={uri}",
            own.prefix()
        ),
        _ => format!(
            ", as the input has it in the namespace {uri}: write {any}, or {as_written}{option}"
        ),
    }
}

fn written(kind: StepKind, name: &QName) -> String {
    format!("{}{}", if kind == StepKind::Attribute { "@" } else { "" }, name.lexical())
}

/// How far apart two names are, if one may be a slip for the other. Letter case counts for less than a letter.
fn distance(own: &str, other: &str) -> Option<usize> {
    if own.len().abs_diff(other.len()) > 12 {
        return None;
    }
    let plain = |name: &str| Vec::from_iter(name.to_lowercase().replace(['-', '_'], "").chars());
    let (mut a, mut b) = (plain(own), plain(other));
    let letters = strsim::osa_distance(&String::from_iter(&a), &String::from_iter(&b));
    let tolerated = (a.len().max(b.len()) / 4).min(2);
    // One letter in the place of another makes a short word another word, as in `data` and `date`.
    [&mut a, &mut b].into_iter().for_each(|letters| letters.sort_unstable());
    let is_other_word = a.len() == b.len() && a.len() <= 4 && a != b;
    (letters <= tolerated && !is_other_word).then_some(2 * letters + usize::from(own != other))
}
