//! What a projection keeps.

use xcleave_xml::project::{NameTest, Need, Projection, Reach, Test};

use crate::support::{cut, xml};

/// The projection of one path of names, `@` names, `text()` and `/` for a descendant step.
fn along(steps: &[&str], need: Need) -> Projection {
    let mut projection = Projection::default();
    let named = |name| Test::Named(NameTest::exactly("", name));
    let path = steps.iter().fold(Projection::DOCUMENT, |path, step| {
        match (step.strip_prefix('/'), step.strip_prefix('@')) {
            (Some(name), _) => projection.step(path, Reach::Descendant, named(name)),
            (_, Some(name)) => projection.step(path, Reach::Attribute, named(name)),
            _ => projection.step(
                path,
                Reach::Child,
                if *step == "text()" { Test::Text } else { named(step) },
            ),
        }
    });
    projection.require(path, need);
    projection
}

#[test]
fn only_the_needed_nodes_and_their_ancestors_are_kept() {
    let document = "<!DOCTYPE r [<!ENTITY e '3<b>4</b>'><!ATTLIST c d CDATA 'x'>]><r k='1'><a i='1' j='2'>1<b>2</b>&e;<!--c--></a><c><a/></c><d/></r>";
    let cases: &[(&[&str], Need, &str)] = &[
        (&["r", "a"], Need::Node, "<r><a/></r>"),
        (&["/a"], Need::Node, "<r><a/><c><a/></c></r>"),
        (&["/b"], Need::Text, "<r><a><b>2</b><b>4</b></a></r>"),
        (&["r", "a", "@j"], Need::Node, "<r><a j=\"2\"/></r>"),
        (&["r", "c", "@d"], Need::Node, "<r><c d=\"x\"/></r>"),
        (&["r", "a", "text()"], Need::Node, "<r><a>13</a></r>"),
        (&["r", "a"], Need::Text, "<r><a>1234</a></r>"),
        (&["r", "a"], Need::Subtree, "<r><a i=\"1\" j=\"2\">1<b>2</b>3<b>4</b><!--c--></a></r>"),
        (&["x"], Need::Subtree, ""),
    ];
    for (steps, need, expected) in cases {
        let (parts, outcome) = cut(document.as_bytes(), &along(steps, *need), 1 << 20);
        assert!(outcome.is_ok());
        assert_eq!(xml(parts[0].root().get()), *expected, "{steps:?}");
    }
}

#[test]
fn a_path_that_needs_no_content_keeps_nothing_whole() {
    let document = b"<r><a><b/><b/></a></r>";
    assert_eq!(cut(document, &along(&["r", "a"], Need::Node), 1).0.len(), 6);
    assert_eq!(cut(document, &along(&["r", "a"], Need::Text), 1).0.len(), 3);
}
