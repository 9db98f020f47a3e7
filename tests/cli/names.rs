//! `--ns auto`, and the notes on names that match nothing.

use crate::sandbox::{CUTS, Sandbox};

const FEED: &str = "<feed xmlns='urn:feed'>\
    <entry><title>1</title><media:title xmlns:media='urn:media' media:size='8'>2</media:title></entry>\
    <entry><div xmlns='urn:html'><title>4</title></div></entry></feed>";

/// Versions of one vocabulary, as a bank sends them over the years.
fn with_statements() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("d/a.xml", "<s xmlns='urn:v2' xmlns:x='urn:x2'><n x:k='1'>1</n></s>");
    sandbox.write("d/b.xml", "<s xmlns='urn:v8' xmlns:x='urn:x8'><n x:k='2'>2</n></s>");
    sandbox.write("d/c.xml", "<b:s xmlns:b='urn:v2'><b:n>4</b:n></b:s>");
    sandbox.write("d/e.xml", "<s><n>8</n><o:n xmlns:o='urn:other'>1000</o:n></s>");
    sandbox
}

/// Runs `check` with no stored data, and then with each kind of it.
fn in_every_cache_state(sandbox: &Sandbox, input: &str, check: impl Fn(&[&str])) {
    let small = ["--part-size", "20B"];
    CUTS.iter().for_each(|cut| check(&[&["--no-cache"], *cut].concat()));
    (0..2).for_each(|_| check(&small));
    for stored in [&["--pack"][..], &["--strategy", "2lupi"]] {
        sandbox.run(&[&["index", input], stored, &small].concat()).ok();
        check(&small);
    }
}

#[test]
fn a_name_matches_as_each_document_writes_it() {
    let sandbox = with_statements();
    sandbox.write("feed.xml", FEED);
    let statements = [("sum(//n)", "15"), ("sum(/s/n/@x:k)", "3"), ("count(//n[. = 2])", "1")];
    let feed = [
        ("sum(//title)", "5"),
        ("count(//title)", "2"),
        ("count(/feed/entry)", "2"),
        ("sum(//media:title)", "2"),
        ("sum(//media:*/@media:size)", "8"),
        ("count(//entry[title = 2])", "0"),
        ("count(//*[. instance of element(title)])", "2"),
        ("declare default element namespace 'urn:html'; sum(//title)", "4"),
        ("declare namespace media = 'urn:other'; count(//media:title)", "0"),
        ("string(<a xmlns='urn:feed'>{ sum(//title) }</a>)", "1"),
    ];
    for (input, cases) in [("d", &statements[..]), ("feed.xml", &feed)] {
        in_every_cache_state(&sandbox, input, |options| {
            for (query, expected) in cases {
                let result =
                    sandbox.run(&[&["query", "--ns", "auto", query, input], options].concat());
                assert_eq!(result.ok().trim_end(), *expected, "{query} with {options:?}");
            }
        });
    }
    assert_eq!(
        sandbox.run(&["query", "--ns=auto", "--ns", "=urn:v8", "sum(//n)", "d"]).ok(),
        "2\n"
    );
}

#[test]
fn a_stored_count_serves_a_written_name_that_has_one_namespace() {
    let sandbox = Sandbox::new();
    sandbox.write("feed.xml", FEED);
    sandbox.run(&["index", "feed.xml", "--part-size", "20B"]).ok();
    let count = ["query", "--ns", "auto", "count(//entry)", "feed.xml", "--stats", "stats.json"];
    assert_eq!(sandbox.run(&count).ok(), "2\n");
    assert!(sandbox.read("stats.json").contains("\"parts_evaluated\": 0"));
}

