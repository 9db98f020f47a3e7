//! Sequence types, casts and conversion.

use xcleave_xquery::SequenceType;

use crate::support::check;

#[test]
fn values_match_types() {
    let cases = [
        ("1", "xs:decimal", true),
        ("1", "xs:double", false),
        ("1 to 1000000000", "xs:numeric+", true),
        ("()", "item()+", false),
        ("()", "empty-sequence()", true),
        ("<a/>", "element(a, xs:anyType)", true),
        ("<a/>", "element(*, xs:string)", false),
        ("attribute a {}", "attribute(a, xs:untypedAtomic)", true),
        ("document { <!---->, <a/> }", "document-node(element(a))", true),
        ("document { <a/>, <a/> }", "document-node(element(a))", false),
        ("map { 1: 'a' }", "map(xs:integer, xs:string)", true),
        ("map { 1: 'a' }", "function(xs:int) as xs:string", false),
        ("map { 1: 'a' }", "function(xs:int) as xs:string?", true),
        ("[1, ()]", "array(xs:integer)", false),
        ("[1, ()]", "function(*)", true),
        ("name#1", "function(element()) as xs:anyAtomicType", true),
        ("name#1", "function(item()) as xs:string", false),
    ];
    for (value, expected, matches) in cases {
        check(&[(&format!("({value}) instance of {expected}"), &matches.to_string())]);
    }
}

#[test]
fn subtypes_are_ordered() {
    let ascending = [
        ("xs:error", "element()"),
        ("empty-sequence()", "xs:int?"),
        ("xs:int+", "xs:numeric*"),
        ("element(a, xs:untyped)", "element(a)"),
        ("element(*, xs:anyType)", "element()"),
        ("document-node(element(a))", "document-node(element())"),
        ("map(xs:int, text())", "function(xs:string) as node()?"),
        ("array(text())", "array(*)"),
        ("function(item()) as xs:int", "function(node()) as xs:long"),
    ];
    for (narrow, wide) in ascending {
        let (narrow, wide) =
            (SequenceType::parse(narrow).unwrap(), SequenceType::parse(wide).unwrap());
        assert!(narrow.is_subtype_of(&wide) && !wide.is_subtype_of(&narrow), "{narrow} and {wide}");
        assert_eq!(SequenceType::parse(&narrow.to_string()).unwrap(), narrow);
    }
}

#[test]
fn casts_check_their_operand_and_target() {
    check(&[
        ("<a> 7 </a> cast as xs:byte, () cast as xs:byte?, xs:byte(())", "7"),
        ("() cast as xs:byte", "XPTY0004"),
        (
            "'x' castable as xs:byte, (1, 2) castable as xs:byte, [1] castable as xs:byte",
            "false false true",
        ),
        ("error() castable as xs:byte", "FOER0000"),
        ("if (1) then 1 else xs:byte('x')", "1"),
        ("count(xs:NMTOKENS(' a  b ')), '' castable as xs:IDREFS", "2 false"),
        (
            "<a xmlns:p='urn:p'>{ namespace-uri-from-QName(xs:QName('p' || ':x')) }</a>/string()",
            "urn:p",
        ),
        ("1 cast as xs:anyAtomicType", "XPST0080"),
        ("1 cast as xs:untyped", "XQST0052"),
        ("1 instance of xs:NMTOKENS", "XPST0051"),
        ("1 instance of schema-element(a)", "XPST0008"),
        ("1 treat as xs:string", "XPDY0050"),
    ]);
}

#[test]
fn arguments_are_converted() {
    let through =
        |expected: &str, value: &str| format!("function($a as {expected}) {{ $a }}({value})");
    check(&[
        (&(through("xs:double", "1") + " instance of xs:double"), "true"),
        (&(through("xs:numeric", "<a>1</a>") + " instance of xs:double"), "true"),
        (&(through("xs:string", "xs:anyURI('u')") + " instance of xs:string"), "true"),
        (&through("xs:integer+", "[<a>1</a>, [2]]"), "1 2"),
        (&through("xs:decimal", "1e0"), "XPTY0004"),
        (&through("xs:integer", "1 to 1000000000"), "XPTY0004"),
        (&through("xs:QName", "<a>b</a>"), "XPTY0117"),
        (&through("function() as item()", "name#1"), "XPTY0004"),
        (&(through("function(xs:int) as xs:string", "abs#1") + "(xs:int(1))"), "XPTY0004"),
    ]);
}
