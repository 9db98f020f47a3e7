//! `xcleave guide`.

use serde_json::{Value, json};

use crate::sandbox::{CUTS, Sandbox};

const LIBRARY: &str = "<lib xmlns:x='urn:x'>\n<book id='007' x:new='true'><year>1999</year><by>A</by><by>B</by></book>\n\
    <book id='8'><by>A</by><note>a <i>b</i></note><year>20<!-- -->01</year><on>2024-02-29</on></book>\n</lib>";

fn path<'a>(guide: &'a Value, path: &str) -> &'a Value {
    guide["paths"].as_array().unwrap().iter().find(|entry| entry["path"] == path).unwrap()
}

#[test]
fn the_tree_is_the_same_for_all_cuts() {
    let expected = "\
path        count   bytes  type      samples
shop            1  100.0%
  item+         2   84.1%
    @id         2    1.6%  string    \"a\", \"b\"
    @price      2    2.4%  integer   \"4\", \"90\"
    name        2   35.7%  string    \"pen\", \"lamp & shade\"

? is missing from some parents, + repeats in some, * does both.
Likely records: /shop/item (2 records, 84% of the bytes)
";
    for cuts in CUTS {
        assert_eq!(Sandbox::new().run(&[&["guide", "shop.xml"], cuts].concat()).ok(), expected);
    }
}

#[test]
fn json_has_the_facts_of_each_path() {
    let sandbox = Sandbox::new();
    let texts = CUTS.map(|cuts| sandbox.pipe(&[&["guide", "--json"], cuts].concat(), LIBRARY).ok());
    assert!(texts.iter().all(|text| *text == texts[0]));
    let guide: Value = serde_json::from_str(&texts[0]).unwrap();
    assert_eq!((&guide["records"], &guide["bytes"]), (&json!("/lib/book"), &json!(LIBRARY.len())));
    assert_eq!(guide["namespaces"], json!([{"prefix": "x", "uri": "urn:x"}]));
    for (name, expected) in [
        ("/lib/book", json!([2, false, true, null])),
        ("/lib/book/@id", json!([2, false, false, "string"])),
        ("/lib/book/@x:new", json!([1, true, false, "boolean"])),
        ("/lib/book/by", json!([3, false, true, "string"])),
        ("/lib/book/year", json!([2, false, false, "string"])),
        ("/lib/book/note", json!([1, true, false, "mixed"])),
        ("/lib/book/on", json!([1, true, false, "date"])),
    ] {
        let found = ["count", "optional", "repeats", "type"].map(|key| &path(&guide, name)[key]);
        assert_eq!(json!(found), expected, "{name}");
    }
    assert_eq!(path(&guide, "/lib/book/by")["samples"], json!(["A", "B"]));
}

/// A pipe is summarized from trees, and a file from its tapes unless it is too much for those.
#[test]
fn a_file_has_the_guide_that_its_text_has_in_a_pipe() {
    let sandbox = Sandbox::new();
    let many = |count, element: fn(usize) -> String| {
        format!("<all>{}</all>", (0..count).map(element).collect::<String>())
    };
    let documents = [
        LIBRARY.into(),
        "<!DOCTYPE r [<!ENTITY e '<b n=\"1\">2</b>'>]><r><a>&e;&e;</a><a/></r>".into(),
        many(33_000, |n| format!("<e{n}/>")),
        many(66_000, |n| format!("<e xmlns:p='urn:{n}'/>")),
    ];
    for document in documents {
        let expected = sandbox.pipe(&["guide", "--json"], &document).ok();
        sandbox.write("in.xml", &document);
        for option in ["--no-cache", "--part-size=8MB", "-q"] {
            let found = sandbox.run(&["guide", "--json", "in.xml", option]).ok();
            assert!(found == expected, "with {option}: {:.60}", document);
        }
    }
}

#[test]
fn documents_do_not_share_their_parents() {
    let sandbox = Sandbox::new();
    sandbox.write("in/1.xml", "<r><a/></r>");
    sandbox.write("in/2.xml", "<r><b/><a/></r>");
    for cuts in CUTS {
        let guide: Value =
            serde_json::from_str(&sandbox.run(&[&["guide", "--json", "in"], cuts].concat()).ok())
                .unwrap();
        assert_eq!(
            json!([
                guide["documents"],
                path(&guide, "/r/a")["repeats"],
                path(&guide, "/r/b")["optional"]
            ]),
            json!([2, false, true])
        );
    }
}

#[test]
fn text_from_the_document_is_inert() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in.xml",
        "<r xmlns='urn:&lt;b>'><a>&lt;/script>&lt;img src=x>&#x9B;2J&#10;</a></r>",
    );
    sandbox.run(&["guide", "in.xml", "--html", "page.html"]).ok();
    let page = sandbox.read("page.html");
    assert!(
        page.contains("\\u003c/script\\u003e")
            && !page.contains("<img")
            && !page.contains("<b>")
            && !page.contains("://")
    );
    assert!(!sandbox.run(&["guide", "in.xml"]).ok().contains('\u{9B}'));
}

#[test]
fn the_deepest_document_gives_output_of_linear_size() {
    let sandbox = Sandbox::new();
    sandbox.write("deep.xml", "<a>x".repeat(10_000) + &"</a>".repeat(10_000));
    for command in
        [&["guide"][..], &["guide", "--json"], &["export"], &["export", "--format", "csv"]]
    {
        let length = sandbox.run(&[command, &["deep.xml"]].concat()).ok().len();
        assert!((100_000..3_000_000).contains(&length), "{command:?}: {length}");
    }
}

#[test]
fn a_stored_guide_is_used_until_the_file_changes() {
    let sandbox = Sandbox::new();
    let guide = |option| {
        let text = sandbox
            .run(&["guide", "--json", "in.xml", "--part-size=40B", "--stats=stats.json", option])
            .ok();
        (
            text,
            serde_json::from_str::<Value>(&sandbox.read("stats.json")).unwrap()["parts_evaluated"]
                == 0,
        )
    };
    for document in [LIBRARY.into(), LIBRARY.replace("007", "117")] {
        sandbox.write("in.xml", document);
        let (expected, _) = guide("--no-cache");
        assert_eq!([guide("-q"), guide("-q")], [(expected.clone(), false), (expected, true)]);
    }
}
