//! Random documents, full of what could fool a scanner, and random damage to them.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

pub fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(20), failure_persistence: None, ..Config::default() }
}

const NAMES: &[&str] = &[
    "a",
    "a",
    "b",
    "ab",
    "p:a",
    "é",
    "a-rather-long-name-that-fills-more-than-one-window",
    "fifteen-letters",
];
const ATTRIBUTES: &[&str] = &[
    " x='1'",
    " y = \"a > b, /> ]]>\"",
    "\n\tp:x='&lt;&#x41;'",
    " z=\"it's a value that is longer than one window of the kernel\"",
    " xmlns='urn:d'",
    " xmlns:q=\"urn:q\" q:x=''",
];
const LEAVES: &[&str] = &[
    "text",
    " \n",
    "Zoë € 🌍",
    "&amp;&#233;",
    "]] > ]",
    "<!-- <a> & </b> -->",
    "<![CDATA[</a><b> & ]] <!-- ]]>",
    "<?pi <a> ?>",
    "<!---->",
    "a run of text that is long enough to fill a whole block of sixty-four bytes with no mark in it",
];

const DAMAGE: &[&[u8]] = &[
    b"",
    b"<",
    b">",
    b"&",
    b"\"",
    b"\x01",
    b"\xFF",
    b"]]>",
    b"--",
    b"u:",
    b"</r>",
    b"\xEF\xBF\xBF",
];

fn element(content: impl Strategy<Value = Vec<String>>) -> impl Strategy<Value = String> {
    let attributes = proptest::sample::subsequence(ATTRIBUTES, 0..3);
    (select(NAMES), attributes, content, select(&["", "", " "][..])).prop_map(
        |(name, attributes, content, blank)| {
            let (attributes, content) = (attributes.concat(), content.concat());
            if content.is_empty() {
                format!("<{name}{attributes}{blank}/>")
            } else {
                format!("<{name}{attributes}>{content}</{name}{blank}>")
            }
        },
    )
}

pub fn document() -> impl Strategy<Value = String> {
    let leaf =
        prop_oneof![3 => select(LEAVES).prop_map(String::from), 1 => element(Just(Vec::new()))];
    let node = leaf.prop_recursive(5, 60, 6, |inner| element(prop::collection::vec(inner, 0..6)));
    let prolog = select(
        &["", "<?xml version='1.0'?>\n", "\u{FEFF}<!-- <r> --><!DOCTYPE r [<!-- <b> -->]>"][..],
    );
    (prolog, prop::collection::vec(node, 0..8)).prop_map(|(prolog, content)| {
        format!("{prolog}<r xmlns:p='urn:p'>{}</r>\n<?after?>", content.concat())
    })
}

/// A document with a few bytes changed, which mostly breaks it.
pub fn damaged() -> impl Strategy<Value = Vec<u8>> {
    sound_and_damaged().prop_map(|(_, damaged)| damaged)
}

/// A document before and after such damage.
pub fn sound_and_damaged() -> impl Strategy<Value = (String, Vec<u8>)> {
    let edit = (any::<prop::sample::Index>(), 0..3_usize, select(DAMAGE));
    (document(), prop::collection::vec(edit, 1..3)).prop_map(|(document, edits)| {
        let mut bytes = document.clone().into_bytes();
        for (at, length, insertion) in edits {
            let start = at.index(bytes.len());
            bytes.splice(start..(start + length).min(bytes.len()), insertion.iter().copied());
        }
        (document, bytes)
    })
}
