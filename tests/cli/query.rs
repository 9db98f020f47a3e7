//! `query` and `explain`: expressions, bindings, formats and streams.

use std::io::Read;

use crate::sandbox::{CUTS, Outcome, SHOP, Sandbox, records, wait_until};

#[test]
fn writes_each_kind_of_item_on_a_line() {
    let sandbox = Sandbox::new();
    let cases = [
        ("//name", "<name>pen</name>\n<name>lamp &amp; shade</name>\n"),
        ("//name/text()", "pen\nlamp & shade\n"),
        ("//@id", "a\nb\n"),
        ("sum(//@price)", "94\n"),
        ("//item ! map { string(@id): [number(@price)] }", "{\"a\":[4]}\n{\"b\":[90]}\n"),
        ("//nothing", ""),
        ("-1", "-1\n"),
    ];
    for (query, expected) in cases {
        for cut in CUTS {
            assert_eq!(
                sandbox.run(&[&["query", query, "shop.xml"], cut].concat()).ok(),
                expected,
                "{query} {cut:?}"
            );
        }
    }
}

#[test]
fn reads_a_query_file_with_its_modules() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "queries/lib.xqm",
        "module namespace m = 'urn:m'; declare function m:twice($n) { 2 * $n };",
    );
    let query =
        "\u{feff}import module namespace m = 'urn:m' at 'lib.xqm';\r\nm:twice(count(//item))";
    sandbox.write("queries/utf8.xq", query);
    sandbox.write(
        "queries/utf16.xq",
        query.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    sandbox.write("queries/latin1.xq", b"1,\n'caf\xe9'");
    assert_eq!(sandbox.run(&["query", "-f", "queries/utf8.xq", "shop.xml"]).ok(), "4\n");
    assert_eq!(
        sandbox
            .run(&["query", "shop.xml", "shop.xml", "-f", "queries/utf16.xq"])
            .ok()
            .lines()
            .count(),
        1
    );
    sandbox.run(&["query", "-f", "queries/latin1.xq"]).ends(2, &["line 2", "UTF-8"]);
    sandbox.run(&["query", "-f", "absent.xq"]).ends(4, &["absent.xq"]);
}

#[test]
fn resolves_relative_uris_from_the_current_folder() {
    assert_eq!(Sandbox::new().run(&["query", "count(doc('shop.xml')//item)"]).ok(), "2\n");
}

#[test]
fn a_named_document_that_is_ill_formed_raises_an_error_that_can_be_caught() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.xml", "<a>\n<b/><b/><c></a>");
    for reads in [
        "count(doc('bad.xml')//b)",
        "doc('bad.xml')//b/following::c",
        "doc('bad.xml')/id('x')",
        "doc('bad.xml')",
        "doc('bad.xml')//*",
        "name(doc('bad.xml')/*[b])",
        "string-length(doc('bad.xml'))",
    ] {
        let caught = format!("try {{ {reads} }} catch err:FODC0002 {{ 'caught' }}");
        let guarded = format!("if (doc-available('bad.xml')) then {reads} else 'absent'");
        for cuts in CUTS {
            let run = |query: &str| sandbox.run(&[&["query", query], cuts].concat());
            assert_eq!(
                (run(&caught).ok(), run(&guarded).ok()),
                ("caught\n".into(), "absent\n".into())
            );
            run(reads).ends(3, &["FODC0002", "bad.xml:2:"]);
        }
    }
    sandbox.run(&["query", "try { count(//b) } catch * { 0 }", "bad.xml"]).ends(3, &["bad.xml:2:"]);
}

#[test]
fn binds_variables() {
    let sandbox = Sandbox::new();
    sandbox.write("ids.txt", "\u{feff}b\r\nz\r\n");
    let cases: [(&[&str], &str, &str); 6] = [
        (&["--var", "least=10"], "//item[@price > number($least)]/@id", "b\n"),
        (&["--var", "n=2"], "declare variable $n as xs:integer external := 7; $n + 1", "3\n"),
        (&["--var", "x=1", "--var", "x=a=b"], "$x, $x instance of xs:untypedAtomic", "a=b\ntrue\n"),
        (&["--var", "p:x=1", "--ns", "p=urn:p"], "$Q{urn:p}x", "1\n"),
        (&["--var", "Q{urn:p?a=b}x=1"], "$Q{urn:p?a=b}x", "1\n"),
        (&["--var-lines", "ids=ids.txt"], "count($ids), //item[@id = $ids]/@price", "2\n90\n"),
    ];
    for (options, query, expected) in cases {
        assert_eq!(
            sandbox.run(&[&["query", query, "shop.xml"], options].concat()).ok(),
            expected,
            "{query}"
        );
    }
}

