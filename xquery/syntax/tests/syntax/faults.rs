//! What invalid queries are told.

#[test]
fn faults_have_a_code_a_place_and_a_cause() {
    for (query, code, place, message) in [
        ("", "XPST0003", "", "expected an expression, found the end of the query"),
        ("f(1 2)", "XPST0003", "2", "expected `,` or `)`, found `2`"),
        ("for $a in b retrun c", "XPST0003", "retrun", "`return`"),
        ("if (a) then b", "XPST0003", "", "else ()"),
        ("1 + if (a) then b else c", "XPST0003", "if", "parentheses"),
        ("1 = 2 != 3", "XPST0003", "!=", "parentheses"),
        ("a or 1 to 2 to 3", "XPST0003", "to", "parentheses"),
        ("10div 3", "XPST0003", "10div", "a space"),
        ("/ * 5", "XPST0003", "5", "an operator"),
        ("namespace::a", "XPST0003", "namespace", "no axis"),
        ("declare function text() {1}; 1", "XPST0003", "text", "prefix"),
        ("1 (: (: :)", "XPST0003", "(:", "no closing"),
        ("'a''", "XPST0003", "'", "no closing"),
        ("'a & b'", "XPST0003", "&", "&amp;"),
        ("'&nbsp;'", "XPST0003", "&nbsp;", "unknown reference"),
        ("'\u{1}'", "XPST0003", "\u{1}", "U+0001"),
        ("<a><b/>", "XPST0003", "<a", "</a>"),
        ("<a>}</a>", "XPST0003", "}", "}}"),
        ("<a b='1'c='2'/>", "XPST0003", "c", "a space"),
        ("<a b='<'/>", "XPST0003", "<", "&lt;"),
        ("<!--a--->", "XPST0003", "a--->", "`-`"),
        ("<?XML a?>", "XPST0003", "XML", "cannot be named"),
        ("insert node a in b", "XPST0003", "in", "`into`"),
        ("module namespace a = 'a'; 1", "XPST0003", "1", "no query body"),
        (
            "declare option a 'b'; declare base-uri 'c'; 1",
            "XPST0003",
            "declare base-uri 'c'",
            "before",
        ),
        ("'&#0;'", "XQST0090", "&#0;", "not a character"),
        ("'&#99999999999;'", "XQST0090", "&#99999999999;", "not a character"),
        ("<a></b>", "XQST0118", "b", "</a>"),
        ("<a xmlns='{1}'/>", "XQST0022", "xmlns='{1}'", "literal"),
        ("<a xmlns:p='a' xmlns:p='b'/>", "XQST0071", "xmlns:p='b'", "twice"),
        ("a/namespace-node()", "XQST0134", "namespace-node()", "axis"),
        ("xquery version '4.0'; 1", "XQST0031", "'4.0'", "3.1"),
        ("xquery encoding '8'; 1", "XQST0087", "'8'", "encoding"),
        ("processing-instruction('a b')", "XPTY0004", "'a b'", "target"),
    ] {
        let error = xcleave_syntax::parse(query).expect_err(query);
        assert_eq!((error.code, &query[error.span.range()]), (code, place), "{query}");
        assert!(error.message.contains(message), "{query}: {error}");
    }
}
