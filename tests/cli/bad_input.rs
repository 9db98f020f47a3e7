//! Errors: their exit status, their place and their advice.

use crate::sandbox::{CUTS, Sandbox, records};

/// A query that needs the whole document as one tree.
pub const UNSPLITTABLE: &str = "id('x')";

#[test]
fn reports_the_first_fault_wherever_it_lies() {
    let sandbox = Sandbox::new();
    let good = records(300);
    let faults = [
        (
            good.replace("value 120</v>", "value 120</w>").replace("value 250", "a & b"),
            "bad.xml:122:",
        ),
        (good.replace("value 77<", "é \u{1}<"), "bad.xml:79:16"),
        (good.replace("n='200'", "n='1' n='2'"), "bad.xml:202:"),
        (good.replace("<v>value 5</v>", "<p:v/>"), "bad.xml:7:"),
        (good.replace("</all>\n", ""), "bad.xml:302:1"),
    ];
    let commands: [&[&str]; 3] =
        [&["query", "/all/other"], &["update", "delete node /all/other"], &["check"]];
    for (document, place) in faults {
        sandbox.write("bad.xml", document);
        for command in commands {
            let messages = CUTS.map(|cut| {
                sandbox.run(&[command, &["bad.xml"], cut].concat()).ends(3, &[place]).stderr
            });
            assert!(messages.iter().all(|message| *message == messages[0]), "{messages:#?}");
        }
    }
}

#[test]
fn points_into_a_long_line() {
    let sandbox = Sandbox::new();
    sandbox.write("long.xml", format!("<a>{}\u{1}tail</a>", "<b>é</b>".repeat(5000)));
    let message =
        sandbox.run(&["check", "long.xml"]).ends(3, &["long.xml:1:40004", "--recover"]).stderr;
    let column = |needle| {
        message.lines().find_map(|line| Some(line[..line.find(needle)?].chars().count())).unwrap()
    };
    assert_eq!(column("^") + 1, column("tail"), "{message}");
    assert!(message.len() < 1000, "{message}");
}

#[test]
fn underlines_the_place_in_a_query() {
    let sandbox = Sandbox::new();
    sandbox.write("q.xq", "for $i in //item\r\nreturn ('é', xs:integer($i/name))");
    for cut in CUTS {
        let outcome = sandbox.run(&[&["query", "-f", "q.xq", "shop.xml"], cut].concat());
        let underlined =
            "2 | return ('é', xs:integer($i/name))\n  |              ^^^^^^^^^^^^^^^^^^^";
        outcome.ends(1, &["error[FORG0001]", "pen", "q.xq:2:14", underlined]);
    }
    sandbox.run(&["query", "1 +"]).ends(1, &["XPST0003", "<query>:1:4", "^"]);
    sandbox.run(&["query", "1 +\n"]).ends(1, &["XPST0003", "^"]);
    sandbox.run(&["query", ""]).ends(1, &["XPST0003"]);
    sandbox.run(&["query", "cuont(1)"]).ends(1, &["XPST0017", "count"]);
    sandbox
        .run(&["query", "error(QName('urn:e', 'e:stop'), 'no more')"])
        .ends(1, &["e:stop", "no more"]);
}

#[test]
fn advises_on_the_habits_of_other_languages() {
    let sandbox = Sandbox::new();
    for (query, advice) in [
        ("//item[@id == 'a']", "single ="),
        ("//item[@id && name]", "write `and`"),
        ("//item[@id <> 'a']", "write !="),
        ("//item[@id = “a”]", "straight quotes"),
        ("//p:item", "--ns auto"),
        ("/shop[contains(item, 'pen')]", "to test each"),
    ] {
        sandbox.run(&["query", query, "shop.xml"]).ends(1, &[advice]);
    }
    assert!(!sandbox.run(&["query", "'==' +"]).ends(1, &[]).stderr.contains("help"));
}

#[test]
fn names_the_module_that_raised_an_error() {
    let sandbox = Sandbox::new();
    let query = "import module namespace m = 'urn:m' at 'lib.xqm'; m:f(0)";
    for (body, code) in [("1 idiv $n", "FOAR0001"), ("$other", "XPST0008")] {
        sandbox.write(
            "lib.xqm",
            format!("module namespace m = 'urn:m';\ndeclare function m:f($n) {{ {body} }};"),
        );
        sandbox.run(&["query", query]).ends(1, &[code, "lib.xqm:2:", body]);
    }
}

#[test]
fn a_tree_that_outgrows_the_budget_names_its_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("many.xml", records(30_000));
    sandbox
        .run(&["query", UNSPLITTABLE, "many.xml", "--memory", "64KiB"])
        .ends(4, &["--memory", "<query>:1:", "^"]);
}

