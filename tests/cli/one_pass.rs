//! The ways by which an export finds the shape of its records, all of which give the same table.

use fastrand::Rng;

use crate::sandbox::{BINARY, CUTS, Outcome, Sandbox, records};

/// The output of an export, and how often it read its input.
#[track_caller]
fn export(sandbox: &Sandbox, arguments: &[&str]) -> (String, u64) {
    let rows = sandbox.run(&[&["export", "--stats", "stats.json"], arguments].concat()).ok();
    let stats: serde_json::Value = serde_json::from_str(&sandbox.read("stats.json")).unwrap();
    (rows, stats["passes"].as_u64().unwrap())
}

fn lines(count: usize) -> String {
    (0..count).map(|n| format!("{{\"@n\":{n},\"v\":\"value {n}\"}}\n")).collect()
}

fn compress(sandbox: &Sandbox) {
    sandbox.run(&["update", "()", "in.xml", "-o", "in.xml.gz", "--no-cache"]).ok();
}

#[test]
fn a_compressed_input_is_read_once_however_its_records_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", records(50).replace("<all>", "<all xmlns='u:1' xmlns:p='u:1'>"));
    compress(&sandbox);
    for (arguments, passes) in [
        (&["in.xml", "--records=r"][..], 1),
        (&["in.xml", "--records=r", "--memory=1KB"], 2),
        (&["in.xml.gz", "--records=r", "--memory=1KB"], 1),
        (&["in.xml.gz", "--records=p:r"], 1),
        (&["in.xml.gz"], 1),
    ] {
        let found = export(&sandbox, &[arguments, &["--no-cache"]].concat());
        assert_eq!(found, (lines(50), passes), "{arguments:?}");
    }
}

#[test]
fn a_guess_from_the_start_of_a_compressed_input_gives_way_to_that_from_all() {
    let (sandbox, text) = (Sandbox::new(), "x".repeat(100_000));
    let [early, late] = ["a", "b"].map(|name| format!("<{name}>{text}</{name}>"));
    sandbox.write("in.xml", format!("<all>{}{}</all>", early.repeat(30), late.repeat(40)));
    compress(&sandbox);
    let (rows, passes) = export(&sandbox, &["in.xml.gz"]);
    assert!(rows == format!("{{\"#text\":\"{text}\"}}\n").repeat(40));
    assert_eq!(passes, 2);
}

/// A file that is too large to be kept, with a last record that may change the shape.
#[test]
fn a_file_is_written_as_it_is_read_and_starts_again_if_the_shape_changes() {
    let sandbox = Sandbox::new();
    let start = records(1000).replace("</all>", "");
    let outputs = [
        "out.jsonl",
        "out.csv",
        #[cfg(feature = "parquet")]
        "out.parquet",
    ];
    for (last, passes) in [
        ("<r n='-123456789012'/><other new='1'/>", 1),
        ("<r new='1'/>", 3),
        ("<r n='007'/>", 3),
        ("<r n='0.5'/>", 3),
        ("<r n='12345678901234567890'/>", 3),
        ("<r><v/><v/></r>", 3),
        ("<r><v k='1'/></r>", 3),
        ("<r>text</r>", 3),
        ("<p:r xmlns:p='u:1'/>", 3),
    ] {
        sandbox.write("in.xml", format!("{start}{last}</all>"));
        for output in outputs {
            let table = |options: &[&str]| {
                let arguments = [&["in.xml", "--no-cache", "-o", output], options].concat();
                let passes = export(&sandbox, &arguments).1;
                (std::fs::read(sandbox.path(output)).unwrap(), passes)
            };
            let (expected, _) = table(&["--records=r"]);
            assert!(table(&["--records=r", "--part-size=100B"]).0 == expected, "{last} {output}");
            let found = table(&["--records=r", "--part-size=100B", "--memory=50KB"]);
            assert!(found == (expected, passes), "{last} {output}: {} passes", found.1);
        }
    }
}

#[test]
#[cfg(unix)]
fn what_others_can_see_gets_no_record_before_the_shape_is_certain() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", records(1000).replace("</all>", "<r n='x'/></all>"));
    let expected = export(&sandbox, &["in.xml", "--records=r"]).0;
    assert!(expected.starts_with("{\"@n\":\"0\","));
    for output in [&[][..], &["-o", "/dev/stdout"]] {
        let arguments =
            [&["in.xml", "--records=r", "--part-size=100B", "--no-cache"], output].concat();
        assert!(export(&sandbox, &arguments) == (expected.clone(), 1));
    }
}

#[test]
#[cfg(unix)]
fn without_room_for_the_records_a_file_is_read_again() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", records(30_000));
    let mut command = sandbox.command(BINARY);
    command.env("TMPDIR", sandbox.path("missing")).args(["export", "in.xml", "--records=r"]);
    assert!(Outcome::from(command.output().unwrap()).ok() == lines(30_000));
    sandbox
        .shell("cat in.xml | TMPDIR=missing xcleave export --records=r")
        .ends(4, &["the records cannot be kept in missing"]);
}

