//! JSON, and the functions that read documents and texts.

use std::fs;

use xcleave_xquery::uri;

use crate::output::check;

#[test]
fn parse_json() {
    check(&[
        (
            r#"parse-json(' {"a": [1e1, true, null, "\u00e9\ud83d\ude00"], "a": 2} ')"#,
            r#"{"a":[10,true,null,"é😀"]}"#,
        ),
        (r#"parse-json('{"a": 1, "a": 2}', map {'duplicates': 'use-last'})?a"#, "2"),
        (r#"parse-json('{"a": 1, "\u0061": 2}', map {'duplicates': 'reject'})"#, "FOJS0003"),
        (r#"parse-json('"\ud800\u0000"')"#, "\u{FFFD}\u{FFFD}"),
        (r#"parse-json('"\ud800\u000a\/\\"', map {'escape': true()})"#, r"\uD800\n/\\"),
        (r#"parse-json('"a\ud800"', map {'fallback': upper-case#1})"#, r"a\UD800"),
        ("parse-json('1', map {'fallback': upper-case#1, 'escape': true()})", "FOJS0005"),
        ("parse-json('1', map {'duplicates': 'retain'})", "FOJS0005"),
        ("parse-json('1', map {'liberal': 1})", "XPTY0004"),
        (
            "array:size(parse-json(string-join(('[', ']') ! (let $b := . return (1 to 20000) ! $b))))",
            "1",
        ),
    ]);
    let invalid = [
        "",
        "[1,]",
        "[1 2]",
        "{1:2}",
        "{\"a\"}",
        "[1}",
        "01",
        "1.",
        "-",
        "nul",
        "1 1",
        r#""\u+123""#,
        "\"a",
    ];
    check(&invalid.map(|text| (format!("parse-json('{text}')"), "FOJS0001")));
}

#[test]
fn json_as_xml() {
    let round_trip = |json: &str, options: &str| {
        format!("xml-to-json(json-to-xml('{json}', map {{{options}}}))")
    };
    check(&[
        (
            round_trip(r#"{"a":[1.50,"/",null,{}],"a\t":false}"#, ""),
            r#"{"a":[1.5,"\/",null,{}],"a\t":false}"#,
        ),
        (round_trip(r#"{"\ud800":"\b"}"#, "'escape': true()"), r#"{"\uD800":"\b"}"#),
        (round_trip(r#"{"a":1,"a":[[2]],"b":3}"#, "'duplicates': 'use-first'"), r#"{"a":1,"b":3}"#),
        (round_trip(r#"{"a":1,"a":2}"#, ""), "FOJS0006"),
        (round_trip("1", "'validate': true()"), "FOJS0004"),
    ]);
    check(&[
        (
            "json-to-xml('[1.50]')",
            r#"<array xmlns="http://www.w3.org/2005/xpath-functions"><number>1.50</number></array>"#,
        ),
        ("xml-to-json(<fn:array><fn:null/></fn:array>, map {'indent': true()})", "[\n  null\n]"),
        ("xml-to-json(<fn:number>INF</fn:number>)", "FOJS0006"),
        ("xml-to-json(<fn:array>x</fn:array>)", "FOJS0006"),
        ("xml-to-json(<fn:array><fn:null key='a'/></fn:array>)", "FOJS0006"),
        ("xml-to-json(<string/>)", "FOJS0006"),
        (r"xml-to-json(<fn:string escaped='1'>\q</fn:string>)", "FOJS0007"),
    ]);
}

#[test]
fn parse_xml() {
    check(&[
        ("parse-xml('<?xml version=\"1.0\" encoding=\"latin1\"?><a>é</a>')", "<a>é</a>"),
        ("count(parse-xml-fragment('x<a/><b/>')/node())", "3"),
        ("parse-xml('<a/><b/>')", "FODC0006"),
        ("parse-xml-fragment('<a>')", "FODC0006"),
    ]);
}

#[test]
fn local_files() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir_all(folder.path().join("set/inner")).unwrap();
    let files: [(&str, &[u8]); 10] = [
        ("set/b.xml", b"<?xml version='1.0' encoding='ISO-8859-1'?><b>\xE9</b>"),
        ("set/a.xml", b"<a/>"),
        ("set/inner/c.xml", b"<c/>"),
        ("set/notes.txt", b"one\r\n\rthree\n"),
        ("broken.xml", b"<a>"),
        ("entity.xml", b"<!DOCTYPE a [<!ENTITY e SYSTEM 'set/notes.txt'>]><a>&e;</a>"),
        ("latin.txt", b"\xE9"),
        ("wide.txt", b"\xFF\xFE\xE9\x00"),
        ("control.txt", b"\x01"),
        ("data.json", b"\xEF\xBB\xBF[7]"),
    ];
    for (name, bytes) in files {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let cases = [
        ("doc('set/b.xml'), doc('set/a.xml') is doc('./set/a.xml')", "<b>é</b>\ntrue"),
        (
            "('set/a.xml', 'broken.xml', 'none.xml', '%') ! doc-available(.)",
            "true\nfalse\nfalse\nfalse",
        ),
        ("doc('broken.xml')", "FODC0002"),
        ("doc('entity.xml')", "FODC0002"),
        ("doc('urn:not:a:file')", "FODC0002"),
        ("doc('%')", "FODC0005"),
        ("collection('none')", "FODC0002"),
        ("collection()", "FODC0002"),
        ("string-join(unparsed-text-lines('set/notes.txt'), '|')", "one||three"),
        ("unparsed-text('latin.txt', 'iso-8859-1'), unparsed-text('wide.txt')", "é\né"),
        ("contains(unparsed-text('set/b.xml'), 'é')", "true"),
        ("unparsed-text('latin.txt', 'us-ascii')", "é"),
        ("unparsed-text('latin.txt')", "FOUT1200"),
        ("unparsed-text('latin.txt', 'utf-8')", "FOUT1190"),
        ("unparsed-text('control.txt')", "FOUT1190"),
        ("unparsed-text('data.json#x')", "FOUT1170"),
        ("('data.json', 'latin.txt', 'none') ! unparsed-text-available(.)", "true\nfalse\nfalse"),
        ("json-doc('data.json')?1", "7"),
        (
            "environment-variable('CARGO_PKG_NAME'), 'CARGO_PKG_NAME' = available-environment-variables()",
            "xcleave-xquery\ntrue",
        ),
    ];
    let base = uri::from_path(folder.path());
    check(
        &cases.map(|(query, expected)| (format!("declare base-uri '{base}'; {query}"), expected)),
    );
}
