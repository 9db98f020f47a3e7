//! A packed part gives the tree that scanning gives, as far as the projection can tell.

use std::collections::BTreeSet;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use xcleave_partitioner::PartKey;
use xcleave_store::packed::{
    PackVolume, PackedBytes, PackedPart, Packer, PartPosition, UnpackError, Unpacker,
};
use xcleave_xml::dtd::Dtd;
use xcleave_xml::project::{
    NameTest, Need, PositionDetail, Projection, ProjectionPathId, Projector, Reach, Test,
};
use xcleave_xml::scan::{Chain, Chunk, ChunkEnding, Kernel, OpenElement, Scanner};
use xcleave_xml::{Axis, Node, NodeKind, NodeRef, Prolog, TreeBuilder};

use crate::documents::{config, document};
use crate::support::cut;

/// A part as it was scanned.
pub struct Piece {
    chunk: Chunk,
    dtd: Arc<Dtd>,
    ancestors: Vec<Arc<OpenElement>>,
}

pub fn pieces(document: &str, part_size: u64) -> Vec<Piece> {
    let prolog = Prolog::read(document.as_bytes(), true, &Default::default()).unwrap().unwrap();
    let (dtd, doctype) =
        (Arc::new(prolog.dtd), prolog.doctype.map(|range| range.start as u64..range.end as u64));
    let (mut scanner, mut chain) =
        (Scanner::new(Kernel::chosen(), Arc::clone(&dtd), doctype), Chain::new(Arc::clone(&dtd)));
    let (parts, outcome) = cut(document.as_bytes(), &Projection::default(), part_size);
    outcome.unwrap();
    let mut start = prolog.content_start;
    let scan = |end: usize| {
        let (mut chunk, rest, ancestors) = (
            Chunk::default(),
            &document.as_bytes()[start..(end + 1).min(document.len())],
            chain.open().to_vec(),
        );
        chunk.reset(start as u64);
        chunk.fill(rest.len(), |room| std::io::Read::read(&mut &*rest, room)).unwrap();
        scanner.scan(
            &mut chunk,
            end - start,
            if end == document.len() { ChunkEnding::Input } else { ChunkEnding::Markup },
        );
        chain.link(&mut chunk);
        start = end;
        assert_eq!(chunk.end(), end as u64);
        Piece { chunk, dtd: Arc::clone(&dtd), ancestors }
    };
    parts.iter().map(|part| part.end() as usize).map(scan).collect()
}

impl Piece {
    fn part_position(&self) -> PartPosition<'_> {
        PartPosition { start: self.chunk.start(), ancestors: &self.ancestors }
    }

    fn project(&self, projection: &Projection, tokens: usize) -> TreeBuilder {
        let mut projector = Projector::new(
            Arc::new(projection.clone()),
            Arc::clone(&self.dtd),
            PositionDetail::Starts,
        );
        let mut tree = projector.start(TreeBuilder::new(), &self.ancestors);
        tree.add(&self.chunk, 0..tokens);
        tree.into_builder()
    }

    pub fn scanned(&self, projection: &Projection) -> TreeBuilder {
        self.project(projection, self.chunk.token_count())
    }

    pub fn packed(&self, scope: &Projection) -> PackedPart {
        let tree = self.scanned(&Projection::everything());
        let depth_at_end = tree.depth() - 1;
        Packer::new(Arc::new(scope.clone()))
            .unwrap()
            .pack(tree.finish().get(), self.part_position(), depth_at_end)
            .unwrap()
    }

    pub fn unpacked(
        &self,
        packed: &impl PackedBytes,
        projection: &Projection,
    ) -> Result<TreeBuilder, UnpackError> {
        let mut tree = self.project(projection, 0);
        Unpacker::new(Arc::new(projection.clone()))
            .unwrap()
            .unpack(packed, self.part_position(), &mut tree)
            .map(|()| tree)
    }
}

pub fn grafted(trees: impl Iterator<Item = TreeBuilder>) -> Node {
    let join = |mut all: TreeBuilder, next| {
        all.graft(&next);
        all
    };
    trees.reduce(join).unwrap().finish()
}

fn selected<'a>(
    root: NodeRef<'a>,
    projection: &Projection,
    path: ProjectionPathId,
) -> BTreeSet<u32> {
    let Some(parent) = projection.parent(path) else { return [0].into() };
    let (reach, test) = projection.last_step(path);
    let (axis, principal) = match reach {
        Reach::Child => (Axis::Child, NodeKind::Element),
        Reach::Descendant => (Axis::Descendant, NodeKind::Element),
        Reach::DescendantOrSelf => (Axis::DescendantOrSelf, NodeKind::Element),
        Reach::Itself => (Axis::Itself, NodeKind::Element),
        Reach::Attribute => (Axis::Attribute, NodeKind::Attribute),
    };
    let passes = |node: &NodeRef<'a>| match test {
        Test::Node => true,
        Test::Named(test) => node.kind() == principal && test.matches(node.name().unwrap()),
        Test::Text => node.kind() == NodeKind::Text,
        Test::Comment => node.kind() == NodeKind::Comment,
        Test::Instruction => node.kind() == NodeKind::ProcessingInstruction,
    };
    selected(root, projection, parent)
        .into_iter()
        .flat_map(|from| root.at(from).axis(axis))
        .filter(passes)
        .map(NodeRef::index)
        .collect()
}

