//! Several inputs and folders.

use crate::sandbox::{CUTS, Sandbox};

fn with_folder() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("docs/b.xml", "<d><n>2</n></d>");
    sandbox.write("docs/a.xml", "<d><n>1</n><old/></d>");
    sandbox.write("docs/more/c.xml", "<d><n>3</n><old/></d>");
    sandbox.write("docs/notes.txt", "not XML");
    sandbox
}

#[test]
fn ranges_over_the_documents_in_order() {
    let sandbox = with_folder();
    for cut in CUTS {
        let query = |arguments: &[&str]| sandbox.run(&[&["query"], arguments, cut].concat()).ok();
        assert_eq!(query(&["/d/n/text()", "docs"]), "1\n2\n3\n");
        assert_eq!(query(&["/d/n/text()", "docs/b.xml", "docs/a.xml"]), "2\n1\n");
        assert_eq!(query(&["count(collection()), sum(collection()//n)", "docs"]), "3\n6\n");
    }
}

#[test]
fn replaces_the_changed_files_only() {
    let sandbox = with_folder();
    let old = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_000_000);
    std::fs::File::options()
        .write(true)
        .open(sandbox.path("docs/b.xml"))
        .unwrap()
        .set_modified(old)
        .unwrap();
    sandbox.run(&["update", "delete node //old", "docs", "--in-place"]).ok();
    assert_eq!(
        sandbox.read("docs/a.xml") + &sandbox.read("docs/more/c.xml"),
        "<d><n>1</n></d><d><n>3</n></d>"
    );
    assert_eq!(sandbox.path("docs/b.xml").metadata().unwrap().modified().unwrap(), old);
    assert_eq!(sandbox.list("docs"), ["a.xml", "b.xml", "more", "notes.txt"]);
}

#[test]
fn one_bad_file_is_named_and_stops_all_replacements() {
    let sandbox = with_folder();
    sandbox.write("docs/z.xml", "<d>\n<old></d>");
    sandbox.run(&["check", "docs"]).ends(3, &["z.xml:2:"]);
    sandbox.run(&["update", "delete node //old", "docs", "--in-place"]).ends(3, &["z.xml:2:"]);
    assert_eq!(sandbox.run(&["query", "count(//old)", "docs/a.xml", "docs/more"]).ok(), "2\n");
    assert_eq!(sandbox.list("docs/more"), ["c.xml"]);
}

#[test]
fn several_documents_have_no_single_output() {
    let outcome =
        with_folder().run(&["update", "delete node //old", "docs"]).ends(2, &["--in-place"]);
    assert_eq!(outcome.stdout, "");
}

/// A zip archive of stored members. The `zip` crate would refuse two of one name, so those are renamed afterwards.
pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, bytes) in members {
        archive.start_file(name, stored).unwrap();
        std::io::Write::write_all(&mut archive, bytes).unwrap();
    }
    let mut bytes = archive.finish().unwrap().into_inner();
    while let Some(at) = bytes.windows(4).position(|name| name == b"TWIN") {
        bytes[at..at + 4].copy_from_slice(b"twin");
    }
    bytes
}

fn number(n: u32) -> Vec<u8> {
    format!("<d><n>{n}</n></d>").into()
}

fn gzip(sandbox: &Sandbox, bytes: &[u8]) -> Vec<u8> {
    sandbox.write("plain.xml", bytes);
    sandbox.run(&["update", "()", "plain.xml", "-o", "packed.gz"]).ok();
    std::fs::read(sandbox.path("packed.gz")).unwrap()
}

/// Members of every kind. Each document has a power of two, and what is none has 1000.
fn mixed_members(sandbox: &Sandbox) -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("a.xml", number(1)),
        ("b.tcx", [b"<?xml version='1.0'?>\n<!-- made by a watch -->", &number(2)[..]].concat()),
        ("c", number(4)),
        ("d.gz", gzip(sandbox, &number(8))),
        ("more/e.mzML", number(16)),
        ("more/f.kmz", zip(&[("doc.kml", &number(32)), ("icon.png", b"\x89PNG")])),
        (".hidden.xml", number(1000)),
        (".git/g.xml", number(1000)),
        ("letter.docx", zip(&[("word/document.xml", &number(1000))])),
        ("d.dtd", b"<!-- the grammar --><!ELEMENT d ANY>".into()),
        ("manifest.json", b"{}".into()),
        ("index.html", b"<!DOCTYPE html><meta charset=utf-8><n>1000</n>".into()),
        ("notes.txt", b"1000".into()),
    ]
}

fn with_mixed_members() -> Sandbox {
    let sandbox = Sandbox::new();
    let members = mixed_members(&sandbox);
    members.iter().for_each(|(name, bytes)| sandbox.write(&format!("mixed/{name}"), bytes));
    let members: Vec<_> = members.iter().map(|(name, bytes)| (*name, &bytes[..])).collect();
    sandbox.write("mixed.zip", zip(&members));
    sandbox
}

