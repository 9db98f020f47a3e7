//! The options that say how to read an input. Each case fails without its option, and the message names it.

use crate::sandbox::Sandbox;

#[test]
fn each_option_makes_its_input_readable() {
    let sandbox = Sandbox::new();
    sandbox.write("other/names.dtd", "<!ENTITY me 'Zoë'>");
    sandbox.write("secret.txt", "included");
    let cases: [(&[u8], &[&str], &str); 5] = [
        (b"<a>caf\xe9</a>", &["--encoding", "windows-1252"], "café\n"),
        (b"<!DOCTYPE a SYSTEM 'gone.dtd'><a>&me;</a>", &["--dtd", "other/names.dtd"], "Zoë\n"),
        (
            b"<!DOCTYPE a [<!ENTITY e SYSTEM 'secret.txt'>]><a>&e;</a>",
            &["--external-entities"],
            "included\n",
        ),
        (b"<a>salt & pepper</a>", &["--recover"], "salt & pepper\n"),
        (b"<a>1</a>\n<a>2</a>", &["--multi-doc"], "1\n2\n"),
    ];
    for (document, options, expected) in cases {
        sandbox.write("in.xml", document);
        sandbox.run(&["check", "in.xml"]).ends(3, &[options[0]]);
        sandbox.run(&[&["check", "in.xml"], options].concat()).ok();
        assert_eq!(
            sandbox.run(&[&["query", "/a/string()", "in.xml"], options].concat()).ok(),
            expected
        );
    }
}

#[test]
fn repairs_are_reported() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", "<a>\n\u{1}\u{2}</a>");
    sandbox.run(&["check", "in.xml", "--recover"]).ends(0, &["note:", "in.xml"]);
}

#[test]
fn concatenated_documents_are_updated_as_one_file() {
    let sandbox = Sandbox::new();
    sandbox.write("log.xml", "<e><x/>1</e>\n<e>2</e>\n<e><x/>3</e>\n");
    sandbox.run(&["update", "delete node //x", "log.xml", "--multi-doc", "--in-place"]).ok();
    assert_eq!(sandbox.read("log.xml"), "<e>1</e>\n<e>2</e>\n<e>3</e>\n");
}

#[test]
fn an_update_keeps_the_bytes_it_read_and_adds_only_what_the_label_has() {
    let sandbox = Sandbox::new();
    let document = |label: &str, body: &[u8]| {
        [format!("<?xml version='1.0' encoding='{label}'?>").as_bytes(), body].concat()
    };
    let cases: [(&str, &[u8], &[u8]); 2] = [
        ("ISO-8859-1", b"<a>\x93\xE9<\x8A/></a>", b"<a>\x93\xE9<\x8A>&#x201C;\xE9</\x8A></a>"),
        (
            "GB2312",
            b"<a>\xE9\x46\xD6\xD0<\xE9\x46/></a>",
            b"<a>\xE9\x46\xD6\xD0<\xE9\x46>&#x9555;\xD6\xD0</\xE9\x46></a>",
        ),
    ];
    for (label, before, after) in cases {
        for options in [&[][..], &["--recover"]] {
            sandbox.write("in.xml", document(label, before));
            let update =
                ["update", "replace value of node /a/* with /a/text()", "in.xml", "--in-place"];
            sandbox.run(&[&update, options].concat()).ok();
            assert_eq!(std::fs::read(sandbox.path("in.xml")).unwrap(), document(label, after));
        }
    }
    let query =
        "declare option output:method 'xml'; declare option output:encoding 'Shift_JIS'; <a>①</a>";
    assert!(sandbox.run(&["query", query]).ok().contains("<a>&#x2460;</a>"));
}

#[test]
fn repairs_are_saved_in_place_and_sound_files_stay_untouched() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in/a.xml",
        "note\n<?xml version='1.0' encoding='utf'?><a p:b=''>&#55357;&#56832; & </a>\0",
    );
    sandbox.write("in/b.xml", "<a/>");
    let modified = || std::fs::metadata(sandbox.path("in/b.xml")).unwrap().modified().unwrap();
    let before = modified();
    sandbox
        .run(&["update", "delete node //none", "in/a.xml", "in/b.xml", "--recover", "--in-place"])
        .ok();
    assert_eq!(
        sandbox.read("in/a.xml"),
        "<?xml version='1.0' encoding='UTF-8'?>\n<a p:b='' xmlns:p=\"urn:undeclared:p\">&#128512; &amp; </a>"
    );
    assert_eq!(modified(), before);
}

