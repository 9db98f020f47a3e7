//! Untyped numbers in comparisons and in sorts.

use crate::sandbox::{CUTS, Sandbox};

const SIZES: &str = "<r><p s='10' id='007' d='2021-05-01'/><p s='8' id='7' d='1999-05-01'/></r>";

fn words(text: &str) -> String {
    text.trim().replace('\n', " ")
}

#[test]
fn an_undeclared_number_is_ordered_as_a_number() {
    let sandbox = Sandbox::new();
    sandbox.write("sizes.xml", SIZES);
    sandbox.write("many.txt", (9..30).map(|n| format!("{n}\n")).collect::<String>());
    let variables = [
        "--var=n=9",
        "--var=e=0.95e1",
        "--var=id=007",
        "--var=year=2000",
        "--var=day=2000-01-01",
        "--var=big=9007199254740992",
        "--var=inf=INF",
        "--var-lines=many=many.txt",
    ];
    for (query, expected) in [
        ("//p[@s > $n]/@s", "10"),
        ("//p[$n >= @s]/@s", "8"),
        ("//p[@s < $e]/@s, //p[@s <= $n]/@s", "8 8"),
        ("$n < $year, $year < $n", "true false"),
        ("//p[string(@s) > $n]/@s", "10"),
        ("//p[substring(@d, 1, 4) >= $year]/@s", "10"),
        ("9007199254740993 > $big", "true"),
        ("//p[@s > $many]/@s", "10"),
        ("let $m := $n return //p[@s > $m]/@s", "10"),
        ("for $m in ($n, $year) return count(//p[@s < $m])", "1 2"),
        ("declare variable $m := $n; //p[@s > $m]/@s", "10"),
        ("declare function local:f($p, $m) { $p/@s > $m }; //p[local:f(., $n)]/@s", "10"),
        ("let $m := $n return filter(//@s, function($s) { $s > $m })", "10"),
        ("//p[@s > ($n, 0)[1]]/@s, //p[@s > (if (@s) then $n else 0)]/@s", "10 10"),
        ("//p[@s > data($n)]/@s, //p[@s > head($n)]/@s, //p[@s > reverse($n)]/@s", "10 10 10"),
        ("//p[@s > map { 'k': $n }?k]/@s, //p[@s > [$n]]/@s", "10 10"),
        ("let $f := function($a, $b) { $a > $b } return //@s[$f(., $n)]", "10"),
        ("for $p in //p let $m := $n group by $k := $p/@s return $p/@s > $m", "true false"),
        ("for $p in //p let $m := ($n, $p)[1] order by $p/@d return $p/@s > $m", "false true"),
        ("for $m in ($day, $n) return count(//p[string(@s) > $m])", "1 1"),
        // A string that is no number is compared as text.
        ("//p[string(@d) >= $year]/@s, //p[$year > string(@d)]/@s", "10 8"),
        ("count(//p[string(@none) < $n]), 'a' > $n, '10' > $n", "2 true true"),
        ("xs:float(10) > $n, 9.5e0 > $n, 9.5 >= $e", "true true true"),
        // These stay as the standard says.
        ("//p[@id = $id]/@s, //p[@id != $id]/@s, $id", "10 8 007"),
        ("//p[@d > $day]/@s, count(//p[@s < $inf])", "10 2"),
        ("count(//p[@s > string($n)]), count(//p[@s gt $n])", "0 0"),
        ("declare variable $n external; count(//p[@s > $n])", "0"),
        ("for $m in ($day, string($year)) return count(//p[@d > $m])", "1 1"),
    ] {
        for cut in CUTS {
            let arguments = [&["query", query, "sizes.xml"], &variables[..], cut].concat();
            assert_eq!(words(&sandbox.run(&arguments).ok()), expected, "{query}");
        }
    }
}

#[test]
fn a_text_that_is_no_number_names_the_variable_that_is_one() {
    let sandbox = Sandbox::new();
    sandbox.write("sizes.xml", SIZES);
    let help = "$year was taken as a number: `string($year)` compares as text";
    for cut in CUTS {
        let run = |query| {
            let variables = ["--var=n=9", "--var=year=2000"];
            sandbox.run(&[&["query", query, "sizes.xml"], &variables[..], cut].concat())
        };
        for query in [
            "//p[@s > $n][@d >= $year]",
            "count(//p[head($year) < @d])",
            "for $p in //p group by $d := $p/@d return $p/@d > $year",
        ] {
            run(query).ends(1, &["FORG0001", "2021-05-01", help]);
        }
        assert_eq!(run("//p[@d >= string($year)]/@s").ok(), "10\n");
        let literal = run("//p[@d >= 2000]");
        assert!(!literal.stderr.contains("was taken"), "{}", literal.stderr);
        literal.ends(1, &["FORG0001"]);
    }
}

