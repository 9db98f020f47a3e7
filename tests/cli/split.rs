//! `xcleave split` and `xcleave merge`.

use std::fs;

use crate::sandbox::{Sandbox, records};

const NESTED: &str = "<s xmlns:p='urn:p'><a k='1'><i>1</i><i>2</i></a><b><i>3</i></b></s>";

fn split_nested() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.pipe(&["split", "-o", "parts", "--records", "i", "--count", "1"], NESTED).ok();
    sandbox
}

#[test]
fn parts_repeat_their_ancestors() {
    let sandbox = split_nested();
    assert_eq!(
        sandbox.list("parts"),
        ["manifest.json", "part-000001.xml", "part-000002.xml", "part-000003.xml"]
    );
    assert_eq!(
        sandbox.read("parts/part-000001.xml"),
        "<s xmlns:p='urn:p'><a k='1'><i>1</i></a></s>\n"
    );
    assert_eq!(sandbox.read("parts/part-000003.xml"), "<s xmlns:p='urn:p'><b><i>3</i></b></s>");
}

#[test]
fn a_merge_gives_back_the_bytes() {
    let utf16 =
        "\u{FEFF}<r>\r\n<i>é</i>\r\n<i>😀</i></r>\r\n".encode_utf16().flat_map(u16::to_be_bytes);
    let documents: [Vec<u8>; 8] = [
        NESTED.into(),
        "\u{FEFF}<?xml version='1.0'?>\n<!-- c --><!DOCTYPE r [<!ENTITY e '<i>e</i>'>]><r ><i/>&e;<![CDATA[<i>]]><i a='>'/> <i>&e;</i></r\n><?end?>\n".into(),
        "<r><i/><a><b><i/></b></a><a/><a><i/><b/><b><i/></b></a><i/></r>".into(),
        b"<?xml version='1.0' encoding='ISO-8859-1'?><!DOCTYPE r SYSTEM 'r.dtd'><r k='\xE9'><i>\x85</i><i>&e;</i></r>".into(),
        b"<?xml version='1.0' encoding='Shift_JIS'?><r><i>\x87\x90</i><i>\x81\xE0</i><i>\x87\x90</i></r>".into(),
        b"<?xml version='1.0' encoding='ISO-2022-JP'?><r>\x1B$B$\"\x1B(B<i/>\x1B$B$$\x1B(B<i/>\x1B$B$&\x1B(J<i/>\x1B(B</r>".into(),
        utf16.collect(),
        "<i/>".into(),
    ];
    for document in documents {
        let sandbox = Sandbox::new();
        sandbox.write("in.xml", &document);
        sandbox.write("r.dtd", "<!ENTITY e 'text'>");
        for (folder, options, cuts) in [
            ("one", ["--records=i", "--count=1"], "--part-size=1B"),
            ("two", ["--part-size=1B", "-j3"], "-j1"),
        ] {
            sandbox.run(&[&["split", "in.xml", "-o", folder], &options[..]].concat()).ok();
            sandbox.run(&["check", folder]).ok();
            sandbox.run(&["merge", folder, "-o", "out.xml", cuts]).ok();
            assert_eq!(
                fs::read(sandbox.path("out.xml")).unwrap().escape_ascii().to_string(),
                document.escape_ascii().to_string()
            );
        }
    }
}

#[test]
fn parts_have_the_size_or_the_count_that_is_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", records(100));
    sandbox.run(&["split", "in.xml", "-o", "counted", "--count", "40"]).ends(0, &["/all/r"]);
    assert_eq!(
        sandbox.run(&["query", "collection() ! count(//r)", "counted"]).ok(),
        "40\n40\n20\n"
    );
    sandbox.run(&["split", "in.xml", "-o", "sized", "--part-size", "1000B"]).ok();
    assert_eq!(sandbox.list("sized").len(), 1 + 3);
    assert!((1000..1050).contains(&sandbox.read("sized/part-000002.xml").len()));
}

