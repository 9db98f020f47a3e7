//! `xcleave export`.

use crate::sandbox::{CUTS, Sandbox, records};

#[track_caller]
fn check(document: &str, options: &[&str], expected: &str) {
    let sandbox = Sandbox::new();
    for cuts in CUTS {
        assert_eq!(
            sandbox.pipe(&[&["export"], options, cuts].concat(), document).ok(),
            expected,
            "{document}"
        );
    }
}

#[test]
fn the_shape_comes_from_the_whole_input() {
    for (records, expected) in [
        ("<r><a>x</a></r><r><a>y</a><b/><a>z</a></r>", r#"{"a":["x"]} {"a":["y","z"],"b":""}"#),
        ("<r n='007' m='7'/><r n='8' m='-1.50'/>", r#"{"@n":"007","@m":7} {"@n":"8","@m":-1.50}"#),
        ("<r><a>\n1\n</a></r><r><a/></r><r/>", r#"{"a":1} {"a":null} {}"#),
        (
            "<r><a>x</a></r><r><a k='true'>y</a></r>",
            r##"{"a":{"#text":"x"}} {"a":{"@k":true,"#text":"y"}}"##,
        ),
        (
            "<r>a<i>b</i>c</r><r>\n<i>d</i></r>",
            r##"{"#text":"abc","i":"b"} {"#text":"\nd","i":"d"}"##,
        ),
        ("<r>\"\\\t<![CDATA[<]]></r><r>é</r>", r##"{"#text":"\"\\\t<"} {"#text":"é"}"##),
        ("<r><a>1</a><a xmlns='u:u'>2</a></r><r/>", r#"{"a":1,"Q{u:u}a":2} {}"#),
    ] {
        check(
            &format!("<all>{records}</all>"),
            &["--records", "r"],
            &(expected.replace(' ', "\n") + "\n"),
        );
    }
}

#[test]
fn record_paths_choose_the_outermost_elements() {
    let document = "<s xmlns='urn:s' xmlns:p='urn:p'><a><i n='1'><i n='2'/></i></a><b><i n='3'/><p:j n='4'/></b></s>";
    for (path, expected) in [
        ("/s/b/i", "@n\n3\n"),
        ("i", "@n,i.@n\n1,2\n3,\n"),
        ("/s/*/i/i", "@n\n2\n"),
        ("//p:j | b/Q{urn:s}i", "#name,@n\ni,3\np:j,4\n"),
        ("q:j", "@n\n4\n"),
        ("/i", ""),
    ] {
        check(document, &["--format", "csv", "--ns", "q=urn:p", "--records", path], expected);
    }
}

#[test]
fn a_record_path_matches_as_each_document_writes_it() {
    let documents = [
        "<c:D xmlns:c='urn:1' xmlns:m='urn:2'><c:e n='1'/><m:e n='2'><c:e n='3'/></m:e><e n='4'/></c:D>",
        "<c:D xmlns:c='urn:2'><c:e n='5'/><g xmlns='urn:3'><e n='6'/></g></c:D>",
        "<D><d:e xmlns:d='urn:1' n='7'/><c:e xmlns:c='urn:4' n='8'/></D>",
    ];
    let sandbox = Sandbox::new();
    for (number, document) in documents.iter().enumerate() {
        sandbox.write(&format!("in/{number}.xml"), document);
    }
    sandbox.write("all.xml", documents.concat());
    for (options, expected) in [
        (&["--records=c:e"][..], "13578"),
        (&["--records=c:e", "--ns=auto"], "13578"),
        (&["--records=/c:D/c:*"], "15"),
        (&["--records=c:e", "--ns=c=urn:2"], "235"),
        (&["--records=e"], "12345678"),
        (&["--records=e", "--ns=auto"], "46"),
        (&["--records=e", "--ns=auto", "--ns==urn:3"], "6"),
        (&["--records=*:e", "--ns=auto"], "12345678"),
    ] {
        for input in [&["in"][..], &["all.xml", "--multi-doc", "--part-size=1B"]] {
            let rows = sandbox.run(&[&["export"], input, options].concat()).ok();
            let numbers: String = rows.chars().filter(char::is_ascii_digit).collect();
            assert_eq!(numbers, expected, "{options:?}: {rows}");
        }
    }
}

#[test]
fn cells_are_quoted_and_nested_fields_are_flattened() {
    let document =
        "<all><r><a k='1'>x,\"y\"</a><l>1</l><l>2</l></r><r><a>t\tu\nv</a><e/></r></all>";
    check(
        document,
        &["--format", "csv"],
        "a.@k,a.#text,l,e\n1,\"x,\"\"y\"\"\",\"[1,2]\",\n,\"t\tu\nv\",,\"\"\n",
    );
    check(
        document,
        &["--format", "tsv"],
        "a.@k\ta.#text\tl\te\n1\t\"x,\"\"y\"\"\"\t[1,2]\t\n\t\"t\tu\nv\"\t\t\"\"\n",
    );
}

#[test]
fn versions_of_a_namespace_share_their_columns() {
    let document =
        "<all><r xmlns='urn:v1'><a><n>1</n></a></r><r xmlns='urn:v2'><a><n>2.5</n></a></r></all>";
    check(document, &["--records", "r", "--format", "csv"], "a.n\n1\n2.5\n");
}

#[test]
fn a_blank_text_is_kept_beside_mixed_ones() {
    let document = "<all><t>a<i/></t><t> </t><t> <i/></t></all>";
    check(document, &["--records", "t", "--format", "csv"], "#text,i\na,\"\"\n ,\n,\"\"\n");
}

#[test]
fn order_is_kept_where_it_has_a_meaning() {
    check(
        "<all><t><i>One</i> <b>Two</b> <i>Three</i></t><t><sub>4</sub></t></all>",
        &["--records", "t", "--format", "csv"],
        "#text,i,b,sub\nOne Two Three,\"[\"\"One\"\",\"\"Three\"\"]\",Two,\n4,,,4\n",
    );
    check(
        "<dict><key>a</key><integer>1</integer><key>b</key><array/><key>c</key><true/><key>d</key><integer>2</integer></dict>",
        &["--records", "dict"],
        concat!(
            r##"{"#values":["1",null,"true","2"],"key":["a","b","c","d"],"integer":[1,2],"array":"","true":""}"##,
            "\n"
        ),
    );
}

#[test]
fn columns_differ_in_more_than_letter_case() {
    let document = "<r ID='1' id='2'><a><B>3</B></a><A.b>4</A.b><É>5</É><é>6</é></r>";
    let options = ["--records", "r", "--format", "csv"];
    check(document, &options, "@ID,@id#2,a.B,A.b#2,É,é#2\n1,2,3,4,5,6\n");
    Sandbox::new()
        .pipe(&[&["export"], &options[..]].concat(), document)
        .ends(0, &["\"@id\" is written as \"@id#2\""]);
    check(
        document,
        &options[..2],
        "{\"@ID\":1,\"@id\":2,\"a\":{\"B\":3},\"A.b\":4,\"É\":5,\"é\":6}\n",
    );
}

#[test]
fn formulas_are_made_text_and_counted() {
    let cells = ["=1+1", "+A1", "-1+2", "@SUM(1)", " =2", "-inf", "-5", "+1.5e3", "a=b", "-", "+"];
    let sandbox = Sandbox::new();
    sandbox.write(
        "in.xml",
        format!("<all>{}</all>", cells.map(|cell| format!("<r v='{cell}'/>")).concat()),
    );
    let guarded = sandbox
        .run(&["export", "in.xml", "--format", "csv"])
        .ends(0, &["6 cells", "--keep-formulas"]);
    assert_eq!(
        guarded.stdout,
        "@v\n'=1+1\n'+A1\n'-1+2\n'@SUM(1)\n' =2\n'-inf\n-5\n+1.5e3\na=b\n-\n+\n"
    );
    assert_eq!(
        sandbox.run(&["export", "in.xml", "--format", "tsv", "--keep-formulas"]).ok(),
        format!("@v\n{}\n", cells.join("\n"))
    );
}

#[test]
fn compressed_files_and_collections_give_one_table() {
    let sandbox = Sandbox::new();
    sandbox.write("in/1.xml", "<all><r><a>1</a></r><r><a>2</a></r></all>");
    sandbox.run(&["query", "<all><r><a>3</a><a>4</a></r></all>", "-o", "in/2.xml.gz"]).ok();
    sandbox.run(&["export", "in", "-o", "out.jsonl"]).ok();
    assert_eq!(sandbox.read("out.jsonl"), "{\"a\":[1]}\n{\"a\":[2]}\n{\"a\":[3,4]}\n");
}

#[test]
#[cfg(feature = "parquet")]
fn parquet_has_typed_and_nested_columns_for_all_cuts() {
    use parquet::file::reader::{FileReader, SerializedFileReader};

    let sandbox = Sandbox::new();
    sandbox.write("in.xml", "<all><r n='1' on='1970-01-02'><p k='007'><v>1.5</v><v/></p><p/></r><r ok='true'/><r n='3'><p><v>2</v></p></r></all>");
    let files = CUTS.map(|cuts| {
        sandbox.run(&[&["export", "in.xml", "-o", "out.parquet"], cuts].concat()).ok();
        std::fs::read(sandbox.path("out.parquet")).unwrap()
    });
    assert!(files.iter().all(|file| *file == files[0]));
    let reader =
        SerializedFileReader::new(std::fs::File::open(sandbox.path("out.parquet")).unwrap())
            .unwrap();
    let rows: Vec<_> =
        reader.get_row_iter(None).unwrap().map(|row| row.unwrap().to_string()).collect();
    assert_eq!(
        rows,
        [
            "{@n: 1, @on: 1970-01-02, @ok: null, p: [{@k: \"007\", v: [1.5, null]}, {@k: null, v: null}]}",
            "{@n: null, @on: null, @ok: true, p: null}",
            "{@n: 3, @on: null, @ok: null, p: [{@k: null, v: [2.0]}]}",
        ]
    );
}

#[test]
fn mistakes_are_named_and_leave_no_file() {
    let sandbox = Sandbox::new();
    sandbox.write("cut.xml", &records(50)[..900]);
    sandbox.write(
        "wide.xml",
        format!("<r {}/>", (0..10_001).map(|n| format!("a{n}='' ")).collect::<String>()),
    );
    sandbox.run(&["export", "cut.xml", "-o", "out.csv"]).ends(3, &["truncated"]);
    sandbox.run(&["export", "wide.xml", "-o", "out.csv"]).ends(3, &["10001 columns", "jsonl"]);
    sandbox
        .run(&["export", "shop.xml", "--records", "item[1]"])
        .ends(2, &["not a path", "xcleave query"]);
    sandbox.run(&["export", "shop.xml", "--records", "p:item"]).ends(2, &["`p`", "--ns"]);
    sandbox.run(&["export", "shop.xml", "-o", "out.json"]).ends(2, &["jsonl"]);
    sandbox
        .run(&["export", "shop.xml", "--records", "none"])
        .ends(0, &["no element is on the path //none"]);
    assert_eq!(sandbox.list("."), ["cut.xml", "shop.xml", "wide.xml"]);
}
