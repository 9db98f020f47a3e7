//! What valid queries parse to.

use xcleave_syntax::ast::{Content, ExprKind, ValuePart};

use crate::body;

/// The tree of a query without its spans.
fn shape(query: &str) -> String {
    let printed = format!("{:?}", body(query));
    let mut pieces = printed.split("Span {");
    let head = pieces.next().into_iter();
    head.chain(pieces.map(|piece| piece.split_once('}').unwrap().1)).collect()
}

#[test]
fn short_forms_mean_their_long_forms() {
    for (short, long) in [
        ("1 + 2 * 3 - 4", "(1 + (2 * 3)) - 4"),
        ("a or b and c = d || e to f", "a or (b and (c = (d || (e to f))))"),
        ("a | b except c", "a union (b except c)"),
        ("-a ! b / c", "-(a ! (b / c))"),
        ("- - -1", "-1"),
        ("-1 => f(2) => $g()", "$g(f(-1, 2))"),
        ("1 cast as t castable as t instance of t", "((1 cast as t) castable as t) instance of t"),
        ("4 treat as item() + - 5", "(4 treat as item()+) - 5"),
        ("//@a/..", "(/)/descendant-or-self::node()/attribute::a/parent::node()"),
        ("attribute(a)", "attribute::attribute(a)"),
        ("div div div", "child::div div child::div"),
        ("* * *", "(*) * (*)"),
        ("for/let/if/element", "child::for/child::let/child::if/child::element"),
        ("element div element", "(child::element) div (child::element)"),
        ("/ <= 1", "(/) <= 1"),
        ("?a?1?*", "((.?('a'))?(1))?*"),
        ("map{$m?a:b}", "map { ($m?a) : b }"),
        ("map{a:b:c}", "map { (a:b) : c }"),
        ("f(?, ?a)", "f(?, .?a)"),
        ("1(: a (: b :) ' :)+2", "1 + 2"),
        ("for $a in 1, $b in 2 return 3", "for $a in 1 for $b in 2 return 3"),
        ("<!--a-->, <?p  b ?>", "comment {'a'}, processing-instruction p {'b '}"),
        ("delete nodes a, b", "(delete node a), b"),
        ("-a transform with {} => f()", "f((-a) transform with {()})"),
        ("Q{ a&#32;\n b }c", "Q{a b}c"),
        ("\u{FEFF}1", "1"),
    ] {
        assert_eq!(shape(short), shape(long), "{short}");
    }
    assert_ne!(shape("(ancestor::a)[1]"), shape("ancestor::a[1]"));
}

#[test]
fn strings_are_decoded() {
    for (literal, value) in [
        (r#""a""b''""#, r#"a"b''"#),
        ("'&lt;&#65;&#x1F600;&apos;&apos;'", "<A\u{1F600}''"),
        ("'a\r\nb\rc&#13;\n'", "a\nb\nc\r\n"),
        ("'(: :)'", "(: :)"),
    ] {
        assert_eq!(body(literal).kind, ExprKind::String(value.into()));
    }
}

#[test]
fn direct_elements_keep_their_text_apart() {
    let query = "<a b='x\r\n&#9;''{{' xmlns:p=' u '> {1}&#32;<c/> <![CDATA[]]>{}(:'}}</a >";
    let ExprKind::DirectElement(element) = body(query).kind else { panic!() };
    assert_eq!(element.attributes[0].value, [ValuePart::Text("x \t'{".into())]);
    assert_eq!((&*element.namespaces[0].prefix, &*element.namespaces[0].uri), ("p", "u"));
    let content = element.content.iter().map(|piece| match piece {
        Content::Text(text) => format!("text {text}"),
        Content::BoundarySpace(_) => "boundary".into(),
        Content::Constructor(expr) => query[expr.span.range()].into(),
        Content::Enclosed(_) => "enclosed".into(),
    });
    let expected = ["boundary", "enclosed", "text  ", "<c/>", "text  ", "enclosed", "text (:'}"];
    assert_eq!(content.collect::<Vec<_>>(), expected);
}

const TOUR: &str = r#"xquery version "3.1" encoding "UTF-8";
import module namespace m = "m" at "a", "b"; import schema default element namespace "s";
declare default order empty least; declare copy-namespaces no-preserve, inherit;
declare decimal-format d NaN = "é"; declare revalidation skip;
declare context item as node() external := <é/>;
declare %private updating function m:f($a as map(xs:string, array(*))?) { delete node $a };
declare variable $v as %a(1) function(element(*, t?)) as empty-sequence() external;
for sliding window $w in 1 to 9 start $s at $i when 1e0 only end next $n when .5
for $x allowing empty at $p in ``[a`{ 1 }`]`b]`` count $c group by $k as item() := 1, $c
stable order by $k descending empty greatest collation "c"
return try { switch (1) case 1 case 2 return f#1 default return (# p q #) { validate lax { a } } }
catch *:a | p:* | Q{u}* {
  typeswitch (.) case $t as text() | comment() return [array {}] default return
  copy $c := <a b="{ '"' }">&amp;<?p?></a> modify (
    insert node namespace p {"u"} as first into $c, replace value of node $c with 1,
    rename node $c as "n", invoke updating $f(1)) return every $e in $c satisfies $e is $c
}"#;

/// An error for a cut or damaged query must be one that can be shown.
#[test]
fn every_construct_parses_and_every_damage_has_a_place() {
    assert_eq!(xcleave_syntax::parse(TOUR).unwrap().prolog.len(), 9);
    for (at, character) in TOUR.char_indices() {
        let (head, tail) = (&TOUR[..at], &TOUR[at + character.len_utf8()..]);
        for damaged in [head.to_owned(), format!("{head}{tail}"), format!("{head}×{tail}")] {
            if let Err(error) = xcleave_syntax::parse(&damaged) {
                assert!(damaged.get(error.span.range()).is_some(), "{damaged}");
            }
        }
    }
}
