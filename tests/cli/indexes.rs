//! Content indexes: what they save, what they leave unchanged, and how they are kept current.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::sandbox::{Outcome, Sandbox};
use crate::watch::Watcher;

const STRATEGIES: [&str; 4] = ["lu", "lup", "lui", "2lupi"];
const LOOKUP: &str = "//p[@id = 'p123']/name/text()";

/// Records in which each kind of key picks out a few.
pub fn people(count: usize) -> String {
    let person = |n: usize| {
        let (side, colour) = (["left", "right"][n % 2], ["red", "blue"][n % 2]);
        format!(
            "<p id='p{n}' n='{n:04}' side='{side}'><name>Name {n}</name><colour>{colour}</colour>\
             <note>a w{n} and <b>bold</b> more</note></p>\n"
        )
    };
    format!("<all>\n{}</all>\n", (0..count).map(person).collect::<String>())
}

pub fn run(sandbox: &Sandbox, arguments: &[&str]) -> Outcome {
    sandbox.run(&[arguments, &["--part-size", "2KiB", "--stats", "stats.json"]].concat())
}

pub fn stats(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.read("stats.json")).unwrap()
}

pub fn figure(sandbox: &Sandbox, name: &str) -> u64 {
    stats(sandbox)[name].as_u64().unwrap()
}

/// The stored files with this extension.
pub fn stored(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let inside = |path: PathBuf| match path.extension() {
        Some(own) if own == extension => vec![path],
        _ => stored(&path, extension),
    };
    entries.flat_map(inside).collect()
}

pub fn size(files: &[PathBuf]) -> u64 {
    files.iter().map(|file| file.metadata().unwrap().len()).sum()
}

fn indexed(text: &str, options: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("all.xml", text);
    run(&sandbox, &[&["index", "all.xml"], options].concat()).ok();
    sandbox
}

fn indexed_folder(strategy: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for n in 0..40 {
        sandbox.write(
            &format!("in/{}/{n}.xml", n % 3),
            format!("<doc id='d{n}'><t>about w{n}</t></doc>"),
        );
    }
    run(&sandbox, &["index", "in", "--strategy", strategy]).ok();
    sandbox
}

/// Checks a query against a run without the cache, and gives the parts that it evaluated.
#[track_caller]
fn evaluated(sandbox: &Sandbox, arguments: &[&str]) -> u64 {
    let expected = sandbox.run(&[&["query", "--no-cache"], arguments].concat()).ok();
    assert_eq!(run(sandbox, &[&["query"], arguments].concat()).ok(), expected, "{arguments:?}");
    figure(sandbox, "parts_evaluated")
}

#[test]
fn patterns_hold_only_what_is_necessary() {
    let sandbox = Sandbox::new();
    for case in include_str!("patterns.txt").split("\n\n").skip(1) {
        let (query, pattern) = case.trim_end().split_once('\n').unwrap();
        let plan: Value =
            serde_json::from_str(&sandbox.run(&["explain", "--json", query]).ok()).unwrap();
        assert_eq!(plan["patterns"][0]["pattern"], pattern, "{query}");
    }
}

#[test]
fn each_kind_of_condition_narrows_under_each_strategy() {
    let ids: String = (0..30).map(|n| format!("p{}\n", 100 + n / 10)).collect();
    for strategy in STRATEGIES {
        let sandbox = indexed(&people(400), &["--strategy", strategy]);
        sandbox.write("ids", &ids);
        for query in [
            LOOKUP,
            "//p[@id = $id]",
            "//p[@id = $ids]",
            "for $i in $ids return //p[@id = $i]/name",
            "for $i in ('p1', 'p300'), $p in /all/p where $p/@id eq $i return $p",
            "let $i := concat('p', $n) return //p[@id = $i]",
            "//p[@id eq concat('p', $n)]",
            "//p[@n = 7]",
            "//p[number(@n) = $n]",
            "//p[name = 'Name 77' or name/text() = 'Name 78']",
            "count(//p[@n > 395])",
            "//p[xs:integer(@n) ge 200 and xs:integer(@n) lt 203]",
            "//p[@n <= '0003']",
            "//p[starts-with(@n, '039')]",
            "//p[xcleave:has-word(note, 'w250')]",
            "//p[xcleave:has-word(., 'a w250 and')]",
            "//p[contains(note, 'a w250 and')]",
            "//p[contains(name, '3') and @id = 'p33']",
            "for $p in /all/p let $n := $p/name where $n = 'Name 9' order by $n return $p",
            "for $p in //p where some $a in $p/@* satisfies $a = 'p9' return string($p)",
            "//p[@id = 'none']",
        ] {
            let bindings = ["--var", "id=p5", "--var", "n=17", "--var-lines", "ids=ids"];
            let parts = evaluated(&sandbox, &[&[query, "all.xml"], &bindings[..]].concat());
            assert!(parts <= 2, "{strategy} evaluates {parts} parts for {query}");
            assert_eq!(stats(&sandbox)["index"], strategy);
            assert!(
                figure(&sandbox, "index_parts_skipped") >= 15
                    && figure(&sandbox, "index_bytes_saved") > 30_000
            );
        }
    }
}

