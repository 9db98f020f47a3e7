//! Comparisons, conditions, errors, maps and arrays.

use crate::support::check;

#[test]
fn general_comparisons_try_all_pairs() {
    check(&[
        ("(1, 2) = (2, 3), (1, 2) != (1, 2), () = (), 3 < (1, 2)", "true true false false"),
        (
            "<a>10</a> > 9, <a>10</a> > '9', <a>10</a> > <a>9</a>, 9 < <a>10</a>",
            "true false false true",
        ),
        ("<a>x</a> = 1", "FORG0001"),
        ("<!--1--> = 1", "XPTY0004"),
        ("[1, [2]] = 2, 2 = [1, [2]]", "true true"),
        ("map {} = 1", "FOTY0013"),
        ("<a>xs:b</a> = xs:QName('xs:b')", "true"),
        ("<a>2001-02-03</a> < xs:date('2002-01-01')", "true"),
        (
            "5 = 1 to 9, 5.5 = 1 to 9, <a>9</a> = 1 to 9, 9 < 1 to 9, 1 to 9 < 2, 1 != 1 to 2",
            "true false true false true true",
        ),
        ("'a' = 1 to 9", "XPTY0004"),
    ]);
}

#[test]
fn other_operators_take_single_values() {
    check(&[
        ("1 eq (), () + 1, -()", ""),
        ("(1, 2) eq 1", "XPTY0004"),
        ("<a>1</a> eq '1', <a>1</a> + [2], - -3", "true 3 3"),
        ("<a>2</a> to 3, 3 to 2", "2 3"),
        ("1.5 to 3", "XPTY0004"),
        ("9223372036854775807 to 9223372036854775808", "9223372036854775807 9223372036854775808"),
        ("1 || () || 'a', ``[x`{1 to 2}`y]``", "1a x1 2y"),
    ]);
}

#[test]
fn conditions_choose_one_branch() {
    check(&[
        ("if (<a/>, 0) then 1 else error()", "1"),
        ("if (0, 1) then 1 else 2", "FORG0006"),
        ("0 and error(), 1 or error()", "false true"),
        (
            "some $a in 1 to 3, $b in 1 to 3 satisfies $a * $b = 6, every $a in () satisfies false()",
            "true true",
        ),
        ("switch (<a>b</a>) case 1 case 'b' return 'hit' default return 'miss'", "hit"),
        ("switch (()) case '' return 1 case () return 2 default return 3", "2"),
        (
            "typeswitch (1, 2) case xs:integer return 0 case $n as xs:string | xs:decimal+ return sum($n) default return 9",
            "3",
        ),
        ("typeswitch ('a') case node() return 0 default $other return $other", "a"),
    ]);
}

#[test]
fn try_catches_dynamic_errors() {
    check(&[
        (
            "try { 1 div 0 } catch err:FOAR0002 { 1 } catch *:FOAR0001 { $err:code, $err:line-number, $err:column-number }",
            "err:FOAR0001 1 7",
        ),
        (
            "try { error(QName('urn:e', 'e'), 'why', (1, 2)) } catch Q{urn:e}* { $err:description, $err:value }",
            "why 1 2",
        ),
        ("try { 1 div 0 } catch err:XPTY0004 { 1 }", "FOAR0001"),
        ("<a>{ try { <b>{ 1, error() }</b> } catch * { 2 } }</a>", "<a>2</a>"),
        ("7 ! (try { 1 ! error() } catch * { . })", "7"),
        (
            "declare function local:f($a) { error() }; let $a := 3 return try { local:f(1) } catch * { $a }",
            "3",
        ),
        ("declare variable $v := 1 div 0; try { $v } catch * { 0 }", "FOAR0001"),
    ]);
}

#[test]
fn maps_and_arrays_are_looked_up() {
    check(&[
        ("map { 'a': 1, 2: (3, 4) } ! (?a, ?2, ?missing, .(2e0))", "1 3 4 3 4"),
        ("map { 'b': 1, 'a': 2 }?*", "1 2"),
        ("map { 1: 0, 1.0: 0 }", "XQDY0137"),
        ("map { (): 0 }", "XPTY0004"),
        ("[(1, 2), 3]?1, array { (1, 2), 3 }?2, [4, 5]?(2, <a>1</a>), [[6]]?*?*", "1 2 2 5 4 6"),
        ("[1]?2", "FOAY0001"),
        ("[1]?a", "XPTY0004"),
        ("1?a", "XPTY0004"),
    ]);
}

#[test]
fn large_maps_keep_their_order_and_share_nothing_visible() {
    let big = "let $m := map:merge(reverse(1 to 40) ! map { .: . }) return";
    check(&[
        (&format!("{big} deep-equal(map:keys($m), reverse(1 to 40))"), "true"),
        (
            &format!(
                "{big} (map:put($m, 40, 'new')?*[1], map:size(map:remove($m, 7)), $m(40), $m(7))"
            ),
            "new 39 40 7",
        ),
        (&format!("{big} map:keys(map:put($m, 39e0, 0))[2] instance of xs:double"), "true"),
        (&format!("{big} map:keys(map:put(map:remove($m, 40), 40, 0))[last()]"), "40"),
    ]);
}
