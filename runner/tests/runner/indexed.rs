//! The property test with each strategy of index: a run gives what it gives without one, errors included.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;
use xcleave_runner::{
    Destination, IndexDefinition, IndexStrategy, Input, InputInfo, Job, RunError, Settings,
    Sources, Stats, Store, Wanted, index,
};
use xcleave_xml::project::Projection;
use xcleave_xquery::{Inputs, Program, compile};

use crate::agreement::run;
use crate::generate::{Grammar, document, document_of_values};
use crate::random::{over_collection, setting};

/// The rules that each document is tried with.
const RULES: [&str; 16] = {
    let mut rules = ["lookup"; 16];
    (rules[0], rules[1], rules[2], rules[3]) = ("query", "query", "update", "lookup-update");
    rules
};
const SCOPES: &[&str] = &["//a", "//@k", "/r/b", "//b/text()", "(//c, //@n)"];

fn program(query: &str) -> Program {
    compile(&format!("declare namespace p = 'u'; {query}"), &Default::default()).expect(query)
}

fn job(query: &str, input: &Path, settings: &Settings) -> Job {
    let sources = Sources::open(vec![Input::Path(input.into())], settings).unwrap();
    Job::new(program(query), Inputs::default(), sources, settings).unwrap()
}

/// Each input with its number of changes, and the new text of those that have any. The others need not be opened.
fn update(job: Job) -> Result<(String, Stats), RunError> {
    let mut changed = Changed::default();
    let (stats, summaries) = job.update(&mut changed)?;
    let counts: Vec<_> =
        summaries.iter().map(|(input, summary)| (input, summary.total())).collect();
    Ok((format!("{counts:?} {}", String::from_utf8_lossy(&changed.bytes)), stats))
}

#[derive(Default)]
struct Changed {
    bytes: Vec<u8>,
    start: usize,
}

impl Write for Changed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Destination for Changed {
    fn begin(&mut self, _: &InputInfo) -> io::Result<()> {
        self.start = self.bytes.len();
        Ok(())
    }

    fn end(&mut self, _: &InputInfo, changed: bool) -> io::Result<()> {
        self.bytes.truncate(if changed { usize::MAX } else { self.start });
        Ok(())
    }
}

/// What a run writes or how it fails, and the parts that the index has saved it.
fn outcome(query: &str, input: &Path, settings: &Settings) -> (Result<String, String>, u64) {
    let settings = Settings { monitor: Arc::default(), ..settings.clone() };
    let job = job(query, input, &settings);
    let outcome = if job.program().is_updating { update(job) } else { run(job, false) };
    match outcome {
        Ok((text, stats)) => (Ok(text), stats.index.parts_skipped),
        Err(error) => (Err(error.to_string()), 0),
    }
}

#[test]
fn no_index_changes_a_result() {
    let (grammar, first) = (Grammar::new(), setting("XCLEAVE_TEST_SEED", 0));
    let (mut cases, mut failed, mut narrowed) = (0, 0, [0; IndexStrategy::ALL.len() + 1]);
    for seed in first..first + setting("XCLEAVE_TEST_CASES", 480).div_ceil(RULES.len() as u64) {
        let (rng, folder) = (&mut Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let is_folder = seed % 4 == 3;
        fs::create_dir(folder.path().join("in")).unwrap();
        let texts: Vec<String> = (0..if is_folder { 4 } else { 1 })
            .map(|_| if rng.usize(..4) == 0 { document(rng) } else { document_of_values(rng) })
            .collect();
        for (number, text) in texts.iter().enumerate() {
            fs::write(folder.path().join(format!("in/{number}.xml")), text).unwrap();
        }
        let input = folder.path().join(if is_folder { "in" } else { "in/0.xml" });
        let plain = Settings {
            part_size: [1, 23, 90, 1 << 20][rng.usize(..4)],
            jobs: rng.usize(1..3).try_into().unwrap(),
            ..Settings::default()
        };
        let scope = match SCOPES.get(rng.usize(..3 * SCOPES.len())) {
            Some(paths) => job(paths, &input, &plain).projection().unwrap(),
            None => Projection::everything(),
        };
        let stored = |name: String, wanted: Wanted| {
            let store = Store::new(folder.path().join(&name), u64::MAX);
            let settings = Settings { store: Some(Arc::new(store)), ..plain.clone() };
            let sources = Sources::open(vec![Input::Path(input.clone())], &settings).unwrap();
            index(&sources, &wanted, &settings).unwrap();
            (name, settings)
        };
        let indexed = IndexStrategy::ALL.map(|strategy| {
            let index = Some(IndexDefinition { strategy, scope: scope.clone().into() });
            stored(strategy.to_string(), Wanted { index, packed: None })
        });
        // Packed parts are searched for what the same patterns demand.
        let packed = stored("packed".into(), Wanted { index: None, packed: Some(scope.clone()) });
        for rule in RULES {
            let query = grammar.expand(rng, rule);
            let query = if is_folder { over_collection(&query) } else { query };
            let (expected, _) = outcome(&query, &input, &plain);
            cases += 1;
            for ((strategy, settings), narrowed) in
                indexed.iter().chain([&packed]).zip(&mut narrowed)
            {
                let (found, skipped) = outcome(&query, &input, settings);
                *narrowed += u64::from(skipped > 0);
                if found != expected {
                    let plan = job(&query, &input, settings).explain();
                    eprintln!(
                        "seed {seed}, {strategy}: {query}\n{texts:?}\n{expected:?}\n{found:?}\n{plan}"
                    );
                    failed += 1;
                }
            }
        }
    }
    assert_eq!(failed, 0);
    let [lu, lup, lui, both, _] = narrowed;
    assert!(lu * 100 >= cases * 15, "only {narrowed:?} of {cases} cases are narrowed");
    assert!(lu < lup && lu < lui && lup <= both, "more detail should narrow more: {narrowed:?}");
}
