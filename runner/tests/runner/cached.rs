//! The property test in every state of the cache: a run without one gives what the engine gives on whole trees, and
//! a run with one gives the same bytes, or the same error at the same places.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fastrand::Rng;
use tempfile::TempDir;
use xcleave_runner::cache::{Wanted, derive, index, refresh_folders};
use xcleave_runner::{
    Destination, IndexDefinition, IndexStrategy, Input, InputInfo, Job, RunError, Settings,
    Sources, Stats,
};
use xcleave_store::Store;
use xcleave_xml::project::Projection;

use crate::agreement::{Versions, code_of, job_on, run};
use crate::generate::{Grammar, document, document_of_values};
use crate::random::{over_collection, setting};
use crate::reference::{Reference, program};

/// The rules that each document is tried with.
const RULES: [&str; 20] = {
    let mut rules = ["lookup"; 20];
    (rules[0], rules[1], rules[2], rules[3]) = ("query", "query", "update", "lookup-update");
    (rules[4], rules[5], rules[6], rules[7]) = ("total", "total", "total", "failing-join");
    (rules[8], rules[9]) = ("large", "large");
    rules
};
/// And those for what an update has made of it.
const RULES_AFTER_UPDATE: [&str; 4] = ["lookup", "lookup", "total", "total"];
const SCOPES: &[&str] = &["//a", "//@k", "/r/b", "//b/text()", "(//c, //@n)"];

/// Documents in files, and the caches that have something of them.
struct CachedInput {
    folder: TempDir,
    texts: Vec<String>,
    input: PathBuf,
    plain: Settings,
    /// One for each strategy of index, one with packed parts, and one that only queries have filled.
    caches: Vec<(String, Settings)>,
}

/// How the cases have gone.
#[derive(Default)]
struct Tally {
    cases: u64,
    failed: u64,
    /// For each cache, the cases in which an index has ruled out a part.
    narrowed: [u64; IndexStrategy::ALL.len()],
    /// The runs that a stored count has answered, and those that have read packed parts.
    counted: u64,
    unpacked: u64,
}

impl CachedInput {
    fn new(rng: &mut Rng, files: usize) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("in")).unwrap();
        let text = |_| if rng.usize(..4) == 0 { document(rng) } else { document_of_values(rng) };
        let texts = (0..files).map(text).collect();
        let input = folder.path().join(if files > 1 { "in" } else { "in/0.xml" });
        let plain =
            Settings { part_size: [1, 23, 90, 1 << 20][rng.usize(..4)], ..Settings::default() }
                .with_jobs(rng.usize(1..3).try_into().unwrap());
        let mut cached = Self { folder, texts, input, plain, caches: Vec::new() };
        cached.files().zip(&cached.texts).for_each(|(path, text)| fs::write(path, text).unwrap());
        let scope = match SCOPES.get(rng.usize(..3 * SCOPES.len())) {
            Some(paths) => job(paths, &cached.input, &cached.plain).projection().unwrap(),
            None => Projection::everything(),
        };
        for strategy in IndexStrategy::ALL {
            let index = Some(IndexDefinition { strategy, scope: scope.clone().into() });
            cached.add_cache(strategy.to_string(), &Wanted { index, packed: None });
        }
        // Packed parts are searched for what the same patterns demand.
        cached.add_cache("packed".into(), &Wanted { index: None, packed: Some(scope) });
        cached.caches.push(("warm".into(), cached.with_cache("warm")));
        cached
    }

    fn files(&self) -> impl Iterator<Item = PathBuf> {
        (0..self.texts.len()).map(|number| self.folder.path().join(format!("in/{number}.xml")))
    }

    fn sources(&self, settings: &Settings) -> Sources {
        Sources::open(vec![Input::Path(self.input.clone())], settings).unwrap()
    }

    fn with_cache(&self, name: &str) -> Settings {
        let store = Store::new(self.folder.path().join(name), u64::MAX);
        Settings { store: Some(Arc::new(store)), ..self.plain.clone() }
    }

    fn add_cache(&mut self, name: String, wanted: &Wanted) {
        let settings = self.with_cache(&name);
        index(&self.sources(&settings), wanted, &settings).unwrap();
        self.caches.push((name, settings));
    }

    fn expand(&self, grammar: &Grammar, rng: &mut Rng, rule: &str) -> String {
        // Only a single document is cut by size.
        let query = grammar
            .expand(rng, if rule == "large" && self.texts.len() > 1 { "query" } else { rule });
        if self.texts.len() > 1 { over_collection(&query) } else { query }
    }

    /// Replaces the files by what an update makes of them, unless it fails. The caches are brought up to date at
    /// once, as after our own update, or else left to find out, as after that of another program.
    fn update(&mut self, query: &str, tells_caches: bool) {
        let mut versions = Versions::default();
        if job(query, &self.input, &self.plain).update(&mut versions).is_err() {
            return;
        }
        self.texts =
            versions.0.into_iter().map(|bytes| String::from_utf8(bytes).unwrap()).collect();
        self.files().zip(&self.texts).for_each(|(path, text)| fs::write(path, text).unwrap());
        for (_, settings) in self.caches.iter().filter(|_| tells_caches) {
            self.files().for_each(|path| _ = derive(Some(&path), &path, settings));
            refresh_folders(self.sources(settings).collection().unwrap(), settings);
        }
    }

    fn try_query(&self, query: &str, seed: u64, tally: &mut Tally) {
        tally.cases += 1;
        let mut report = |state: &str, settings: &Settings, outcomes: String| {
            let plan = job(query, &self.input, settings).explain();
            eprintln!("seed {seed}, {state}: {query}\n{:?}\n{outcomes}\n{plan}", self.texts);
            tally.failed += 1;
        };
        let uncached = job(query, &self.input, &self.plain);
        let is_updating = uncached.program().is_updating;
        let found = run(uncached, is_updating).map(|(text, _)| text).map_err(code_of);
        let reference = Reference::new(&self.texts, query).unwrap();
        if !reference.allows(&found) {
            report("no cache", &self.plain, format!("{reference:?}\n{found:?}"));
        }
        let (expected, _) = outcome(query, &self.input, &self.plain);
        let empty = ("first run".into(), self.with_cache(&format!("empty-{}", tally.cases)));
        for (number, (state, settings)) in self.caches.iter().chain([&empty]).enumerate() {
            let (found, stats) = outcome(query, &self.input, settings);
            if found != expected {
                report(state, settings, format!("{expected:?}\n{found:?}"));
            }
            let Some(stats) = stats else { continue };
            if let Some(narrowed) = tally.narrowed.get_mut(number) {
                *narrowed += u64::from(stats.index.parts_skipped > 0);
            }
            tally.counted += u64::from(stats.passes == 0 && stats.parts_evaluated == 0);
            tally.unpacked += u64::from(stats.parts_unpacked > 0);
        }
    }
}

