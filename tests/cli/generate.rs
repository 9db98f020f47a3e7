//! `generate`: sizes, seeds, references and content.

use crate::sandbox::Sandbox;

#[test]
fn a_seed_gives_one_document() {
    let sandbox = Sandbox::new();
    let generate = |seed| sandbox.run(&["generate", "--size", "50KB", "--seed", seed]).ok();
    assert_eq!(generate("5"), generate("5"));
    assert_ne!(generate("5"), generate("6"));
}

#[test]
fn the_sample_is_what_its_command_makes() {
    assert!(
        Sandbox::new().run(&["generate", "--size", "100KB"]).ok()
            == include_str!("../../examples/auction.xml")
    );
}

#[test]
fn comes_close_to_the_size() {
    let length = Sandbox::new().run(&["generate", "--size", "10MB"]).ok().len();
    assert!(length.abs_diff(10_000_000) < 300_000, "{length}");
}

#[test]
fn every_reference_has_its_record() {
    let sandbox = Sandbox::new();
    let query = "let $ids := //@id/string(), $sold := //itemref/@item/string()
        return (count($ids) = count(distinct-values($ids)),
            every $id in //@person | //@category | //@open_auction | //edge/@* satisfies $id = $ids,
            deep-equal(sort($sold), sort(//item/@id/string())))";
    for size in ["1B", "17KB", "200KB"] {
        sandbox.run(&["generate", "--size", size, "-o", "auction.xml"]).ok();
        assert_eq!(
            sandbox.run(&["query", query, "auction.xml"]).ok(),
            "true\ntrue\ntrue\n",
            "{size}"
        );
    }
}

#[test]
fn holds_what_benchmark_queries_look_for() {
    let sandbox = Sandbox::new();
    sandbox.run(&["generate", "--size", "4MB", "-o", "auction.xml"]).ok();
    let paths = [
        "/site/regions/australia/item[contains(description, 'gold')]",
        "//closed_auction[price >= 40]/annotation/description/parlist/listitem/parlist/listitem/text/emph/keyword",
        "//open_auction[reserve][2 * bidder[1]/increase <= bidder[last()]/increase]",
        "//person[not(homepage)]/profile[@income >= 100000]",
        "//profile[@income < 30000]/interest",
    ];
    let query = paths.map(|path| format!("exists({path})")).join(", ");
    assert_eq!(sandbox.run(&["query", &query, "auction.xml"]).ok(), "true\n".repeat(paths.len()));
}
