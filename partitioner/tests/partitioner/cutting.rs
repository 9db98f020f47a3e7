//! Cutting is invisible, whatever the part size and however wrong the guesses.

use proptest::prelude::*;
use xcleave_partitioner::{Error, Part};
use xcleave_xml::project::{NameTest, Need, Projection, Reach, Test};
use xcleave_xml::{NodeRef, parse_document};

use crate::documents::{config, damaged, document};
use crate::support::{cut, xml};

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
