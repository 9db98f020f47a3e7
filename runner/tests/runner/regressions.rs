//! Queries whose answers a split can easily get wrong.

use crate::agreement::check;

const DOCUMENT: &str = "<r><g><a n='1'><b>1</b></a><a n='2'><b>2</b><a n='3'><b>3</b></a></a></g><g><a n='x'><b>4</b></a></g></r>";

#[test]
fn known_answers() {
    let cases = [
        ("(//a)[position() le 2 and last() > 3]/@n", "1 2"),
        (
            "declare variable $d := /; declare function local:g() { $d/r/g/a/@n }; declare function local:f() { local:g() }; local:f(), local:f()",
            "1 2 x 1 2 x",
        ),
        ("(:skips:) (//a[xs:integer(@n) > 1]/b)[1]/string()", "2"),
        ("(:skips:) (//a[xs:integer(@n) > 1]/@n | //b)[2]/string()", "2"),
        ("declare variable $v := //a[xs:integer(@n) > 0]; try { count($v) } catch * { 0 }", "FORG0001"),
        ("/r/g/a[1]/@n", "1 x"),
        ("/r/g/a[last()]/@n", "2 x"),
        ("//a[last()]/@n", "2 3 x"),
        ("//a[2]//b/string()", "2 3"),
        ("tail(//a)//b/text()", "2 3 4"),
        ("try { //a/xs:integer(@n) } catch err:FORG0001 { 'caught' }", "caught"),
        ("reverse(//b)/text(), reverse(//b/text())", "1 2 3 4 4 3 2 1"),
    ];
    for (query, expected) in cases {
        let outcome = check(&[DOCUMENT.into()], query).unwrap_or_else(|report| panic!("{query}\n{report}")).outcome;
        assert_eq!(outcome.map_or_else(|code| code, |text| text.trim().replace('\n', " ")), expected, "{query}");
    }
}
