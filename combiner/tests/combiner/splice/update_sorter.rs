//! Very many primitives for one node.

use super::Source;

#[test]
fn a_node_with_spilled_insertions_gets_what_it_would_in_memory() {
    let source = Source::new("<r xmlns:p='u'><a k='1'/><b>t</b></r>");
    let tree = source.tree();
    for (each, once) in [
        (
            "insert node <p:n xmlns:p='u'>{$i}</p:n> as last into $a, insert node $i into $a",
            "rename node $a as QName('v', 'a')",
        ),
        ("insert node $i as first into $b, insert node <n/> after $b", "insert node 0 before $b"),
        (
            "insert node $i before $a, insert node $i into $a, delete node $a/@k",
            "replace value of node $a with 0",
        ),
        ("insert node <!--c--> before /r, insert node $i into /r", "()"),
        ("insert node <!--c--> into /", "()"),
        ("rename node $a/@k as 'l'", "()"),
    ] {
        let update = format!(
            "let $a := //a, $b := //b return (for $i in 1 to 2000 return ({each}), {once})"
        );
        let outcomes = [
            source.update(&tree, &update, 1),
            source.update_through_sorter(&tree, &update, 32 << 10),
        ];
        let [in_memory, sorted] = outcomes.map(|outcome| {
            outcome
                .map(|(summary, text)| (summary.total(), text))
                .map_err(|error| error.to_string())
        });
        assert!(sorted == in_memory, "{update}");
    }
}