#[test]
fn more_detail_rules_out_more() {
    let document =
        people(200).replace("</all>", "<other><colour>green</colour><p><name/></p></other></all>");
    // Whether `lu`, `lup`, `lui` and `2lupi` see that nothing matches.
    let cases = [
        ("//p[colour = 'green']", [false, true, true, true]),
        ("//p[xcleave:has-word(name, 'bold')]", [false, true, true, true]),
        ("//p[@side = 'left'][colour = 'blue']", [false, false, true, true]),
    ];
    for (number, strategy) in STRATEGIES.into_iter().enumerate() {
        let sandbox = indexed(&document, &["--strategy", strategy]);
        for (query, sees) in cases {
            assert_eq!(
                evaluated(&sandbox, &[query, "all.xml"]) == 0,
                sees[number],
                "{strategy}: {query}"
            );
        }
        evaluated(&sandbox, &["//p[@n = (3, 4, 150)][colour = 'red']", "all.xml"]);
        assert_eq!(figure(&sandbox, "index_records"), if number < 2 { 0 } else { 2 });
    }
}

#[test]
fn what_no_key_shows_is_still_found() {
    let long = "long ".repeat(80);
    let odd = format!(
        "<p><name>go<i>ld</i></name></p><p n=' 1.234e3 '/><p><name>&e;</name></p><q/>\
         <p><name>{long}<i/>end</name></p><p xmlns='u' id='spaced'/></all>"
    );
    let doctype =
        "<!DOCTYPE all [<!ENTITY e 'from <i>an</i> entity'><!ATTLIST q d CDATA 'default'>]>";
    let document = format!("{doctype}{}", people(200).replace("</all>", &odd));
    let collation = "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";
    for strategy in STRATEGIES {
        let sandbox = indexed(&document, &["--strategy", strategy]);
        for query in [
            "//p[name = 'gold']",
            "//p[name/text() = 'go']",
            "//p[contains(name, 'ol')]",
            "//p[xcleave:has-word(string(name), 'gold')]",
            "//p[@n = 1234]",
            "//p[name = 'from an entity']",
            "//q[@d = 'default']",
            "//*:p[@id = 'spaced']",
            "//p[not(@id = 'p3')][@n = 4]",
            "//p[string(@id) = '']",
            "/all[p/@id = 'p1'][p/@id = 'p199']/q",
            &format!("//p[name = '{long}end']"),
            &format!("declare default collation '{collation}'; //p[name = 'NAME 7']"),
        ] {
            evaluated(&sandbox, &[query, "all.xml"]);
            assert_ne!(run(&sandbox, &["query", query, "all.xml"]).ok(), "", "{query}");
        }
        for (query, code) in [("//p[name = 7]", "FORG0001"), ("//p[* eq 'none']", "XPTY0004")] {
            run(&sandbox, &["query", query, "all.xml"]).ends(1, &[code]);
        }
    }
}

#[test]
fn has_word_finds_whole_words() {
    let sandbox = Sandbox::new();
    for (input, word, is_found) in [
        ("<a>pure gold.</a>", "gold", true),
        ("<a>golden marigold</a>", "gold", false),
        ("<a>Gold</a>", "gold", false),
        ("<a><b>gold</b><c>ring</c></a>", "ring", true),
        ("<a>go<b>ld</b></a>", "gold", false),
        ("<a k='gold'><!--gold--></a>", "gold", false),
        ("<a k='old gold'/>/@k", "gold", true),
        ("'«café»'", "café", true),
        ("'café'", "caf", false),
        ("('x', 'in New York')", "New York", true),
        ("'ba a a'", "a a", true),
        ("'a b'", "", false),
        ("()", "gold", false),
    ] {
        let query = format!("xcleave:has-word({input}, '{word}')");
        assert_eq!(sandbox.run(&["query", &query]).ok(), format!("{is_found}\n"), "{query}");
    }
}

