//! Cutting is invisible, whatever the part size and however wrong the guesses.

use std::collections::VecDeque;
use std::sync::Arc;

use proptest::prelude::*;
use xcleave_partitioner::{
    ChunkPool, Collection, Cut, Cutter, Error, Origin, Part, Reading, Start, Workbench,
};
use xcleave_xml::project::{Detail, NameTest, Need, Projection, Reach, Test};
use xcleave_xml::serialize::XmlWriter;
use xcleave_xml::{NodeRef, parse_document};

use crate::documents::{config, damaged, document};

/// The parts, and the error after them. Five ranges are out at a time and come back last first, so
/// that four of them are guesses.
pub fn cut(
    bytes: &[u8],
    projection: &Projection,
    part_size: u64,
) -> (Vec<Part>, Result<(), Error>) {
    let origin = Origin::Reader {
        name: "input".into(),
        reader: Box::new(std::io::Cursor::new(bytes.to_vec())),
    };
    let opened = Collection::new(vec![origin], Reading::default(), |_| String::new())
        .and_then(|collection| Arc::new(collection).opener(0).unwrap().open());
    let document = match opened {
        Ok(opened) => Arc::new(opened.unwrap().0),
        Err(error) => return (Vec::new(), Err(error)),
    };
    let projection = Arc::new(projection.clone());
    let mut bench = Workbench::new(
        Arc::clone(&projection),
        Detail::Spans,
        ChunkPool::new(part_size),
        u64::MAX / 2,
    );
    let mut cutter = Cutter::new(Arc::clone(&document), projection, part_size);
    let (mut parts, mut ranges) = (Vec::new(), VecDeque::new());
    loop {
        if ranges.is_empty() {
            ranges.extend(std::iter::from_fn(|| cutter.next_range()).take(5));
        }
        let ((range, start), mut cuts) = (ranges.pop_back().unwrap(), Vec::new());
        cutter.accept(range.end, document.scan(range, start, &mut bench), &mut cuts);
        for cut in cuts {
            match cut {
                Cut::Stretch(stretch) => parts.extend(stretch.build(&mut bench).unwrap()),
                Cut::Piece(piece) => piece.record(&mut bench),
                Cut::Again(range) => ranges.push_back((range, Start::Known)),
                Cut::End(outcome) => return (parts, outcome),
            }
        }
    }
}

pub fn xml(node: NodeRef<'_>) -> String {
    let mut writer = XmlWriter::within(std::iter::empty::<(&str, &str)>().collect());
    node.send(&mut writer);
    String::from_utf8(writer.into_bytes()).unwrap()
}

fn is_a(node: &NodeRef<'_>) -> bool {
    node.name().is_some_and(|name| name.local() == "a")
}

fn whole_a() -> Projection {
    let mut projection = Projection::default();
    let path = projection.step(
        Projection::DOCUMENT,
        Reach::Descendant,
        Test::Named(NameTest { uri: None, local: Some("a".into()) }),
    );
    projection.require(path, Need::Subtree);
    projection
}

fn owned_a(parts: &[Part]) -> Vec<String> {
    parts
        .iter()
        .flat_map(|part| {
            part.root().get().subtree().filter(|node| is_a(node) && part.owns(*node)).map(xml)
        })
        .collect()
}

const SIZES: [u64; 5] = [1, 7, 30, 200, 1 << 20];

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn parts_hold_every_indivisible_subtree_once_and_every_byte(document in document()) {
        let whole = parse_document(document.as_bytes(), &Default::default()).unwrap();
        let expected: Vec<_> = whole.get().subtree().filter(is_a).map(xml).collect();
        for size in SIZES {
            let (parts, outcome) = cut(document.as_bytes(), &whole_a(), size);
            prop_assert!(outcome.is_ok(), "{outcome:?}");
            prop_assert_eq!(&owned_a(&parts), &expected, "part size {}", size);
            let mut source = String::new();
            parts.iter().for_each(|part| part.source(|text| { source += text; Ok::<_, Error>(()) }).unwrap());
            prop_assert_eq!(&source, &document);
        }
    }

    #[test]
    fn fragments_join_into_the_whole_tree(document in document()) {
        let whole = parse_document(document.as_bytes(), &Default::default()).unwrap();
        for size in SIZES {
            let (parts, _) = cut(document.as_bytes(), &Projection::everything(), size);
            prop_assert_eq!(parts.iter().map(|part| xml(part.root().get())).collect::<Vec<_>>(), [xml(whole.get())]);
        }
    }

    #[test]
    fn the_first_fault_and_what_comes_before_it_do_not_depend_on_the_cuts(bytes in damaged()) {
        let read = |size| {
            let (parts, outcome) = cut(&bytes, &whole_a(), size);
            (owned_a(&parts), outcome.map_err(|error| error.to_string()))
        };
        let expected = read(1 << 20);
        for size in SIZES {
            prop_assert_eq!(&read(size), &expected, "part size {}", size);
        }
    }
}
