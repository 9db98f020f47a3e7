//! The exact bytes that updates write.

use xcleave_combiner::splice::{ChangeKind, Sample};

use super::Source;

const DEFAULTS: &str = "<!DOCTYPE r [<!ATTLIST a d CDATA 'x'>]>";
const ENTITIES: &str = "<!DOCTYPE r [<!ENTITY m \"s<a  k='1'/>t\"><!ENTITY t 'text'>]>";

fn assert_updates(prolog: &str, cases: &[(&str, &str, &str)]) {
    for (before, update, after) in cases {
        let text = format!("{prolog}{before}");
        let source = Source::new(&text);
        for step in [1, usize::MAX] {
            let (_, written) = source.update(&source.tree(), update, step).expect(update);
            assert_eq!(written, format!("{prolog}{after}"), "{update}");
        }
    }
}

#[test]
fn only_the_named_bytes_change() {
    assert_updates(
        "\u{FEFF}<?xml version='1.0'?>\r\n",
        &[
            (
                "<r\r\n a = '1' ><b></b\t></r >",
                "rename node /r as 'long'",
                "<long\r\n a = '1' ><b></b\t></long >",
            ),
            (
                "<r a = '1' b='2'/>",
                "replace value of node //@a with '\"''<'",
                "<r a = '\"&apos;&lt;' b='2'/>",
            ),
            ("<r a = '1'\n b='2' />", "rename node //@a as 'c', delete node //@b", "<r c = '1' />"),
            ("<r\ta='1' />", "replace node //@a with <e x='' y='2'/>/@*", "<r\tx=\"\" y=\"2\" />"),
            ("<r a='1' />", "insert node attribute b {'&#10;'} into /r", "<r a='1' b=\"&#xA;\" />"),
            ("<r />", "insert node <a/> into /r, rename node /r as 's'", "<s ><a/></s>"),
            ("<r/>", "replace value of node /r with ''", "<r/>"),
            ("<r>a<b/></r>", "replace value of node /r with '', delete node //b", "<r></r>"),
            (
                "<r>&#65;<![CDATA[<]]><b/></r>",
                "replace value of node //text() with '&amp;'",
                "<r>&amp;<b/></r>",
            ),
            (
                "<r><?p\t d ?><?q?></r>",
                "rename node /r/node()[1] as 'n', replace value of node /r/node()[2] with 'v'",
                "<r><?n\t d ?><?q v?></r>",
            ),
            (
                "<r><a/></r>",
                "insert node 1 as last into /r, insert node 2 into /r, insert node 3 after //a, insert node 4 as first into /r, insert node 5 before //a, replace node //a with 6",
                "<r>456321</r>",
            ),
            (
                "<r/>\n",
                "insert node <!--a--> as first into /, insert node <?z?> into /",
                "<!--a--><r/>\n<?z?>",
            ),
            ("<r><a/></r>", "replace node /r with //a", "<a/>"),
            ("<r/>", "delete node <a><b/></a>/b", "<r/>"),
        ],
    );
}

#[test]
fn new_neighbours_do_not_fuse() {
    assert_updates(
        "",
        &[
            ("<r>]]<a/>></r>", "delete node //a", "<r>]]<![CDATA[]]>></r>"),
            ("<r>]<a/>]<a/>></r>", "delete node //a", "<r>]]<![CDATA[]]>></r>"),
            ("<r><a/>]></r>", "replace node //a with ']'", "<r>]<![CDATA[]]>]></r>"),
            ("<r>\r<a/>\n</r>", "delete node //a", "<r>\r<![CDATA[]]>\n</r>"),
            ("<r>\r</r>", "insert node '&#10;' into /r", "<r>\r<![CDATA[]]>\n</r>"),
            ("\r<!---->\n<r/>", "delete node /comment()", "\r\n<r/>"),
        ],
    );
}

