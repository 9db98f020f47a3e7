//! Queries that look into the root, or into other elements that hold the records, on a file many times their budget.

use crate::indexes::figure;
use crate::sandbox::Sandbox;

const ROWS: usize = 20_000;
const OPTIONS: &str = "--memory 256KiB --part-size 4KiB --jobs 2";

fn rows(range: std::ops::Range<usize>, row: impl Fn(usize) -> String) -> String {
    range.map(row).collect()
}

fn row(n: usize) -> String {
    format!("<row id=\"{n}\"><v>{}</v><gap/></row>", n % 10)
}

fn with_rows() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.xml", format!("<r>{}</r>", rows(0..ROWS, row)));
    sandbox
}

fn query(sandbox: &Sandbox, text: &str) -> String {
    sandbox.shell(&format!("xcleave query '{text}' a.xml {OPTIONS}")).ok()
}

#[test]
fn predicates_and_steps_reach_across_parts() {
    let sandbox = with_rows();
    for (text, expected) in [
        ("count(//*[v = 3])", "2000\n"),
        ("//*[count(*) > 5]/name()", "r\n"),
        ("//*[contains(., \"890\")]/name(), string-length(/r)", "r\n20000\n"),
        ("count(//*[not(node())])", "20000\n"),
        ("sum(//v[. = 0]/../@id)", "1.999E7\n"),
        ("count(/r/row[v < preceding-sibling::row[1]/v])", "1999\n"),
        ("count(//row[@id = 5]/following-sibling::row)", "19994\n"),
        ("count(//row[@id = 5]/following::v), count(//v/preceding::gap)", "19994\n19999\n"),
        ("//row[@id = 19990]/count(preceding-sibling::*)", "19990\n"),
        ("//row[@id = 12345]/v/path()", "/Q{}r[1]/Q{}row[12346]/Q{}v[1]\n"),
        ("//row[position() mod 9999 = 0]/string(@id)", "9998\n19997\n"),
        ("count(//v[. = 1]/../../row), count(//v/ancestor::*//gap)", "20000\n20000\n"),
        ("count(//row/(preceding-sibling::row | following-sibling::row))", "20000\n"),
        ("//r/count(row), count(//v/ancestor::r/row)", "20000\n20000\n"),
        ("count(//v[. = 9]/../following-sibling::row)", "19990\n"),
        ("//row[last() - 1]/string(@id)", "19998\n"),
        ("count(for $r in //row return head($r/following-sibling::row)/v)", "19999\n"),
        ("sum(//row ! (preceding-sibling::row)[last()]/v)", "89991\n"),
        ("count(//row[v = ../row/@id]), count(//v[. = ancestor::r/row/@id])", "20000\n20000\n"),
        ("count(for $v in //v, $r in $v/../../row where $r/@id = $v return $r)", "20000\n"),
        (
            "count(for $v in //v where some $r in $v/ancestor::r/row satisfies $r/@id = $v return $v)",
            "20000\n",
        ),
        (
            "declare function local:f($n) { if ($n/*) then $n/* ! local:f(.) else $n }; count(local:f(/r))",
            "40000\n",
        ),
        ("count(for $r in //row where $r/preceding-sibling::row/gap return 1)", "19999\n"),
        (
            "count(//row[v != following-sibling::row/v]), count(//row[preceding::v = 5])",
            "19999\n19994\n",
        ),
        (
            "count(for $r in //row where every $p in $r/preceding-sibling::row satisfies $p/v < 3 return 1)",
            "4\n",
        ),
        ("count(for $r in //row let $next := $r/following-sibling::* return $next[2])", "19998\n"),
        ("count(//row[v > avg(../row/v)]), count(//row[v = ../row[last()]/v])", "10000\n2000\n"),
        (
            "count(for $v in //v let $r := $v/../.. for $o in $r/row let $id := $o/@id where $id = $v return 1)",
            "20000\n",
        ),
        (
            "sum(//v ! number(ancestor::r/row[@id = 7]/v)), count(//v[. = max(ancestor::r/row/v)])",
            "140000\n2000\n",
        ),
        ("sum(//row ! number(following-sibling::row[last()]/v)[. > 0])", "179991\n"),
        ("count(//row[v = preceding-sibling::*[last()]/v])", "1999\n"),
        ("count(//row[not(v = preceding-sibling::row/v)])", "10\n"),
        ("//*[matches(., \"^(0123456789)+$\")]/name()", "r\n"),
        ("//*[contains(translate(., \"90\", \"ab\"), \"ab\")]/name()", "r\n"),
        ("//*[substring(., 9, 3) = \"890\"]/name()", "r\n"),
        ("count((copy $d := . modify delete node $d//row[v > 0] return $d)//v)", "2000\n"),
        ("(//row)[position() > last() - 2]/string(@id)", "19998\n19999\n"),
    ] {
        assert_eq!(query(&sandbox, text), expected, "{text}");
    }
}

