//! However content is cut into segments, and whether or not it is a tree first, the bytes are the same.

use std::io;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use smol_str::SmolStr;
use xcleave_xml::{Node, ParseOptions, QName, parse_fragment};
use xcleave_xquery::output::{Construction, Format, Method, Output, OutputSegment, Parameters};
use xcleave_xquery::{Atomic, Result};

/// Each prefix has one namespace, except the empty one.
const NAMES: [(&str, &str, &str); 5] =
    [("", "", "a"), ("", "", "b"), ("p", "urn:p", "a"), ("q", "urn:q", "c"), ("", "urn:d", "d")];
const TEXTS: [&str; 4] = ["", "x", " ", "<é&\r\"\u{85}"];
const SOURCES: [&str; 3] = [
    "<s k='1'><t/>u<!--v--></s>",
    "<p:s xmlns:p='urn:p'><t p:k='1'/></p:s>",
    "<s xmlns='urn:d' xmlns:q='urn:q'><t xmlns=''>u</t></s>",
];

#[derive(Clone, Debug)]
enum Step {
    Atomic(usize),
    Text(usize),
    Comment,
    Attribute(usize),
    Namespace(usize),
    Copy(usize),
    Document(Vec<Step>),
    Element(usize, Vec<Step>),
}

/// How the children of each node get into it.
#[derive(Clone, Copy)]
enum Route {
    Direct,
    /// In segments of this many steps.
    Pieces(usize),
    /// As trees that are copied.
    Trees,
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let leaf = prop_oneof![
        6 => (0..TEXTS.len()).prop_map(Step::Atomic),
        3 => (0..TEXTS.len()).prop_map(Step::Text),
        1 => Just(Step::Comment),
        4 => (0..SOURCES.len()).prop_map(Step::Copy),
    ];
    let in_tag = || {
        prop_oneof![
            (0..NAMES.len()).prop_map(Step::Attribute),
            (2..4_usize).prop_map(Step::Namespace)
        ]
    };
    let step = leaf.prop_recursive(3, 24, 5, move |inner| {
        let children = prop::collection::vec(prop_oneof![30 => inner, 1 => in_tag()], 0..5);
        let lead =
            prop::collection::vec(prop_oneof![4 => in_tag(), 1 => Just(Step::Atomic(0))], 0..3);
        prop_oneof![
            1 => children.clone().prop_map(Step::Document),
            6 => (0..NAMES.len(), lead, children)
                .prop_map(|(name, lead, children)| Step::Element(name, [lead, children].concat())),
        ]
    });
    prop::collection::vec(step, 0..5)
}

fn name(index: usize) -> QName {
    let (prefix, uri, local) = NAMES[index];
    QName::new(prefix, uri, local)
}

fn source(index: usize) -> Node {
    parse_fragment(SOURCES[index], &ParseOptions::default()).unwrap()
}

fn write_step(out: &mut Output<'_>, step: &Step, route: Route) -> Result<()> {
    match step {
        Step::Atomic(text) => out.atomic(&Atomic::string(TEXTS[*text])),
        Step::Text(text) => out.text(TEXTS[*text]),
        Step::Comment => out.comment("c"),
        Step::Attribute(index) => out.attribute(&name(*index), TEXTS[3]),
        Step::Namespace(index) => out.namespace(NAMES[*index].0, NAMES[*index].1),
        Step::Copy(index) => out.node_ref(source(*index).get().children().next().unwrap()),
        Step::Document(children) => {
            out.start_document(&Construction::default())?;
            write(out, children, route)?;
            out.end_document()
        }
        Step::Element(index, children) => {
            let declared: &[(SmolStr, SmolStr)] = &[];
            out.start_element(&name(*index), declared, &Construction::default())?;
            write(out, children, route)?;
            out.end_element()
        }
    }
}

fn write(out: &mut Output<'_>, steps: &[Step], route: Route) -> Result<()> {
    match (route, out.insertion_point()) {
        (Route::Pieces(size), Some(point)) => {
            // The last step stays with this output, so that segments are also cut further in.
            let (forked, last) = steps.split_at(steps.len().saturating_sub(steps.len() % 2));
            let mut worker = point.output();
            for stretch in forked.chunks(size) {
                let written = write(&mut worker, stretch, Route::Direct);
                out.join(&OutputSegment::from_bytes(worker.take_segment().into_bytes()))?;
                written?;
                out.join(&worker.take_segment())?;
            }
            last.iter().try_for_each(|step| write_step(out, step, route))
        }
        (Route::Trees, _) => steps.iter().try_for_each(|step| {
            if !matches!(step, Step::Element(..)) {
                return write_step(out, step, route);
            }
            let mut tree = Output::sequence();
            write_step(&mut tree, step, route)?;
            out.items(&tree.into_sequence())
        }),
        _ => steps.iter().try_for_each(|step| write_step(out, step, route)),
    }
}