#[test]
fn refuses_a_wrong_command_line() {
    let sandbox = Sandbox::new();
    let cases: [(&[&str], &str); 13] = [
        (&[], "Usage"),
        (&["qeury"], "query"),
        (&["query"], "EXPR"),
        (&["query", "1", "-j", "0"], "--jobs"),
        (&["query", "1", "--memory", "lots"], "16KiB"),
        (&["query", "1", "--var", "x"], "equals sign"),
        (&["query", "1", "--var", "1x=1"], "1x"),
        (&["query", "1", "--var", "p:x=1"], "--ns"),
        (&["query", "1", "--ns", "xmlns=urn:a"], "xmlns"),
        (&["query", "1", "--encoding", "klingon"], "klingon"),
        (&["query", ".", "-", "-"], "once"),
        (&["update", "()", "shop.xml", "--in-place", "-o", "new.xml"], "--in-place"),
        (&["check"], "no input"),
    ];
    for (arguments, fragment) in cases {
        assert_eq!(sandbox.run(arguments).ends(2, &[fragment]).stdout, "");
    }
}

#[test]
fn names_what_the_system_refused() {
    let sandbox = Sandbox::new();
    sandbox.run(&["query", "/", "absent.xml"]).ends(4, &["absent.xml"]);
    sandbox
        .run(&["query", "/", "shop.xml", "-o", "absent/out.txt"])
        .ends(4, &["cannot write absent/out.txt"]);
    sandbox.run(&["query", "/", "shop.xml", "-o", "."]).ends(4, &["cannot write ."]);
    sandbox
        .run(&["query", "/", "shop.xml", "--stats", "absent/stats.json"])
        .ends(4, &["absent/stats.json"]);
}

#[test]
fn other_formats_are_called_what_they_are() {
    let sandbox = Sandbox::new();
    let long_page = format!("<html>&nbsp;{}", "<p>text".repeat(30_000));
    for (document, name) in [
        ("{\"a\": \"x & <y>\"}", "is JSON,"),
        ("\u{FEFF}\n[1, 2]", "is JSON,"),
        ("{\"a\": 1}\n{\"a\": 2}\n", "is JSON Lines"),
        ("<!doctype html>\n<title>404</title>", "HTML page"),
        ("<!DOCTYPE HTML PUBLIC \"-//IETF//DTD HTML 2.0//EN\">\n<html><hr></html>", "HTML page"),
        ("<!-- proxy -->\n<HTML>\n<P>Forbidden", "HTML page"),
        (&long_page, "HTML page"),
        ("<?xml version='1.1'?>\n<a xmlns:p='u'><b xmlns:p=''/></a>", "is XML 1.1"),
    ] {
        sandbox.write("in.xml", document);
        let message = sandbox.run(&["check", "in.xml"]).ends(3, &[name]).stderr;
        assert!(!message.contains("--recover"), "{message}");
        sandbox.run(&["check", "in.xml", "--recover"]).ends(3, &[name]);
        sandbox.run(&["query", "parse-xml(unparsed-text('in.xml'))"]).ends(1, &[name]);
    }
    sandbox.pipe(&["check"], "<?xml version='1.1'?>\n<a>&#1;</a>").ends(3, &["is XML 1.1"]);
    sandbox.pipe(&["check"], "<?xml version='1.1'?><a/>").ends(0, &["note:", "XML 1.1"]);
}

#[test]
fn recover_is_suggested_just_where_it_works() {
    let sandbox = Sandbox::new();
    let (long, end) = (records(6000), "</all>\n");
    let cases: [(Vec<u8>, bool); 24] = [
        ("<a>&#55357;&#56832;</a>".into(), true),
        ("<a/>\0\0".into(), true),
        ("a & b\n<?xml version='1.0'?><a/>".into(), true),
        (format!("<!--c--><?xml version='1.0'?>{long}").into(), true),
        (long.replace(end, "<p:r/></all>").into(), true),
        (long.replace(end, "<r><![CDATA[<p>a</p><p>").into(), true),
        ("<html><p>&nbsp;</p></html>".into(), true),
        (long.replace("value 5990", "<![CDATA[").into(), false),
        (long.replace("value 5990", "<!--").into(), false),
        ("<a><b/><!-- <b/><b".into(), false),
        ("<a b='1".into(), false),
        (long.replace(end, "<!-- <r/><r/>").into(), false),
        (long.replace("n='5990'", "\u{1} n='5990'").into(), false),
        (long.replace("n='5990'", "n='\u{1}'").into(), true),
        ("\0\0\0<a/>".into(), true),
        ("\u{FEFF}\u{FEFF}<a/>".into(), true),
        ("<a><b/><b><c/><b/>".into(), false),
        ("PK\u{3}\u{4}\u{14}".into(), false),
        ("<!-- cut".into(), false),
        ("<a\u{1}></a>".into(), false),
        ("<a/> & more".into(), false),
        (b"<a/>\xE9".into(), false),
        ("<a>&</b>".into(), false),
        ("<!DOCTYPE a [<!ENTITY e '<p:b/>'>]><a>&e;</a>".into(), false),
    ];
    for (document, works) in cases {
        sandbox.write("in.xml", document);
        let message = sandbox.run(&["check", "in.xml"]).ends(3, &[]).stderr;
        assert_eq!(message.contains("--recover"), works, "{message}");
        let outcome =
            sandbox.run(&["check", "in.xml", "--recover"]).ends(if works { 0 } else { 3 }, &[]);
        assert!(!outcome.stderr.contains("--recover"), "{outcome:#?}");
        assert!(!sandbox.run(&["index", "in.xml"]).ends(3, &[]).stderr.contains("--recover"));
    }
}

