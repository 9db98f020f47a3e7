//! Axes, predicates and document order.

use crate::support::{check, check_on};

const SHELF: &str = r#"<r><a n="1"><b n="2"/><a n="3"><b n="4"/></a><b n="5">x</b></a><!--c--><a n="6"><b n="7"/></a><?p d?></r>"#;

#[test]
fn axes_give_nodes_in_document_order() {
    check_on(
        SHELF,
        &[
            ("/r/a/@n", "1 6"),
            ("//a/b/@n", "2 4 5 7"),
            ("//a//b/@n", "2 4 5 7"),
            ("//a/descendant-or-self::a/@n", "1 3 6"),
            ("//b/../@n", "1 3 6"),
            ("//b[@n = 4]/ancestor::*/name()", "r a a"),
            ("//b[@n = 4]/ancestor-or-self::*/@n", "1 3 4"),
            ("//b[@n = 2]/following-sibling::*/@n", "3 5"),
            ("//b[@n = 5]/preceding-sibling::*/@n", "2 3"),
            ("//b[@n = 4]/following::*/@n", "5 6 7"),
            ("//b[@n = 5]/preceding::*/@n", "2 3 4"),
            ("//@n[. = 3]/following::b/@n", "4 5 7"),
            ("reverse(//b)/@n", "2 4 5 7"),
            ("(//b, //b)/@n", "2 4 5 7"),
            ("reverse(//b)/string(@n)", "7 5 4 2"),
            ("//a/(b | a)/@n", "2 3 4 5 7"),
            ("//a/(b, @n, a)/name()", "n b a n b b n b"),
            ("//b/(position(), last())", "1 4 2 4 3 4 4 4"),
            ("//comment(), //processing-instruction(p), //text()", "<!--c--> <?p d?> x"),
            ("//a/<c>{ position() }</c>", "<c>1</c> <c>2</c> <c>3</c>"),
            ("//@*/self::n, //a/@node()", "1 3 6"),
        ],
    );
}

#[test]
fn predicates_count_along_their_axis() {
    check_on(
        SHELF,
        &[
            ("//b[1]/@n", "2 4 7"),
            ("(//b)[1]/@n", "2"),
            ("//b[last()]/@n", "4 5 7"),
            ("(//b)[last()]/@n", "7"),
            ("(//b)[last() - 1]/@n", "5"),
            ("//b[@n = 4]/ancestor::a[1]/@n", "3"),
            ("//b[@n = 4]/(ancestor::a)[1]/@n", "1"),
            ("//b[@n > 2][1]/@n", "4 5 7"),
            ("/descendant::b[@n > 2][2]/@n", "5"),
            ("/descendant::b[position() > 1][position() < 3][last()]/@n", "5"),
            ("//b[count(../b)]/@n", "4 5 7"),
            ("let $i := 2 return //b[$i]/@n", "5"),
            ("//b[xs:integer(@n) - 1]/@n", "2"),
            ("//a[a]/@n, //a[not(a)]/@n", "1 3 6"),
        ],
    );
}

#[test]
fn filters_select_by_position_or_truth() {
    check(&[
        ("(5 to 9)[2], (5 to 9)[2.0], (5 to 9)[2e0]", "6 6 6"),
        ("(5 to 9)[2.5], (5 to 9)[0], (5 to 9)[-1], (5 to 9)[6], (5 to 9)[xs:double('NaN')]", ""),
        ("(5 to 9)[position() = 2 to 3]", "6 7"),
        ("(5 to 9)[position() eq 2 to 3]", "XPTY0004"),
        ("(5 to 9)[position() ge 4], (5 to 9)[position() lt 2]", "8 9 5"),
        ("((5 to 9) ! .)[position() != 3]", "5 6 8 9"),
        ("((5 to 9) ! .)[position() > 3]", "8 9"),
        ("(3, 2, 1)[.]", "2"),
        ("(1, 2)['yes'], (3, 4)['']", "1 2"),
        ("(1, 2)[1, 2]", "FORG0006"),
        ("()[error()]", ""),
    ]);
}

#[test]
fn sets_of_nodes_combine() {
    check_on(
        SHELF,
        &[
            ("(//b union //a)/@n", "1 2 3 4 5 6 7"),
            ("(reverse(//*) intersect //a)/@n", "1 3 6"),
            ("(//a except /r/a)/@n", "3"),
            ("//a | 1", "XPTY0004"),
            (
                "(//a)[2] is //b[@n = 4]/.., (//a)[1] << (//b)[1], (//a)[1] >> (//b)[1]",
                "true true false",
            ),
            ("//a is /r", "XPTY0004"),
        ],
    );
}

