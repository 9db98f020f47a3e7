//! Holds the columns to the general evaluator: the same bytes, the same changes, and the same error at the same place.
//!
//! A document whose DTD declares a namespace has no view, so a declaration for an element that never occurs has the
//! general evaluator take every part.

use std::sync::Arc;

use fastrand::Rng;
use xcleave_combiner::splice::{ChangeKind, Sample};
use xcleave_runner::{RunError, Settings};
use xcleave_xquery::output::{Format, Output};

use crate::agreement::{Versions, job};
use crate::generate::{Grammar, document, document_of_spans};
use crate::random::setting;
use crate::reference::program;

const WITHOUT_VIEW: &str = "<!ATTLIST none xmlns CDATA 'n'>";
const WITH_VIEW: &str = "<!-- It declares nothing.   -->";
const WHOLE: u64 = 1 << 20;
const PART_SIZES: [u64; 3] = [20, 70, WHOLE];

/// All that a run gives, and how many parts it has evaluated on columns.
fn run(document: &str, declaration: &str, query: &str, part_size: u64) -> (String, u64) {
    let document = match document.split_once("<!DOCTYPE r [") {
        Some((before, rest)) => format!("{before}<!DOCTYPE r [{declaration}{rest}"),
        None => document.replacen("<r", &format!("<!DOCTYPE r [{declaration}]><r"), 1),
    };
    let settings = Settings { part_size, ..Settings::default() }.with_jobs(1.try_into().unwrap());
    let (program, monitor) = (program(query).unwrap(), Arc::clone(&settings.monitor));
    let is_updating = program.is_updating;
    let (job, mut versions) = (job(program, &[document], &settings), Versions::default());
    let outcome = if is_updating {
        job.update(&mut versions).map(|(_, changes)| {
            // The old text of a sample ends with the chunk in which it starts.
            let shown = |sample: &Sample| match part_size == WHOLE {
                true => sample.clone(),
                false => Sample { old: String::new(), ..sample.clone() },
            };
            let summary = &changes[0].1;
            let samples: Vec<_> = summary.samples().iter().map(shown).collect();
            format!("{:?} {samples:?}", ChangeKind::ALL.map(|kind| summary.count(kind)))
        })
    } else {
        versions.0.push(Vec::new());
        let mut output = Output::bytes(&mut versions, &Format::Lines).unwrap();
        let outcome = job.query(&mut output).map(|_| String::new());
        output.flush().unwrap();
        outcome
    };
    let outcome = outcome.unwrap_or_else(|error| match error {
        RunError::Query(error) => {
            format!("failed: {error} at {:?} in {:?}", error.span(), error.file())
        }
        other => format!("failed: {other}"),
    });
    let written = String::from_utf8(versions.0.concat()).unwrap().replace(declaration, "");
    (format!("{written}\n{outcome}"), monitor.parts_on_columns())
}

/// Runs cases from a rule of the grammar. Gives the percentages that have run on columns as one part, and that fail.
fn compare(rule: &str, count: u64) -> (u64, u64) {
    let (grammar, first) = (Grammar::new(), setting("XCLEAVE_TEST_SEED", 0));
    let (count, mut on_columns, mut failing) = (setting("XCLEAVE_TEST_CASES", count), 0, 0);
    for seed in first..first + count {
        let rng = &mut Rng::with_seed(seed);
        let query = grammar.expand(rng, rule);
        let document = if seed % 4 == 0 { document(rng) } else { document_of_spans(rng) };
        if query.contains("generate-id") {
            continue;
        }
        for part_size in PART_SIZES {
            let (expected, none) = run(&document, WITHOUT_VIEW, &query, part_size);
            let (found, parts) = run(&document, WITH_VIEW, &query, part_size);
            assert_eq!(none, 0);
            assert_eq!(found, expected, "seed {seed}, parts of {part_size}: {query}\n{document:?}");
            if part_size == WHOLE {
                on_columns += u64::from(parts > 0);
                failing += u64::from(found.contains("failed: "));
            }
        }
    }
    (100 * on_columns / count, 100 * failing / count)
}

#[test]
fn kernels_give_what_the_general_evaluator_gives() {
    let (on_columns, failing) = compare("kernel-query", 300);
    assert!(on_columns >= 50 && failing >= 10, "{on_columns}% on columns, {failing}% fail");
}

#[test]
fn patches_write_what_pending_updates_write() {
    let (on_columns, failing) = compare("kernel-update", 250);
    assert!(on_columns >= 50 && failing >= 5, "{on_columns}% on columns, {failing}% fail");
}

#[test]
fn any_query_gives_the_same_on_columns() {
    for (rule, count) in [("query", 100), ("update", 60)] {
        let (on_columns, _) = compare(rule, count);
        assert!(on_columns >= 15, "{on_columns}% of {rule} on columns");
    }
}

#[test]
fn everyday_jobs_need_no_general_evaluator() {
    let document = "<r><a k='1' t='x y'><b>1</b><b>2</b></a><a k='2'><b>3</b></a></r>";
    for (query, expected) in [
        ("//a[b = 3]/@k/string()", "2\n"),
        ("/r/a[contains(@t, 'y') and not(c)]/b[last()]/text()", "2\n"),
        ("for $t in //a/tokenize(@t) group by $t return $t || count($t)", "x1\ny1\n"),
        (
            "for $a in //a, $b in $a/b[. > 2] return map { 'k': xs:integer($a/@k), 'b': array { string($b) } }",
            "{\"k\":2,\"b\":[\"3\"]}\n",
        ),
        ("/r/a[@k > 1]/map { 'k': @k }", "{\"k\":\"2\"}\n"),
        ("sum(//b[../@k = 1])", "3\n"),
        ("delete node (//@t, //b)", "<r><a k='1'></a><a k='2'></a></r>"),
        ("for $b in //a[@k = 2]/b return replace value of node $b with $b || '<'", "<b>3&lt;</b>"),
    ] {
        let plan = job(program(query).unwrap(), &[document.into()], &Settings::default())
            .explain()
            .to_string();
        assert!(plan.contains("columns from the tape") && !plan.contains("row by row"), "{plan}");
        let (found, parts) = run(document, WITH_VIEW, query, WHOLE);
        assert!(found.contains(expected) && parts > 0, "{query}: {found}");
    }
}
