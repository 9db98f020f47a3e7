//! The property test. `XCLEAVE_TEST_CASES` sets the number of cases, and `XCLEAVE_TEST_SEED` the first seed.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use xcleave_runner::Strategy;

use crate::agreement::{Agreement, check};
use crate::generate::{Grammar, document};

pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Runs cases from a rule of the grammar, and fails with all that disagree.
fn cases(rule: &str, count: u64) -> Vec<Agreement> {
    let (grammar, first) = (Grammar::new(), setting("XCLEAVE_TEST_SEED", 0));
    let (mut agreed, mut failed) = (Vec::new(), 0);
    for seed in first..first + setting("XCLEAVE_TEST_CASES", count) {
        let rng = &mut Rng::with_seed(seed);
        let (mut query, mut documents) = (grammar.expand(rng, rule), vec![document(rng)]);
        if seed % 8 == 0 && rule != "large" && !query.contains("local:f(/r)") {
            query = over_collection(&query);
            documents.push(document(rng));
        }
        match catch_unwind(AssertUnwindSafe(|| check(&documents, &query)))
            .unwrap_or_else(|_| Err("panic".into()))
        {
            Ok(agreement) => agreed.push(agreement),
            Err(report) => {
                eprintln!("seed {seed}: {query}\n{documents:?}\n{report}\n");
                failed += 1;
            }
        }
    }
    assert_eq!(failed, 0);
    agreed
}

/// Makes each leading `/` explicit, because the engine alone has just one context item.
pub fn over_collection(query: &str) -> String {
    let mut text = String::new();
    for c in query.replace(":= /;", ":= collection();").chars() {
        if c == '/' && text.chars().last().is_none_or(|last| " ({".contains(last)) {
            text += "collection()";
        }
        text.push(c);
    }
    text
}

fn assert_share(
    cases: &[Agreement],
    percent: usize,
    what: &str,
    test: impl Fn(&Agreement) -> bool,
) {
    let count = cases.iter().filter(|case| test(case)).count();
    assert!(count * 100 >= cases.len() * percent, "only {count} of {} cases {what}", cases.len());
}

fn is_cut(case: &Agreement) -> bool {
    case.stats
        .iter()
        .any(|stats| stats.strategy == Strategy::Partitioned && stats.parts > 2 * stats.passes)
}

#[test]
fn queries_give_what_the_engine_gives() {
    let cases = cases("query", 300);
    assert_share(&cases, 50, "give something", |case| {
        case.outcome.as_ref().is_ok_and(|text| !text.is_empty())
    });
    assert_share(&cases, 50, "run in parts", is_cut);
    assert_share(&cases, 3, "spill", |case| case.stats.iter().any(|stats| stats.bytes_spilled > 0));
    for operator in ["concatenate", "share", "sort", "top", "aggregate", "group", "join", "tree"] {
        assert_share(&cases, 1, &format!("use {operator}"), |case| {
            case.plan.contains(&format!("─ {operator}"))
        });
    }
}

#[test]
fn queries_that_look_into_any_element_give_what_the_engine_gives() {
    let cases = cases("large", 300);
    assert_share(&cases, 50, "give something", |case| {
        case.outcome.as_ref().is_ok_and(|text| !text.is_empty())
    });
    assert_share(&cases, 60, "run in parts", is_cut);
    assert_share(&cases, 60, "are cut by size", |case| case.plan.contains("by size"));
}

#[test]
fn joins_whose_keys_fail_give_what_the_engine_gives() {
    let cases = cases("failing-join", 150);
    assert_share(&cases, 60, "use a join", |case| case.plan.contains("─ join"));
    assert_share(&cases, 15, "fail", |case| case.outcome.is_err());
    assert_share(&cases, 5, "catch an error", |case| {
        case.outcome.as_ref().is_ok_and(|text| text.contains("error"))
    });
}

#[test]
fn joins_that_go_up_or_sideways_give_what_the_engine_gives() {
    let cases = cases("relative-query", 200);
    assert_share(&cases, 40, "run in parts", is_cut);
    assert_share(&cases, 20, "use a join", |case| case.plan.contains("─ join"));
}

#[test]
fn maps_that_are_joins_give_what_the_engine_gives() {
    let cases = cases("map-query", 150);
    assert_share(&cases, 50, "use a join", |case| case.plan.contains("─ join"));
}

#[test]
fn updates_give_what_the_engine_gives() {
    let cases = cases("update", 100);
    assert_share(&cases, 50, "run in parts", is_cut);
    for splice in ["part by part", "in a last pass"] {
        assert_share(&cases, 15, splice, |case| case.plan.contains(splice));
    }
}

#[test]
fn a_file_gets_the_namespaces_that_a_tree_gets() {
    let cases = cases("namespace-update", 100);
    assert_share(&cases, 30, "bind a new prefix", |case| {
        case.outcome.as_ref().is_ok_and(|tree| tree.contains("=w;"))
    });
    assert_share(&cases, 5, "have a conflict", |case| case.outcome.is_err());
}