#[test]
fn paths_limit_an_index() {
    let (whole, limited) =
        (indexed(&people(400), &[]), indexed(&people(400), &["--paths", "//p/@id", "//colour"]));
    assert_eq!(stats(&whole)["index"], "lup");
    assert!(size(&stored(&limited.cache(), "index")) * 2 < size(&stored(&whole.cache(), "index")));
    assert_eq!(evaluated(&limited, &[LOOKUP, "all.xml"]), 1);
    assert!(evaluated(&limited, &["//p[name = 'Name 7']", "all.xml"]) > 15);
    run(&limited, &["index", "all.xml", "--paths", "1 + 1"]).ends(2, &["selects nothing"]);
    run(&limited, &["index", "all.xml", "--strategy", "best"]).ends(2, &["2lupi"]);
    run(&limited, &["index", "all.xml", "--strategy", "lui", "--pack"]).ok();
    assert_eq!(evaluated(&limited, &["//p[name = 'Name 7']", "all.xml"]), 1);
    assert_eq!(
        (figure(&limited, "parts_unpacked"), stored(&limited.cache(), "index").len()),
        (1, 1)
    );
}

#[test]
fn a_small_budget_makes_several_volumes() {
    let sandbox = indexed(&people(6000), &["--strategy", "2lupi", "--memory", "1MB"]);
    assert!(stored(&sandbox.cache(), "index").len() > 1);
    assert_eq!(evaluated(&sandbox, &["//p[@id = ('p1', 'p5999')]", "all.xml"]), 2);
    assert!(figure(&sandbox, "index_bytes_read") * 2 < size(&stored(&sandbox.cache(), "index")));
}

#[test]
fn explain_shows_the_pattern_and_what_the_index_saves() {
    let sandbox = indexed(&people(400), &["--strategy", "lui"]);
    let plan = run(&sandbox, &["explain", "//p[@id = $id]", "all.xml", "--var", "id=p7"]).ok();
    assert!(
        plan.contains("pattern:  //p[@id = \"p7\"]\nindex:    lui leaves 1 record in 1 of "),
        "{plan}"
    );
    let plan: Value =
        serde_json::from_str(&run(&sandbox, &["explain", "--json", LOOKUP, "all.xml"]).ok())
            .unwrap();
    evaluated(&sandbox, &[LOOKUP, "all.xml"]);
    assert_eq!(plan["patterns"][0]["index"]["bytes_saved"], stats(&sandbox)["index_bytes_saved"]);
    assert!(sandbox.run(&["explain", LOOKUP, "shop.xml"]).ok().contains("index:    none"));
}

#[test]
fn updates_use_the_index_and_index_only_what_they_change() {
    for strategy in STRATEGIES {
        let sandbox = indexed(&people(400), &["--strategy", strategy]);
        let update =
            "for $p in //p[@id = 'p123'] return replace value of node $p/name with 'Changed twice'";
        run(&sandbox, &["update", update, "all.xml", "-o", "copy.xml"]).ok();
        assert_eq!(figure(&sandbox, "parts_evaluated"), 1);
        run(
            &sandbox,
            &[
                "update",
                "replace value of node //p[@id = 'p123']/name with 'Changed'",
                "all.xml",
                "--in-place",
            ],
        )
        .ok();
        assert!(figure(&sandbox, "index_parts_skipped") > 15);
        assert!((1..=2).contains(&figure(&sandbox, "parts_indexed")));
        assert_eq!(sandbox.read("all.xml"), people(400).replace("Name 123<", "Changed<"));
        for (input, name, parts) in [
            ("all.xml", "Changed", 1),
            ("all.xml", "Name 123", 0),
            ("copy.xml", "Changed twice", 1),
        ] {
            assert_eq!(evaluated(&sandbox, &[&format!("//p[name = '{name}']"), input]), parts);
            assert_eq!(figure(&sandbox, "parts_indexed"), 0);
        }
    }
}

#[test]
fn many_updates_leave_few_volumes() {
    let sandbox = indexed(&people(1500), &[]);
    for n in 0..12 {
        let update = format!("replace value of node //p[@id = 'p{}']/name with 'Changed'", n * 100);
        run(&sandbox, &["update", &update, "all.xml", "--in-place"]).ok();
    }
    assert!(stored(&sandbox.cache(), "index").len() <= 9);
    assert_eq!(evaluated(&sandbox, &["//p[name = 'Changed']", "all.xml"]), 12);
}

