//! `index --pack`, and queries on what it has packed.

use std::fs;
use std::path::PathBuf;

use crate::indexes::{figure, stored};
use crate::sandbox::{Outcome, Sandbox, records};

const QUERIES: [&str; 4] = [
    "/all/r[@n = 777]",
    "string-join(/all/r[@n mod 500 = 3]/v, '|')",
    "let $all := /all return ($all/r[last()] >> $all/r[1], string-length($all), id('x'))",
    "for $r in //r[v = ('value 5', 'value 1500')] order by $r/@n return string($r/@n)",
];

fn run(sandbox: &Sandbox, arguments: &[&str]) -> Outcome {
    sandbox.run(&[arguments, &["--part-size", "4KiB", "--stats", "stats.json"]].concat())
}

fn packed(options: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("all.xml", records(2000));
    run(&sandbox, &[&["index", "all.xml", "--pack"], options].concat()).ok();
    sandbox
}

/// Checks a query against a run without the cache, and gives how many of its parts came from the source.
#[track_caller]
fn parts_scanned(sandbox: &Sandbox, query: &str, input: &str) -> u64 {
    assert_eq!(
        run(sandbox, &["query", query, input]).ok(),
        sandbox.run(&["query", "--no-cache", query, input]).ok(),
        "{query}"
    );
    assert!(figure(sandbox, "parts_evaluated") > 0);
    figure(sandbox, "parts_evaluated") - figure(sandbox, "parts_unpacked")
}

fn volumes(cache: PathBuf) -> Vec<PathBuf> {
    stored(&cache, "pack")
}

#[test]
fn queries_use_packed_parts_unasked() {
    let sandbox = packed(&[]);
    for query in QUERIES {
        assert_eq!(parts_scanned(&sandbox, query, "all.xml"), 0);
    }
    assert!(volumes(sandbox.cache())[0].metadata().unwrap().len() < records(2000).len() as u64 / 2);
    run(&sandbox, &["index", "all.xml", "--pack"]).ok();
    assert_eq!(figure(&sandbox, "parts_packed"), 0);
}

#[test]
fn a_demanded_attribute_is_found_wherever_it_comes_from() {
    let record = |n: usize| match n {
        700 => "<r k='a&#98;' p:k='far'><v>escaped</v></r>".into(),
        900 => "<r k=''><v>empty</v></r>".into(),
        _ => format!("<r k='k{n}'><v>{n}</v></r>"),
    };
    let group = |g: usize| {
        format!(
            "<g k='g{g}'>{}</g><h>{}</h>",
            (500 * g..500 * g + 500).map(record).collect::<String>(),
            record(g)
        )
    };
    let body = format!("<all xmlns:p='u'>{}</all>", (0..3).map(group).collect::<String>());
    for prolog in ["", "<!DOCTYPE all [<!ATTLIST g d CDATA 'given'>]>"] {
        let sandbox = Sandbox::new();
        sandbox.write("all.xml", format!("{prolog}{body}"));
        run(&sandbox, &["index", "all.xml", "--pack"]).ok();
        for (query, expected) in [
            ("//r[@k = 'k1234']/v/string()", "1234\n"),
            ("//r[@k = ('ab', '', 'k12345')]/v/string()", "escaped\nempty\n"),
            ("//r[@*:k = 'far']/v/string()", "escaped\n"),
            ("//r[@k = 'k800' or v = '1100']/v/string()", "800\n1100\n"),
            ("count(/all/g[@k = 'g1']/r/v)", "500\n"),
            ("count(/all/g[r/@k = 'k750']/r/v)", "500\n"),
            ("count(//r[@k = 'none']), count(//v)", "0\n1503\n"),
            ("count(/all/g[@d = 'given']/r/v)", if prolog.is_empty() { "0\n" } else { "1500\n" }),
        ] {
            assert_eq!(run(&sandbox, &["query", query, "all.xml"]).ok(), expected, "{query}");
            assert_eq!(parts_scanned(&sandbox, query, "all.xml"), 0);
        }
    }
}

#[test]
fn aggregates_come_straight_from_the_columns() {
    let record = |n: usize| match n % 4 {
        0 => format!("<r n='1e{}'><v>0.{n}</v></r>", n % 19),
        1 => format!("<s n='-1e{}' xmlns:p='u'><v>{n}<!---->5</v><w>7<w>1</w></w></s>", n % 19),
        2 => format!("<r n=' {n} '><v>{n}<i>.&e;</i></v><w>2</w></r>"),
        _ => "<r><x>none</x></r>".into(),
    };
    let records: String = (0..900).map(record).collect();
    let sandbox = Sandbox::new();
    sandbox.write("all.xml", format!("<!DOCTYPE all [<!ENTITY e '25'><!ATTLIST s d CDATA '3'>]><all>{records}<y>NaN</y></all>"));
    run(&sandbox, &["index", "all.xml", "--pack"]).ok();
    // The passes that remain tell which paths need trees: here one whose nodes nest.
    for (path, passes) in [
        ("//@n", 0),
        ("//v", 0),
        ("/all/*/v/text()", 0),
        ("//s/@d", 0),
        ("//y", 0),
        ("//none", 0),
        ("//w", 1),
    ] {
        let query = format!("sum({path}), avg({path}), min({path}), max({path})");
        assert_eq!(parts_scanned(&sandbox, &query, "all.xml"), 0);
        assert_eq!(figure(&sandbox, "passes"), passes, "{path}");
    }
    run(&sandbox, &["query", "sum(//x)", "all.xml"]).ends(1, &["FORG0001"]);
}