#[test]
fn every_member_that_is_xml_is_read_and_the_others_are_counted() {
    let sandbox = with_mixed_members();
    for input in ["mixed", "mixed.zip"] {
        let outcome = sandbox.run(&["query", "sum(//n)", input]);
        let note = format!(
            "note: passed over 4 files that are not XML: {input}/index.html, {input}/letter.docx, \
             {input}/more/f.kmz/icon.png, …\n"
        );
        assert_eq!((&*outcome.stdout, outcome.stderr), ("63\n", note));
        for uri in [format!("'{input}'"), format!("'{input}' || $none")] {
            let query = format!("for $none in ('', '') return sum(collection({uri})//n)");
            assert_eq!(sandbox.run(&["query", &query]).ok(), "63\n63\n");
        }
    }
}

#[test]
fn an_update_reaches_every_member_and_keeps_its_compression() {
    let sandbox = with_mixed_members();
    let update = "for $n in //n return replace value of node $n with 2 * $n";
    sandbox.run(&["update", update, "mixed", "--in-place"]).ok();
    assert_eq!(sandbox.run(&["query", "sum(//n)", "mixed"]).ok(), "126\n");
    assert!(std::fs::read(sandbox.path("mixed/d.gz")).unwrap().starts_with(b"\x1F\x8B"));

    sandbox.run(&["update", update, "mixed.zip", "--glob", "*.gz", "--in-place"]).ok();
    assert_eq!(sandbox.run(&["query", "sum(//n)", "mixed.zip"]).ok(), "71\n");
}

#[test]
fn two_members_of_one_name_are_two_documents() {
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", zip(&[("twin.xml", &number(1)), ("TWIN.xml", &number(2))]));
    let names = "/d ! (replace(document-uri(/), '.*/', '') || '=' || .)";
    assert_eq!(sandbox.run(&["query", names, "a.zip"]).ok(), "twin.xml;1=1\ntwin.xml;2=2\n");
    sandbox.run(&["update", "delete node //n[. = 2]/text()", "a.zip", "--in-place"]).ok();
    assert_eq!(sandbox.run(&["query", names, "a.zip"]).ok(), "twin.xml;1=1\ntwin.xml;2=\n");
}

#[test]
fn archives_may_be_nested_four_deep() {
    let (sandbox, mut bytes) = (Sandbox::new(), zip(&[("a.xml", &number(7))]));
    (1..4).for_each(|_| bytes = zip(&[("inner.zip", &bytes)]));
    sandbox.write("four.zip", &bytes);
    sandbox.write("five.zip", zip(&[("inner.zip", &bytes)]));
    assert_eq!(sandbox.run(&["query", "sum(//n)", "four.zip"]).ok(), "7\n");
    sandbox.run(&["query", "sum(//n)", "five.zip"]).ends(3, &["nested more than 4 deep"]);
}

#[test]
fn globs_narrow_the_members() {
    let sandbox = with_mixed_members();
    sandbox.write("mixed/more/g.zip", zip(&[("h.tcx", &number(64)), ("i.xml", &number(128))]));
    for (globs, in_folder, in_archive) in [
        (&["*.tcx"][..], 66, 2),
        (&["*.tcx", "?"], 70, 6),
        (&["more/*"], 240, 48),
        (&["more/"], 240, 48),
        (&["*.kmz"], 32, 32),
        (&["!more"], 15, 15),
        (&["*.{xml,tcx}", "!h.*"], 131, 3),
    ] {
        for (input, sum) in [("mixed", in_folder), ("mixed.zip", in_archive)] {
            let mut arguments = vec!["query", "sum(//n)", input];
            globs.iter().for_each(|glob| arguments.extend(["--glob", glob]));
            assert_eq!(sandbox.run(&arguments).ok(), format!("{sum}\n"), "{globs:?} in {input}");
        }
    }
    let both = "sum(//n), sum(collection('mixed')//n)";
    assert_eq!(sandbox.run(&["query", both, "mixed", "--glob", "a.*"]).ok(), "1\n255\n");
    sandbox.run(&["check", "mixed", "--glob", "[a"]).ends(2, &["\"[a\" is not a glob"]);
}

#[test]
fn no_document_at_all_is_an_error() {
    let sandbox = with_folder();
    sandbox.write("texts/a.txt", "words");
    sandbox.write("texts.zip", zip(&[("a.txt", b"words")]));
    for input in ["texts", "texts.zip"] {
        for command in
            [&["check"][..], &["guide"], &["export"], &["index"], &["query", "count(//n)"]]
        {
            sandbox.run(&[command, &[input]].concat()).ends(3, &["holds no XML file", "a.txt"]);
        }
    }
    sandbox
        .run(&["check", "docs", "--glob", "*.gpx"])
        .ends(3, &["no XML file that --glob selects"]);
    sandbox.run(&["query", "count(collection('texts'))"]).ends(1, &["FODC0002", "no XML file"]);
    assert_eq!(sandbox.run(&["query", "sum(//n)", "texts", "docs"]).ok(), "6\n");
}