#[test]
fn an_edit_from_outside_is_noticed() {
    let sandbox = indexed(&people(400), &[]);
    let modified = sandbox.path("all.xml").metadata().unwrap().modified().unwrap();
    sandbox.write("all.xml", people(400).replace("'p300'", "'p123'"));
    fs::File::options()
        .write(true)
        .open(sandbox.path("all.xml"))
        .unwrap()
        .set_modified(modified)
        .unwrap();
    assert_eq!(evaluated(&sandbox, &[LOOKUP, "all.xml"]), 2);
    assert_eq!(figure(&sandbox, "parts_indexed"), 1);
    sandbox.write("all.xml", people(400).replace("<p id='p", "<p  id='p1"));
    evaluated(&sandbox, &[LOOKUP, "all.xml"]);
    assert_eq!(evaluated(&sandbox, &[LOOKUP, "all.xml"]), 1);
    assert_eq!(stored(&sandbox.cache(), "index").len(), 1);
}

#[test]
fn a_data_guide_after_an_edit_keeps_the_index_of_the_other_parts() {
    let sandbox = indexed(&people(400), &[]);
    sandbox.write("all.xml", people(400).replace("Name 20<", &format!("{}<", "long ".repeat(150))));
    run(&sandbox, &["guide", "all.xml"]).ok();
    assert_eq!(evaluated(&sandbox, &[LOOKUP, "all.xml"]), 1);
    assert!((1..=2).contains(&figure(&sandbox, "parts_indexed")));
}

#[test]
fn a_stored_count_reads_no_file_that_only_another_branch_needs() {
    let sandbox = indexed(&people(400), &[]);
    sandbox.write("ids.xml", "<ids><id>p7</id></ids>");
    let query = "if (count(//p) > 0) then 'some' else count(//p[@id = doc('ids.xml')//id])";
    assert_eq!(run(&sandbox, &["query", query, "all.xml"]).ok(), "some\n");
    assert_eq!(figure(&sandbox, "passes"), 0);
}

#[test]
fn a_watch_keeps_the_index_current() {
    let sandbox = indexed_folder("lup");
    sandbox.write("all.xml", people(400));
    run(&sandbox, &["index", "all.xml"]).ok();
    for (input, file, text) in [
        ("all.xml", "all.xml", people(400).replace("'p300'", "'new'")),
        ("in", "in/0/0.xml", "<doc id='new'/>".into()),
    ] {
        let arguments =
            ["--part-size", "2KiB", "count(//@id[. != ''])", input, "-o", "out", "--max-runs", "2"];
        let mut watcher = Watcher::with(&sandbox, &arguments);
        watcher.succeeds();
        watcher.save(file, &text);
        watcher.succeeds();
        watcher.ends();
        let indexed =
            serde_json::from_str::<Value>(&sandbox.read("s.json")).unwrap()["parts_indexed"]
                .as_u64();
        assert!(matches!(indexed, Some(1 | 2)), "{indexed:?}");
        assert_eq!(evaluated(&sandbox, &["//@id[. = 'new']", input]), 1);
        assert_eq!(figure(&sandbox, "parts_indexed"), 0);
    }
}

#[test]
fn a_damaged_index_is_never_believed() {
    type Damage = fn(&mut Vec<u8>);
    let damages: [Damage; 5] = [
        |bytes| bytes.clear(),
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| bytes.iter_mut().step_by(40).for_each(|byte| *byte ^= 1),
        |bytes| {
            let half = bytes.len() / 2;
            bytes[..half].fill(0);
        },
        |bytes| bytes.iter_mut().rev().take(8).for_each(|byte| *byte = 0xFF),
    ];
    for (strategy, damage) in STRATEGIES.into_iter().cycle().zip(damages) {
        let sandbox = indexed(&people(400), &["--strategy", strategy]);
        for name in [None, Some("index")] {
            let volume = stored(&sandbox.cache(), "index").remove(0);
            let path = name.map_or(volume.clone(), |name| volume.with_file_name(name));
            let mut bytes = fs::read(&path).unwrap();
            damage(&mut bytes);
            fs::write(&path, bytes).unwrap();
            assert_eq!(
                run(&sandbox, &["query", LOOKUP, "all.xml"]).ends(0, &["damaged"]).stdout,
                "Name 123\n"
            );
            assert_eq!(evaluated(&sandbox, &[LOOKUP, "all.xml"]), 1);
            assert_eq!(stats(&sandbox)["index"], strategy);
        }
    }
}