#[test]
fn an_update_writes_names_as_each_document_does() {
    let sandbox = with_statements();
    let update = "for $n in /s/n[@x:k] let $new := <new x:j='0'><in/></new> return \
        (rename node $n as 'm', rename node $n/@x:k as 'x:l', insert node $new into $n)";
    sandbox.run(&["update", "--ns", "auto", update, "d", "--in-place"]).ok();
    for (file, version, n) in [("d/a.xml", 2, 1), ("d/b.xml", 8, 2)] {
        let expected = format!(
            "<s xmlns='urn:v{version}' xmlns:x='urn:x{version}'><m x:l='{n}'>{n}<new x:j=\"0\"><in/></new></m></s>"
        );
        assert_eq!(sandbox.read(file), expected);
    }

    sandbox.write("log.xml", "<log><plain/><event xmlns='urn:log'/></log>");
    for (content, written) in [
        ("<id/>", "<id/>"),
        ("<id xmlns=''/>", "<id xmlns=\"\"/>"),
        ("//plain", "<plain xmlns=\"\"/>"),
    ] {
        let update = format!("insert node {content} into //event");
        let expected = format!("<log><plain/><event xmlns='urn:log'>{written}</event></log>");
        assert_eq!(sandbox.run(&["update", "--ns", "auto", &update, "log.xml"]).ok(), expected);
    }
}

#[test]
fn a_name_that_matches_nothing_gets_the_one_that_was_meant() {
    let sandbox = Sandbox::new();
    let person = "<person id='1' x:born='2'><CreditCard/><address/><a/><x:tag/></person>";
    let document =
        format!("<all xmlns:x='urn:x'>{person}{person}<log><e xmlns='urn:log'/></log></all>");
    sandbox.write("a.xml", document);
    in_every_cache_state(&sandbox, "a.xml", |options| {
        for (command, expression, note) in [
            (
                "update",
                "delete node //creditcard",
                "creditcard matches nothing; did you mean CreditCard?",
            ),
            ("query", "//person[adress]", "adress matches nothing; did you mean address?"),
            ("query", "count(//person/@ID)", "@ID matches nothing; did you mean @id?"),
            (
                "query",
                "(//person)[1]/following::adress",
                "adress matches nothing; did you mean address?",
            ),
            (
                "query",
                "count(/all/log/e)",
                "e matches nothing, as the input uses the namespace urn:log: add --ns auto, or --ns =urn:log",
            ),
            (
                "query",
                "//tag",
                "tag matches nothing, as the input has it in the namespace urn:x: write *:tag, or x:tag with --ns auto",
            ),
            (
                "query",
                "//@born",
                "@born matches nothing, as the input has it in the namespace urn:x: write @*:born, or @x:born with --ns auto",
            ),
            ("query", "/all/persn/persons", "persn matches nothing; did you mean person?"),
            ("query", "//address/ancestor::Person", "Person matches nothing; did you mean person?"),
            (
                "query",
                "copy $all := . modify delete node $all//adress return $all",
                "adress matches nothing; did you mean address?",
            ),
            ("query", "//address, //addresses, //b, //tug, //unknown, //person[@id = 7]", ""),
            ("query", "<adress><x/></adress>/self::adress/x, count(//person)", ""),
        ] {
            let outcome =
                sandbox.run(&[&[command, expression, "a.xml"], options].concat()).ends(0, &[]);
            let notes: Vec<_> =
                outcome.stderr.lines().filter(|line| line.contains("match")).collect();
            let expected = Vec::from_iter((!note.is_empty()).then(|| format!("note: {note}")));
            assert_eq!(notes, expected, "{expression} with {options:?}");
        }
    });
}

#[test]
fn a_note_costs_no_pass_and_comes_from_a_pipe_and_a_workload_too() {
    let sandbox = Sandbox::new();
    let query = ["query", "//Name", "--stats", "stats.json"];
    sandbox.pipe(&query, &sandbox.read("shop.xml")).ends(0, &["did you mean name?"]);
    assert!(sandbox.read("stats.json").contains("\"passes\": 1"));

    let steps = "[[step]]\nupdate = 'for $n in //name return (rename node $n as \"names\")'\n\
        [[step]]\nquery = '//names, //Item'";
    sandbox.write("w.toml", format!("input = 'shop.xml'\n{steps}"));
    let outcome =
        sandbox.run(&["run", "w.toml"]).ends(0, &["Item matches nothing; did you mean item?"]);
    assert_eq!(outcome.stderr.matches("nothing").count(), 1);
}
