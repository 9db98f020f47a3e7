//! The runner on small catalogs of our own: it must pass what is right, and above all fail what is wrong.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

const DOCUMENT: &str = "<list><n>1</n><n>2</n></list>";

struct Suite(TempDir);

impl Suite {
    /// One set, whose cases are named `c0`, `c1` and so on. Each is what precedes its query, the query, and its result.
    fn new(cases: &[(&str, &str, &str)]) -> Suite {
        let case = |(index, (setup, query, result)): (usize, &(&str, &str, &str))| {
            format!(
                "<test-case name='c{index}'>{setup}<test><![CDATA[{query}]]></test><result>{result}</result></test-case>"
            )
        };
        let cases: String = cases.iter().enumerate().map(case).collect();
        let catalog = "<catalog><environment name='list'><source role='.' file='list.xml'/></environment>
            <test-set name='own' file='set.xml'/><test-set name='absent' file='absent.xml'/></catalog>";
        let folder = tempfile::tempdir().unwrap();
        let module = "module namespace m = 'urn:m'; declare variable $m:v := 3;";
        let set = format!("<test-set>{cases}</test-set>");
        for (name, text) in
            [("catalog.xml", catalog), ("set.xml", &set), ("list.xml", DOCUMENT), ("m.xq", module)]
        {
            fs::write(folder.path().join(name), text).unwrap();
        }
        Suite(folder)
    }

    /// Whether it succeeded, and what it printed.
    fn run(&self, options: &[&str]) -> (bool, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xcleave-conformance"));
        let output = command
            .current_dir(&self.0)
            .args(["catalog.xml", "-v", "-s", "o*"])
            .args(options)
            .output()
            .unwrap();
        (output.status.success(), String::from_utf8(output.stdout).unwrap())
    }

    #[track_caller]
    fn scores(&self, options: &[&str], passed: usize, failed: usize, skipped: usize) {
        let (_, text) = self.run(options);
        assert!(
            text.ends_with(&format!("\n{passed} passed, {failed} failed, {skipped} skipped\n")),
            "{text}"
        );
    }
}

#[test]
fn judges_each_assertion_both_ways() {
    // An assertion, a query that meets it, and one that does not.
    let table = [
        ("<assert-eq>2</assert-eq>", "2.0", "(2, 2)"),
        ("<assert-eq>number('NaN')</assert-eq>", "0e0 div 0", "1"),
        ("<assert-eq>'a&amp;b'</assert-eq>", "'a&amp;b'", "'ab'"),
        ("<assert-deep-eq>1, 2</assert-deep-eq>", "1 to 2", "2, 1"),
        ("<assert-permutation>1, 1, 2</assert-permutation>", "1, 2, 1", "1, 2, 2"),
        ("<assert-true/>", "true()", "'true'"),
        ("<assert-false/>", "false()", "()"),
        ("<assert-empty/>", "()", "''"),
        ("<assert-count>2</assert-count>", "1, 2", "[1, 2]"),
        ("<assert-type>xs:integer+</assert-type>", "1", "1.0"),
        ("<assert>$result/b</assert>", "<a><b/></a>", "<a/>"),
        ("<assert-string-value>a 1</assert-string-value>", "'a', 1", "'a ', 1"),
        (
            "<assert-string-value normalize-space='true'>a  b</assert-string-value>",
            "' a b'",
            "'ab'",
        ),
        (
            "<assert-xml><![CDATA[<a y='2' x='1'></a>]]></assert-xml>",
            "<a x='1' y='2'/>",
            "<a x='1' y='2' xmlns:p='u'/>",
        ),
        (
            "<assert-xml ignore-prefixes='true'><![CDATA[<p:a xmlns:p='u'/>]]></assert-xml>",
            "<a xmlns='u'/>",
            "<a/>",
        ),
        ("<assert-xml file='list.xml'/>", DOCUMENT, "<list><n>1</n>{' '}<n>2</n></list>"),
        ("<error code='FOAR0001'/>", "1 idiv 0", "xs:int('x')"),
        ("<error code='*'/>", "error()", "1"),
        ("<error code='Q{u}e'/>", "error(QName('u', 'e'))", "error(QName('v', 'e'))"),
        ("<assert-serialization-error code='SENR0001'/>", "attribute a {}", "<a/>"),
        ("<serialization-matches flags='i'>A/></serialization-matches>", "<a/>", "<b/>"),
        ("<any-of><assert-true/><error code='FOER0000'/></any-of>", "error()", "false()"),
        (
            "<all-of><assert-count>1</assert-count><not><assert-eq>1</assert-eq></not></all-of>",
            "2",
            "1",
        ),
        ("<not><assert-true/></not>", "false()", "error()"),
    ];
    Suite::new(&table.map(|(result, right, _)| ("", right, result))).scores(&[], table.len(), 0, 0);
    Suite::new(&table.map(|(result, _, wrong)| ("", wrong, result))).scores(&[], 0, table.len(), 0);
}