#[test]
fn check_reports_each_bad_document() {
    let sandbox = with_folder();
    sandbox.write("docs/a.xbrl", "<d>\n<n></d>");
    sandbox.write("docs/e.xml", "");
    let members: [(_, &[u8]); 3] =
        [("1.xml", b"<!DOCTYPE>"), ("2.xml", b"<d/>"), ("3.xml", b"<d>")];
    sandbox.write("docs/z.zip", zip(&members));
    for cut in CUTS {
        let bad = ["a.xbrl:2:", "e.xml:1:", "z.zip/1.xml:1:", "z.zip/3.xml:1:", "4 documents"];
        let outcome = sandbox.run(&[&["check", "docs"], cut].concat()).ends(3, &bad);
        assert_eq!(outcome.stderr.matches("error").count(), 4);
    }
    sandbox.run(&["check", "gone.xml", "docs/a.xbrl"]).ends(4, &["gone.xml", "a.xbrl:2:"]);
}

#[cfg(unix)]
#[test]
fn a_link_adds_no_second_copy_and_one_to_a_missing_document_is_an_error() {
    let sandbox = with_folder();
    sandbox.shell("ln -s gone docs/.#a.xml; ln -s gone docs/latest; ln -s .. docs/more/up").ok();
    sandbox.shell("ln -s b.xml docs/0; ln -s more docs/again").ok();
    assert_eq!(sandbox.run(&["query", "sum(//n)", "docs"]).ends(0, &["docs/latest"]).stdout, "6\n");
    sandbox.shell("ln -s gone docs/latest.xml").ok();
    sandbox.run(&["query", "sum(//n)", "docs"]).ends(4, &["docs/latest.xml"]);
}

#[test]
fn one_file_is_one_document_however_it_is_reached() {
    let sandbox = with_folder();
    sandbox.write("a.zip", zip(&[("a.xml", &number(1)), ("b.xml", &number(2))]));
    for (query, inputs, expected) in [
        ("count(doc(document-uri(/))//n | //n)", &["docs/a.xml"][..], "1"),
        ("for $d in collection() return doc(document-uri($d)) is $d", &["docs"], "true true true"),
        ("for $d in collection() return doc(document-uri($d)) is $d", &["a.zip"], "true true"),
        ("(collection()//n except doc('docs/b.xml')//n)/text()", &["docs"], "1 3"),
        ("(//n except doc('a.zip/a.xml')//n)/text()", &["a.zip"], "2"),
        ("(//n intersect collection('docs/more')//n)/text()", &["docs"], "3"),
        ("(//n | collection('docs')//n)/text()", &["docs/b.xml"], "1 2 3"),
        ("(//n | collection('docs')//n)/text()", &["docs/b.xml", "docs/a.xml"], "2 1 3"),
        ("(doc('docs/b.xml')//n | collection('docs')//n)/text()", &[], "1 2 3"),
        (
            "for $n in ('a', 'b') return doc('docs/' || $n || '.xml') is doc('docs/b.xml')",
            &[],
            "false true",
        ),
        ("count((collection#0(), collection(), uri-collection() ! doc(.))/d)", &["docs"], "3"),
        ("uri-collection() ! replace(., '.*docs/', '')", &["docs"], "a.xml b.xml more/c.xml"),
        ("uri-collection() ! replace(., '.*/a.zip', '')", &["a.zip"], "/a.xml /b.xml"),
        ("uri-collection('a.zip') ! string(doc(.))", &[], "1 2"),
    ] {
        for cut in CUTS {
            let result = sandbox.run(&[&["query", query], inputs, cut].concat()).ok();
            assert_eq!(result.trim_end().replace('\n', " "), expected, "{query} on {inputs:?}");
        }
    }
}

#[test]
fn an_input_can_be_changed_through_its_uri() {
    for cut in CUTS {
        let sandbox = with_folder();
        let update = "delete node doc('docs/a.xml')//old, \
            for $n in //n[. = 2] return rename node doc(document-uri(root($n)))/d as 'e'";
        sandbox.run(&[&["update", update, "docs", "--in-place"], cut].concat()).ok();
        let written = sandbox.read("docs/a.xml") + &sandbox.read("docs/b.xml");
        assert_eq!(written, "<d><n>1</n></d><e><n>2</n></e>");
    }
}

#[test]
fn a_step_of_a_workload_finds_the_updated_input_under_its_uri() {
    let sandbox = with_folder();
    for input in ["docs", "docs/a.xml"] {
        let steps = [
            "update = \"delete node //n[. = 1]\"",
            "query = \"count(doc('docs/a.xml')/d/*), count(collection('docs')//old | //old)\"",
            "query = \"for $old in (//old)[1] return doc(document-uri(root($old)))/d/*[1] is $old\"",
        ];
        let steps = steps.map(|step| format!("[[step]]\n{step}\n")).concat();
        sandbox.write("w.toml", format!("input = '{input}'\n{steps}"));
        assert_eq!(sandbox.run(&["run", "w.toml"]).ok(), "1\n2\ntrue\n");
    }
}
