//! Deep recursion, deep values and long sequences, on the small stack of a test thread.

use xcleave_xquery::MAX_CALL_DEPTH;

use crate::support::check;

#[test]
fn tail_calls_take_no_stack() {
    let rounds = MAX_CALL_DEPTH + 10;
    check(&[
        (
            &format!(
                "declare function local:a($n) as xs:integer {{ if ($n = 0) then 0 else let $m := $n - 1 return local:b($m) }};
                 declare function local:b($n) as xs:decimal {{ switch ($n) case 0 return 1 default return local:a($n - 1) }};
                 local:a({rounds})"
            ),
            "0",
        ),
        (&format!("let $f := function($f, $n) {{ if ($n = 0) then 'end' else $f($f, $n - 1) }} return $f($f, {rounds})"), "end"),
    ]);
}

#[test]
fn endless_recursion_is_an_error_that_cannot_be_caught() {
    check(&[("declare function local:f() { (), local:f() }; local:f()", "XPDY0130")]);
    check(&[(
        "declare function local:f() { 1 + local:f() }; try { local:f() } catch * { 0 }",
        "XPDY0130",
    )]);
}

#[test]
fn accumulators_grow_in_place_and_leave_other_uses_alone() {
    let collect = "declare function local:f($all, $n) { if ($n = 0) then $all else local:f(($all, count($all)), $n - 1) };";
    check(&[
        (&format!("{collect} local:f((), 40000)[last()]"), "39999"),
        (
            &format!("{collect} let $start := (7, 8) ! . return (local:f($start, 2), $start)"),
            "7 8 2 3 7 8",
        ),
        ("fold-left(1 to 40000, (), function($all, $n) { $all, $n })[last()]", "40000"),
        (
            "array:size(fold-left(1 to 40000, [], function($all, $n) { array:append($all, $n) }))",
            "40000",
        ),
        (
            "let $a := [1] let $f := function() { array:append($a, $a?1) } return ($f(), $f(), $a) ! array:size(.)",
            "2 2 1",
        ),
        (
            "declare function local:f($a, $b) { if (count($a) > 2) then $b else local:f(($a, 1), count($a)) }; local:f((), 0)",
            "2",
        ),
    ]);
}

#[test]
fn shared_arrays_grow_and_shrink_without_copies() {
    let sum = "declare function local:sum($a, $n) { if (array:size($a) = 0) then $n else local:sum(array:tail($a), $n + array:head($a)) };";
    check(&[
        (
            "fold-left(1 to 40000, map { 1: [] }, function($m, $n) { map:put($m, 1, array:append($m?1, $n)) })?1?(1, 40000)",
            "1 40000",
        ),
        (&format!("{sum} local:sum(array {{ 1 to 40000 }}, 0)"), "800020000"),
        (
            "let $a := [1, 2, 3] let $b := array:append($a, 4) let $c := array:append(array:tail($b), 5)
             return ($c, array:append($b, 6), array:append($c, 7), array:tail(array:tail($c)), $b, $a) ! string-join(?*)",
            "2345 12346 23457 45 1234 123",
        ),
    ]);
}

#[test]
fn deep_values_are_used_and_dropped() {
    let nested =
        |wrap: &str| format!("fold-left(1 to 20000, 7, function($inner, $i) {{ {wrap} }})");
    check(&[
        (&format!("data({})", nested("[$inner]")), "7"),
        (&format!("count({})", nested("map { 1: $inner }")), "1"),
        (&format!("count({})", nested("function() { $inner }")), "1"),
    ]);
}

#[test]
fn deep_expressions_run() {
    let nested =
        |before: &str, after: &str| format!("{}1{}", before.repeat(150), after.repeat(150));
    check(&[
        (&nested("1 + (", ")"), "151"),
        (&nested("for $a in ", " return $a"), "1"),
        (&format!("string({})", nested("<a>{", "}</a>")), "1"),
        (&format!("<a/>{} ! name()", "/self::a".repeat(400)), "a"),
        (&format!("let $a := 0 {} return $a", "for $a in $a + 1 ".repeat(3000)), "3000"),
    ]);
}

#[test]
fn only_the_items_that_are_needed_are_computed() {
    let endless = "(1 to 1000000000000) ! (. * 2)";
    check(&[
        (&format!("({endless})[3], ({endless})[position() le 2]"), "6 2 4"),
        (
            &format!("exists({endless}), ({endless}) = 8, some $a in {endless} satisfies $a > 5"),
            "true true true",
        ),
        (&format!("for $a at $i in {endless} where $i le 2 return $a"), "2 4"),
        (
            &format!("for $a in {endless} where $a mod 3 = 0 count $n where $n < 3 return $a"),
            "6 12",
        ),
        (
            &format!(
                "(for tumbling window $w in {endless} start $s when $s mod 4 = 2 return sum($w))[2]"
            ),
            "14",
        ),
        (
            &format!("declare function local:f() as xs:double* {{ 0, {endless} }}; local:f()[2]"),
            "2",
        ),
        ("count(1 to 1000000000000), (1 to 1000000000000)[last()]", "1000000000000 1000000000000"),
        ("array { 1 to 1000000000000 }?1", "XPDY0130"),
    ]);
}