#[test]
fn paths_need_nodes() {
    check(&[
        ("a", "XPDY0002"),
        ("1/a", "XPTY0019"),
        ("1 ! a", "XPTY0020"),
        ("<a/> ! /", "XPDY0050"),
        ("<a/>/(., 1)", "XPTY0018"),
        ("<a><b/><c/></a>/*/(if (self::b) then 1 else .)", "XPTY0018"),
    ]);
}

/// However a path is evaluated, it equals its steps applied one by one with `!` and sorted by `|`.
#[test]
fn every_short_path_equals_its_definition() {
    const STEPS: [&str; 14] = [
        "*",
        "@n",
        "..",
        "self::a",
        "descendant::*",
        "descendant-or-self::node()",
        "descendant::b[last()]",
        "following::*[@n > 3][1]",
        "following-sibling::*",
        "preceding::*[2]",
        "ancestor-or-self::node()",
        "(b | .)",
        "(.//*)[2]",
        "node()[position() > 1]",
    ];
    let mut comparisons = Vec::new();
    for first in STEPS {
        for second in STEPS {
            let agrees = |third: &str| {
                let (path, definition) = (
                    format!("{first}/{second}/{third}"),
                    format!("({first} ! {second} ! {third} | ())"),
                );
                format!(
                    "'{path}'[not(local:same($n/{path}, $n/{path} ! ., count($n/{path}), $n ! {definition}))]"
                )
            };
            comparisons
                .push(STEPS[..6].iter().map(|third| agrees(third)).collect::<Vec<_>>().join(", "));
        }
    }
    let query = format!(
        "declare function local:same($whole, $pulled, $count, $expected) {{
           $count = count($expected) and (every $found in ([$whole], [$pulled]) satisfies deep-equal($found?* ! path(), $expected ! path()))
         }};
         for $n in (/r, /r/a[1]) return ({})",
        comparisons.join(", ")
    );
    check_on(SHELF, &[(&query, "")]);
}

const OVERLAPPING_AXES: [&str; 9] = [
    "descendant",
    "descendant-or-self",
    "following",
    "following-sibling",
    "parent",
    "ancestor",
    "ancestor-or-self",
    "preceding",
    "preceding-sibling",
];

#[test]
fn steps_from_many_nodes_give_the_union_of_those_from_each() {
    let contexts = [
        "$all",
        "reverse($all)",
        "($all, $all)",
        "//a",
        "//@*",
        "$all[position() mod 7 = 3]",
        "sort($all, (), function($n) { count($n/preceding::node()) * 7 mod 11 })",
        "(//b ! (., $other//a))",
    ];
    let rights = [
        "AXIS::node()",
        "AXIS::a[@k]",
        "AXIS::*[2]",
        "(./AXIS::a/AXIS::*)",
        "(AXIS::b | @k | ..)",
        "(AXIS::*[last()]/*, /r)",
        "(AXIS::*)[b]",
        "(AXIS::*)[1]",
        "(AXIS::* except b)",
    ];
    let record = "<a k='1'>t<a><b k='2'/>u<a k='3'><b/></a></a><b><a/></b><!--c--></a><b/>";
    let xml = format!("<r>{}</r>", record.repeat(5));
    for axis in OVERLAPPING_AXES {
        let differs = |(context, right): (&str, &str)| {
            let right = right.replace("AXIS", axis);
            format!(
                "let $expected := ({context} ! {right} | ()) ! generate-id()
                 let $whole := {context}/{right}
                 where not(deep-equal($whole ! generate-id(), $expected)
                   and deep-equal({context}/{right} ! generate-id(), $expected))
                 return '{context}/{right}'"
            )
        };
        let cases = contexts.iter().flat_map(|&context| rights.map(|right| (context, right)));
        let query = format!(
            "let $all := //(. | @*), $other := document {{ /r }} return ({})",
            Vec::from_iter(cases.map(differs)).join(", ")
        );
        check_on(&xml, &[(&query, "")]);
    }
}

/// Step by step, these would visit billions of nodes.
#[test]
fn steps_from_overlapping_nodes_visit_each_node_once() {
    let siblings = format!("<r>{}</r>", "<a/>".repeat(50_000));
    for axis in ["following-sibling", "preceding-sibling", "following", "preceding"] {
        let query = format!("count(//a/{axis}::a), count(reverse(//a)/(./{axis}::a[not(@k)]))");
        check_on(&siblings, &[(&query, "49999 49999")]);
    }
    let nested = "<a>".repeat(9_000) + &"</a>".repeat(9_000);
    for path in ["//a//a", "//a/(.//a)", "//a/ancestor::a", "//a/(ancestor::a/a)"] {
        check_on(&nested, &[(&format!("count({path})"), "8999")]);
    }
}
