//! The runner on small catalogs of our own: it must pass what is right, and above all fail what is wrong.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

const DOCUMENT: &str = "<list><n>1</n><n>2</n></list>";

struct Suite {
    folder: TempDir,
    catalog: &'static str,
}

impl Suite {
    /// One set, whose cases are named `c0`, `c1` and so on. Each is what precedes its query, the query, and its result.
    fn new(cases: &[(&str, &str, &str)]) -> Suite {
        let case = |(index, (setup, query, result)): (usize, &(&str, &str, &str))| {
            format!(
                "<test-case name='c{index}'>{setup}<test><![CDATA[{query}]]></test><result>{result}</result></test-case>"
            )
        };
        let cases: String = cases.iter().enumerate().map(case).collect();
        let catalog =
            "<catalog><environment name='list'><source role='.' file='list.xml'/></environment>
            <test-set name='own' file='set.xml'/></catalog>";
        Suite::of_files(&[
            ("catalog.xml", catalog),
            ("set.xml", &format!("<test-set>{cases}</test-set>")),
            ("list.xml", DOCUMENT),
            ("other.xml", DOCUMENT),
            ("m.xq", "module namespace m = 'urn:m'; declare variable $m:v := 3;"),
        ])
    }

    /// The first file is the catalog.
    fn of_files(files: &[(&'static str, &str)]) -> Suite {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            fs::write(folder.path().join(name), text).unwrap();
        }
        Suite { folder, catalog: files[0].0 }
    }

    /// Whether it succeeded, and what it printed.
    fn run(&self, options: &[&str]) -> (bool, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xcleave-conformance"));
        let output = command
            .current_dir(&self.folder)
            .args([self.catalog, "-v"])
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
        ("<not><assert>xs:integer($result) = 1</assert></not>", "2", "'x'"),
        ("<not><serialization-matches>b</serialization-matches></not>", "<a/>", "attribute a {}"),
        ("<error code='SENR0001'/>", "serialize(attribute a {})", "attribute a {}"),
        ("<assert-xml><![CDATA[<a/>]]></assert-xml>", "<a/>", "text { ' ' }, <a/>"),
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
        (
            "<environment><source role='$a' file='list.xml'/><source role='$b' file='other.xml'/></environment>
             <test update='true'>delete node $a//n[1], delete node $b//n[2]</test>",
            "$a//n + $b//n",
        ),
        ("<test update='true'>put(&lt;n>3&lt;/n>, 'put.xml')</test>", "number(doc('put.xml'))"),
    ];
    let suite = Suite::new(&table.map(|(setup, query)| (setup, query, "<assert-eq>3</assert-eq>")));
    suite.scores(&[], table.len(), 0, 0);
    suite.scores(&["--part-size", "1"], table.len(), 0, 0);
}

#[test]
fn skips_only_what_is_unsupported() {
    let skipped = [
        ("<dependency type='spec' value='XQ10 XP20+'/>", "1"),
        ("<dependency type='feature' value='staticTyping'/>", "1"),
        ("<dependency type='feature' value='serialization' satisfied='false'/>", "1"),
        ("<environment><source role='.' file='list.xml' validation='strict'/></environment>", "1"),
    ];
    let run = [
        ("<dependency type='spec' value='XP20 XQ10+'/>", "1"),
        ("<dependency type='feature' value='staticTyping' satisfied='false'/>", "1"),
        ("<dependency type='feature' value='unheard-of'/>", "1"),
        ("", "import schema 'urn:s'; 1"),
    ];
    let cases: Vec<_> = skipped
        .iter()
        .chain(&run)
        .map(|&(setup, query)| (setup, query, "<assert-empty/>"))
        .collect();
    Suite::new(&cases).scores(&[], 0, run.len(), skipped.len());
}

#[test]
fn the_environment_cannot_meet_an_assertion() {
    let case_blind = "<environment><collation default='true'
        uri='http://www.w3.org/2010/09/qt-fots-catalog/collation/caseblind'/></environment>";
    let cases = [
        (
            "<environment><source uri='urn:d' file='lost.xml'/></environment>",
            "doc('urn:d')",
            "<error code='FODC0002'/>",
        ),
        (
            "<module uri='urn:m' file='lost.xq'/>",
            "import module 'urn:m'; 1",
            "<error code='XQST0059'/>",
        ),
        (
            "<environment><param name='p' select='1 idiv 0'/></environment>",
            "1",
            "<error code='FOAR0001'/>",
        ),
        (case_blind, "'A'", "<assert-eq>'a'</assert-eq>"),
    ];
    Suite::new(&cases).scores(&[], 0, cases.len(), 0);
}

#[test]
fn a_set_that_cannot_be_read_ends_the_run() {
    for result in ["", "<all-of/>", "<assert-empty/><assert-true/>", "<assert-unheard-of/>"] {
        assert_eq!(Suite::new(&[("", "()", result)]).run(&[]), (false, String::new()), "{result}");
    }
}

#[test]
fn counts_every_case_of_the_xml_suite() {
    let passed = [
        "URI='good.xml' TYPE='valid' OUTPUT='canonical.xml'",
        "URI='good.xml' TYPE='invalid' EDITION='4 5'",
        "URI='bad.xml' TYPE='not-wf'",
    ];
    let failed = [
        "URI='good.xml' TYPE='valid' OUTPUT='good.xml'",
        "URI='good.xml' TYPE='not-wf'",
        "URI='bad.xml' TYPE='valid'",
        "URI='lost.xml' TYPE='not-wf'",
    ];
    let skipped = [
        "URI='bad.xml' TYPE='valid' VERSION='1.1'",
        "URI='bad.xml' TYPE='valid' RECOMMENDATION='NS1.1'",
        "URI='bad.xml' TYPE='valid' EDITION='1 2'",
        "URI='bad.xml' TYPE='valid' NAMESPACE='no'",
        "URI='bad.xml' TYPE='error'",
    ];
    let scores = [(&passed[..], [3, 0, 0]), (&failed, [0, 4, 0]), (&skipped, [0, 0, 5])];
    for (tests, [passed, failed, skipped]) in scores {
        let tests: String = tests.iter().map(|test| format!("<TEST ID='t' {test}/>")).collect();
        let suite = Suite::of_files(&[
            ("xmlconf.xml", &format!("<TESTSUITE>{tests}</TESTSUITE>")),
            ("good.xml", "<a y='2' x='1'/>"),
            ("canonical.xml", r#"<a x="1" y="2"></a>"#),
            ("bad.xml", "<a></b>"),
        ]);
        suite.scores(&[], passed, failed, skipped);
    }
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
fn check_notices_every_change_in_a_case() {
    let (pass, fail) = (("", "()", "<assert-empty/>"), ("", "1", "<assert-empty/>"));
    let skip = ("<dependency type='feature' value='staticTyping'/>", "()", "<assert-empty/>");
    let other_skip = ("<dependency type='xml-version' value='1.1'/>", "()", "<assert-empty/>");
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("expected.txt");
    let run = |cases: &[_], option| Suite::new(cases).run(&[option, file.to_str().unwrap()]).0;

    let cases = [fail, skip, pass, pass];
    assert!(run(&cases, "--update") && run(&cases, "--check"));
    let changes = [
        &[pass, skip, pass, pass][..],
        &[skip, skip, pass, pass],
        &[fail, skip, pass, fail],
        &[fail, skip, pass, skip],
        &[fail, pass, skip, pass],
        &[fail, other_skip, pass, pass],
        &[fail, skip, pass],
        &[fail, skip, pass, pass, pass],
    ];
    for changed in changes {
        assert!(!run(changed, "--check"), "{changed:?}");
    }

    let commented = fs::read_to_string(&file).unwrap().replace("failed c0", "failed c0 # a reason");
    fs::write(&file, commented).unwrap();
    assert!(run(&cases, "--check") && run(&[fail, fail], "--update"));
    let updated = fs::read_to_string(&file).unwrap();
    assert_eq!(updated, "passed 0 (00000000)\nfailed c0 # a reason\nfailed c1\n");
}

#[test]
fn filters_choose_cases_but_cannot_be_checked() {
    let suite = Suite::new(&[("", "1", "<assert-empty/>"), ("", "()", "<assert-empty/>")]);
    suite.scores(&["-s", "o*", "-c", "*1"], 1, 0, 0);
    assert!(!suite.run(&["-c", "*1", "--update", "expected.txt"]).0);
}
