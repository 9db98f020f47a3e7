//! Declared functions, function items, and the registry of built-in functions.

use xcleave_xquery::{BuiltinId, BuiltinRef, FocusUse, Reads};

use crate::support::{check, error};

#[test]
fn declared_functions_have_their_own_frame() {
    check(&[
        (
            "declare function local:f($n) { if ($n < 2) then 1 else $n * local:f($n - 1) }; local:f(5)",
            "120",
        ),
        (
            "declare function local:f($n) { for $i in 1 to $n return $i }; for $a in local:f(2), $b in local:f($a) return $b",
            "1 1 2",
        ),
        ("declare function local:f() { . }; 1 ! local:f()", "XPDY0002"),
        (
            "declare function local:f() as xs:double* { 1 to 2 }; local:f() ! (. instance of xs:double)",
            "true true",
        ),
        (
            "declare function local:f() as element()+ { for $i in () return <a/> }; local:f()",
            "XPTY0004",
        ),
        ("declare function local:f() as element(b) { <a/> }; local:f()", "XPTY0004"),
        (
            "declare function local:f() as xs:string { local:g() }; declare function local:g() { 1 }; local:f()",
            "XPTY0004",
        ),
        ("declare function local:f($a, $a) { 1 }; 1", "XQST0039"),
        ("declare function local:f() { 1 }; declare function local:f() { 2 }; 1", "XQST0034"),
        ("declare function f() { 1 }; 1", "XQST0045"),
    ]);
}

#[test]
fn function_items_keep_what_they_need() {
    check(&[
        ("(for $i in 1 to 2 return function($a) { function() { $a + $i } }) ! .(10)()", "11 12"),
        (
            "let $a := 1 return function($b) { let $c := $a return let $a := 5 return $a + $b + $c }(2)",
            "8",
        ),
        ("(<a/>, <b/>) ! name#0 ! .()", "a b"),
        ("('x', 'y') ! position#0 ! .()", "1 2"),
        ("concat('a', ?, 'c', ?)('b', 'd'), function-arity(concat#7), xs:byte#1('3')", "abcd 7 3"),
        ("[7, 8](?)(2), 'a' => (upper-case#1)()", "8 A"),
        ("substring(1, ?)", "XPTY0004"),
        ("abs#1(1, 2)", "XPTY0004"),
        ("declare function local:f($a) { $a }; function-lookup(xs:QName('local:f'), 1)(4)", "4"),
        (
            "function-lookup(xs:QName('fn:abs'), 2), function-lookup(xs:QName('xs:int'), 1)('5')",
            "5",
        ),
    ]);
}

#[test]
fn unknown_names_get_a_suggestion() {
    let cases = [
        ("strng-join(1)", "did you mean fn:string-join?"),
        ("sqrt(4)", "did you mean math:sqrt?"),
        ("declare function local:total() { 1 }; local:totl()", "did you mean local:total?"),
        ("substring('a')", "must be 2 or 3, not 1"),
        ("let $price := 1 return $prize", "did you mean $price?"),
        ("1 cast as xs:datetime", "did you mean xs:dateTime?"),
        ("qqqqqq()", "is not known"),
    ];
    for (query, ending) in cases {
        let error = error(query);
        assert!(error.message().ends_with(ending), "{query}: {error}");
    }
}

#[test]
fn errors_point_at_their_cause() {
    let cases = [
        ("1 + count($nope)", "$nope"),
        ("for $i in (1, 0) return <a>{ 6 div $i }</a>", "6 div $i"),
        ("substring('abc', 'x')", "'x'"),
        ("declare function local:f($a as xs:int) { 1 }; local:f('no')", "'no'"),
    ];
    for (query, culprit) in cases {
        let span = error(query).span().unwrap();
        assert_eq!(&query[span.start as usize..span.end as usize], culprit);
    }
}

#[test]
fn every_signature_is_well_formed_and_unique() {
    let mut declared: Vec<_> =
        BuiltinRef::all().map(|function| format!("{:?}", function.unwrap())).collect();
    declared.sort();
    assert_eq!(declared.windows(2).find(|pair| pair[0] == pair[1]), None);
}

#[test]
fn an_identifier_stands_for_all_arities_of_one_function() {
    let all: Vec<_> = BuiltinRef::all().map(Result::unwrap).collect();
    for one in all.iter().filter(|function| function.id().is_some()) {
        for other in &all {
            assert_eq!(one.id() == other.id(), one.name() == other.name(), "{one:?} {other:?}");
        }
    }
}

#[test]
fn functions_declare_what_they_read() {
    let of = |id, arity| BuiltinRef::of(id, arity).unwrap();
    assert_eq!(of(BuiltinId::Count, 1).reads(0), Reads::NOTHING);
    assert_eq!(of(BuiltinId::Concat, 5).reads(4), Reads::VALUE);
    assert_eq!(of(BuiltinId::Name, 0).focus(), FocusUse::ITEM);
    assert_eq!(of(BuiltinId::Name, 1).focus(), FocusUse::NONE);
}