#[test]
fn untouched_names_keep_their_namespaces() {
    assert_updates(
        "",
        &[
            (
                "<r xmlns='u'/>",
                "insert node (<a/>, <b xmlns='u'/>) into /*",
                "<r xmlns='u'><a xmlns=\"\"/><b/></r>",
            ),
            (
                "<r><a><b/></a><c xmlns='v'/></r>",
                "rename node /r as QName('u', 's'), insert node <n><o/></n> after //a",
                "<s xmlns=\"u\"><a xmlns=\"\"><b/></a><n xmlns=\"\"><o/></n><c xmlns='v'/></s>",
            ),
            (
                "<r><a/></r>",
                "for $e in //* return rename node $e as QName('u', name($e))",
                "<r xmlns=\"u\"><a/></r>",
            ),
            (
                "<r><a/></r>",
                "for $e in //* return rename node $e as QName('u', 'p:e')",
                "<p:e xmlns:p=\"u\"><p:e/></p:e>",
            ),
            (
                "<r xmlns='u'><a xmlns=''/></r>",
                "rename node //a as QName('v', 'a')",
                "<r xmlns='u'><a xmlns='v'/></r>",
            ),
        ],
    );
}

#[test]
fn only_the_reference_or_tag_with_a_target_is_expanded() {
    assert_updates(
        ENTITIES,
        &[
            ("<r>&t;&m;&m;</r>", "delete node (//@k)[2]", "<r>&t;&m;s<a/>t</r>"),
            (
                "<r>&t;&m;&m;&t;</r>",
                "replace value of node /r/text()[2] with '-'",
                "<r>&t;s<a  k='1'/>-<a  k='1'/>t&t;</r>",
            ),
        ],
    );
    assert_updates(
        DEFAULTS,
        &[
            (
                "<r><a/><a/></r>",
                "replace value of node (//@d)[2] with 'y'",
                "<r><a/><a d=\"y\"/></r>",
            ),
            ("<r><a/></r>", "rename node //a as 'b'", "<r><b d=\"x\"/></r>"),
            ("<r><a/></r>", "rename node //a as 'b', delete node //@d", "<r><b/></r>"),
        ],
    );
}

const TYPES: &str = "<!DOCTYPE r [<!ATTLIST a s NMTOKENS #IMPLIED><!ATTLIST c s IDREFS #IMPLIED>
    <!ATTLIST g d CDATA 'x'><!ATTLIST l q:t CDATA 'x'><!ENTITY t ' x '>]>";

#[test]
fn a_new_name_keeps_the_values_of_typed_attributes() {
    assert_updates(
        TYPES,
        &[
            (
                "<r><a s=' x  y ' k=' z '/></r>",
                "rename node //a as 'b'",
                "<r><b s='x y' k=' z '/></r>",
            ),
            ("<r><a s='&t;\n&#32;y'/></r>", "rename node //@s as 'k'", "<r><a k='x y'/></r>"),
            ("<r><a s='&#120;\ty'/></r>", "rename node //a as 'b'", "<r><b s='&#120;\ty'/></r>"),
            ("<r><a s=' x '/></r>", "rename node //a as 'c'", "<r><c s=' x '/></r>"),
            ("<r xml:id=' x '/>", "rename node //@xml:id as 'id'", "<r id='x'/>"),
            ("<r><b/></r>", "rename node //b as 'g'", "<r><g/></r>"),
            ("<r><b s='x y'/></r>", "rename node //b as 'a'", "<r><a s='x y'/></r>"),
            (
                "<r><a s='x'/></r>",
                "rename node //a as 'b', replace value of node //@s with ' y '",
                "<r><b s=' y '/></r>",
            ),
            (
                "<r><b/></r>",
                "rename node //b as 'g', insert node attribute d {'y'} into //b",
                "<r><g d=\"y\"/></r>",
            ),
        ],
    );
}

