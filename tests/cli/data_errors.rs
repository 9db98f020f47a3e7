//! An error that a value raises names the file and the line of its node.

use std::io::Write;

use xcleave::{Query, Run, Target};

use crate::sandbox::{CUTS, Outcome, Sandbox, wait_until};

/// The faults are `k` on line 6, `n` on line 7, `z` on line 8, and the lack of `d` in the record on line 5.
const PRICES: &str = "<r>
<p id='a' k='1'><name>n/a</name><n>2</n><z>1</z><d>2020-01-01</d></p>
<p id='b' k='2'><n>3</n><z>1</z><d>2020-01-02</d></p>
<!-- é -->
<p id='c'
   k='many'>
  <n>n/a</n>
  <z>0</z>
</p>
</r>";

#[track_caller]
fn assert_names(outcome: Outcome, place: &str) {
    outcome.ends(1, &["<query>:1:", &format!("the data is in {place}")]);
}

#[test]
fn each_kind_of_error_names_its_node() {
    let sandbox = Sandbox::new();
    sandbox.write("prices.xml", PRICES);
    let of_n = [
        "//p ! xs:integer(n)",
        "sum(//n)",
        "max(//p/n)",
        "avg(reverse(//n))",
        "sum(//p/data(n))",
        "//p[n > 1]",
        "//p[1 < n]/@id",
        "//p/(z + n)",
        "//p/(-n)",
        "//p/round(n)",
        "//p/xs:integer(normalize-space(n))",
        "//p/xs:integer(substring(n, 1, 2))",
        "//n/string() ! xs:integer(.)",
        "count(//n/string() ! xs:integer(.))",
        "for $p in //p let $v := data($p/n) return xs:integer($v)",
        "for $p in //p order by xs:integer($p/n) return $p",
        "for $p in //p order by $p/@id return <a>{ $p/n * 2 }</a>",
        "for $p in //p group by $g := $p/n + 1 return $g",
        "for $p in //p group by $g := $p/@id return sum($p/n)",
        "for $p in //p group by $g := $p/n order by xs:integer($g) return count($p)",
        "sum(distinct-values(//n))",
        "for $p in //p let $v := string($p/n) order by $p/@id return xs:integer($v)",
        "for $p in //p, $word in tokenize($p/n) return xs:integer($word)",
        "for $p in //p return count(//p[z = xs:integer($p/n)])",
        "declare function local:f($v as xs:double) { $v }; //n ! local:f(.)",
        "declare function local:f($v) { $v + 1 }; //n ! local:f(data())",
        "sum(//p[preceding-sibling::p]/n)",
    ];
    let others = [
        ("//n/text() ! xs:decimal(.)", "7:6"),
        ("sum(//@k)", "6:4"),
        ("//p[@k > 0]", "6:4"),
        ("for $p in //p let $z as xs:integer := $p/z return $z", "2:41"),
        ("//p/(1 idiv xs:integer(z))", "8:3"),
        ("//p/exactly-one(d)", "5:1"),
        ("for $p in //p order by $p/* return 1", "2:17"),
    ];
    for (query, place) in of_n.map(|query| (query, "7:3")).into_iter().chain(others) {
        for cut in CUTS {
            let outcome = sandbox.run(&[&["query", query, "prices.xml"], cut].concat());
            assert_names(outcome, &format!("prices.xml:{place}\n"));
        }
    }
    let update = "for $n in //n return replace value of node $n with $n * 2";
    assert_names(sandbox.run(&["update", update, "prices.xml", "--in-place"]), "prices.xml:7:3");
}

#[test]
fn an_error_of_the_query_alone_names_no_data() {
    let sandbox = Sandbox::new();
    for query in
        ["//item ! (1 idiv 0)", "1 idiv (count(//item) - 2)", "//item/xs:integer(<a>x</a>)"]
    {
        let outcome = sandbox.run(&["query", query, "shop.xml"]).ends(1, &["<query>:1:"]);
        assert!(!outcome.stderr.contains("shop.xml"), "{}", outcome.stderr);
    }
}

#[test]
fn the_search_for_the_node_repeats_no_effect() {
    let query = "xs:integer(string(/shop/item[trace(@id, 'seen') = 'a']/name))";
    let outcome = Sandbox::new().run(&["query", query, "shop.xml"]).ends(1, &["FORG0001"]);
    assert_eq!(outcome.stderr.lines().filter(|line| line.starts_with("seen")).count(), 2);
}

