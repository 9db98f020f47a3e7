//! Joins and stored answers give what evaluating the query would.

use crate::collections::zip;
use crate::sandbox::{CUTS, Sandbox};

const ORDERS: &str = "<r><c id='1'/><c id='2'/><o c='1'/><o c='7'/><o c='n/a'/></r>";

#[test]
fn an_update_whose_join_key_fails_changes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("orders.xml", ORDERS);
    sandbox.write("ids.txt", (1..=20).map(|id| format!("{id}\n")).collect::<String>());
    for update in [
        "delete node //o[xs:integer(@c) = //c/@id]",
        "delete node //o[xs:integer(@c) = $ids]",
        "delete node //c[@id = //o/xs:integer(@c)]",
        "for $o in //o where some $c in //c satisfies $c/@id = xs:integer($o/@c) return delete node $o",
        "for $o in //o where empty(//c[@id = xs:integer($o/@c)]) return delete node $o",
        "for $c in //c where count(//o[xs:integer(@c) = $c/@id]) = 0 return delete node $c",
    ] {
        for cut in CUTS {
            let arguments =
                ["update", update, "orders.xml", "--in-place", "--var-lines", "ids=ids.txt"];
            sandbox.run(&[&arguments, cut].concat()).ends(1, &["FORG0001", "n/a"]);
            assert_eq!(sandbox.read("orders.xml"), ORDERS, "{update}");
        }
    }
}

#[test]
fn a_join_raises_the_error_of_a_key_where_the_query_reaches_it() {
    let sandbox = Sandbox::new();
    sandbox.write("orders.xml", ORDERS);
    for (each, expected) in [
        ("count(//c[@id = xs:integer($o/@c)])", "1 0 error"),
        ("exists(//c[@id = xs:integer($o/@c)])", "true false error"),
        ("xs:integer($o/@c) = //c/@id", "true false error"),
        ("count(//c[@id < xs:integer($o/@c)])", "0 2 error"),
        ("count(//c[@id = xs:integer($o/@c)][@id = $o/@c])", "1 0 error"),
        ("count(//c[@id = $o/@c and @id = xs:integer($o/@c)])", "1 0 0"),
        ("count(//c[@id = xs:integer($o/@c) or @id = $o/@c])", "1 0 error"),
        ("count(//c[$o/@c castable as xs:integer and @id = xs:integer($o/@c)])", "1 0 0"),
    ] {
        let query =
            format!("for $o in //o return try {{ {each} }} catch err:FORG0001 {{ 'error' }}");
        for cut in CUTS {
            let found = sandbox.run(&[&["query", &query, "orders.xml"], cut].concat()).ok();
            assert_eq!(found.trim().replace('\n', " "), expected, "{each}");
        }
    }
}

#[test]
fn nothing_lies_below_an_attribute_in_any_state_of_the_cache() {
    let sandbox = Sandbox::new();
    sandbox.write("all.xml", crate::sandbox::records(40));
    let query = "count(//r/@n/x), count(//@n//v), count(//@n/@n), sum(//r/@n/x), max(//@n/text()), count(//@n)";
    let run = || sandbox.run(&["query", query, "all.xml", "--part-size", "200B"]).ok();
    assert_eq!([run(), run()], ["0\n0\n0\n0\n40\n"; 2]);
    sandbox.run(&["index", "--pack", "all.xml", "--part-size", "200B"]).ok();
    assert_eq!(run(), "0\n0\n0\n0\n40\n");
}

#[test]
fn members_whose_names_are_alike_have_stored_counts_of_their_own() {
    let sandbox = Sandbox::new();
    let texts = [10, 20, 30].map(crate::sandbox::records);
    let members = [("a/b.xml", 0), ("a!b.xml", 1), ("a%21b.xml", 2)];
    sandbox.write("all.zip", zip(&members.map(|(name, number)| (name, texts[number].as_bytes()))));
    let run = || sandbox.run(&["query", "count(//r)", "all.zip", "--part-size", "100B"]).ok();
    assert_eq!([run(), run(), run()], ["60\n"; 3]);
}
