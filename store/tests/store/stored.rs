//! Stored partitions: their format, their counts, and what is scanned after a change.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::Path;
use std::sync::Arc;

use proptest::prelude::*;
use tempfile::TempDir;
use xcleave_dataguide::DataGuide;
use xcleave_partitioner::{Collection, InputSpec, PartKey, Partition, ReadOptions, Recording};
use xcleave_store::{LookupResult, PartitionLookup, Store, StoredDocument};
use xcleave_xml::project::{PositionDetail, Projector, StepKind};
use xcleave_xml::scan::{Kernel, Scanner};
use xcleave_xml::{NodeKind, NodeRef, Prolog, TreeBuilder, parse_document};

use crate::documents::{config, document};
use crate::support::drain;

struct Sandbox {
    folder: TempDir,
    store: Arc<Store>,
}

impl Sandbox {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { store: Arc::new(Store::new(folder.path().join("cache"), u64::MAX)), folder }
    }

    /// Writes the document, and gives its partition and whether the one before was of use.
    fn partition(&self, text: &str, part_size: u64) -> (Arc<Partition>, bool) {
        let (stored, is_reused) = self.store(text, part_size, |recording| recording);
        (stored.partition, is_reused)
    }

    fn store(
        &self,
        text: &str,
        part_size: u64,
        adapt: fn(Recording) -> Recording,
    ) -> (StoredDocument, bool) {
        let path = self.folder.path().join("doc.xml");
        fs::write(&path, text).unwrap();
        let collection = Arc::new(
            Collection::new(vec![InputSpec::Path(path)], ReadOptions::default(), |_| String::new())
                .unwrap(),
        );
        let (document, _) = collection.opener(0).unwrap().open().unwrap().unwrap();
        let lookup = PartitionLookup { store: &self.store, part_size, insists_on_part_size: true };
        match lookup.find(&Arc::new(document), None).unwrap() {
            LookupResult::Present(stored) => (stored, true),
            LookupResult::Missing(new) => {
                let recording = Arc::new(adapt(new.recording()));
                drain(new.refresh(&recording), Arc::default(), part_size).1.unwrap();
                (new.finish(&recording).unwrap(), recording.has_reused_parts())
            }
        }
    }
}

fn keys(partition: &Partition) -> HashSet<PartKey> {
    partition.parts().map(|part| part.key()).collect()
}

/// The count of each path.
fn guide(partition: &Partition) -> BTreeMap<String, u64> {
    let mut written = vec![String::new()];
    for step in partition.paths().all().iter().map(|path| &path.step) {
        let last = match step.kind {
            StepKind::Element => step.name.expanded(),
            StepKind::Attribute => format!("@{}", step.name.expanded()),
            kind => format!("{kind:?}"),
        };
        written.push(format!("{}/{last}", written[step.parent as usize]));
    }
    written.drain(1..).zip(partition.paths().all().iter().map(|path| path.count)).collect()
}

fn count_paths(node: NodeRef<'_>, path: &str, counts: &mut BTreeMap<String, u64>) {
    for child in node.attributes().chain(node.children()) {
        let last = match child.kind() {
            NodeKind::Element => child.name().unwrap().expanded(),
            NodeKind::Attribute => format!("@{}", child.name().unwrap().expanded()),
            NodeKind::Text => continue,
            NodeKind::Comment => "Comment".into(),
            _ => "Instruction".into(),
        };
        *counts.entry(format!("{path}/{last}")).or_default() += 1;
        count_paths(child, &format!("{path}/{last}"), counts);
    }
}

fn records(count: usize) -> String {
    let lines: String = (0..count).map(|n| format!("<r n='{n}'><v>value {n}</v></r>\n")).collect();
    format!("<all xmlns='urn:all'>\n{lines}</all>\n")
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn the_guide_counts_what_the_tree_holds_whatever_the_cuts(document in document()) {
        let mut expected = BTreeMap::new();
        count_paths(parse_document(document.as_bytes(), &Default::default()).unwrap().get(), "", &mut expected);
        let [whole, small, tiny] = [1 << 20, 30, 1].map(|size| Sandbox::new().partition(&document, size).0);
        if whole.paths().is_complete() {
            prop_assert_eq!(guide(&whole), expected);
            prop_assert_eq!([guide(&small), guide(&tiny)], [guide(&whole), guide(&whole)]);
        }
    }

    #[test]
    fn the_stored_dataguide_is_that_of_the_tree_whatever_the_cuts(document in document()) {
        for size in [1 << 20, 30, 1] {
            assert_summary(&document, size);
        }
    }
}

