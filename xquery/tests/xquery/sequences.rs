//! The functions on sequences, with the higher-order ones.

use crate::support::check;

#[test]
fn sequences_are_cut_and_rearranged() {
    check(&[
        ("head(4 to 6), tail(4 to 6), reverse(1 to 3), unordered(7)", "4 5 6 3 2 1 7"),
        (
            "subsequence(1 to 9, 2.5, 2), subsequence((1 to 9) ! ., 0, 3), subsequence(1 to 9, 9)",
            "3 4 1 2 9",
        ),
        ("(0, 2, 9) ! string-join(insert-before(1 to 2, ., 'x'))", "x12 1x2 12x"),
        ("(0 to 4) ! string-join(remove(1 to 3, .))", "123 23 13 12 123"),
        ("distinct-values((2, 'a', 2e0, <x>a</x>, number('x'), xs:float('NaN'), 1))", "2 a NaN 1"),
        ("index-of((1, 'a', 1e0), 1), index-of(number('x'), number('x'))", "1 3"),
        ("zero-or-one(()), one-or-more((1, 2) ! .), exactly-one(3)", "1 2 3"),
        ("zero-or-one(1 to 2)", "FORG0003"),
        ("one-or-more(())", "FORG0004"),
        ("exactly-one(())", "FORG0005"),
        (
            "for-each((0, 'a'), boolean#1), not#1(()), exists#1(1), empty#1(1)",
            "false true true true false",
        ),
    ]);
}

#[test]
fn no_more_is_read_than_is_needed() {
    let endless = "((1 to 10000000000000) ! (. * 2))";
    check(&[
        (&format!("head(tail(data({endless})))"), "4"),
        (&format!("subsequence(distinct-values({endless}), 2, 2)"), "4 6"),
        (
            &format!(
                "head(filter(for-each({endless}, function($n) {{ $n + 1 }}), function($n) {{ $n > 6 }}))"
            ),
            "7",
        ),
        (&format!("exactly-one({endless})"), "FORG0005"),
    ]);
}

#[test]
fn deep_equal_compares_content() {
    check(&[
        (
            "deep-equal((1, number('x')), (1e0, number('y'))), deep-equal(1, '1'), deep-equal(1, (1, 1))",
            "true false false",
        ),
        ("deep-equal(<a x='1' y='2'><!--c--><b/></a>, <a y='2' x='1'><b/><?p?></a>)", "true"),
        (
            "deep-equal(<a x='1'/>, <a x='1' y='2'/>), deep-equal(<a>xy</a>, <a>x<!---->y</a>)",
            "false false",
        ),
        (
            "deep-equal(<p:a xmlns:p='u'/>, <a xmlns='u'/>), deep-equal(text { 'a' }, comment { 'a' })",
            "true false",
        ),
        (
            "deep-equal(map { 1: [2], 3: () }, map { 3: (), 1.0: [2] }), deep-equal([(1, 2)], [1, 2])",
            "true false",
        ),
        (
            "let $a := fold-left(1 to 20000, [], function($a, $n) { [$a] }) return deep-equal($a, $a)",
            "true",
        ),
        ("deep-equal(true#0, true#0)", "FOTY0015"),
    ]);
}

#[test]
fn functions_are_applied() {
    check(&[
        ("fold-left(1 to 3, 'z', concat#2), fold-right(1 to 3, 'z', concat#2)", "z123 123z"),
        ("for-each-pair(1 to 3, ('a', 'b'), concat#2), apply(concat#3, [1, 2, 3])", "1a 2b 123"),
        (
            "function-name(concat#4), function-arity(concat#4), function-name([]), function-arity(map {})",
            "fn:concat 4 1",
        ),
        ("apply(concat#3, [1, 2])", "FOAP0001"),
        ("filter(1, function($n) { $n })", "XPTY0004"),
    ]);
}

#[test]
fn sort_is_stable() {
    check(&[
        ("sort((3, 1.5, number('x'), -1e0))", "NaN -1 1.5 3"),
        ("sort(('bb', 'c', 'aa', 'a', 'ddd'), (), string-length#1)", "c a bb aa ddd"),
        (
            "sort(('1.10', '1', '1.9'), (), function($v) { tokenize($v, '[.]') ! xs:integer(.) })",
            "1 1.9 1.10",
        ),
        ("deep-equal(sort((1 to 100) ! (. * 37 mod 101)), 1 to 100)", "true"),
        (
            "array:sort([(2, 1), (), 2, 1]) => array:for-each(string-join#1) => string-join('/')",
            "/1/2/21",
        ),
        ("sort((1 to 50, 'a'))", "XPTY0004"),
    ]);
}

#[test]
fn errors_carry_their_values() {
    check(&[
        ("error()", "FOER0000"),
        ("transform(map {})", "FOXT0004"),
        (
            "try { error(xs:QName('local:e'), 'why', 1 to 2) } catch local:e { $err:description, $err:value }",
            "why 1 2",
        ),
        ("trace(1 to 2, 'label')", "1 2"),
    ]);
}
