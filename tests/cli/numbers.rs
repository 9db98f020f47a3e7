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
        // These stay as the standard says.
        ("//p[@id = $id]/@s, //p[@id != $id]/@s, $id", "10 8 007"),
        ("//p[@d > $day]/@s, count(//p[@s < $inf])", "10 2"),
        ("count(//p[@s > string($n)]), count(//p[@s gt $n])", "0 0"),
        ("declare variable $n external; count(//p[@s > $n])", "0"),
        ("for $m in ($day, $year) return count(//p[@d > $m])", "1 1"),
    ] {
        for cut in CUTS {
            let arguments = [&["query", query, "sizes.xml"], &variables[..], cut].concat();
            assert_eq!(words(&sandbox.run(&arguments).ok()), expected, "{query}");
        }
    }
    let query = ["query", "//p[@d > $year]", "sizes.xml", "--var=year=2000"];
    sandbox.run(&query).ends(1, &["FORG0001", "2021-05-01"]);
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