/// Holds the DataGuide that comes from the tape against the one that comes from the tree, and the counts of
/// its census against those of a plain recording.
fn assert_summary(text: &str, part_size: u64) {
    let sandbox = Sandbox::new();
    let (stored, _) = sandbox.store(text, part_size, Recording::with_data_guide);
    stored.save_data_guide(stored.document.data_guide().unwrap());
    assert_eq!(guide(&stored.partition), guide(&Sandbox::new().partition(text, part_size).0));
    let projection = Arc::new(xcleave_dataguide::projection());
    let prolog = Prolog::read(text.as_bytes(), true, &Default::default()).unwrap().unwrap();
    let dtd = Arc::new(prolog.dtd);
    let mut projector = Projector::new(projection, Arc::clone(&dtd), PositionDetail::Spans);
    let doctype = prolog.doctype.map(|doctype| doctype.start as u64..doctype.end as u64);
    let chunk = Scanner::new(Kernel::chosen(), dtd, doctype)
        .scan_all(&text.as_bytes()[prolog.content_start..], prolog.content_start as u64);
    let mut tree = projector.start(TreeBuilder::new(), &[]);
    tree.add(&chunk, 0..chunk.token_count());
    let of_tree = DataGuide::of_part(tree.into_builder().finish().get(), |_| true);
    let [expected, found] =
        [of_tree, stored.load_data_guide(xcleave_dataguide::PathLimit::NONE).unwrap()].map(
            |guide| {
                let mut bytes = Vec::new();
                guide.put(&mut bytes);
                bytes.escape_ascii().to_string()
            },
        );
    assert_eq!(found, expected, "in parts of {part_size} bytes: {text}");
}

#[test]
fn the_stored_dataguide_has_the_types_and_samples_of_decoded_values() {
    let rows = (1..60).map(|n| {
        let (late, blank) = (if n == 50 { "x" } else { "" }, ["&#32;", "<![CDATA[ ]]>", "&e;", "\r\n"][n % 4]);
        format!(
            "<r xml:id=' i{n} ' t=' a  {n}' n='{n}'><i>{n}{late}</i><d>{n}.5</d><day>2024-01-{:02}</day>\
             <few>{}</few><b>{blank}</b><s>a&lt;{n}&amp;\r\n</s><q xmlns='urn:{}'>&quot;{n}</q></r>\n",
            n % 31 + 1,
            ["yes", " no"][n / 40],
            n % 3,
        )
    });
    let rules = "<!ENTITY e '7'><!ATTLIST r t NMTOKENS #IMPLIED u CDATA 'v' xmlns:z CDATA 'urn:z' z:w CDATA '1'>";
    let body = format!("<all>{}</all>", rows.collect::<String>());
    for text in
        [format!("<!DOCTYPE all [{rules}]>{body}"), body.replace("&e;", "&#55;").replace('\r', "")]
    {
        [1 << 20, 500, 1].into_iter().for_each(|size| assert_summary(&text, size));
    }
}

#[test]
fn the_stored_dataguide_misses_no_value_of_a_long_run_and_none_behind_blanks() {
    let rows = (0..900).map(|n| {
        let blanks = " ".repeat(n % 70);
        let value = if n == 770 { "x".into() } else { n.to_string() };
        format!("<a n='{value}'>{value}</a>{n}<b>{blanks}</b><c>{blanks}é</c>{blanks}")
    });
    let text = format!("<all>{}</all>", rows.collect::<String>());
    [1 << 20, 3000].into_iter().for_each(|size| assert_summary(&text, size));
}

