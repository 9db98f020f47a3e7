//! `xcleave split` and `xcleave merge`.

use std::fs;

use crate::sandbox::{Sandbox, records};

const NESTED: &str = "<s xmlns:p='urn:p'><a k='1'><i>1</i><i>2</i></a><b><i>3</i></b></s>";

const FEED: &str = "<rss>\n<about/>\n<channel>\n <title>A &amp; B</title>\n <!-- who -->\n <by id='1' k='x'><![CDATA[Ann]]></by>\n <by id='2'/>\n \
    <i>1</i>\n <i>1</i>\n <i>2</i>\n <i>3</i>\n <i>4</i>\n <i>5</i>\n <by id='9'/>\n</channel>\n</rss>\n";

fn split_feed() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("feed.xml", FEED);
    sandbox
        .run(&["split", "feed.xml", "-o", "parts", "--records=i", "--count=2", "--repeat-header"])
        .ok();
    sandbox
}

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
fn records_match_as_they_are_written_below_the_root() {
    let document = "<r><t><a:t xmlns:a='urn:1'><a:t/></a:t></t><g xmlns:a='urn:2' xmlns:b='urn:3'><b:t/><a:t/><a:t/></g><t/></r>";
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", document);
    for (folder, path, parts) in [("one", "a:t", 3), ("two", "a:*", 3), ("three", "t", 2)] {
        sandbox
            .run(&["split", "in.xml", "-o", folder, "--records", path, "--count=1", "--ns=auto"])
            .ok();
        assert_eq!(sandbox.list(folder).len(), 1 + parts, "{path}");
        assert_eq!(sandbox.run(&["merge", folder]).ok(), document);
    }
    sandbox.run(&["split", "in.xml", "-o", "none", "--records=z:t"]).ends(2, &["`z`", "--ns"]);
}