#[test]
fn recover_shows_what_is_never_closed() {
    let sandbox = Sandbox::new();
    for declaration in ["", "<?xml version='1.0'?>"] {
        let documents = ["<d>1</d>", "<d><n>2</n>", "<d>3</d>"];
        let text = documents.map(|document| format!("{declaration}{document}\n")).concat();
        sandbox.write("in.xml", &text);
        let place = format!("in.xml:2:{}", declaration.len() + 1);
        sandbox
            .run(&["update", "()", "in.xml", "--recover", "--multi-doc", "--in-place"])
            .ends(3, &[&place, "`<d>` is never closed"]);
        assert_eq!(sandbox.read("in.xml"), text);
    }
    sandbox.write("in.xml", "<r><p/><p/><![CDATA[open <p/><p/>");
    sandbox
        .run(&["check", "in.xml", "--recover"])
        .ends(3, &["in.xml:1:12", "never closed", "<![CDATA[open"]);
}

#[test]
fn the_advice_fits_a_dtd_that_is_not_read_and_an_error_page() {
    let sandbox = Sandbox::new();
    let page = "<!DOCTYPE HTML PUBLIC \"-//IETF//DTD HTML 2.0//EN\">\n<html><h1>404</h1></html>";
    for (document, advice) in
        [("<!DOCTYPE r SYSTEM 'gone.dtd'><r>&e;</r>", "--dtd"), (page, "error page")]
    {
        sandbox.write("in.xml", document);
        let message = sandbox.run(&["check", "in.xml"]).ends(3, &[advice]).stderr;
        assert!(!message.contains("--recover"), "{message}");
    }
}

#[test]
fn a_carriage_return_ends_a_line() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", "<r>\r<n>1</n>\r\n<n>x</n></r>");
    sandbox.run(&["query", "sum(//n)", "in.xml"]).ends(1, &["in.xml:3:1"]);
    sandbox.pipe(&["check"], "<r>\r<n>1</n>\r&</r>").ends(3, &[":3:1"]);
}

#[test]
fn recover_keeps_the_bytes_of_an_input_that_needs_no_repair() {
    let sandbox = Sandbox::new();
    let start = b"<?xml version='1.0' encoding='Shift_JIS'?><r>\x87\x90\xFA\x54\xED\x40";
    sandbox.write("in.xml", [start, &b"<x/></r>"[..]].concat());
    for command in
        ["xcleave update 'delete node //x' in.xml", "cat in.xml | xcleave update 'delete node //x'"]
    {
        sandbox.shell(&format!("{command} --recover -o out.xml")).ends(0, &[]);
        assert_eq!(std::fs::read(sandbox.path("out.xml")).unwrap(), [start, &b"</r>"[..]].concat());
    }
}

#[test]
fn a_dtd_in_an_archive_is_read_as_one_in_a_folder_is() {
    let sandbox = Sandbox::new();
    let write = |name, system: &str| {
        let document = format!("<!DOCTYPE r SYSTEM '{system}'><r><p>&e;</p><p/></r>");
        let members: [(&str, &[u8]); 6] = [
            ("in/a.xml", document.as_bytes()),
            ("in/dtd/r.dtd", b"<!ENTITY % m SYSTEM '../m.ent'>%m;"),
            ("in/m.ent", b"<!ENTITY e 'near'>"),
            ("in/key.txt", b"secret"),
            ("in/leak.dtd", b"<!ENTITY % k SYSTEM 'key.txt'><!ENTITY e '%k;'>"),
            ("far.dtd", b"<!ENTITY e 'far'>"),
        ];
        sandbox.write(name, crate::collections::zip(&members));
    };
    sandbox.write("beside.dtd", "<!ENTITY e 'beside'>");
    let query = ["query", "string(/)", "a.zip"];
    for (system, text) in [("beside.dtd", "beside\n"), ("dtd/r.dtd", "near\n")] {
        write("a.zip", system);
        assert_eq!(sandbox.run(&query).ok(), text);
    }
    sandbox.run(&["split", "a.zip", "--count", "1", "-o", "parts"]).ends(0, &[]);
    assert_eq!(
        sandbox.run(&["query", "string-join(collection())", "parts"]).ends(0, &[]).stdout,
        "near\n"
    );
    for (system, cause) in
        [("key.txt", "not a DTD"), ("leak.dtd", "needs --external"), ("../far.dtd", "outside")]
    {
        write("a.zip", system);
        assert!(!sandbox.run(&query).ends(3, &[cause]).stderr.contains("secret"));
    }
    assert_eq!(
        sandbox.run(&[&query[..], &["--external-entities"]].concat()).ends(0, &[]).stdout,
        "far\n"
    );
}