#[test]
fn counts_hold_where_tags_differ_only_in_their_attributes_or_namespaces() {
    let rows = (0..20_000).map(|n: usize| {
        let chosen = (0..15).filter(|bit| n >> bit & 1 == 1);
        let attributes: String = chosen.map(|bit| format!(" a{bit}=''")).collect();
        let long = format!("{}{}", "long".repeat(9), n % 3);
        format!("<r{attributes}><n xmlns:p='urn:{}'><p:v {long}=''/><{long}/></n></r>", n % 5)
    });
    let text = format!("<all>{}</all>", rows.collect::<String>());
    let mut expected = BTreeMap::new();
    let tree = parse_document(text.as_bytes(), &Default::default()).unwrap();
    count_paths(tree.get(), "", &mut expected);
    for size in [1 << 24, 50_000] {
        assert_eq!(guide(&Sandbox::new().partition(&text, size).0), expected);
    }
}

#[test]
fn cuts_fall_between_records() {
    let (partition, _) = Sandbox::new().partition(&records(500), 1000);
    assert!(partition.len() > 10);
    assert!(partition.parts().skip(1).all(|part| part.ancestors().len() == 1));
}

#[test]
fn an_edit_renews_only_the_parts_around_it() {
    let original = records(2000);
    let edits: [&[(&str, &str)]; 7] = [
        &[],
        &[("value 700<", "VALUE 700<")],
        &[("<r n='700'>", "<new/><r n='700'>")],
        &[("<r n='700'><v>value 700</v></r>\n", "")],
        &[("</all>", "<new/></all>")],
        &[("<r n='0'>", "<new/><r n='0'>")],
        &[("value 300<", "<new/><"), ("value 900<", "a longer value<"), ("value 1500<", "<")],
    ];
    for edit in edits {
        let sandbox = Sandbox::new();
        let before = keys(&sandbox.partition(&original, 1000).0);
        let text =
            edit.iter().fold(original.clone(), |text, (old, new)| text.replacen(old, new, 1));
        let (after, is_reused) = sandbox.partition(&text, 1000);
        assert!(
            is_reused && keys(&after).difference(&before).count() <= 3 * edit.len(),
            "{edit:?}"
        );
        assert_eq!(guide(&after), guide(&Sandbox::new().partition(&text, 1000).0), "{edit:?}");
    }
}

#[test]
fn parts_under_another_start_tag_are_not_kept() {
    let sandbox = Sandbox::new();
    let before = keys(&sandbox.partition(&records(2000), 1000).0);
    let (after, _) = sandbox.partition(&records(2000).replace("urn:all", "urn:new"), 1000);
    assert!(keys(&after).is_disjoint(&before));
    assert_eq!(guide(&after)["/Q{urn:new}all/Q{urn:new}r"], 2000);
}

#[test]
fn parts_grow_in_a_long_document() {
    let text = format!("<all>{}</all>", "<a/>".repeat(9000));
    let (partition, _) = Sandbox::new().partition(&text, 4);
    assert!((8192..8800).contains(&partition.len()), "{}", partition.len());
    assert_eq!(guide(&partition), guide(&Sandbox::new().partition(&text, 1 << 20).0));
}

/// The fixture is the partition of `records(12)` with a part size of 150. Its stamp is that of another
/// file, so its parts are taken over only if their hashes are read and computed as they were.
#[test]
fn a_partition_in_version_1_is_understood() {
    let sandbox = Sandbox::new();
    let (fresh, _) = sandbox.partition(&records(12), 150);
    let stored = fs::read_dir(sandbox.store.folder())
        .unwrap()
        .next()
        .unwrap()
        .unwrap()
        .path()
        .join("partition");
    let fixture =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../partitioner/tests/fixtures/partition-1");
    fs::copy(fixture, stored).unwrap();
    let (taken_over, is_reused) = sandbox.partition(&records(12), 150);
    assert!(is_reused && sandbox.store.take_notes().is_empty());
    assert_eq!((taken_over.len(), guide(&taken_over)), (fresh.len(), guide(&fresh)));
}