#[test]
fn sets_up_each_environment() {
    let table = [
        ("<environment ref='list'/>", "sum(//n)"),
        ("<environment><source role='$d' file='list.xml'/></environment>", "sum($d//n)"),
        (
            "<environment><source uri='urn:d' file='list.xml'/></environment>",
            "sum(doc('urn:d')//n)",
        ),
        (
            "<environment><collection uri=''><source file='list.xml'/></collection></environment>",
            "sum(collection()//n)",
        ),
        (
            "<environment><collection uri='urn:c'><query>1 to 2</query></collection></environment>",
            "sum(collection('urn:c'))",
        ),
        (
            "<environment><resource uri='t' file='list.xml'/></environment>",
            "sum(parse-xml(unparsed-text('t'))//n)",
        ),
        (
            "<environment><param name='p' select='1 + 2'/></environment>",
            "declare variable $p external; $p",
        ),
        ("<environment><context-item select='3'/></environment>", "."),
        (
            "<environment><namespace prefix='p' uri='u:v'/></environment>",
            "string-length(namespace-uri(<p:a/>))",
        ),
        (
            "<environment><static-base-uri uri='u:v'/></environment>",
            "string-length(static-base-uri())",
        ),
        (
            "<environment><decimal-format NaN='3'/></environment>",
            "number(format-number(number('x'), '0'))",
        ),
        ("<module uri='urn:m' file='m.xq'/>", "import module namespace m = 'urn:m'; $m:v"),
        (
            "<environment ref='list'/><test update='true'>insert node &lt;n/> into /list</test>",
            "count(//n)",
        ),
    ];
    let suite = Suite::new(&table.map(|(setup, query)| (setup, query, "<assert-eq>3</assert-eq>")));
    suite.scores(&[], table.len(), 0, 0);
    suite.scores(&["--partitioned"], table.len(), 0, 0);
}

#[test]
fn skips_only_what_is_unsupported() {
    let skipped = [
        ("<dependency type='spec' value='XQ10 XP20+'/>", "1"),
        ("<dependency type='feature' value='staticTyping'/>", "1"),
        ("<dependency type='feature' value='serialization' satisfied='false'/>", "1"),
        ("<environment><source role='.' file='list.xml' validation='strict'/></environment>", "1"),
        ("", "import schema 'urn:s'; 1"),
    ];
    let run = [
        ("<dependency type='spec' value='XP20 XQ10+'/>", "1"),
        ("<dependency type='feature' value='staticTyping' satisfied='false'/>", "1"),
        ("<dependency type='feature' value='unheard-of'/>", "1"),
        ("", "'import schema'"),
    ];
    let cases: Vec<_> = skipped
        .iter()
        .chain(&run)
        .map(|&(setup, query)| (setup, query, "<assert-empty/>"))
        .collect();
    Suite::new(&cases).scores(&[], 0, run.len(), skipped.len());
}

#[test]
fn goes_on_after_a_case_that_hangs() {
    let endless = "declare function local:f($n) { local:f(1 - $n) }; local:f(0)";
    Suite::new(&[("", endless, "<assert-empty/>"), ("", "()", "<assert-empty/>")]).scores(
        &["--timeout", "3"],
        1,
        1,
        0,
    );
}

#[test]
fn holds_the_failures_to_the_known_ones() {
    let suite = Suite::new(&[("", "1", "<assert-empty/>"), ("", "()", "<assert-empty/>")]);
    let list = suite.0.path().join("known.txt");
    for (known, agrees) in [("", false), ("c0\nc1\n", false), ("c0 # a reason\nelsewhere\n", true)]
    {
        fs::write(&list, known).unwrap();
        assert_eq!(suite.run(&["--check", "known.txt"]).0, agrees, "{known}");
    }
    fs::write(&list, "c1\nelsewhere # a reason\n").unwrap();
    suite.run(&["--update", "known.txt"]);
    assert_eq!(fs::read_to_string(&list).unwrap(), "c0\nelsewhere # a reason\n");
    suite.scores(&["-c", "*1"], 1, 0, 0);
}
