//! The records that `xcleave export` guesses, and what it says of them.

use crate::sandbox::Sandbox;

/// Asserts the guessed path and what is said to be left out, for a folder and for the same documents in one stream.
#[track_caller]
fn check(documents: &[String], path: &str, left_out: &str) {
    let sandbox = Sandbox::new();
    for (number, document) in documents.iter().enumerate() {
        sandbox.write(&format!("in/{number}.xml"), document);
    }
    for outcome in [
        sandbox.run(&["export", "in"]),
        sandbox.pipe(&["export", "--multi-doc"], &documents.concat()),
    ] {
        let notes = outcome.ends(0, &[&format!("the records are {path} (")]).stderr;
        let said = notes.lines().find_map(|line| Some(line.split_once("left out: ")?.1));
        assert_eq!(said.unwrap_or(""), left_out);
    }
}

fn several(document: impl Fn(usize) -> String) -> Vec<String> {
    (0..4).map(document).collect()
}

#[test]
fn the_guess_is_printed() {
    let sandbox = Sandbox::new();
    for (document, path) in [
        ("<s><head><m/><m/></head><r><a>one</a><a>two</a></r><r><a>three</a></r></s>", "/s/r ("),
        ("<s><x><i>1</i></x><y><i>2</i><i>3</i></y></s>", "/s/*/i ("),
        ("<s><a k='1'/><a k='2'/><b k='3'/><b k='4'/><c k='5'/></s>", "/s/* ("),
        ("<s><m v='1'/><a k='1'/><a k='2'/><b k='3'/><b k='4'/></s>", "/s/a | /s/b ("),
        ("<s><only><a>1</a></only></s>", "/s/only ("),
        ("<s><a>1</a><b>2</b></s>", "/s ("),
    ] {
        sandbox.pipe(&["export"], document).ends(0, &[&format!("the records are {path}")]);
    }
}

#[test]
fn what_is_left_out_is_named_and_counted() {
    let books = "<book><title>A title that is long enough</title></book>".repeat(500);
    let library = format!("<lib v='1'><head/>{books}<lost>1</lost>stray<lost>2</lost></lib>");
    let notes = Sandbox::new().pipe(&["export"], &library).ends(0, &["500 records, 99% of"]).stderr;
    assert!(!notes.contains("100%"), "{notes}");
    check(&[library], "/lib/book", "lib/@v (1), head (1), lost (2), lib/text() (1)");
    let schema =
        "xmlns:s='http://www.w3.org/2001/XMLSchema-instance' s:schemaLocation='a b' version='1'";
    let group = format!("<S {schema}><G id='g1' version='x'>{books}</G></S>");
    check(&[group], "/S/G/book", "G/@id (1), G/@version (1)");
    let shelves =
        format!("<lib><a><sign/>{books}</a><b><sign/>{books}</b><desk><pen/></desk></lib>");
    check(&[shelves], "/lib/*/book", "sign (2), desk (1)");
}

#[test]
fn each_of_many_documents_is_a_record_unless_its_root_only_wraps_them() {
    let lines = |count| "<line><sku>a</sku></line>".repeat(count);
    check(&several(|n| format!("<order id='{n}'>{}</order>", lines(200))), "/order", "");
    check(&several(|n| format!("<order id='{n}'>{}</order>", lines(1))), "/order", "");
    check(&several(|_| format!("<order><to>Ann</to>{}</order>", lines(30))), "/order", "");
    check(&several(|_| format!("<set version='2'>{}</set>", lines(3))), "/set/line", "");
    check(&several(|_| format!("<set>{}</set>", lines(1))), "/set/line", "");
    check(
        &several(|n| format!("<set>{}{}</set>", lines(3), "<gone/>".repeat(n / 3))),
        "/set/line",
        "gone (1)",
    );
    check(
        &several(|_| format!("<dump><site>x</site>{}</dump>", lines(200))),
        "/dump/line",
        "site (4)",
    );
}

#[test]
fn a_patent_or_a_letter_is_one_record() {
    let paragraphs = "<p>The lever <b>10</b> turns about its axis.</p>".repeat(150);
    let claims = "<claim><claim-text>A lever.</claim-text></claim>".repeat(20);
    let patent = |n| {
        format!(
            "<grant><data><number>{n}</number></data><description>{paragraphs}</description><claims>{claims}</claims></grant>"
        )
    };
    check(&[patent(1)], "/grant", "");
    check(&several(patent), "/grant", "");

    let tei = |body: &str| {
        format!(
            "<TEI><teiHeader><title>T</title></teiHeader><text><body>{body}</body></text></TEI>"
        )
    };
    let novel = tei(&format!("<div>{paragraphs}</div>").repeat(3));
    check(&[tei(&paragraphs)], "/TEI", "");
    check(&several(|_| novel.clone()), "/TEI", "");
    check(&[novel], "/TEI/text/body/div", "teiHeader (1)");
    check(
        &[tei(&"<entry><orth>a</orth></entry>".repeat(9))],
        "/TEI/text/body/entry",
        "teiHeader (1)",
    );
}

#[test]
fn the_records_of_xbrl_are_its_facts() {
    let contexts =
        "<x:context id='c'><x:period><x:instant>2023-09-30</x:instant></x:period></x:context>"
            .repeat(200);
    let facts: String =
        (0..100).map(|n| format!("<g:Item{n} contextRef='c'>{n}</g:Item{n}>")).collect();
    let filing = format!(
        "<x:xbrl xmlns:x='urn:x' xmlns:g='urn:g' xmlns:d='urn:d'>{contexts}<x:unit id='u'/><d:Name contextRef='c'>A</d:Name>{facts}</x:xbrl>"
    );
    check(&[filing], "/xbrl/Name | /xbrl/g:*", "x:context (200), x:unit (1)");
}

#[test]
fn the_records_of_a_property_list_are_dictionaries() {
    let entry =
        "<dict><key>Name</key><string>A song</string><key>Year</key><integer>1999</integer></dict>";
    let tracks = format!("<key>1</key>{entry}").repeat(9);
    let library = format!(
        "<plist><dict><key>Tracks</key><dict>{tracks}</dict><key>Lists</key><array>{entry}{entry}</array></dict></plist>"
    );
    check(&[library], "/plist/dict/dict/dict", r#"key (11: "Tracks", "Lists", …), array (1)"#);
    check(&[format!("<plist><array>{}</array></plist>", entry.repeat(2))], "/plist/array/dict", "");
    check(&[format!("<plist>{entry}</plist>")], "/plist/dict", "");
    check(&several(|_| format!("<plist version='1.0'>{entry}</plist>")), "/plist/dict", "");
}
