//! What the name of an output and the `output:` options of a query decide.

use crate::sandbox::{CUTS, Sandbox};

#[test]
fn a_file_is_not_given_the_name_of_another_format() {
    let sandbox = Sandbox::new();
    let commands: [&[&str]; 7] = [
        &["query", "//item", "shop.xml", "-o"],
        &["query", "//item", "shop.xml", "--format", "csv", "-o"],
        &["export", "shop.xml", "-o"],
        &["update", "()", "shop.xml", "-o"],
        &["watch", "//item", "shop.xml", "--max-runs", "1", "-o"],
        &["merge", "parts", "-o"],
        &["generate", "--size", "20KB", "-o"],
    ];
    for name in ["a.xlsx", "a.DuckDB", "a.avro.gz", "a.yaml", "a.tar.gz", "a.csv.7z", "a.xml.lz4"] {
        for command in commands {
            sandbox.run(&[command, &[name]].concat()).ends(2, &[name]);
        }
    }
    for name in ["a.parquet", "a.csv.gz", "a.json"] {
        sandbox.run(&["update", "()", "shop.xml", "-o", name]).ends(2, &[name, "xcleave export"]);
        sandbox.run(&["guide", "shop.xml", "--html", name]).ends(2, &[name]);
    }
    sandbox.run(&["split", "shop.xml", "-o", "parts.tar"]).ends(2, &["parts.tar"]);
    sandbox.run(&["export", "shop.xml", "-o", "a.geojson"]).ends(2, &[".parquet"]);
    sandbox
        .run(&["query", "declare option output:method 'text'; 1", "-o", "a.parquet"])
        .ends(2, &[]);
    assert_eq!(sandbox.list("."), ["shop.xml"]);
}

#[test]
fn parquet_and_text_do_not_take_each_others_names() {
    let sandbox = Sandbox::new();
    let (export, query) = (["export", "shop.xml"], ["query", "//item", "shop.xml"]);
    for (name, format) in
        [("a.parquet", "csv"), ("a.parq", "jsonl"), ("a.csv", "parquet"), ("a.tab.gz", "parquet")]
    {
        for command in [&export[..], &query] {
            sandbox
                .run(&[command, &["-o", name, "--format", format]].concat())
                .ends(2, &[name, "Parquet"]);
        }
    }
    for format in ["lines", "xml", "json"] {
        sandbox.run(&["query", "1", "-o", "a.parquet", "--format", format]).ends(2, &["Parquet"]);
    }
    for extension in [
        "xltx", "xlw", "hyper", "pb", "ion", "vortex", "fst", "zarr", "mbtiles", "psv", "jsonld",
        "nt", "xls",
    ] {
        sandbox.run(&["export", "shop.xml", "-o", &format!("a.{extension}")]).ends(2, &[extension]);
    }
    assert_eq!(sandbox.list("."), ["shop.xml"]);
    sandbox.run(&["export", "shop.xml", "-o", "a.tab"]).ends(0, &[]);
    sandbox.run(&["export", "shop.xml", "-o", "a.csv", "--format=tsv"]).ends(0, &[]);
    assert!(sandbox.read("a.tab").starts_with("@id\t"));
    assert_eq!(sandbox.read("a.tab"), sandbox.read("a.csv"));
}

#[test]
fn xml_that_is_asked_for_may_have_the_name_of_an_office_file() {
    let sandbox = Sandbox::new();
    sandbox.run(&["query", "<Workbook/>", "-o", "a.xls"]).ends(2, &["--format xml"]);
    sandbox.run(&["query", "<Workbook/>", "-o", "a.xlsx", "--format=xml"]).ends(2, &[]);
    sandbox.run(&["query", "<Workbook/>", "-o", "a.xls", "--format=lines"]).ends(2, &[]);
    sandbox.run(&["query", "<Workbook/>", "-o", "a.xls", "--format=xml"]).ok();
    sandbox.run(&["query", "declare option output:method 'xml'; <w/>", "-o", "a.doc"]).ok();
    assert!(
        sandbox.read("a.xls").contains("<Workbook/>") && sandbox.read("a.doc").contains("<w/>")
    );
}

#[test]
fn a_workload_with_such_a_name_does_not_start() {
    let sandbox = Sandbox::new();
    for rest in [
        "step = [{ query = 'error()' }, { query = '//item', output = 'a.xlsx' }]",
        "output = 'a.csv'\nstep = [{ query = 'error()' }]",
    ] {
        sandbox.write("steps.toml", format!("input = 'shop.xml'\n{rest}"));
        sandbox.run(&["run", "steps.toml"]).ends(2, &["cannot write"]);
    }
}

