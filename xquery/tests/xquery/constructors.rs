//! Direct and computed node constructors.

use crate::support::check;

#[test]
fn content_is_joined_and_copied() {
    check(&[
        ("<a b='x{1, 2}{3}'>{1, 2}{3} <c/> t </a>", r#"<a b="x1 23">1 23<c/> t </a>"#),
        ("declare boundary-space preserve; <a> <b/> </a>", "<a> <b/> </a>"),
        (
            "element { 'a' } { attribute b { [1, 2] }, document { <c/> }, text { () } }",
            r#"<a b="1 2"><c/></a>"#,
        ),
        ("count(text { () }), count(text { [] }), count(text { '' })", "0 0 1"),
        ("comment { 1, 2 }, processing-instruction { ' p ' } { '  d' }", "<!--1 2--> <?p d?>"),
        ("let $b := <b/> return <a>{ $b }</a>/b is $b", "false"),
        ("let $all := (1, 2) ! <a/> return $all[1] is $all[2]", "false"),
    ]);
}

#[test]
fn names_are_resolved_where_they_are_written() {
    check(&[
        (
            "<a xmlns='urn:d'>{ element { 'b' } { attribute { 'c' } {} } }</a>",
            r#"<a xmlns="urn:d"><b c=""/></a>"#,
        ),
        ("<a b='{ namespace-uri(<p:c/>) }' xmlns:p='urn:p'/>/@b", "urn:p"),
        ("element { 'Q{urn:q}b' } {}", r#"<b xmlns="urn:q"/>"#),
        ("<a>{ namespace p { 'urn:p' } }</a>", r#"<a xmlns:p="urn:p"/>"#),
        ("name(attribute Q{http://www.w3.org/XML/1998/namespace}lang {})", "xml:lang"),
        ("<a xmlns:p='urn:p'/>, <p:b/>", "XPST0081"),
    ]);
}

#[test]
fn ill_formed_nodes_are_refused() {
    check(&[
        ("<a b='' b=''/>", "XQST0040"),
        ("<a xmlns:xml='urn:x'/>", "XQST0070"),
        ("<a xmlns:p=''/>", "XQST0085"),
        ("element { 'p:a' } {}", "XQDY0074"),
        ("element { 1 } {}", "XPTY0004"),
        ("element { QName('urn:x', 'xml:a') } {}", "XQDY0096"),
        ("attribute xmlns {}", "XQDY0044"),
        ("comment { 'a-' }", "XQDY0072"),
        ("processing-instruction p { '?>' }", "XQDY0026"),
        ("processing-instruction XmL {}", "XQDY0064"),
        ("processing-instruction { 'a:b' } {}", "XQDY0041"),
        ("namespace p { '' }", "XQDY0101"),
    ]);
}
