//! Any bytes as a document. The result or the fault must be the same however they are cut.

use std::io::Cursor;
use std::{env, fs};

use xcleave::{GuideFormat, Query, Run, Target};

use crate::harness::{self, FuzzTarget};

const NAME: &str = "input.xml";
const DTD: &str =
    "<!ENTITY % on 'INCLUDE'><![%on;[<!ENTITY far '<f>far</f>'>]]><!ATTLIST f d CDATA 'd'>";
const QUERIES: [&str; 4] = [
    "/",
    "//@*, //comment(), //processing-instruction()",
    "/*/*[@*]/string(), count(//text())",
    "//*[not(*)] ! (name(), namespace-uri(), string(.))",
];
const UPDATES: [&str; 2] = [
    "delete node (/*/*/*, //comment())",
    "for $e in /*/* return (rename node $e as QName('', 'n'), insert node 'é' into $e)",
];

pub fn target() -> FuzzTarget {
    let folder = tempfile::tempdir().unwrap();
    // The file then has the same name in messages as the stream.
    env::set_current_dir(&folder).unwrap();
    fs::write("outer.dtd", DTD).unwrap();
    Box::new(move |input| {
        fs::write(folder.path().join(NAME), input).unwrap();
        // The length makes the choices, so that any document serves as a seed.
        let choice = input.len();
        let file = |part_size| harness::run().input(NAME).part_size(part_size);
        let stream = harness::run().reader(NAME, Cursor::new(input.to_vec())).part_size(7);
        let whole = outcome(file(1 << 20), choice);
        assert_eq!(whole, outcome(file(1 + choice as u64 % 61), choice), "the file in parts");
        // A stream starts threads, which takes longer than all the rest. It has no folder to find DTD files in.
        let names_file = input.windows(6).any(|word| word == b"SYSTEM" || word == b"PUBLIC");
        if choice.is_multiple_of(3) && !names_file {
            assert_eq!(whole, outcome(stream, choice), "the stream in parts");
        }
    })
}

fn outcome(run: Run, choice: usize) -> Result<Vec<u8>, String> {
    let run = run.recover(choice.is_multiple_of(5)).multi_doc(choice.is_multiple_of(11));
    let mut bytes = Vec::new();
    let target = Target::writer(&mut bytes);
    let done = match choice % 7 {
        query @ 0..4 => run.query(&Query::new(QUERIES[query]), target),
        update @ 4..6 => run.update(&Query::new(UPDATES[update - 4]), target),
        _ => run.guide(GuideFormat::Json, target),
    };
    done.map(|_| bytes).map_err(|error| error.to_string())
}
