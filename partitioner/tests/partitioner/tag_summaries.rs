//! What is skimmed, and the resume points that come of it, are as a full scan has them.

use std::sync::Arc;

use proptest::prelude::*;
use xcleave_partitioner::{
    ChunkPool, Collection, InputSpec, RangeStart, ReadOptions, ResumePoint, WorkerState,
};
use xcleave_xml::project::PositionDetail;
use xcleave_xml::scan::{Chunk, Kernel, Scanner, Skimmed, skim};

use crate::documents::{config, document};

fn scan(text: &str) -> Chunk {
    let chunk = Scanner::new(Kernel::chosen(), Arc::default(), None).scan_all(text.as_bytes(), 0);
    assert!(chunk.fault().is_none(), "{text}");
    chunk
}

/// Random root elements in a row. Most have lost what stops a skim.
fn records() -> impl Strategy<Value = String> {
    let record = (document(), 0..4).prop_map(|(document, kind)| {
        let root = &document[document.find("<r xmlns").unwrap()..document.find("<?after").unwrap()];
        let obstacles = [
            "<!-- <a> & </b> -->",
            "<![CDATA[</a><b> & ]] <!-- ]]>",
            "<?pi <a> ?>",
            "<!---->",
            "a > b, /> ]]>",
            "]] > ]",
        ];
        let removed = &obstacles[..[0, 4, 6, 6][kind as usize]];
        removed.iter().fold(root.to_string(), |text, obstacle| text.replace(obstacle, "/"))
    });
    prop::collection::vec(record, 1..8).prop_map(|all| format!("<all>{}</all>", all.concat()))
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn skimmed_bytes_end_what_they_claim_and_leave_nothing_open(text in records()) {
        let whole = scan(&text);
        for start in (0..whole.token_count()).map(|index| whole.token_offset(index) as usize) {
            for kernel in Kernel::available() {
                let Skimmed { length, closed } = skim(kernel, &text.as_bytes()[start..]);
                let chunk = scan(&text[start..start + length]);
                let (ends, starts) = chunk.unmatched_tags();
                prop_assert_eq!((ends, starts.count()), (closed, 0), "from {}", start);
            }
        }
    }

    #[test]
    fn landmarks_have_the_elements_that_are_open(text in records(), part_size in 1..600_u64) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, &text).unwrap();
        let inputs = vec![InputSpec::Path(file.path().into())];
        let collection = Arc::new(Collection::new(inputs, ReadOptions::default(), |_| String::new()).unwrap());
        let (document, _) = collection.opener(0).unwrap().open().unwrap().unwrap();
        let mut worker = WorkerState::new(Arc::default(), PositionDetail::Starts, ChunkPool::new(part_size), 1 << 30);
        let last = (text.len() - "</all>".len()) as u64;
        let stops = [last / 3, last * 3 / 4];
        let summary = document.summarize_tags((0, RangeStart::Known), &stops, part_size, &mut worker).unwrap();
        let resume_points: Vec<_> = summary.resume_points(&ResumePoint::first(&document)).collect();
        prop_assert_eq!(resume_points.len(), 2);
        for (ResumePoint { offset, open }, stop) in resume_points.into_iter().zip(stops) {
            prop_assert!((stop..=last).contains(&offset));
            let before = scan(&text[..offset as usize]);
            let expected: Vec<_> = before.unmatched_tags().1.map(|(at, tag)| (at, tag.to_string())).collect();
            prop_assert_eq!(open, expected);
        }
    }
}

#[test]
fn a_skim_gets_to_the_last_record() {
    let record = "<r n='1'><a>1/2</a><b/><c><d>text</d></c></r>\n";
    let text = format!("</x></y>{}<r>{:64}", record.repeat(50), "");
    let length = text.rfind("<r>").unwrap();
    assert_eq!(skim(Kernel::chosen(), text.as_bytes()), Skimmed { length, closed: 2 });
}