/// All that a query with this projection can see of a tree.
pub fn visible(root: &Node, projection: &Projection) -> Vec<String> {
    let describe = |node: NodeRef<'_>, need| {
        let lineage: Vec<_> = node
            .axis(Axis::AncestorOrSelf)
            .map(|node| (node.key(), node.name().map(|name| (name.expanded(), name.prefix()))))
            .collect();
        let has_value =
            need > Need::Node || !matches!(node.kind(), NodeKind::Element | NodeKind::Document);
        format!(
            "{:?}",
            (
                node.kind(),
                has_value.then(|| node.string_value()),
                node.attribute_type(),
                node.in_scope_namespaces(),
                lineage
            )
        )
    };
    let mut lines = Vec::new();
    for path in projection.ids() {
        for node in
            selected(root.get(), projection, path).into_iter().map(|index| root.get().at(index))
        {
            match projection.need(path) {
                Need::Passage => {}
                Need::Subtree => {
                    lines.extend(node.subtree().map(|node| describe(node, Need::Subtree)))
                }
                need => lines.push(describe(node, need)),
            }
        }
    }
    lines
}

fn projection() -> impl Strategy<Value = Projection> {
    let named = |uri: Option<&str>, local: Option<&str>| {
        Test::Named(NameTest { uri: uri.map(Into::into), local: local.map(Into::into) })
    };
    let names = [
        named(None, None),
        named(None, Some("a")),
        named(Some(""), Some("b")),
        named(Some("urn:p"), None),
        named(None, Some("x")),
    ];
    let test = prop_oneof![3 => select(names.to_vec()), 1 => select(vec![Test::Node, Test::Text, Test::Comment, Test::Instruction])];
    let reach = select(
        &[
            Reach::Child,
            Reach::Child,
            Reach::Descendant,
            Reach::Descendant,
            Reach::DescendantOrSelf,
            Reach::Itself,
            Reach::Attribute,
        ][..],
    );
    let need = select(
        &[Need::Passage, Need::Passage, Need::Node, Need::Node, Need::Text, Need::Subtree][..],
    );
    prop::collection::vec((any::<Index>(), reach, test, need), 0..7).prop_map(|steps| {
        let mut projection = Projection::default();
        let mut paths = vec![Projection::DOCUMENT];
        for (from, reach, test, need) in steps {
            let path = projection.step(*from.get(&paths), reach, test);
            projection.require(path, need);
            paths.push(path);
        }
        projection
    })
}

/// Gives more nodes than the source has bytes, and attributes with types.
pub const DOCTYPE: &str = "<!DOCTYPE r [<!ENTITY e 'one<b x=\"2\">two<a/></b><!--c-->three'><!ATTLIST a x ID #IMPLIED>\
    <!ATTLIST b c IDREFS 'c' d CDATA 'd' e CDATA 'e' f CDATA 'f' g CDATA 'g' xmlns:s CDATA 'urn:s'>]>";

fn any_document() -> impl Strategy<Value = String> {
    (document(), any::<bool>()).prop_map(|(document, has_dtd)| match document.find("<r xmlns:p") {
        Some(root) if has_dtd => {
            format!("{DOCTYPE}{}", document[root..].replace("text", "&e;&e;<b/>"))
        }
        _ => document,
    })
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn packed_equals_scanned(document in any_document(), projection in projection(), size in select(&[1, 40, 300, 1 << 20][..])) {
        let (pieces, everything) = (pieces(&document, size), Projection::everything());
        let packed: Vec<_> = pieces.iter().map(|piece| piece.packed(&everything)).collect();
        for projection in [&projection, &everything] {
            let scanned = grafted(pieces.iter().map(|piece| piece.scanned(projection)));
            let unpacked = grafted(pieces.iter().zip(&packed).map(|(piece, packed)| piece.unpacked(packed, projection).unwrap()));
            prop_assert_eq!(visible(&unpacked, projection), visible(&scanned, projection));
        }
    }

    #[test]
    fn a_limited_pack_serves_its_scope_and_admits_what_it_lacks(document in any_document(), scope in projection(), other in projection()) {
        let pieces = pieces(&document, 100);
        let packed: Vec<_> = pieces.iter().map(|piece| piece.packed(&scope)).collect();
        for (projection, is_scope) in [(&scope, true), (&other, false)] {
            let mixed = pieces.iter().zip(&packed).map(|(piece, packed)| {
                piece.unpacked(packed, projection).unwrap_or_else(|miss| {
                    assert!(miss == UnpackError::LeftOut && !is_scope);
                    piece.scanned(projection)
                })
            });
            let scanned = grafted(pieces.iter().map(|piece| piece.scanned(projection)));
            prop_assert_eq!(visible(&grafted(mixed), projection), visible(&scanned, projection));
        }
    }
}