#[test]
fn without_the_option_nothing_is_packed() {
    let sandbox = Sandbox::new();
    sandbox.write("all.xml", records(2000));
    run(&sandbox, &["index", "all.xml"]).ok();
    assert!(volumes(sandbox.cache()).is_empty());
    run(&sandbox, &["query", QUERIES[0], "all.xml"]).ok();
    assert!(sandbox.read("stats.json").contains("\"partition_reused\": true"));
}

#[test]
fn a_query_that_needs_more_than_the_packed_paths_reads_the_source() {
    let sandbox = packed(&["--paths", "//r/@n"]);
    assert_eq!(parts_scanned(&sandbox, "sum(/all/r/@n)", "all.xml"), 0);
    assert!(parts_scanned(&sandbox, QUERIES[1], "all.xml") > 0);
    run(&sandbox, &["index", "all.xml", "--pack"]).ok();
    assert_eq!(parts_scanned(&sandbox, QUERIES[1], "all.xml"), 0);
    assert_eq!(volumes(sandbox.cache()).len(), 1);
}

#[test]
fn only_changed_parts_are_packed_again() {
    let sandbox = packed(&[]);
    run(
        &sandbox,
        &["update", "insert node <v>new</v> into //r[@n = 777]", "all.xml", "--in-place"],
    )
    .ok();
    assert!((1..=3).contains(&figure(&sandbox, "parts_packed")));
    assert_eq!(parts_scanned(&sandbox, QUERIES[0], "all.xml"), 0);
    for n in (3..2000).step_by(150) {
        sandbox.write(
            "all.xml",
            sandbox.read("all.xml").replace(&format!(">value {n}<"), ">a longer value<"),
        );
        assert_eq!(parts_scanned(&sandbox, QUERIES[1], "all.xml"), 0);
        assert!((1..=3).contains(&figure(&sandbox, "parts_packed")));
    }
    assert!(volumes(sandbox.cache()).len() <= 8);
}

#[test]
fn a_compressed_dump_is_read_from_its_packed_parts() {
    let sandbox = Sandbox::new();
    sandbox.run(&["generate", "--size", "100KB", "-o", "dump.xml.gz"]).ok();
    run(&sandbox, &["index", "dump.xml.gz", "--pack"]).ok();
    assert_eq!(parts_scanned(&sandbox, "//person/name", "dump.xml.gz"), 0);
    assert_eq!(parts_scanned(&sandbox, "/", "dump.xml.gz"), 0);
}

#[test]
fn damage_is_noted_and_mended() {
    let damages: [fn(&mut Vec<u8>); 5] = [
        |bytes| bytes.clear(),
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| bytes[8] = 200,
        |bytes| bytes[2000..3000].fill(7),
        |bytes| *bytes.iter_mut().nth_back(20).unwrap() ^= 1,
    ];
    let sandbox = packed(&[]);
    for damage in damages {
        let volume = volumes(sandbox.cache()).remove(0);
        let mut bytes = fs::read(&volume).unwrap();
        damage(&mut bytes);
        fs::write(&volume, bytes).unwrap();
        assert_eq!(
            run(&sandbox, &["query", "/all", "all.xml"]).ends(0, &["note:"]).stdout,
            records(2000).replace('\'', "\"")
        );
        assert_eq!(parts_scanned(&sandbox, "/all", "all.xml"), 0);
    }
}

#[test]
fn what_cannot_be_indexed_is_refused() {
    let sandbox = packed(&[]);
    sandbox.write("broken.xml", records(2000).replace("</all>", ""));
    run(&sandbox, &["index", "broken.xml", "--pack"]).ends(3, &["broken.xml"]);
    run(&sandbox, &["index", "all.xml", "--pack", "--paths", "//r["]).ends(1, &["XPST0003"]);
    run(&sandbox, &["index", "all.xml", "--pack", "--paths", "1 + 1"])
        .ends(2, &["selects nothing"]);
    sandbox.run(&["index", "all.xml", "--no-cache"]).ends(2, &["cache"]);
    sandbox.pipe(&["index", "-"], "<a/>").ends(2, &["file"]);
}