#[test]
fn binds_namespaces() {
    let sandbox = Sandbox::new();
    sandbox.write("feed.xml", "<feed xmlns='urn:f' xmlns:x='urn:x'><entry x:id='1'/></feed>");
    let cases: [(&[&str], &str); 4] = [
        (&["--ns", "f=urn:f"], "//f:entry/@*"),
        (&["--ns", "=urn:f"], "//entry/@*"),
        (&["--ns", "auto"], "//entry/@x:id"),
        (&["--ns", "x=urn:f", "--ns", "auto"], "//x:entry/@*"),
    ];
    for (options, query) in cases {
        assert_eq!(
            sandbox.run(&[&["query", query, "feed.xml"], options].concat()).ok(),
            "1\n",
            "{options:?}"
        );
    }
    assert_eq!(
        sandbox.pipe(&["query", "--ns", "auto", "//entry/@x:id"], &sandbox.read("feed.xml")).ok(),
        "1\n"
    );
    sandbox.run(&["query", "//entry", "feed.xml"]).ends(0, &["urn:f", "--ns"]);
    assert_eq!(sandbox.run(&["query", "-q", "//entry", "feed.xml"]).stderr, "");
}

#[test]
fn picks_the_format() {
    let sandbox = Sandbox::new();
    let declaration = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>";
    let declared = "declare option output:method 'text'; ('a', <b>c</b>)";
    let cases: [(&str, &[&str], &str, &str); 7] = [
        ("'a<', 1", &[], "out.txt", "a<\n1\n"),
        ("'a<', 1", &[], "out.XML", "a&lt; 1"),
        ("'a<', 1", &["--format", "lines"], "out.xml", "a<\n1\n"),
        ("'a'", &[], "out.json", "\"a\""),
        ("[1]", &["--format", "json"], "out.txt", "[1]"),
        (declared, &[], "out.xml", "ac"),
        (declared, &["--format", "xml"], "out.txt", "a<b>c</b>"),
    ];
    for (query, options, file, expected) in cases {
        assert_eq!(sandbox.run(&[&["query", query, "-o", file], options].concat()).ok(), "");
        assert_eq!(
            sandbox.read(file).trim_start_matches(declaration),
            expected,
            "{query} {options:?} {file}"
        );
    }
}

#[test]
fn compresses_by_the_extension() {
    let sandbox = Sandbox::new();
    sandbox.run(&["query", "<all>{ //name }</all>", "shop.xml", "-o", "names.xml.gz"]).ok();
    assert!(std::fs::read(sandbox.path("names.xml.gz")).unwrap().starts_with(&[0x1f, 0x8b]));
    assert_eq!(sandbox.run(&["query", "count(/all/name)", "names.xml.gz"]).ok(), "2\n");
}

#[test]
fn reads_a_pipe_only_if_the_query_needs_it() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.pipe(&["query", "count(//item)"], SHOP).ok(), "2\n");
    assert_eq!(sandbox.pipe(&["query", "//@id", "-", "-o", "-"], SHOP).ok(), "a\nb\n");
    assert_eq!(sandbox.pipe(&["query", "count(collection())"], SHOP).ok(), "1\n");
    let mut child = sandbox.spawn(&["query", "(1, 2) ! (. + 1)"]);
    wait_until(|| child.try_wait().unwrap().is_some());
    assert_eq!(Outcome::from(child).ok(), "2\n3\n");
    sandbox.run(&["query", "//item"]).ends(1, &["XPDY0002", "no input"]);
}

#[test]
fn ends_quietly_on_a_closed_pipe() {
    let sandbox = Sandbox::new();
    sandbox.write("many.xml", records(20_000));
    for command in [
        ["query", "//r", "many.xml"],
        ["update", "delete node //x", "many.xml"],
        ["generate", "--size", "1GB"],
    ] {
        let mut child = sandbox.spawn(&command);
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        assert_eq!(Outcome::from(child).ends(0, &[]).stderr, "", "{command:?}");
    }
}

#[test]
fn writes_figures() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&[
            "query",
            "//name",
            "shop.xml",
            "--part-size=1B",
            "--no-cache",
            "--cache-dir=cache",
            "--stats=stats.json",
        ])
        .ok();
    let stats: serde_json::Value = serde_json::from_str(&sandbox.read("stats.json")).unwrap();
    assert_eq!(stats["strategy"], "partitioned");
    assert_eq!(
        (&stats["bytes_read"], &stats["partition_reused"]),
        (&SHOP.len().into(), &false.into())
    );
    assert!(stats["parts"].as_u64().unwrap() >= 2, "{stats}");
    for figure in ["parts_evaluated", "parts_skipped", "bytes_spilled", "seconds"] {
        assert!(stats[figure].is_number(), "{figure}");
    }
}

#[test]
fn explains_with_or_without_an_input() {
    let sandbox = Sandbox::new();
    let strategy = |arguments: &[&str]| {
        let text = sandbox.run(&[&["explain", "--json"], arguments].concat()).ok();
        serde_json::from_str::<serde_json::Value>(&text).unwrap()["strategy"].clone()
    };
    assert_eq!(strategy(&["//item/name"]), "partitioned");
    assert_eq!(strategy(&["delete node //name", "shop.xml"]), "partitioned");
    assert_eq!(strategy(&[crate::bad_input::UNSPLITTABLE]), "projected");
    assert!(sandbox.run(&["explain", "//item/name"]).ok().contains("partitioned"));
    assert_eq!(sandbox.read("shop.xml"), SHOP);
}

#[test]
fn notices_a_file_name_in_the_place_of_the_expression() {
    let sandbox = Sandbox::new();
    sandbox.write("q.xq", "//name");
    sandbox.run(&["query", "q.xq", "shop.xml"]).ends(0, &["-f q.xq"]);
}
