//! The formats of `xcleave query` that write records.

use crate::sandbox::{CUTS, Sandbox, records};

#[test]
fn maps_elements_and_values_become_records() {
    let sandbox = Sandbox::new();
    for (query, format, expected) in [
        (
            "//item ! map { 'id': @id, 'p': number(@price), 'n': name }",
            "csv",
            "id,p,n\na,4,pen\nb,90,lamp & shade\n",
        ),
        (
            "//item[1] ! map { 'n': name, 'l': (1, 'x'), 'z': (), 'f': 1 div 0e0 }",
            "jsonl",
            "{\"n\":\"pen\",\"l\":[1,\"x\"],\"z\":null,\"f\":\"INF\"}\n",
        ),
        ("//item", "tsv", "@id\t@price\tname\na\t4\tpen\nb\t90\tlamp & shade\n"),
        (
            "for $i in //item order by -$i/@price return <r>{ $i/@id }</r>",
            "jsonl",
            "{\"@id\":\"b\"}\n{\"@id\":\"a\"}\n",
        ),
        ("<r><a>1</a></r>, <r><a>2</a><a>3</a></r>", "jsonl", "{\"a\":[1]}\n{\"a\":[2,3]}\n"),
        ("//@id, //item[1]/name/text(), 5, comment { 'c' }", "csv", "value\na\nb\npen\n5\nc\n"),
        ("'<a', [1], true()", "jsonl", "\"<a\"\n[1]\ntrue\n"),
        (
            "map { 'a': 1 }, map { 'b': map { 'c': 2 }, 'a': (3, 4) }",
            "csv",
            "a,b.c\n[1],\n\"[3,4]\",2\n",
        ),
        ("map { 'a': 1 }, map { 'a': map { 'b': 2 } }", "tsv", "a\n1\n\"{\"\"b\"\":2}\"\n"),
        ("map { '=k': '=v' }", "csv", "'=k\n'=v\n"),
        ("()", "csv", ""),
    ] {
        for cuts in CUTS {
            assert_eq!(
                sandbox
                    .run(&[&["query", query, "shop.xml", "--format", format], cuts].concat())
                    .ok(),
                expected,
                "{query}"
            );
        }
    }
}

#[test]
fn a_field_that_first_comes_late_has_its_column() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", records(9000));
    let query = "//r ! (if (@n = 8999) then map { 'last': 1 } else map { 'v': v })";
    sandbox.run(&["query", query, "in.xml", "-o", "out.csv"]).ok();
    let rows: String = (0..8999).map(|n| format!("value {n},\n")).collect();
    assert!(sandbox.read("out.csv") == format!("v,last\n{rows},1\n"));
}

#[test]
fn what_cannot_be_a_record_is_refused() {
    let sandbox = Sandbox::new();
    for (query, fragment) in [
        ("<a/>, 1", "only elements"),
        ("1, <a/>", "only elements"),
        ("map { 1: 1, '1': 2 }", "SERE0022"),
        ("true#0", "SERE0021"),
    ] {
        sandbox.run(&["query", query, "-o", "out.csv"]).ends(1, &[fragment]);
    }
    assert_eq!(sandbox.list("."), ["shop.xml"]);
}