#[test]
fn a_merge_gives_back_the_bytes() {
    let utf16 =
        "\u{FEFF}<r>\r\n<i>é</i>\r\n<i>😀</i></r>\r\n".encode_utf16().flat_map(u16::to_be_bytes);
    let documents: [Vec<u8>; 11] = [
        NESTED.into(),
        "\u{FEFF}<?xml version='1.0'?>\n<!-- c --><!DOCTYPE r [<!ENTITY e '<i>e</i>'>]><r ><i/>&e;<![CDATA[<i>]]><i a='>'/> <i>&e;</i></r\n><?end?>\n".into(),
        "<r><i/><a><b><i/></b></a><a/><a><i/><b/><b><i/></b></a><i/></r>".into(),
        b"<?xml version='1.0' encoding='ISO-8859-1'?><!DOCTYPE r SYSTEM 'r.dtd'><r k='\xE9'><i>\x85</i><i>&e;</i></r>".into(),
        b"<?xml version='1.0' encoding='Shift_JIS'?><r><i>\x87\x90</i><i>\x81\xE0</i><i>\x87\x90</i></r>".into(),
        b"<?xml version='1.0' encoding='ISO-2022-JP'?><r>\x1B$B$\"\x1B(B<i/>\x1B$B$$\x1B(B<i/>\x1B$B$&\x1B(J<i/>\x1B(B</r>".into(),
        utf16.collect(),
        "<i/>".into(),
        b"<?xml version='1.0' encoding='GB2312'?><\xE9\x46><h>\xE9\x46</h><i/><i/></\xE9\x46>".into(),
        "<r>text<h/><a><h/></a> <!--c--><a>\n<h/> <i/><h/><i/></a><h/><a><h/><i/></a><i/></r>".into(),
        FEED.into(),
    ];
    for document in documents {
        let sandbox = Sandbox::new();
        sandbox.write("in.xml", &document);
        sandbox.write("r.dtd", "<!ENTITY e 'text'>");
        for (folder, options, cuts) in [
            ("one", ["--records=i", "--count=1"], "--part-size=1B"),
            ("two", ["--part-size=1B", "-j3"], "-j1"),
            ("three", ["--part-size=1B", "--repeat-header"], "-j1"),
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
        ("part-000002.xml", Some("<!--new--><s><a k='1'/><b/></s>"), 3, "before its root"),
        (
            "part-000002.xml",
            Some("<!DOCTYPE s [<!ENTITY e ''>]><s><a k='1'>&e;</a><b/></s>"),
            3,
            "`&e;`",
        ),
        (
            "part-000002.xml",
            Some("<!DOCTYPE s [<!ATTLIST i n CDATA '1'>]><s><a k='1'><i/></a><b/></s>"),
            3,
            "`n`",
        ),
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

#[cfg(target_os = "linux")]
#[test]
fn a_signal_removes_the_folders_that_a_split_has_made() {
    use std::io::Write;
    use std::process::Stdio;

    use rustix::process::{Pid, Signal, kill_process};

    use crate::sandbox::{BINARY, wait_until};

    for signal in [Signal::HUP, Signal::TERM] {
        let sandbox = Sandbox::new();
        fs::create_dir(sandbox.path("old")).unwrap();
        let split =
            ["--default-signal=HUP", BINARY, "split", "-", "-o", "old/new/parts", "--records=r"];
        let mut child = sandbox.command("env").args(split).stdin(Stdio::piped()).spawn().unwrap();
        // The pipe stays open, so that the split waits for the end of its input.
        let mut pipe = child.stdin.take().unwrap();
        pipe.write_all(format!("<all>{}", "<r/>".repeat(500_000)).as_bytes()).unwrap();
        wait_until(|| {
            sandbox.path("old/new/parts").exists() && !sandbox.list("old/new/parts").is_empty()
        });
        kill_process(Pid::from_child(&child), signal).unwrap();
        child.wait().unwrap();
        assert_eq!(sandbox.list("old"), [""; 0]);
    }
}

#[test]
fn every_part_starts_with_the_header() {
    let sandbox = split_feed();
    let header = &FEED[..FEED.find("<i>").unwrap()];
    assert_eq!(
        sandbox.read("parts/part-000002.xml"),
        format!("{header}<i>2</i>\n <i>3</i>\n </channel></rss>\n")
    );
    assert!(sandbox.read("parts/part-000003.xml").starts_with(&format!("{header}<i>4</i>")));
}

#[test]
fn an_update_of_parts_with_a_header_is_that_of_the_whole() {
    for update in [
        "replace value of node //title with 'new'",
        "delete node //by[@id = 2]",
        "delete node (//title, //about, //comment())",
        "delete node //i[. = 2]",
        "delete node //i[. > 3]",
        "delete node //i[. = 1], replace value of node //title with 'new'",
        "insert node <lang/> after //title",
        "insert node <by id='0'/> before //by[@id = 1]",
        "insert node <new/> as first into //channel",
        "rename node //by[@id = 2] as 'with'",
        "delete node //by",
        "for $i in //i[. = 2] return replace node $i with 'text'",
        "delete node //by, for $i in //i return insert node <mark/> before $i",
        "delete node //by[@id < 3]",
        "for $i in //i return replace node $i with <gone/>",
        "delete node //title, for $i in //i return rename node $i as 'j'",
        "for $i in //i[. < 3] return insert node <n>{ string($i) }</n> before $i",
        "rename node //about as 'info'",
        "for $i in //i return rename node $i as 'j'",
        "for $i in //i return insert node <mark/> before $i",
    ] {
        let sandbox = split_feed();
        for part in 1..=3 {
            sandbox
                .run(&["update", update, &format!("parts/part-00000{part}.xml"), "--in-place"])
                .ok();
        }
        assert_eq!(
            sandbox.run(&["merge", "parts"]).ok(),
            sandbox.run(&["update", update, "feed.xml"]).ok(),
            "{update}"
        );
    }
}

#[test]
fn what_could_be_header_or_data_is_refused() {
    let document = "<r><h>T</h><i>1</i><i>2</i><i>3</i><i>4</i></r>";
    let (undecided, displaced) = ("could be header or data", "before `<h>`");
    for (count, edited, update, cause) in [
        (
            "2",
            1..=2,
            "for $i in //i[. = (1, 3)] return replace node $i with <gone/>",
            Some(undecided),
        ),
        (
            "2",
            1..=2,
            "for $i in //i[. = (1, 3)] return replace node $i with <h>T</h>",
            Some(undecided),
        ),
        ("1", 1..=4, "for $i in //i return insert node <new/> before $i", Some(undecided)),
        ("1", 1..=4, "for $i in //i return insert node <!--new--> before $i", Some(undecided)),
        ("2", 1..=2, "insert node <new/> after //h", Some(undecided)),
        ("2", 1..=2, "insert node <new/> after //h, delete node //i", Some(undecided)),
        ("2", 1..=2, "insert node <new/> after //h, rename node /r as 's'", Some(undecided)),
        ("2", 2..=2, "rename node //h as 'g'", Some("`<g>` where `<h>`")),
        ("2", 2..=2, "replace node //h with <g/>", Some("`<g>` where `<h>`")),
        ("2", 2..=2, "insert node <i>0</i> as first into /r", Some(displaced)),
        ("2", 1..=2, "insert node <i>0</i> as first into /r", Some(displaced)),
        (
            "2",
            1..=2,
            "insert node <i/> before //h, replace value of node //h with 'U'",
            Some(displaced),
        ),
        ("2", 1..=1, "insert node <i>0</i> as first into /r", None),
        ("2", 1..=1, "insert node <new/> after //h", None),
        ("2", 1..=1, "rename node //h as 'g'", None),
        ("2", 1..=2, "rename node //h as 'g'", None),
        ("2", 1..=1, "delete node //h", None),
        ("2", 2..=2, "insert node <new/> before //i[. = 3]", None),
        ("1", 1..=4, "for $i in //i return replace node $i with <gone/>", None),
        ("1", 1..=4, "delete node //h, for $i in //i return rename node $i as 'j'", None),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("in.xml", document);
        sandbox
            .run(&[
                "split",
                "in.xml",
                "-o",
                "parts",
                "--records=i",
                "--repeat-header",
                "--count",
                count,
            ])
            .ok();
        for part in edited {
            sandbox
                .run(&["update", update, &format!("parts/part-00000{part}.xml"), "--in-place"])
                .ok();
        }
        let merged = sandbox.run(&["merge", "parts"]);
        match cause {
            Some(cause) => _ = merged.ends(3, &["part-000002.xml", cause]),
            None => {
                assert_eq!(merged.ok(), sandbox.run(&["update", update, "in.xml"]).ok(), "{update}")
            }
        }
    }
}

#[test]
fn a_copy_of_the_header_may_be_written_anew_but_not_changed_alone() {
    let records = "<i>2</i>\n <i>3</i>\n </channel></rss>";
    for header in [
        "<about></about><channel><title>A &#38; B</title><by k=\"x\" id=\"1\">Ann</by><by id='2'/>",
        "<channel>",
    ] {
        let sandbox = split_feed();
        sandbox.write("parts/part-000002.xml", format!("<rss>{header}{records}"));
        assert_eq!(sandbox.run(&["merge", "parts"]).ok(), FEED);
    }
    let sandbox = split_feed();
    let edit = |part| sandbox.write(part, sandbox.read(part).replace("Ann", &part[6..]));
    edit("parts/part-000001.xml");
    assert_eq!(sandbox.run(&["merge", "parts"]).ok(), FEED.replace("Ann", "part-000001.xml"));
    edit("parts/part-000003.xml");
    sandbox.run(&["merge", "parts"]).ends(3, &["part-000003.xml", "`<by>` in the repeated header"]);
}

#[test]
fn a_manifest_of_version_1_is_merged() {
    let sandbox = Sandbox::new();
    sandbox.write("old/part-000001.xml", "<r><h/><i/></r>\n");
    sandbox.write("old/part-000002.xml", "<r><i/></r>");
    sandbox.write(
        "old/manifest.json",
        r#"{"format": "xcleave-split", "version": 1, "records": "//i", "encoding": "ISO-8859-1", "dtd": null, "others": [], "parts": [
            {"file": "part-000001.xml", "records": 1, "ancestors": []},
            {"file": "part-000002.xml", "records": 1, "ancestors": ["<r>"]}]}"#,
    );
    assert_eq!(sandbox.run(&["merge", "old"]).ok(), "<r><h/><i/><i/></r>");
}

#[cfg(unix)]
#[test]
fn only_the_files_that_were_read_as_the_dtd_are_copied() {
    let sandbox = Sandbox::new();
    sandbox.write("outside.dtd", "<!-- private -->");
    sandbox.write("in/token", "private");
    sandbox.write(
        "in/a.dtd",
        "<!ENTITY % l SYSTEM 'link.ent'><!ENTITY % t SYSTEM 'token'>%l;<!ELEMENT r %t;>",
    );
    std::os::unix::fs::symlink("../outside.dtd", sandbox.path("in/link.ent")).unwrap();
    sandbox.write("in/a.xml", "<!DOCTYPE r SYSTEM 'a.dtd'><r><i/></r>");
    sandbox.run(&["split", "in/a.xml", "-o", "parts"]).ok();
    assert_eq!(sandbox.list("parts"), ["a.dtd", "manifest.json", "part-000001.xml"]);
}