#[test]
fn copies_and_transforms_stream() {
    let sandbox = with_rows();
    let without_gaps = format!("<r>{}</r>\n", rows(0..ROWS, |n| row(n).replace("<gap/>", "")));
    for text in [
        "copy $d := . modify delete node $d//gap return $d",
        "/r transform with { delete node .//gap }",
        "declare function local:f($n as node()) as node()? { typeswitch ($n) case element(gap) return () \
         case element() return element { node-name($n) } { $n/@*, $n/node() ! local:f(.) } default return $n }; \
         local:f(/*)",
        "declare function local:f($s) { for $n in $s return if ($n/self::gap) then () else if ($n/self::*) \
         then element { name($n) } { $n/@*, local:f($n/node()) } else $n }; local:f(/node())",
    ] {
        assert!(query(&sandbox, text) == without_gaps, "{text}");
    }
    for content in [
        "$n/@*, $n/node()/local:f(.)",
        "$n/@*, for-each($n/node(), local:f#1)",
        "($n/@* | $n/node()) ! local:f(.)",
        "let $new := $n/node() ! local:f(.) return ($n/@*, $new)",
        "$n/@*, let $old := $n/node() where exists($old) return $old ! local:f(.)",
        "for $e in $n let $old := $e/node() return ($e/@*, $old ! local:f(.))",
        "for $c in ($n/@*, $n/node()) return local:f($c)",
        "for $c in $n/(@*, node()) except $n/gap return local:f($c)",
    ] {
        let text = format!(
            "declare function local:f($n) {{ typeswitch ($n) case element(gap) return () \
             case element() return element {{ name($n) }} {{ {content} }} default return $n }}; local:f(/r)"
        );
        assert!(query(&sandbox, &text) == without_gaps, "{text}");
    }
    assert!(query(&sandbox, ".") == sandbox.read("a.xml") + "\n");
    let update = format!("xcleave update 'delete node //*[not(node())]' a.xml {OPTIONS}");
    assert!(sandbox.shell(&update).ok() == without_gaps.trim_end());
}

#[test]
fn a_pipe_and_a_compressed_file_are_read_again() {
    let (sandbox, count) = (with_rows(), "xcleave query 'count(//*[v = 3 or count(*) > 5])'");
    assert_eq!(sandbox.shell(&format!("cat a.xml | {count} {OPTIONS}")).ok(), "2001\n");
    assert_eq!(sandbox.shell(&format!("gzip a.xml; {count} a.xml.gz {OPTIONS}")).ok(), "2001\n");
}

#[test]
fn elements_below_the_root_may_hold_the_records() {
    let sandbox = Sandbox::new();
    let (first, second) = (rows(0..ROWS, row), rows(0..ROWS / 2, row));
    sandbox.write("a.xml", format!("<r><a>{first}</a><b>{second}</b></r>"));
    assert_eq!(query(&sandbox, "for $t in /r/* return count($t//v)"), "20000\n10000\n");
    assert_eq!(query(&sandbox, "/r/b/count(*)"), "10000\n");
    assert_eq!(query(&sandbox, "//*[count(row) = 10000]/name()"), "b\n");
}

#[test]
fn many_large_elements_may_be_asked_about_in_any_order() {
    let sandbox = Sandbox::new();
    let group = format!("<g><head n=\"2\"/>{}</g>", rows(0..500, row));
    sandbox.write("a.xml", format!("<r>{}</r>", group.repeat(30)));
    assert_eq!(query(&sandbox, "count(//*[count(*) > 5])"), "31\n");
    assert_eq!(query(&sandbox, "sum(//*[v] ! number(../head/@n))"), "30000\n");
    let sorted = "sum(for $r in //*[v] order by $r/v return count($r/preceding-sibling::row))";
    assert_eq!(query(&sandbox, sorted), "3742500\n");
}

#[test]
fn the_rest_of_the_document_is_checked_even_if_the_query_leaves_it() {
    let sandbox = with_rows();
    sandbox.write("a.xml", sandbox.read("a.xml") + "<late/>");
    for text in [
        "/r",
        "declare function local:f($n) { if ($n/@no) then $n/* ! local:f(.) else 1 }; local:f(/r)",
    ] {
        sandbox.shell(&format!("xcleave query '{text}' a.xml {OPTIONS}")).ends(3, &["a.xml:1:"]);
    }
}

#[test]
fn what_needs_all_of_a_large_element_is_named_with_another_spelling() {
    let sandbox = with_rows();
    for (text, hint) in [("//*[tokenize(.) = \"x\"]", "text()"), ("id(\"a\")", "@id =")] {
        let outcome = sandbox.shell(&format!("xcleave query '{text}' a.xml {OPTIONS}"));
        outcome.ends(4, &["--memory", "<query>:1:", hint]);
    }
}

#[test]
fn the_children_of_a_large_element_keep_their_own_declarations() {
    let sandbox = Sandbox::new();
    let row = "<p:a xmlns=\"\"><p:b/><c/></p:a><p:a xmlns:q=\"w\" xmlns=\"\"/><d xmlns=\"x\"/><e/>";
    let rows = rows(0..400, |_| row.into());
    let text = format!("<r xmlns=\"u\" xmlns:p=\"v\">{rows}<p:s xmlns=\"\">{rows}</p:s></r>");
    sandbox.write("a.xml", &text);
    // Where no default namespace is in scope, there is none to take away.
    let expected =
        text.replace(&format!("{rows}</p:s>"), &(rows.replace(" xmlns=\"\"", "") + "</p:s>"));
    assert!(query(&sandbox, ".") == expected + "\n");
    let inside = "<o xmlns=\"y\">{ /*/*[last()] }</o>";
    assert!(query(&sandbox, inside) == sandbox.run(&["query", inside, "a.xml"]).ok());
}

#[test]
fn nested_nodes_are_sorted_without_a_copy_of_each() {
    let sandbox = Sandbox::new();
    sandbox.write("a.xml", "<a>".repeat(9000) + &"</a>".repeat(9000));
    let query =
        ["query", "count(//a/ancestor::a)", "a.xml", "--memory", "64MiB", "--stats", "stats.json"];
    assert_eq!(sandbox.run(&query).ok(), "8999\n");
    assert_eq!(figure(&sandbox, "bytes_spilled"), 0);
}
