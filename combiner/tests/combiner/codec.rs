//! Values come back from their bytes as they were.

use fastrand::Rng;
use xcleave_combiner::{Codec, NodeEncoding, NodeExtent};
use xcleave_xml::{
    AttributeType, Axis, Node, NodeKey, NodeRef, Position, QName, Receiver, TreeBuilder,
};
use xcleave_xquery::{Error, Sequence};

use crate::support::*;

fn encoded(codec: &Codec, value: &Sequence, reach: NodeExtent) -> Vec<u8> {
    let mut bytes = Vec::new();
    codec.encoder().sequence(value, reach, &mut bytes);
    bytes
}

fn round_trip(nodes: NodeEncoding, value: &Sequence, reach: NodeExtent) -> Sequence {
    let codec = Codec::new(nodes);
    let bytes = encoded(&codec, value, reach);
    let [back] = codec.decoder().row(&bytes).unwrap().try_into().unwrap();
    back
}

fn node_round_trip(nodes: NodeEncoding, node: NodeRef<'_>, reach: NodeExtent) -> Node {
    round_trip(nodes, &node.into(), reach).single().unwrap().as_node().unwrap().clone()
}

/// A tree as a projection makes them: with keys, source ends and neighbouring text nodes.
fn part(rng: &mut Rng) -> Node {
    let names = [QName::unqualified("a"), QName::new("p", "u", "a"), QName::new("q", "u", "a")];
    let mut tree = TreeBuilder::new();
    tree.set_base_uri(Some("file:///base.xml".into()));
    tree.set_document_uri(rng.bool().then(|| "file:///document.xml".into()));
    tree.start_document();
    tree.set_key(NodeKey::DOCUMENT);
    let mut depth = 0;
    for offset in (0..30).map(|step| (1 << 40) + 100 * step) {
        let key = NodeKey::starting_at(Position { offset, inner: rng.u32(..2) });
        let end = Position { offset: offset + 50, inner: rng.u32(..2) };
        match rng.u8(..7) {
            0 | 1 => {
                tree.start_element(pick(rng, &names));
                tree.set_key(key);
                depth += 1;
                for index in 0..rng.u32(..4) {
                    let kind = *pick(
                        rng,
                        &[AttributeType::Plain, AttributeType::Id, AttributeType::IdRefs],
                    );
                    let name = tree.intern(pick(rng, &names));
                    match index {
                        0 => tree.namespace(if rng.bool() { "" } else { "p" }, "u"),
                        _ => tree.attribute_with(name, kind, |value| {
                            value.push_str(&offset.to_string())
                        }),
                    }
                    tree.set_key(key.in_tag(index));
                }
                continue;
            }
            2 | 3 if depth > 0 => {
                tree.set_element_end(end);
                tree.end();
                depth -= 1;
                continue;
            }
            4 => tree.comment("note"),
            5 => tree.instruction("target", "data"),
            _ => {
                tree.break_text();
                tree.text(&format!("é{offset}"));
            }
        }
        tree.set_key(key);
        tree.set_leaf_end(end);
    }
    tree.finish()
}

/// All that can be known of a node without its children.
fn facts(node: NodeRef<'_>) -> String {
    let own = |node: NodeRef<'_>| {
        let name = node.name().map(|name| (name.lexical(), name.uri()));
        let parent = node.parent().map(NodeRef::identity);
        format!(
            "{:?}",
            (
                node.kind(),
                name,
                node.identity(),
                parent,
                node.source_end(),
                node.attribute_type(),
                node.has_any_type()
            )
        )
    };
    let tag: Vec<_> = node.tag().map(|node| (own(node), node.string_value())).collect();
    format!(
        "{:?}",
        (
            own(node),
            tag,
            node.in_scope_namespaces(),
            node.tree().base_uri(),
            node.tree().document_uri()
        )
    )
}

fn below(node: NodeRef<'_>) -> Vec<(String, &str, usize)> {
    node.subtree().map(|node| (facts(node), node.string_value(), node.children().count())).collect()
}

fn above(node: NodeRef<'_>) -> Vec<String> {
    node.axis(Axis::AncestorOrSelf).map(facts).collect()
}

