//! The shape that raw batches of elements give, against that of the DataGuide.

use fastrand::Rng;
use xcleave_dataguide::{DataGuide, RecordPath};
use xcleave_tables::{ElementSpool, RecordFormat, RecordLayout, RecordShape, encode_tree};
use xcleave_xml::project::Need;
use xcleave_xml::{Node, ParseOptions, parse_document};

use crate::support::{FORMATS, table};

const NAMES: [&str; 8] = ["r", "p:r", "a", "p:a", "q:a", "i", "b", "c"];
const TEXTS: [&str; 10] =
    ["1", " 2 ", "-1.50", "true", "2024-02-29", " ", "\n", "x\"", "<!---->", "<?i?>"];

fn add_element(rng: &mut Rng, depth: usize, out: &mut String) {
    let name = NAMES[rng.usize(..if depth < 2 { 3 } else { NAMES.len() })];
    out.push_str(&format!("<{name}"));
    out.extend(rng.choice([" xmlns='u:1'", " xmlns:p='u:2'"]).filter(|_| rng.u8(..8) == 0));
    let mut attributes = ["k", "p:k", "n"];
    rng.shuffle(&mut attributes);
    for attribute in &attributes[..rng.usize(..6).saturating_sub(3)] {
        out.push_str(&format!(" {attribute}='{}'", TEXTS[rng.usize(..8)]));
    }
    out.push('>');
    for _ in 0..rng.usize(..4) {
        match rng.usize(..4) >= depth {
            true => add_element(rng, depth + 1, out),
            false => out.push_str(rng.choice(TEXTS).unwrap()),
        }
    }
    out.push_str(&format!("</{name}>"));
}

fn document(rng: &mut Rng) -> (String, Node) {
    let mut text = String::from("<all xmlns:p='u:1' xmlns:q='u:1'>");
    (0..2).for_each(|_| add_element(rng, 1, &mut text));
    text.push_str("</all>");
    let root = parse_document(text.as_bytes(), &ParseOptions::default()).unwrap();
    (text, root)
}

#[test]
fn batches_give_the_shape_that_the_data_guide_does() {
    let path: RecordPath = "r".parse().unwrap();
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let (texts, roots): (Vec<_>, Vec<_>) = (0..2).map(|_| document(&mut rng)).unzip();
        let spooled = || {
            let mut spool = ElementSpool::new(false, xcleave_dataguide::PathLimit::NONE);
            for root in &roots {
                spool.push(&encode_tree(root.get(), &path.matcher(Need::Subtree))).unwrap();
            }
            spool.finish()
        };
        let mut guide = DataGuide::default();
        roots.iter().for_each(|root| guide.append(&DataGuide::of_part(root.get(), |_| true)));
        for &format in FORMATS {
            let write = |guide: &DataGuide, blocks: Option<_>| {
                table(RecordShape::of_elements(guide, &path), blocks.unwrap(), format, 1)
            };
            let (learnt, blocks) = spooled();
            let expected = write(&guide, spooled().1);
            assert!(write(&learnt, blocks) == expected, "{format:?}: {texts:?}");
        }
    }
}

/// Batches come from other processes too.
#[test]
fn a_damaged_batch_is_an_error_or_other_records() {
    let (path, (_, root)) =
        ("/*/*".parse::<RecordPath>().unwrap(), document(&mut Rng::with_seed(1)));
    let shape = RecordShape::of_elements(&DataGuide::of_part(root.get(), |_| true), &path);
    let layout = RecordLayout::new(shape, RecordFormat::JsonLines).unwrap();
    let batch = encode_tree(root.get(), &path.matcher(Need::Subtree));
    assert_ne!(layout.encode(batch.clone()).unwrap().take_text(), b"");
    for at in 1..batch.len() {
        assert!(layout.encode(batch[..at].into()).is_err());
        for change in [1, 2, 0x80] {
            let mut changed = batch.clone();
            changed[at] ^= change;
            if let Ok(mut records) = layout.encode(changed) {
                assert!(str::from_utf8(&records.take_text()).is_ok());
            }
        }
    }
}