#[test]
fn what_the_dtd_would_change_is_refused() {
    let text = format!("{TYPES}<r><a s='x' k=' y'/><b s='x  y'/><c/></r>");
    let source = Source::new(&text);
    for (update, cause) in [
        ("rename node //b as 'a'", "single spaces"),
        ("delete node //a/@s, rename node //@k as 's'", "single spaces"),
        ("rename node //@k as 'xml:id'", "single spaces"),
        ("replace value of node //a/@s with 'x '", "single spaces"),
        ("replace node //a/@s with //b/@s", "single spaces"),
        ("insert node //b/@s into //c", "single spaces"),
        ("insert node <n><a s=' x'/></n> into /r", "single spaces"),
        ("replace node //c with <c s=' x'/>", "single spaces"),
        ("rename node //c as 'l'", "prefix is not bound"),
        ("insert node <l/> into /r", "prefix is not bound"),
    ] {
        let error = source.update(&source.tree(), update, 1).expect_err(update);
        assert!(error.is("XUDY0021") && error.message().contains(cause), "{update}: {error}");
    }
}

#[test]
fn namespaces_that_the_dtd_gives_do_not_capture_new_names() {
    assert_updates(
        "<!DOCTYPE r [<!ATTLIST s xmlns CDATA 'u'><!ATTLIST t xmlns:p CDATA 'u' p:k CDATA 'x'>
        <!ATTLIST v xmlns:p CDATA 'u'>]>",
        &[
            ("<r><a/></r>", "rename node //a as 's'", "<r><s xmlns=\"\"/></r>"),
            ("<r><a/></r>", "rename node //a as QName('w', 's')", "<r><s xmlns=\"w\"/></r>"),
            ("<r/>", "insert node <n><s/></n> into /r", "<r><n><s xmlns=\"\"/></n></r>"),
            ("<r xmlns='u'/>", "insert node <s xmlns='u'/> into /*", "<r xmlns='u'><s/></r>"),
            ("<r/>", "insert node <t/> into /r", "<r><t/></r>"),
            (
                "<r xmlns:p='w'><a><p:b/></a></r>",
                "rename node //a as 'v'",
                "<r xmlns:p='w'><v xmlns:p=\"w\"><p:b/></v></r>",
            ),
            (
                "<r xmlns:p='w'><a/></r>",
                "replace node //a with <v><p:b xmlns:p='w'/></v>",
                "<r xmlns:p='w'><v xmlns:p=\"w\"><p:b/></v></r>",
            ),
        ],
    );
}

#[test]
fn a_result_that_no_file_can_hold_is_refused() {
    let text = format!("<!--c-->{DEFAULTS}<r><a d='y'/></r>");
    let source = Source::new(&text);
    for (update, cause) in [
        ("delete node /r", "no root"),
        ("insert node <s/> after /r", "more than one root"),
        ("replace node /r with (<s/>, <t/>)", "more than one root"),
        ("insert node 'text' into /", "text outside"),
        ("delete node /r, insert node <s/> as first into /", "before its DOCTYPE"),
        ("delete node //@d", "default"),
    ] {
        let error = source.update(&source.tree(), update, 1).expect_err(update);
        assert!(error.is("XUDY0021") && error.message().contains(cause), "{update}: {error}");
    }
}

#[test]
fn the_summary_has_the_changes_that_took_effect() {
    let source = Source::new("<r><a>\n<b/></a><c>old</c></r>");
    let update = "delete node (//a, //b), replace value of node //c with 'new',
                  for $n in 1 to 2 return insert node $n into /r";
    let (summary, _) = source.update(&source.tree(), update, usize::MAX).unwrap();
    assert_eq!(ChangeKind::ALL.map(|kind| summary.count(kind)), [2, 1, 0, 1, 0]);
    let sample = |kind, offset, old: &str, new: &str| Sample {
        kind,
        offset,
        old: old.into(),
        new: new.into(),
    };
    assert_eq!(
        summary.samples(),
        [
            sample(ChangeKind::Delete, 3, "<a>…", ""),
            sample(ChangeKind::ReplaceValue, 18, "old", "new"),
            sample(ChangeKind::Insert, 25, "", "12"),
        ]
    );
}

#[test]
fn a_source_that_has_changed_is_an_error() {
    let tree = Source::new("<r>text<a></a></r>").tree();
    for changed in ["<r/>", "<r>textéééééé</r>", "<r>texéa<b/>bbbb</r>", "<r>text<a>bbbb</a></r>"]
    {
        assert!(
            Source::new(changed).update(&tree, "rename node //a as 'b'", 1).is_err(),
            "{changed}"
        );
    }
}