#[test]
fn edited_parts_are_merged() {
    for (number, edited, old, new) in [
        (
            2,
            "<?xml version='1.0'?>\n<s>\n <a k=\"&#49;\"><i>two</i></a><b/>\n</s>",
            "<i>2</i>",
            "<i>two</i>",
        ),
        (2, "<s><a k='1'/><b></b></s>", "<i>2</i>", ""),
        (3, "<s><b/></s>", "<i>3</i>", ""),
        (1, "<s xmlns:p='urn:p' v='2'><a k='1'><i>1</i></a></s>", "'urn:p'", "'urn:p' v='2'"),
    ] {
        let sandbox = split_nested();
        sandbox.write(&format!("parts/part-00000{number}.xml"), edited);
        assert_eq!(sandbox.run(&["merge", "parts"]).ok(), NESTED.replace(old, new), "{edited}");
    }
}

#[test]
fn an_update_of_all_parts_is_merged() {
    let sandbox = split_nested();
    sandbox
        .run(&[
            "update",
            "delete node //i[. = 2], for $s in /s return rename node $s as 't'",
            "parts",
            "--in-place",
        ])
        .ok();
    assert_eq!(
        sandbox.run(&["merge", "parts"]).ok(),
        "<t xmlns:p='urn:p'><a k='1'><i>1</i></a><b><i>3</i></b></t>"
    );
}

#[test]
fn a_part_in_another_encoding_is_converted() {
    let sandbox = Sandbox::new();
    sandbox
        .pipe(
            &["split", "-o", "parts", "--count", "1"],
            "<?xml version='1.0' encoding='US-ASCII'?><r><i/><i/></r>",
        )
        .ok();
    sandbox.write("parts/part-000002.xml", "<r><i>é</i></r>");
    assert!(sandbox.run(&["merge", "parts"]).ok().ends_with("<r><i/><i>&#xE9;</i></r>"));
}

#[test]
fn parts_that_do_not_fit_are_named() {
    for (name, content, status, fragment) in [
        ("part-000002.xml", None, 4, "is missing"),
        ("manifest.json", None, 4, "xcleave split"),
        ("part-000004.xml", Some("<s/>"), 3, "not a part in the manifest"),
        ("part-000002.xml", Some("<s><a k='1'><i></a></s>"), 3, ":1:"),
        ("part-000002.xml", Some("<s><a k='2'></a><b/></s>"), 3, "must start with"),
        (
            "part-000002.xml",
            Some("<s xmlns:q='urn:q'><a k='1'><q:i/></a><b/></s>"),
            3,
            "must start with",
        ),
        ("part-000002.xml", Some("<s><a k='1'/><b/>text</s>"), 3, "must end with `</b></s>`"),
        ("manifest.json", Some("{\"format\":\"xcleave-split\",\"version\":9}"), 3, "version 9"),
        ("manifest.json", Some("{"), 3, "damaged"),
    ] {
        let (sandbox, path) = (split_nested(), format!("parts/{name}"));
        match content {
            Some(content) => sandbox.write(&path, content),
            None => fs::remove_file(sandbox.path(&path)).unwrap(),
        }
        sandbox.run(&["merge", "parts", "-o", "out.xml"]).ends(status, &[name, fragment]);
        assert!(!sandbox.path("out.xml").exists());
    }
}

#[test]
fn a_split_that_cannot_be_made_leaves_nothing() {
    let sandbox = split_nested();
    sandbox.run(&["split", "shop.xml", "-o", "parts"]).ends(2, &["in the way"]);
    sandbox.run(&["split", "parts", "-o", "new"]).ends(2, &["one document"]);
    sandbox
        .pipe(&["split", "-o", "new", "--records", "r", "--count", "1"], &records(9)[..100])
        .ends(3, &[]);
    assert_eq!(sandbox.list("."), ["parts", "shop.xml"]);
}