#[test]
fn any_changed_or_missing_byte_is_noticed() {
    let document = format!("{DOCTYPE}<r>{}&e;</r>", "<a>the same few words</a>".repeat(80));
    let (piece, everything) = (&pieces(&document, 1 << 20)[0], Projection::everything());
    let packed = piece.packed(&everything);
    assert!(packed.bytes.len() < document.len() / 4);
    for at in 0..packed.bytes.len() {
        let (mut changed, mut short) = (packed.clone(), packed.clone());
        changed.bytes[at] ^= 1 << (at % 8);
        short.bytes.truncate(at);
        for damaged in [changed, short] {
            assert_eq!(
                piece.unpacked(&damaged, &everything).err(),
                Some(UnpackError::Damaged),
                "byte {at}"
            );
        }
    }
}

#[test]
fn a_part_that_has_moved_gets_the_keys_of_its_new_place() {
    let everything = Projection::everything();
    let [before, after] = ["", "<b>new</b>"]
        .map(|inserted| pieces(&format!("<r>{inserted}<a x='1'>text</a></r>"), 1));
    let (before, after) = (&before[before.len() - 3], &after[after.len() - 3]);
    let moved = after.unpacked(&before.packed(&everything), &everything).unwrap().finish();
    assert_eq!(moved.string_value(), "text");
    assert_eq!(
        visible(&moved, &everything),
        visible(&after.scanned(&everything).finish(), &everything)
    );
}

#[test]
fn a_volume_of_version_1_stays_readable() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../partitioner/tests/fixtures/packed-1.pack");
    let (pieces, everything) = (
        pieces(include_str!("../../../partitioner/tests/fixtures/packed-1.xml"), 200),
        Projection::everything(),
    );
    let volume = PackVolume::open(std::fs::File::open(path).unwrap().into()).unwrap();
    let unpacked = (0..).zip(&pieces).map(|(key, piece)| {
        piece.unpacked(&volume.get(PartKey(key)).unwrap(), &everything).unwrap()
    });
    let scanned = pieces.iter().map(|piece| piece.scanned(&everything));
    assert_eq!(visible(&grafted(unpacked), &everything), visible(&grafted(scanned), &everything));
}

#[test]
fn a_volume_whose_table_points_outside_it_is_refused() {
    let sound = include_bytes!("../../../partitioner/tests/fixtures/packed-1.pack");
    let (rest, table_length) = sound.split_last_chunk().unwrap();
    let table = rest.len() - u64::from_le_bytes(*table_length) as usize..rest.len() - 4;
    // The last row ends with the offset, the length and the length of the directory.
    for (back, value, is_read) in
        [(1, 0, true), (1, 0x7f, false), (5, 0x7f, false), (9, 0xff, false)]
    {
        let mut forged = sound.to_vec();
        forged[table.end - back] = value;
        let checksum = xcleave_store::checksum(&forged[table.clone()]) as u32;
        forged[table.end..][..4].copy_from_slice(&checksum.to_le_bytes());
        let mut file = tempfile::tempfile().unwrap();
        std::io::Write::write_all(&mut file, &forged).unwrap();
        assert_eq!(PackVolume::open(file.into()).is_some(), is_read, "{back}");
    }
}

#[test]
fn a_forged_directory_gives_a_tree_or_a_miss() {
    let document = format!("{DOCTYPE}<r><a b='1' xmlns:p='u'>x<!--c--><?p i?></a>&e;<a/></r>");
    let (piece, everything) = (&pieces(&document, 1 << 20)[0], Projection::everything());
    let packed = piece.packed(&everything);
    let (end, mut misses) = (packed.directory_length() as usize - 4, 0);
    for (at, value) in (0..end).flat_map(|at| [0, 1, 2, 5, 0x7f, 0xff].map(|value| (at, value))) {
        let mut forged = packed.clone();
        forged.bytes[at] = value;
        let checksum = xcleave_store::checksum(&forged.bytes[..end]) as u32;
        forged.bytes[end..][..4].copy_from_slice(&checksum.to_le_bytes());
        match piece.unpacked(&forged, &everything) {
            Ok(tree) => drop(visible(&grafted([tree].into_iter()), &everything)),
            Err(_) => misses += 1,
        }
    }
    assert!(misses > end);
}