#[test]
fn long_numbers_are_ordered_exactly() {
    let huge = "9".repeat(400);
    for stem in ["123456789012345678", "-123456789012345678", "0.10000000000000000000", &huge] {
        let sandbox = Sandbox::new();
        let rows: String = (0..10).map(|digit| format!("<p id='{stem}{digit}'/>")).collect();
        sandbox.write("ids.xml", format!("<r>{rows}</r>"));
        sandbox.write("list.txt", format!("{stem}3\n{stem}6\n").repeat(100));
        let variable = format!("--var=l={stem}3");
        let (above, below, above_some) = if stem.starts_with('-') { (3, 6, 6) } else { (6, 3, 6) };
        let check = |cut: &[&str]| {
            for (query, expected) in [
                ("count(//p[@id > $l])", above),
                ("count(//p[@id <= $l])", below + 1),
                ("count(//p[$l > @id])", below),
                ("count(//p[string(@id) > $l])", above),
                ("count(//p[xs:decimal(@id) > $l])", above),
                ("count(//p[@id > $list])", above_some),
                ("count(//p[string(@id) > $list])", above_some),
                ("count(//p[@id = $list])", 2),
                ("sum(for $m in ($l, $l) return count(//p[@id > $m]))", 2 * above),
                ("sum(for $m in ($l, $l) return count(//p[xs:decimal(@id) < $m]))", 2 * below),
            ] {
                let arguments = ["query", query, "ids.xml", &variable, "--var-lines=list=list.txt"];
                let found = sandbox.run(&[&arguments[..], cut].concat()).ok();
                assert_eq!(found, format!("{expected}\n"), "{query} {stem} {cut:?}");
            }
        };
        CUTS.iter().for_each(|cut| check(cut));
        sandbox.run(&["index", "ids.xml", "--strategy", "2lupi", "--part-size", "30B"]).ok();
        check(&[]);
    }
}

#[test]
fn a_bound_on_a_position_is_planned_as_a_literal_is() {
    let sandbox = Sandbox::new();
    sandbox.write("all.xml", crate::sandbox::records(12));
    for query in [
        "(//r)[position() <= $n]/@n",
        "for $r at $i in //r where $i <= $n return $r/@n",
        "for $r in //r order by -$r/@n count $i where $n >= $i and $r/@n return $r/@n",
    ] {
        for command in ["query", "explain"] {
            let run = |query: &str| sandbox.run(&[command, query, "all.xml", "--var=n=10"]).ok();
            assert_eq!(run(query).replace("$n", "10"), run(&query.replace("$n", "10")), "{query}");
        }
    }
}

#[test]
fn an_index_and_a_workload_take_it_as_a_number_too() {
    let sandbox = Sandbox::new();
    sandbox.write("all.xml", crate::sandbox::records(120));
    sandbox.run(&["index", "all.xml", "--strategy", "2lupi", "--part-size", "100B"]).ok();
    let query = "count(//r[@n >= $least])";
    let arguments = ["query", query, "all.xml", "--var=least=95", "--stats", "stats.json"];
    assert_eq!(sandbox.run(&arguments).ok(), "25\n");
    let stats: serde_json::Value = serde_json::from_str(&sandbox.read("stats.json")).unwrap();
    assert!(stats["index_parts_skipped"].as_u64() > Some(0), "{stats}");
    sandbox.write("steps.toml", format!("input = 'all.xml'\n[[step]]\nquery = '{query}'"));
    assert_eq!(sandbox.run(&["run", "steps.toml", "--var=least=95"]).ok(), "25\n");
}

#[test]
fn a_sort_of_numbers_as_text_gets_a_note() {
    let sandbox = Sandbox::new();
    sandbox.write("sizes.xml", SIZES);
    sandbox.write("padded.xml", "<r><p s='10'/><p/><p s='08'/></r>");
    sandbox.write("mixed.xml", "<r><p s='10'/><p s='8'/><p s='n/a'/></r>");
    let sorted = "for $p in //p order by $p/@s return $p/@s";
    for (query, file, expected, is_noted) in [
        (sorted, "sizes.xml", "10 8", true),
        ("(for $p in //p order by $p/@s descending return $p/@s)[1]", "sizes.xml", "8", true),
        ("for $p in //p order by name($p), $p/@s return $p/@s", "sizes.xml", "10 8", true),
        ("/r/(for $p in p order by $p/@s return string($p/@s))", "sizes.xml", "10 8", true),
        ("for $p in //p order by number($p/@s) return $p/@s", "sizes.xml", "8 10", false),
        ("for $p in //p order by string($p/@s) return $p/@s", "sizes.xml", "10 8", false),
        (sorted, "padded.xml", "08 10", false),
        (sorted, "mixed.xml", "10 8 n/a", false),
    ] {
        for cut in CUTS {
            let outcome = sandbox.run(&[&["query", query, file], cut].concat());
            let notes = outcome.stderr.matches("order by number($p/@s)").count();
            assert_eq!(notes, usize::from(is_noted), "{query} {file}: {}", outcome.stderr);
            assert_eq!(words(&outcome.ok()), expected, "{query}");
        }
    }
}

#[test]
fn the_note_on_a_call_of_sort_gives_a_fix_that_works() {
    let sandbox = Sandbox::new();
    sandbox.write("sizes.xml", SIZES);
    for (query, fix, fixed) in [
        ("sort(//@s)", "`sort(…, (), number#1)`", "sort(//@s, (), number#1)"),
        (
            "sort(//p, (), function($p) { $p/@s }) ! @s",
            "`number($p/@s)` in its key function",
            "sort(//p, (), function($p) { number($p/@s) }) ! @s",
        ),
    ] {
        for cut in CUTS {
            let run = |query| sandbox.run(&[&["query", query, "sizes.xml"], cut].concat());
            let (before, after) = (run(query), run(fixed));
            assert!(before.stderr.contains(fix), "{}", before.stderr);
            assert!(!before.stderr.contains("order by"), "{}", before.stderr);
            assert_eq!(after.stderr, "");
            assert_eq!([words(&before.ok()), words(&after.ok())], ["10 8", "8 10"]);
        }
    }
}