#[test]
fn no_neighbouring_file_shows_through_a_dtd() {
    let sandbox = Sandbox::new();
    let document = "<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>";
    sandbox.write("in.xml", document);
    let uses = [
        "<!ATTLIST a %f; CDATA '1'>",
        "<!ATTLIST a b CDATA %f;>",
        "<!ATTLIST a b %f; #IMPLIED>",
        "<!ENTITY e %f;>",
        "<!ENTITY e '%f;'>",
        "<!ENTITY e SYSTEM %f;>",
        "<!ENTITY % g '&#37;f;'><!ENTITY e '%g;'>",
        "<!ENTITY % g '<!ATTLIST a &#37;f; CDATA \"1\">'>%g;",
        "<![%f;[]]>",
        "%f;",
    ];
    for secret in ["Ψ1", "'Ψ1'", "<!--c--><Ψ/>", "<?xml encoding='Ψ'?>Ψ"] {
        sandbox.write("token", secret);
        for declaration in uses {
            sandbox.write("a.dtd", format!("<!ENTITY % f SYSTEM 'token'>{declaration}"));
            let parse = ["query", "parse-xml(unparsed-text('in.xml'))"];
            for command in
                [&["query", "/", "in.xml", "--recover"][..], &["check", "in.xml"], &parse]
            {
                let outcome = sandbox.run(command);
                assert!(!format!("{outcome:?}").contains('Ψ'), "{declaration}: {outcome:#?}");
            }
        }
    }
    sandbox.write("token", "b");
    sandbox.write("a.dtd", "<!ENTITY e ''><!ENTITY % f SYSTEM 'token'><!ATTLIST a %f; CDATA '1'>");
    assert_eq!(
        sandbox.run(&["query", "/", "in.xml", "--external-entities"]).ok(),
        "<a b=\"1\"/>\n"
    );
    sandbox.run(&["query", "/", "in.xml"]).ends(0, &["note:", "--external-entities", "defaults"]);
}

#[test]
fn a_modular_dtd_needs_no_option() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", "<!DOCTYPE a SYSTEM 'dtd/a.dtd'><a>&e;</a>");
    sandbox.write("dtd/a.dtd", "<!-- driver --><!ENTITY % on 'INCLUDE'><![%on;[<!ENTITY % m SYSTEM 'm/m.mod'>%m;]]><!ATTLIST a %common;>");
    sandbox.write("dtd/m/m.mod", "<?xml encoding='UTF-8'?><!ENTITY % common 'b CDATA \"1\"'><!ENTITY % c SYSTEM '../c.ent'>%c;");
    sandbox.write("dtd/c.ent", "<!ENTITY e '&#233;'>");
    sandbox.run(&["split", "in.xml", "-o", "parts"]).ok();
    for input in ["in.xml", "parts/part-000001.xml"] {
        let outcome = sandbox.run(&["query", "/", input]).ends(0, &[]);
        assert_eq!((&*outcome.stdout, &*outcome.stderr), ("<a b=\"1\">é</a>\n", ""));
    }
}

/// The fixture is an index and packed parts of this document in which its quotes are control characters.
#[test]
fn what_was_stored_under_another_reading_of_a_label_is_built_again() {
    let sandbox = Sandbox::new();
    let records =
        (0..40).flat_map(|n| [&b"<p>\x93"[..], n.to_string().as_bytes(), b"\x94</p>"].concat());
    let head = *b"<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?><all>";
    sandbox.write("all.xml", Vec::from_iter(head.into_iter().chain(records).chain(*b"</all>")));
    sandbox.run(&["check", "all.xml", "--part-size", "200B"]).ok();
    let entry = std::fs::read_dir(sandbox.cache()).unwrap().map(|entry| entry.unwrap().path());
    let entry = entry.into_iter().find(|path| path.is_dir()).unwrap();
    let fixtures = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/latin1-1");
    for name in ["partition", "index", "1.index", "packed", "1.pack"] {
        std::fs::copy(fixtures.join(name), entry.join(name)).unwrap();
    }
    let query =
        ["query", "//p[. = '“7”']/text()", "all.xml", "--part-size", "200B", "--stats", "s.json"];
    (0..3).for_each(|_| assert_eq!(sandbox.run(&query).ok(), "“7”\n"));
    let stats = sandbox.read("s.json");
    assert!(
        stats.contains("\"index\": \"lup\"") && stats.contains("\"parts_unpacked\": 1"),
        "{stats}"
    );
}