const DOCTYPES: [&str; 3] = [
    "<!DOCTYPE all [<!ENTITY e '7'>]>",
    "<!DOCTYPE all [<!ENTITY e '7'><!ATTLIST a d CDATA '1' k NMTOKEN #IMPLIED>]>",
    "<!DOCTYPE all [<!ENTITY e '<i>7</i>'>]>",
];
const NAMES: [&str; 6] = ["r", "p:r", "a", "p:a", "i", "a-name-that-is-too-long-for-a-symbol"];
const VALUES: [&str; 7] = ["1", " 2 ", "-1.50", "2024-02-29", "", "\r\n", "&#51;&amp;\""];
const MARKUP: [&str; 5] = ["&e;", "<![CDATA[4]]>", "<![CDATA[]]>", "<!---->", "<?i?>"];

fn add_element(rng: &mut Rng, depth: usize, out: &mut String) {
    let name = NAMES[rng.usize(..if depth == 1 { 2 } else { NAMES.len() })];
    out.push_str(&format!("<{name}"));
    let declarations = [" xmlns='u:1'", " xmlns=''", " xmlns:p='u:2'"];
    out.extend(rng.choice(declarations).filter(|_| rng.u8(..6) == 0));
    for attribute in ["k", "p:k", "xml:id", NAMES[5]] {
        let value = rng.choice(VALUES).filter(|_| rng.u8(..4) == 0);
        out.extend(value.map(|value| format!(" {attribute}='{value}'")));
    }
    let mut content = String::new();
    for _ in 0..rng.usize(..4) {
        match rng.usize(..4) >= depth {
            true => add_element(rng, depth + 1, &mut content),
            false => content
                .extend(rng.choice(VALUES).into_iter().chain(MARKUP.get(rng.usize(..15)).copied())),
        }
    }
    out.push_str(&if content.is_empty() { "/>".into() } else { format!(">{content}</{name}>") });
}

/// An export reads tapes where it can, and a query gives trees.
#[test]
fn tapes_trees_and_the_data_guide_give_the_same_table() {
    let sandbox = Sandbox::new();
    for seed in 0..30 {
        let (mut rng, mut content) = (Rng::with_seed(seed), String::new());
        (0..5).for_each(|_| add_element(&mut rng, 1, &mut content));
        let document = format!("{}<all xmlns:p='u:1'>{content}</all>", DOCTYPES[seed as usize % 3]);
        sandbox.write("in.xml", &document);
        let (format, cuts) =
            (["--format=jsonl", "--format=csv"][rng.usize(..2)], CUTS[rng.usize(..3)]);
        let run =
            |command: &[&str]| sandbox.run(&[command, &["in.xml", format], cuts].concat()).ok();
        let expected = run(&["query", "/all/*", "--no-cache"]);
        assert_eq!(run(&["export", "--records=/all/*", "--no-cache"]), expected, "{document}");
        sandbox.run(&["guide", "in.xml", "--part-size=40B"]).ok();
        assert_eq!(run(&["export", "--records=/all/*"]), expected, "{document}");
    }
}

/// One field that is nested too deeply for Arrow has all records converted as they are for JSON, a list at a time.
#[test]
#[cfg(feature = "arrow")]
fn nodes_in_document_order_fill_the_arrays_as_whole_records_do() {
    let deep = format!("<r>{}{}</r>", "<deep>".repeat(30), "</deep>".repeat(30));
    for seed in 0..300 {
        let (mut rng, mut content) = (Rng::with_seed(seed), String::new());
        (0..6).for_each(|_| add_element(&mut rng, 1, &mut content));
        let table = |last: &str| {
            let document =
                format!("{}<all xmlns:p='u:1'>{content}{last}</all>", DOCTYPES[seed as usize % 3]);
            let run = xcleave::Run::new().reader("in.xml", std::io::Cursor::new(document));
            let mut batches = run.export_batches(&xcleave::Records::at("/all/*").unwrap()).unwrap();
            batches.next().unwrap().unwrap()
        };
        let (found, mut expected) = (table("<r><deep/></r>"), table(&deep));
        let column = expected.schema().index_of("deep").unwrap();
        expected.remove_column(column);
        let others = Vec::from_iter((0..found.num_columns()).filter(|&other| other != column));
        assert_eq!(found.project(&others).unwrap().slice(0, 6), expected.slice(0, 6), "{content}");
    }
}

#[test]
fn a_record_as_deep_as_a_document_may_be_is_written_in_each_format() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", format!("{}7{}", "<a>".repeat(10_000), "</a>".repeat(10_000)));
    let json = |depth: usize| format!("{}7{}", "{\"a\":".repeat(depth), "}".repeat(depth));
    assert!(export(&sandbox, &["in.xml", "--records=a"]).0 == json(9999) + "\n");
    let cell = json(9999 - 16).replace('"', "\"\"");
    let expected = format!("{}a\n\"{cell}\"\n", "a.".repeat(15));
    assert!(export(&sandbox, &["in.xml", "--records=a", "--format=csv"]).0 == expected);
    #[cfg(feature = "arrow")]
    {
        use xcleave::arrow_array::cast::AsArray;

        let run = xcleave::Run::new().input(sandbox.path("in.xml"));
        let mut batches = run.export_batches(&xcleave::Records::at("a").unwrap()).unwrap();
        let top = batches.next().unwrap().unwrap().column(0).clone();
        let inner = (1..24).fold(top, |outer, _| outer.as_struct().column(0).clone());
        assert!(inner.as_string::<i32>().value(0) == json(9999 - 24));
    }
}