#[test]
fn every_form_of_input_gives_the_line() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.xml", "<r><n>1</n></r>");
    sandbox.write("in/b.xml", PRICES);
    for name in ["b.xml.gz", "b.zip"] {
        sandbox.run(&["update", "()", "in/b.xml", "-o", name]).ok();
    }
    let utf16 = format!("\u{feff}{PRICES}");
    sandbox.write("wide.xml", utf16.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    sandbox.write("many.xml", format!("<r/>\n<r><n>1</n></r>\n{PRICES}\n<r/>"));
    let cases: [(&[&str], &str); 5] = [
        (&["in"], "b.xml:7:3"),
        (&["b.xml.gz"], "b.xml.gz:7:3"),
        (&["b.zip"], "b.xml:7:3"),
        (&["wide.xml"], "wide.xml:7:3"),
        (&["many.xml", "--multi-doc"], "many.xml:9:3"),
    ];
    for (input, place) in cases {
        for query in ["sum(//n)", "//p[n > 1]"] {
            for cut in CUTS {
                sandbox.run(&[&["query", query], input, cut].concat()).ends(1, &[place]);
            }
        }
    }
    for query in ["sum(doc('in/b.xml')//n)", "sum(('a', 'b') ! doc('in/' || . || '.xml')//n)"] {
        sandbox.run(&["query", query]).ends(1, &["b.xml:7:3"]);
    }
    assert_names(sandbox.pipe(&["query", "sum(//n)"], PRICES), "<stdin>:7:3");
    assert_names(sandbox.pipe(&["query", "sum(//z/preceding::n)"], PRICES), "<stdin>:7:3");
    let many = sandbox.read("many.xml");
    assert_names(sandbox.pipe(&["query", "sum(//n)", "--multi-doc"], &many), "<stdin>:9:3");
}

#[test]
fn stored_and_packed_parts_give_the_line() {
    let sandbox = Sandbox::new();
    sandbox.write("prices.xml", PRICES);
    for options in [&[][..], &["--pack"]] {
        sandbox.run(&[&["index", "prices.xml", "--part-size", "40B"], options].concat()).ok();
        for (query, place) in [("sum(//n)", "prices.xml:7:3"), ("//p[@k > 1]", "prices.xml:6:4")] {
            assert_names(sandbox.run(&["query", query, "prices.xml"]), place);
        }
    }
}

#[test]
fn a_long_stream_gives_the_line_of_a_sum_that_fails_early_or_late() {
    let filler = format!("<n>1</n><!--{}-->\n", "x".repeat(1000)).repeat(6000);
    let sandbox = Sandbox::new();
    for (text, line) in [
        (format!("<r>\n<n>n/a</n>\n{filler}</r>"), 2),
        (format!("<r>\n{filler}<n>n/a</n></r>"), 6002),
    ] {
        let run = Run::new()
            .reader("feed", std::io::Cursor::new(text.clone()))
            .jobs(1.try_into().unwrap());
        let error =
            run.query(&Query::new("sum(//n)"), Target::writer(&mut Vec::new())).unwrap_err();
        let place = error.data_location().unwrap();
        assert_eq!((&*place.file, place.line, place.column), ("feed", Some(line), Some(1)));
        assert!(error.to_string().contains(&format!("feed:{line}:1")), "{error}");
        sandbox.write("latin.xml", format!("<?xml version='1.0' encoding='ISO-8859-1'?>{text}"));
        assert_names(
            sandbox.run(&["query", "sum(//n)", "latin.xml"]),
            &format!("latin.xml:{line}:1"),
        );
    }
}

#[test]
fn an_error_does_not_wait_for_a_pipe_that_stays_open() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.spawn(&["query", "//p[@k > 0]", "-j", "3", "--part-size", "64KiB"]);
    let mut stdin = child.stdin.take().unwrap();
    _ = stdin.write_all(format!("<r>\n<p k='x'/>{}", "<p/>".repeat(50_000)).as_bytes());
    wait_until(|| child.try_wait().unwrap().is_some());
    assert_names(child.into(), "<stdin>:2:4");
}

#[test]
fn a_step_after_an_update_counts_lines_in_what_it_reads() {
    let sandbox = Sandbox::new();
    sandbox.write("prices.xml", PRICES);
    let sum = "[[step]]\nquery = 'sum(//n)'\n";
    sandbox.write("first.toml", format!("input = 'prices.xml'\n{sum}{sum}"));
    sandbox.run(&["run", "first.toml"]).ends(1, &["prices.xml:7:3\n"]);
    let update = "[[step]]\nupdate = 'delete node /r/text()'\n";
    sandbox.write("later.toml", format!("input = 'prices.xml'\n{update}{sum}"));
    sandbox.run(&["run", "later.toml"]).ends(1, &["prices.xml:3:3, as the earlier steps"]);
}