#[test]
fn atomic_values_maps_and_arrays_keep_their_types() {
    let local = "xs:date('2020-01-01'), xs:unsignedLong('18446744073709551615')";
    let all = [STRINGS, UNTYPED, SMALL_NUMBERS, EXACT_NUMBERS, DATES, DURATIONS, OTHERS, local]
        .join(", ");
    let nested = "map { 1: (), 'b': [1 to 3, [], map { 2e0: ('x', 1) }] }, [()]";
    for query in [
        &all,
        nested,
        "()",
        "1",
        "-5 to 1000000000000",
        "fold-left(1 to 100, [], function($a, $n) { [$a] })",
    ] {
        let value = evaluate(query);
        assert_eq!(
            format!("{:?}", round_trip(NodeEncoding::Copied, &value, NodeExtent::Subtree)),
            format!("{value:?}")
        );
    }
}

#[test]
fn function_items_can_still_be_called() {
    let value = evaluate("let $n := 2 return [function($x) { $x * $n }]");
    let back = round_trip(NodeEncoding::Copied, &value, NodeExtent::Subtree);
    assert_eq!(evaluate_on("?1(21)", back.get(0)).unwrap().atomize().unwrap(), values(&["42"]));
}

#[test]
fn nodes_of_a_document_keep_their_subtrees_ancestors_and_identity() {
    for seed in 0..10 {
        let root = part(&mut Rng::with_seed(seed));
        for node in root.get().subtree() {
            let whole = node_round_trip(NodeEncoding::Copied, node, NodeExtent::Subtree);
            assert_eq!(
                (whole.get(), below(whole.get()), above(whole.get())),
                (node, below(node), above(node))
            );
            let tag = node_round_trip(NodeEncoding::Copied, node, NodeExtent::Tag);
            assert_eq!((tag.get().children().count(), above(tag.get())), (0, above(node)));
            assert_eq!(
                tag.get().axis(Axis::Following).count() + tag.get().axis(Axis::Preceding).count(),
                0
            );
        }
    }
}

#[test]
fn constructed_and_held_nodes_keep_their_whole_trees() {
    let constructed = evaluate(
        "<a xmlns:p='u' p:b='1'>x<c>y</c><!--z--></a>, text { '' }, attribute a { 1 }, namespace p { 'u' }, document { <a/> }",
    );
    let constructed =
        constructed.iter().map(|item| (NodeEncoding::Copied, item.as_node().unwrap().clone()));
    for (nodes, root) in constructed.chain([(NodeEncoding::Held, part(&mut Rng::with_seed(1)))]) {
        for node in root.get().subtree() {
            let back = node_round_trip(nodes, node, NodeExtent::Tag);
            assert_eq!((back.get(), below(back.get().root())), (node, below(root.get())));
        }
    }
}

#[test]
fn a_large_constructed_tree_is_not_copied_for_each_of_its_nodes() {
    let nodes = evaluate("<a>{ (1 to 1000) ! <b>{ . }</b> }</a>/b");
    assert!(
        encoded(&Codec::new(NodeEncoding::Copied), &nodes, NodeExtent::Subtree).len() < 100_000
    );
    let back = round_trip(NodeEncoding::Copied, &nodes, NodeExtent::Subtree);
    assert!(back.iter().zip(&nodes).all(|(back, node)| back.as_node() == node.as_node()));
}

#[test]
fn names_beyond_the_dictionary_are_spelled_out() {
    let nodes = evaluate(
        "let $long := string-join((1 to 1000) ! 'name') return (1 to 600) ! element { $long || . } {}",
    );
    assert_eq!(
        format!("{:?}", round_trip(NodeEncoding::Copied, &nodes, NodeExtent::Subtree)),
        format!("{nodes:?}")
    );
}

#[test]
fn errors_keep_their_codes_places_and_values() {
    let raised = evaluate_on("error(QName('u', 'p:e'), 'why', (1, 'a'))", None).unwrap_err();
    for error in [raised, Error::new("FORG0001", "no place"), Error::limit("too much")] {
        let (codec, mut bytes) = (Codec::new(NodeEncoding::Copied), Vec::new());
        codec.encoder().error(&error, &mut bytes);
        assert_eq!(
            format!("{:?}", codec.decoder().error(&mut &bytes[..]).unwrap()),
            format!("{error:?}")
        );
    }
}

#[test]
fn bytes_that_end_early_are_an_error() {
    let codec = Codec::new(NodeEncoding::Copied);
    let bytes =
        encoded(&codec, &evaluate("1, <a b='c'>d</a>, map { 1: 'e' }"), NodeExtent::Subtree);
    assert!((0..bytes.len()).all(|len| codec.decoder().sequence(&mut &bytes[..len]).is_err()));
}