#[test]
fn a_look_up_in_a_folder_opens_only_what_may_match() {
    let query = ["/doc[@id = 'd7' or xcleave:has-word(t, 'w8')]/t", "in"];
    for strategy in STRATEGIES {
        let sandbox = indexed_folder(strategy);
        assert_eq!(evaluated(&sandbox, &query), 2);
        assert_eq!((figure(&sandbox, "parts"), figure(&sandbox, "index_parts_skipped")), (40, 38));
        assert_eq!(
            evaluated(&sandbox, &["collection()[xcleave:has-word(., 'w9')]/base-uri()", "in"]),
            1
        );
        sandbox.write("in/0/3.xml", "<doc id='d7'><t>about w3</t></doc>");
        sandbox.write("in/added.xml", "<doc><t>w8</t></doc>");
        fs::remove_file(sandbox.path("in/2/8.xml")).unwrap();
        assert_eq!((evaluated(&sandbox, &query), figure(&sandbox, "parts_indexed")), (3, 2));
        run(
            &sandbox,
            &[
                "update",
                "for $d in /doc[@id = 'd20'] return replace value of node $d/t with 'w8'",
                "in",
                "--in-place",
            ],
        )
        .ok();
        assert_eq!(
            (figure(&sandbox, "parts_evaluated"), figure(&sandbox, "parts_indexed")),
            (1, 1)
        );
        assert_eq!((evaluated(&sandbox, &query), figure(&sandbox, "parts_indexed")), (4, 0));
        sandbox.write("in/1/1.xml", "<doc id='d1'>");
        run(&sandbox, &[&["query"], &query[..]].concat()).ends(3, &["1.xml"]);
    }
}

#[test]
fn a_folder_may_mix_small_large_and_compressed_files() {
    let sandbox = indexed_folder("lup");
    sandbox.write("in/large.xml", people(4500));
    sandbox.run(&["update", "()", "shop.xml", "-o", "in/shop.xml.gz"]).ok();
    run(&sandbox, &["index", "in"]).ok();
    assert_eq!(evaluated(&sandbox, &["//@id[. = ('p4000', 'd7', 'b')]", "in"]), 3);
    run(&sandbox, &["index", "in/0/0.xml", "in/0/3.xml", "in/0/6.xml"]).ok();
    assert_eq!(
        evaluated(&sandbox, &["/doc[@id = 'd3']", "in/0/0.xml", "in/0/3.xml", "in/0/6.xml"]),
        1
    );
}

#[test]
fn a_folder_is_indexed_again_when_its_dtd_changes() {
    let sandbox = Sandbox::new();
    for name in ["a", "b", "c"] {
        sandbox.write(
            &format!("in/{name}.xml"),
            format!("<!DOCTYPE {name} SYSTEM 'rules.dtd'><{name}/>"),
        );
    }
    run(&sandbox, &["index", "in"]).ok();
    for (rules, found) in [(None, ""), (Some("b"), "b\n"), (Some("c"), "c\n")] {
        rules.into_iter().for_each(|name| {
            sandbox.write("in/rules.dtd", format!("<!ATTLIST {name} k CDATA 'x'>"))
        });
        assert_eq!(run(&sandbox, &["query", "/*[@k = 'x']/name()", "in"]).ok(), found);
        assert_eq!(figure(&sandbox, "index_parts_skipped"), 2);
    }
}

#[test]
fn version_1_is_read() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/index-1");
    let sandbox = indexed(&people(60), &[]);
    let volume = stored(&sandbox.cache(), "index").remove(0);
    fs::remove_file(&volume).unwrap();
    for name in ["partition", "index", "1.index"] {
        fs::copy(fixtures.join(name), volume.with_file_name(name)).unwrap();
    }
    for query in [
        "//p[@id = 'p50'][colour = 'red']",
        "//p[xcleave:has-word(note, 'w3')]",
        "//p[@n > 58]",
        "//p[@n = 7]",
    ] {
        assert_eq!(evaluated(&sandbox, &[query, "all.xml"]), 1, "{query}");
        assert_eq!(
            (stats(&sandbox)["index"].as_str(), figure(&sandbox, "parts_indexed")),
            (Some("2lupi"), 0)
        );
    }
}