fn job(query: &str, input: &Path, settings: &Settings) -> Job {
    job_on(program(query).expect(query), vec![Input::Path(input.into())], settings)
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

/// What a run writes or how it fails, and its figures.
fn outcome(
    query: &str,
    input: &Path,
    settings: &Settings,
) -> (Result<String, String>, Option<Stats>) {
    let settings = Settings { monitor: Arc::default(), ..settings.clone() };
    let job = job(query, input, &settings);
    let outcome = if job.program().is_updating { update(job) } else { run(job, false) };
    match outcome {
        Ok((text, stats)) => (Ok(text), Some(stats)),
        Err(RunError::Query(error)) => (Err(format!("{error} {:?}", error.file())), None),
        Err(error) => (Err(error.to_string()), None),
    }
}

#[test]
fn no_state_of_the_cache_changes_a_result() {
    let (grammar, first) = (Grammar::new(), setting("XCLEAVE_TEST_SEED", 0));
    let (mut tally, per_seed) = (Tally::default(), (RULES.len() + RULES_AFTER_UPDATE.len()) as u64);
    for seed in first..first + setting("XCLEAVE_TEST_CASES", 720).div_ceil(per_seed) {
        let rng = &mut Rng::with_seed(seed);
        let mut cached = CachedInput::new(rng, if seed % 4 == 3 { 4 } else { 1 });
        for rule in RULES {
            cached.try_query(&cached.expand(&grammar, rng, rule), seed, &mut tally);
        }
        cached.update(&cached.expand(&grammar, rng, "edit"), rng.bool());
        for rule in RULES_AFTER_UPDATE {
            cached.try_query(&cached.expand(&grammar, rng, rule), seed, &mut tally);
        }
    }
    let Tally { cases, failed, narrowed, counted, unpacked } = tally;
    assert_eq!(failed, 0);
    let [lu, lup, lui, both] = narrowed;
    assert!(lu * 100 >= cases * 15, "only {narrowed:?} of {cases} cases are narrowed");
    assert!(lu < lup && lu < lui && lup <= both, "more detail should narrow more: {narrowed:?}");
    assert!(
        counted * 100 >= cases * 10,
        "only {counted} runs of {cases} cases take a stored count"
    );
    assert!(unpacked * 100 >= cases * 25, "only {unpacked} of {cases} cases read packed parts");
}
