//! The clauses of FLWOR expressions.

use crate::support::check;

#[test]
fn clauses_bind_and_filter() {
    check(&[
        ("for $a at $i in ('x', 'y'), $b in 1 to $i return $a || $b", "x1 y1 y2"),
        ("for $a allowing empty at $i in () return ($i, count($a))", "0 0"),
        ("for $a allowing empty in 7 return $a", "7"),
        ("let $a := 1 let $a := $a + 1 return $a", "2"),
        ("for $a in 1 to 6 where $a mod 2 = 0 count $n return $n * 10 + $a", "12 24 36"),
        ("for $a as xs:string in 1 return $a", "XPTY0004"),
        ("let $a as xs:double := 1 return $a", "XPTY0004"),
        ("for $a at $a in 1 return $a", "XQST0089"),
        ("(let $a := 1 return $a), $a", "XPST0008"),
    ]);
}

#[test]
fn a_bound_on_a_counter_ends_only_its_own_loop() {
    check(&[
        (
            "for $a in 1 to 2 for $b at $i in 5 to 9 where $i le 2 return $a * 10 + $b",
            "15 16 25 26",
        ),
        ("for $a at $i in 1 to 3 for $b in 1 to 2 where $i = 2 return $a * 10 + $b", "21 22"),
        ("for $a in 1 to 2 for $b at $i in 5 to 7 count $n where $i le 1 return $n", "1 4"),
        ("for $a in 1 to 4 count $n order by $a descending where $n < 3 return $a", "2 1"),
        ("for $a in 1 to 4 count $n for $b in 1 to 2 where $n le 1 return $b", "1 2"),
    ]);
}

#[test]
fn sorts_are_stable() {
    check(&[
        (
            "for $a in ('b1', 'a1', 'b2', 'a2') order by substring($a, 1, 1) return $a",
            "a1 a2 b1 b2",
        ),
        (
            "for $a in ('b1', 'a1', 'b2', 'a2') order by substring($a, 1, 1) descending return $a",
            "b1 b2 a1 a2",
        ),
        ("for $a in 1 to 4 order by $a mod 2, $a descending return $a", "4 2 3 1"),
        ("for $a in (2.5, 1, 3e0, xs:float(2)) order by $a return $a", "1 2 2.5 3"),
        ("for $a in (<a>10</a>, <a>9</a>) order by $a return string($a)", "10 9"),
        ("for $i in 1 to 3 order by (1, xs:double('NaN'))[$i] return $i", "3 2 1"),
        ("for $i in 1 to 3 order by (xs:double('NaN'), 1)[$i] empty greatest return $i", "2 1 3"),
        ("for $a in (1, 'x') order by $a return $a", "XPTY0004"),
        ("for $a in 1 to 2 order by ($a, $a) return $a", "XPTY0004"),
        ("for $a in 1 order by $a collation 'urn:none' return $a", "XQST0076"),
    ]);
}

#[test]
fn groups_come_in_order_of_first_appearance() {
    check(&[
        (
            "for $a in (5, 2, 3, 4) group by $odd := $a mod 2 return $odd || ':' || sum($a)",
            "1:8 0:6",
        ),
        ("for $a in (1, 1.0, 1e0, '1', <a>1</a>) let $b := 0 group by $a return count($b)", "3 2"),
        ("for $a in 1 to 4 group by $k := $a[. > 3] return count($a)", "3 1"),
        (
            "for $a in 1 to 6 group by $x := $a mod 2, $y := $a > 3 order by $x, $y return sum($a)",
            "2 10 4 5",
        ),
        ("for $a in 1 to 6 group by $x := $a mod 3 group by $y := $x > 0 return count($a)", "4 2"),
        ("for $a in 1 to 4 group by $k := $a > 1 return function() { count($a) }()", "1 3"),
        ("for $a in <a>1</a> group by $k as xs:untypedAtomic := $a return $k", "1"),
        ("let $k := 1 return for $a in 1 group by $k return $a", "XQST0094"),
        ("for $a in 1 group by $k := (1, 2) return $a", "XPTY0004"),
    ]);
}

#[test]
fn windows_follow_their_conditions() {
    let window = |kind: &str, conditions: &str| {
        format!("for {kind} window $w in 1 to 7 {conditions} return string-join($w)")
    };
    check(&[
        (&window("tumbling", "start $s when $s mod 3 = 2"), "234 567"),
        (&window("tumbling", "start at $s when true() end at $e when $e - $s = 2"), "123 456 7"),
        (&window("tumbling", "start at $s when true() only end at $e when $e - $s = 2"), "123 456"),
        (
            &window("tumbling", "start previous $p when $p = (2, 5) end next $n when $n = 5"),
            "34 67",
        ),
        (&window("sliding", "start $s when $s > 4 end $e when $e = $s + 1"), "56 67 7"),
        (
            &window("sliding", "start $s when $s mod 2 = 1 only end $e when $e = $s + 2"),
            "123 345 567",
        ),
        (&window("tumbling", "start $w when true()"), "XQST0103"),
        (
            "for tumbling window $w in 1 to 4 start $s next $n when $s mod 2 = 1 return $s * 10 + $n",
            "12 34",
        ),
        (
            "for tumbling window $w in 1 to 3 start when true() end $e at $i when false() return ($e, $i)",
            "3 3",
        ),
    ]);
}
