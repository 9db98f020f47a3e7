//! Compares two fragments as Canonical XML does.

use crate::dom::{Content, Element, split_name};
use crate::qt3::catalog::Prefixes;

/// Where the two differ, if they do. An error means that one of them is ill-formed.
pub fn first_difference(
    actual: &str,
    expected: &str,
    prefixes: Prefixes,
) -> Result<Option<String>, String> {
    let parse = |text: &str, what: &str| {
        Element::parse(text).map_err(|error| format!("the {what} XML is ill-formed: {error}"))
    };
    let canonical = |fragment: &Element| {
        let mut text = String::new();
        write_content(fragment, prefixes, &mut text);
        text
    };
    let actual = canonical(&parse(actual, "actual")?);
    let mut fragment = parse(without_declaration(expected), "expected")?;
    let as_written = canonical(&fragment);
    drop_space_around_root(&mut fragment);
    let expected = canonical(&fragment);
    if actual == as_written || actual == expected {
        return Ok(None);
    }
    let same = actual.chars().zip(expected.chars()).take_while(|(a, b)| a == b).count();
    let around =
        |text: &str| text.chars().skip(same.saturating_sub(30)).take(90).collect::<String>();
    Ok(Some(format!("{:?} should be {:?}", around(&actual), around(&expected))))
}

/// White space after a declaration is not content.
fn without_declaration(text: &str) -> &str {
    let rest = text.trim_start().strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>"));
    rest.map_or(text, |(_, rest)| rest.trim())
}

/// If the expected XML is a document, the white space outside its root element may be layout.
fn drop_space_around_root(fragment: &mut Element) {
    if fragment.children().count() == 1 && fragment.text().trim_ascii().is_empty() {
        fragment.content.retain(|content| !matches!(content, Content::Text(_)));
    }
}

fn write_content(parent: &Element, prefixes: Prefixes, out: &mut String) {
    for content in &parent.content {
        match content {
            Content::Element(element) => write_element(element, parent, prefixes, out),
            Content::Text(text) => out.push_str(&quick_xml::escape::minimal_escape(text)),
            Content::Comment(text) => out.extend(["<!--", text, "-->"]),
            Content::Instruction { target, data } => out.extend(["<?", target, " ", data, "?>"]),
        }
    }
}

fn write_element(element: &Element, parent: &Element, prefixes: Prefixes, out: &mut String) {
    let spell = |name: &str, default: &str| match (prefixes, split_name(name)) {
        (Prefixes::Compared, _) | (_, ("xml", _)) => name.to_string(),
        (Prefixes::Ignored, ("", local)) => format!("{{{default}}}{local}"),
        (Prefixes::Ignored, (prefix, local)) => format!("{{{}}}{local}", element.namespace(prefix)),
    };
    let mut attributes: Vec<_> = element
        .attributes
        .iter()
        .map(|(name, value)| format!(" {}={value:?}", spell(name, "")))
        .collect();
    if prefixes == Prefixes::Compared {
        let known = element.namespaces.keys().chain(parent.namespaces.keys());
        let changed = known.filter(|prefix| element.namespace(prefix) != parent.namespace(prefix));
        attributes.extend(
            changed.map(|prefix| format!(" xmlns:{prefix}={:?}", element.namespace(prefix))),
        );
    }
    attributes.sort();
    out.extend(["<", &spell(&element.name, element.namespace("")), &attributes.concat(), ">"]);
    write_content(element, prefixes, out);
    out.push_str("</>");
}