#[test]
fn text_that_a_query_spells_out_and_an_update_keep_their_names() {
    let sandbox = Sandbox::new();
    sandbox.run(&["query", "'a: 1'", "--format", "lines", "-o", "a.yaml"]).ok();
    sandbox.run(&["query", "<html/>", "-o", "a.html"]).ok();
    sandbox.write("old.xls", "<Workbook/>");
    sandbox.run(&["update", "()", "old.xls", "-o", "new.xls"]).ok();
    let written = ["a.yaml", "a.html", "new.xls"].map(|name| sandbox.read(name));
    assert_eq!(written, ["a: 1\n", "<html/>\n", "<Workbook/>"]);
}

#[test]
fn an_xml_file_with_several_roots_gets_a_note() {
    let sandbox = Sandbox::new();
    for (query, has_several) in [
        ("//item", true),
        ("/, <a/>", true),
        ("for $i in //item order by $i/@id return <a/>", true),
        ("declare option output:indent 'yes'; //item", true),
        ("/", false),
        ("//item[@id = 'b']", false),
        ("<all>{ //item }</all>", false),
        ("(for $i in //item order by $i/@id return <a/>)[1]", false),
    ] {
        for cuts in CUTS {
            let outcome =
                sandbox.run(&[&["query", query, "shop.xml", "-o", "a.xml.gz"], cuts].concat());
            assert_eq!(
                outcome.ends(0, &[]).stderr.contains("several root"),
                has_several,
                "{query}"
            );
        }
    }
    assert_eq!(sandbox.run(&["query", "//item", "shop.xml", "-o", "a.txt"]).stderr, "");
}

#[test]
fn a_node_in_json_is_its_string_value_unless_the_query_asks_for_markup() {
    let sandbox = Sandbox::new();
    let rows = "array { //item[1] ! map { 'v': name } }";
    let markup = r#"[{"v":"<name>pen<\/name>"}]"#;
    for (query, expected) in [
        (rows.into(), r#"[{"v":"pen"}]"#),
        (format!("declare option output:indent 'no'; {rows}"), r#"[{"v":"pen"}]"#),
        ("array { //@id, <!--c--> }".into(), r#"["a","b","c"]"#),
        ("array { //item[1] ! map { 'v': serialize(name) } }".into(), markup),
        (format!("declare option output:method 'json'; {rows}"), markup),
        (format!("declare option output:json-node-output-method 'xml'; {rows}"), markup),
        (format!("parse-json(serialize({rows}, map {{ 'method': 'json' }}))"), markup),
    ] {
        let written = sandbox.run(&["query", &query, "shop.xml", "--format=json"]).ok();
        sandbox.run(&["query", &query, "shop.xml", "-o", "a.json"]).ok();
        assert_eq!(
            [written.trim_end(), sandbox.read("a.json").trim_end()],
            [expected; 2],
            "{query}"
        );
    }
}

#[test]
fn an_output_option_needs_no_method() {
    let sandbox = Sandbox::new();
    let query = |option: &str, body: &str| format!("declare option output:{option}; {body}");
    for (option, body, expected) in [
        (
            "indent 'yes'",
            "//item ! <a>{ name }</a>",
            "<a>\n  <name>pen</name>\n</a>\n<a>\n  <name>lamp &amp; shade</name>\n</a>\n",
        ),
        (
            "indent 'yes'",
            "//@id, //name/text(), 1, map { 'a': 1 }",
            "a\nb\npen\nlamp & shade\n1\n{\n  \"a\": 1\n}\n",
        ),
        ("item-separator '|'", "//@id, <a/>, 1", "a|b|<a/>|1"),
        (
            "omit-xml-declaration 'no'",
            "<a/>, <b/>",
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<a/>\n<b/>\n",
        ),
        ("omit-xml-declaration 'yes'", "<a/>, 1", "<a/>\n1\n"),
        (
            "encoding 'US-ASCII'",
            "<a>é</a>",
            "<?xml version=\"1.0\" encoding=\"US-ASCII\"?>\n<a>&#xE9;</a>\n",
        ),
        ("encoding 'US-ASCII'", "//@id", "a\nb\n"),
        (
            "cdata-section-elements 'name'",
            "//item[2]/name",
            "<name><![CDATA[lamp & shade]]></name>\n",
        ),
        ("doctype-system 'a.dtd'", "<a/>", "<!DOCTYPE a SYSTEM \"a.dtd\"><a/>\n"),
    ] {
        for cuts in CUTS {
            let found = sandbox.run(&[&["query", &query(option, body), "shop.xml"], cuts].concat());
            assert_eq!(found.ok(), expected, "{option}");
        }
    }
    let indented = query("indent 'yes'", "<a><b/></a>");
    assert_eq!(sandbox.run(&["query", &indented, "--format", "lines"]).ok(), "<a><b/></a>\n");
    sandbox.run(&["query", &indented, "-o", "a.csv"]).ends(0, &["output: options do not apply"]);
    sandbox.run(&["query", &query("encoding 'US-ASCII'", "'é'")]).ends(1, &["SERE0008"]);
}
