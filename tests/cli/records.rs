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
        ("string-join(//name, '+')", "csv", "value\npen+lamp & shade\n"),
        ("string-join(//name, '+')", "jsonl", "\"pen+lamp & shade\"\n"),
        ("map { 'a': 1, 'A': 2, 'a#2': 3 }", "csv", "a,A#3,a#2\n1,2,3\n"),
        ("map { 'n': 100000000000000000000 }", "jsonl", "{\"n\":100000000000000000000}\n"),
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
fn a_node_in_a_map_is_its_string_value() {
    let query = "(<t>a &amp; b</t>, <t>a &amp; <i>b</i></t>) ! map { 't': ., 'l': [.] }";
    for (format, expected) in [
        ("jsonl", "{\"t\":\"a & b\",\"l\":[\"a & b\"]}\n".repeat(2)),
        ("lines", "{\"t\":\"a & b\",\"l\":[\"a & b\"]}\n".repeat(2)),
        ("tsv", format!("t\tl\n{}", "a & b\t\"[\"\"a & b\"\"]\"\n".repeat(2))),
    ] {
        assert_eq!(Sandbox::new().run(&["query", query, "--format", format]).ok(), expected);
    }
    let markup = "map { 't': serialize(<t><i>b</i></t>) }";
    assert_eq!(
        Sandbox::new().run(&["query", markup, "--format", "csv"]).ok(),
        "t\n<t><i>b</i></t>\n"
    );
}

#[test]
fn an_empty_result_has_its_columns() {
    let sandbox = Sandbox::new();
    for (query, header) in [
        ("//item[@price > 99] ! map { 'id': @id, 'in': map { 'n': name } }", "id,in.n"),
        (
            "for $i in //no group by $k := $i/@k order by $k return map { 'k': $k, 'n': count($i) }",
            "k,n",
        ),
        ("subsequence(//no ! (if (a) then map { 'a': 1 } else map { 'b': 2 }), 1, 5)", "a,b"),
        ("//no ! map:merge((map { 'a': 1 }, map:entry('b', 2)))", "a,b"),
        (
            "declare function local:f($n) { map { 'a': $n }, $n/* ! local:f(.) }; //no ! local:f(.)",
            "a",
        ),
        ("//no/@id", "value"),
        ("//item[@price > 99]", "@id,@price,name"),
        ("for $i in /shop/item where $i/@id = 'z' return $i", "@id,@price,name"),
        ("//no ! <row n='1'>{ @id, name }<at><x/></at></row>", "@n,@id,name,at.x"),
    ] {
        for cuts in CUTS {
            let found =
                sandbox.run(&[&["query", query, "shop.xml", "--format", "csv"], cuts].concat());
            assert_eq!(found.ok(), format!("{header}\n"), "{query}");
        }
    }
    sandbox.write(
        "steps.toml",
        "input = 'shop.xml'\nstep = [{ update = 'delete node //item[1]' }, \
         { query = '//no ! map { \"a\": 1 }', output = 'a.csv' }, { query = '//item[@id = \"a\"]', output = 'b.tsv' }]",
    );
    sandbox.run(&["run", "steps.toml"]).ok();
    assert_eq!([sandbox.read("a.csv"), sandbox.read("b.tsv")], ["a\n", "@id\t@price\tname\n"]);
    sandbox
        .run(&["watch", "//item[@price > 99]", "shop.xml", "-o", "c.csv", "--max-runs", "1"])
        .ok();
    assert_eq!(sandbox.read("c.csv"), "@id,@price,name\n");
}

#[test]
fn a_field_that_is_a_list_in_only_some_lines_gets_a_note() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", "<all><r><a/></r><r/><r><a/><a/></r></all>");
    let query = "//r ! map { 'some': a, 'all': array { a }, 'one': 1, 'in': [map { 'deep': a }] }";
    for cuts in CUTS {
        let outcome =
            sandbox.run(&[&["query", query, "in.xml", "--format", "jsonl"], cuts].concat());
        let notes =
            outcome.ends(0, &["\"some\" is a list in only some", "\"in.deep\"", "array {"]).stderr;
        assert_eq!(notes.lines().count(), 2, "{notes}");
    }
    assert_eq!(sandbox.run(&["query", query, "in.xml", "--format", "csv"]).stderr, "");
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