fn run(steps: &[Step], format: &Format, route: Route) -> Result<String, String> {
    let mut bytes = Vec::new();
    let mut out = Output::bytes(&mut bytes, format).unwrap();
    write(&mut out, steps, route).and_then(|()| out.finish()).map_err(|error| error.to_string())?;
    Ok(String::from_utf8(bytes).unwrap())
}

fn serialized(method: Method, item_separator: Option<&str>) -> Parameters {
    let item_separator = item_separator.map(String::from);
    Parameters { method: Some(method), item_separator, ..Parameters::default() }
}

fn formats() -> Vec<Format> {
    let parameters = [Method::Xml, Method::Text]
        .into_iter()
        .flat_map(|method| [None, Some("<|"), Some("")].map(|it| serialized(method, it)));
    parameters.map(|it| Format::Serialized(Arc::new(it))).chain([Format::Lines]).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn segments_join_to_the_direct_bytes(steps in steps(), size in 1..4_usize) {
        for format in formats() {
            let direct = run(&steps, &format, Route::Direct);
            prop_assert_eq!(run(&steps, &format, Route::Pieces(size)), direct);
        }
    }

    #[test]
    fn trees_copy_to_the_direct_bytes(steps in steps()) {
        for format in formats() {
            let direct = run(&steps, &format, Route::Direct).ok();
            prop_assert_eq!(run(&steps, &format, Route::Trees).ok(), direct);
        }
    }

    #[test]
    fn the_full_serializer_agrees_with_the_plain_writer(steps in steps()) {
        for method in [Method::Xml, Method::Text] {
            let plain = serialized(method, None);
            let full = Parameters { character_map: [('\u{2603}', String::new())].into(), ..plain.clone() };
            let [plain, full] =
                [plain, full].map(|it| run(&steps, &Format::Serialized(Arc::new(it)), Route::Direct));
            prop_assert_eq!(full, plain);
        }
    }
}

#[test]
fn large_segments_and_large_copies_keep_their_order() {
    let text = format!("<big>{}</big>", "<row>text</row>".repeat(20_000));
    let big = parse_fragment(&text, &ParseOptions::default()).unwrap();
    let mut bytes = Vec::new();
    let mut out = Output::bytes(&mut bytes, &Format::Lines).unwrap();
    out.start_element(&name(0), &[], &Construction::default()).unwrap();
    let point = out.insertion_point().unwrap();
    let segment = std::thread::scope(|scope| {
        let worker = scope.spawn(|| {
            let mut worker = point.output();
            worker.node(&big).unwrap();
            worker.take_segment()
        });
        worker.join().unwrap()
    });
    out.join(&segment).unwrap();
    out.node(&big).unwrap();
    out.end_element().unwrap();
    out.finish().unwrap();
    assert!(bytes == format!("<a>{text}{text}</a>\n").as_bytes());
}

#[test]
fn only_plain_bytes_can_be_forked() {
    assert!(Output::sequence().insertion_point().is_none());
    let indented = Parameters { indent: true, ..Parameters::default() };
    for parameters in [indented, serialized(Method::Html, None), serialized(Method::Json, None)] {
        let format = Format::Serialized(Arc::new(parameters));
        assert!(Output::bytes(&mut io::sink(), &format).unwrap().insertion_point().is_none());
    }
}

#[test]
fn a_failed_write_and_a_damaged_segment_cannot_be_caught() {
    let mut full: &mut [u8] = &mut [];
    let mut out = Output::bytes(&mut full, &Format::Lines).unwrap();
    for damaged in [&[][..], &[0xFF], &[0x20, 9, 1], &[0x10, 3, b'x']] {
        assert!(!out.join_bytes(damaged).unwrap_err().is_catchable());
    }
    out.text("x").unwrap();
    assert!(!out.finish().unwrap_err().is_catchable());
}
