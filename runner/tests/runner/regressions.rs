//! Queries whose answers a split can easily get wrong.

use xcleave_runner::{RunError, Settings};
use xcleave_xquery::compile;

use crate::agreement::{check, job, run};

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
        (
            "declare variable $v := //a[xs:integer(@n) > 0]; try { count($v) } catch * { 0 }",
            "FORG0001",
        ),
        ("/r/g/a[1]/@n", "1 x"),
        ("/r/g/a[last()]/@n", "2 x"),
        ("//a[last()]/@n", "2 3 x"),
        ("//a[2]//b/string()", "2 3"),
        ("tail(//a)//b/text()", "2 3 4"),
        ("try { //a/xs:integer(@n) } catch err:FORG0001 { 'caught' }", "caught"),
        (
            "for $x in /r/g/a return /r/g/a/a[@n = $x/b + 1]/..",
            r#"<a n="2"><b>2</b><a n="3"><b>3</b></a></a>"#,
        ),
        ("(for $x in /r/g/a return /r/g/a/a[@n = $x/b + 1]/..)/b/string()", "2"),
        (
            "/r/g/a/@n, let $f := function($b) { $b + 1 } return for $b in //b return $f($b)",
            "1 2 x 2 3 4 5",
        ),
        ("reverse(//b)/text(), reverse(//b/text())", "1 2 3 4 4 3 2 1"),
    ];
    for (query, expected) in cases {
        let outcome = check(&[DOCUMENT.into()], query)
            .unwrap_or_else(|report| panic!("{query}\n{report}"))
            .outcome;
        assert_eq!(
            outcome.map_or_else(|code| code, |text| text.trim().replace('\n', " ")),
            expected,
            "{query}"
        );
    }
}

/// Runs a query on some thousands of records, in a budget that holds only a few hundred.
fn in_little_memory(query: &str) -> Result<String, RunError> {
    let records: String =
        (1..=6000).map(|number| format!("<a n='{number}'><b>text</b></a>")).collect();
    let settings = Settings { part_size: 4 << 10, memory: 64 << 10, ..Settings::default() }
        .with_jobs(2.try_into().unwrap());
    let program = compile(query, &Default::default()).unwrap();
    run(job(program, &[format!("<r><g>{records}</g></r>")], &settings), false).map(|(text, _)| text)
}

#[test]
fn a_long_container_is_not_held() {
    let cases = [
        ("/r/g/a[last()]/@n", "6000"),
        ("/r/g/a[position() le 2]/@n", "1 2"),
        ("/r/count(.//b)", "6000"),
        ("reverse(//a)[1]/@n", "6000"),
        ("string-length(<s>{ string-join(//b, '+') }</s>)", "29999"),
        // One key has more rows than a worker may read, and the others have few.
        (
            "for $k in distinct-values(//a/(@n < 3)) return count(for $a in //a where ($a/@n < 3) = $k return <e/>)",
            "2 5998",
        ),
    ];
    for (query, expected) in cases {
        let found = in_little_memory(query).unwrap_or_else(|error| panic!("{query}: {error}"));
        assert_eq!(found.trim().replace('\n', " "), expected, "{query}");
    }
}

#[test]
fn a_subtree_that_is_too_large_names_its_expression() {
    let query = "sum(/r/g/a/string-length(b)), /r/g/string-length(.)";
    let Err(RunError::Memory { span: Some(span), .. }) = in_little_memory(query) else {
        panic!("it fits")
    };
    assert_eq!(&query[span.start as usize..span.end as usize], "string-length(.)");
}
