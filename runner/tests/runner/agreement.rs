//! Runs a query on whole trees and in parts, and compares.

use std::io::{self, Write};
use std::sync::Arc;

use xcleave_runner::{Destination, Input, InputInfo, Job, RunError, Settings, Sources, Stats};
use xcleave_xml::{Node, NodeKind, NodeRef, QName, parse_document};
use xcleave_xquery::output::{Format, Output};
use xcleave_xquery::{
    Atomic, CompileOptions, Context, Environment, Inputs, Program, Sequence, compile,
};

/// What was written, or the code of the error.
pub type Outcome = Result<String, String>;

const AMPLE: u64 = 1 << 30;

/// Part sizes, threads and budgets. The small budgets make a few rows spill, and refuse large subtrees.
const SETUPS: &[(u64, usize, u64)] =
    &[(1, 1, AMPLE), (1, 3, 4096), (23, 1, 1024), (90, 3, AMPLE), (1 << 20, 1, 256)];

/// How the runs of one query went.
pub struct Agreement {
    pub outcome: Outcome,
    pub plan: String,
    pub stats: Vec<Stats>,
}

/// What the engine gives on whole trees.
#[derive(Debug)]
pub struct Reference<'q> {
    query: &'q str,
    expected: Outcome,
    /// What it gives if each comparison between `(:try:)` and `(:end:)` is false where it fails.
    without_failures: Option<Outcome>,
    fits_no_file: bool,
}

impl<'q> Reference<'q> {
    /// Several documents are a collection.
    pub fn new(documents: &[String], query: &'q str) -> Result<Self, String> {
        let evaluate = |query: &str| {
            let whole = program(&query.replace("collection()", "$documents"))?;
            Ok::<_, String>(on_whole_trees(whole, documents))
        };
        let (expected, mut fits_no_file) = evaluate(query)?;
        let mut without_failures = None;
        if expected.is_err() && query.contains("(:try:)") {
            let guarded =
                query.replace("(:try:)", "(try { ").replace("(:end:)", " } catch * { false() })");
            let outcome;
            (outcome, fits_no_file) = evaluate(&guarded)?;
            without_failures = Some(outcome);
        }
        Ok(Self { query, expected, without_failures, fits_no_file })
    }

    pub fn allows(&self, outcome: &Outcome) -> bool {
        let has = |text| self.query.contains(text);
        match (&self.expected, outcome) {
            // Of several errors, any may be raised.
            (Err(_), Err(_)) => true,
            (Ok(expected), Ok(found)) if expected == found => true,
            (Ok(_), Ok(_)) => has("$err:code") || has("generate-id(<"),
            (Ok(_), Err(code)) if code == "XUDY0021" && self.fits_no_file => true,
            // An error that is passed over must not count as a match.
            _ => has("(:skips:)") && self.without_failures.iter().all(|other| other == outcome),
        }
    }
}

/// The variables of every query: a list that is long enough to be indexed, and a number.
fn variables() -> Vec<(QName, Sequence)> {
    let texts = |numbers: &[u32]| {
        numbers.iter().map(|n| Atomic::marked_number(&n.to_string()).unwrap()).collect()
    };
    let list: Vec<u32> = (2..200).collect();
    vec![(QName::new("", "", "list"), texts(&list)), (QName::new("", "", "least"), texts(&[2]))]
}

pub fn program(query: &str) -> Result<Program, String> {
    let names = variables().into_iter().map(|(name, _)| name);
    let options = CompileOptions {
        variables: names.chain([QName::new("", "", "documents")]).collect(),
        ..CompileOptions::default()
    };
    compile(&format!("declare namespace p = 'u'; {query}"), &options)
        .map_err(|error| error.to_string())
}

/// Checks that every setup gives what the engine does. Several documents are a collection.
pub fn check(documents: &[String], query: &str) -> Result<Agreement, String> {
    let (program, reference) = (program(query)?, Reference::new(documents, query)?);
    let (mut first, mut stats) = (None::<(Outcome, String)>, Vec::new());
    for &(part_size, jobs, memory) in SETUPS {
        let settings = Settings { part_size, memory, ..Settings::default() }
            .with_jobs(jobs.try_into().unwrap());
        let job = job(program.clone(), documents, &settings);
        let plan = job.explain().to_string();
        let outcome = match run(job, program.is_updating) {
            Ok((text, figures)) => {
                stats.push(figures);
                Ok(text)
            }
            Err(RunError::Memory { .. }) if memory < AMPLE => continue,
            Err(error) => Err(code_of(error)),
        };
        let (model, _) = first.get_or_insert_with(|| (outcome.clone(), plan.clone()));
        if !reference.allows(&outcome) || *model != outcome {
            return Err(format!(
                "parts of {part_size}, {jobs} threads, budget {memory}\nengine: {reference:?}\nfirst:  {model:?}\nfound:  {outcome:?}\n{plan}"
            ));
        }
    }
    first
        .map(|(outcome, plan)| Agreement { outcome, plan, stats })
        .ok_or_else(|| "nothing ran".into())
}

pub fn job(program: Program, documents: &[String], settings: &Settings) -> Job {
    let input = |text: &String| Input::Reader {
        name: "input".into(),
        reader: Box::new(io::Cursor::new(text.clone())),
    };
    job_on(program, documents.iter().map(input).collect(), settings)
}

pub fn job_on(program: Program, inputs: Vec<Input>, settings: &Settings) -> Job {
    let bindings = Inputs { variables: variables(), ..Inputs::default() };
    Job::new(program, bindings, Sources::open(inputs, settings).unwrap(), settings).unwrap()
}

pub fn run(job: Job, is_updating: bool) -> Result<(String, Stats), RunError> {
    if is_updating {
        let mut versions = Versions::default();
        let (stats, _) = job.update(&mut versions)?;
        let read = |bytes: &Vec<u8>| {
            parse_document(bytes, &Default::default())
                .map_or_else(|fault| format!("{fault:?}"), |tree| describe(tree.get()))
        };
        return Ok((versions.0.iter().map(read).collect(), stats));
    }
    let mut bytes = Vec::new();
    let mut output = Output::bytes(&mut bytes, &Format::Lines)?;
    let stats = job.query(&mut output)?;
    output.finish()?;
    Ok((String::from_utf8(bytes).unwrap(), stats))
}

/// What the engine gives, and whether an update takes away the root element or an attribute that the DTD supplies.
fn on_whole_trees(program: Program, documents: &[String]) -> (Outcome, bool) {
    let trees: Vec<Node> = documents
        .iter()
        .map(|text| parse_document(text.as_bytes(), &Default::default()).unwrap())
        .collect();
    let mut variables = variables();
    variables.push((QName::new("", "", "documents"), trees.iter().cloned().collect()));
    let is_updating = program.is_updating;
    let environment = Environment::new(
        Arc::new(program),
        Inputs { context_item: Some(trees[0].clone().into()), variables, ..Inputs::default() },
    );
    let mut cx = Context::new(&environment);
    let mut fits_no_file = false;
    let mut evaluate = || {
        if is_updating {
            cx.run()?;
            let changes = cx.take_updates().check()?;
            let changed = |(tree, text): (_, &String)| {
                let tree = changes.apply_to(tree);
                fits_no_file |= tree.get().children().all(|node| node.kind() != NodeKind::Element)
                    || (text.contains("<!ATTLIST b d") && has_b_without_d(tree.get()));
                Ok(describe(tree.get()))
            };
            return trees.iter().zip(documents).map(changed).collect();
        }
        let mut bytes = Vec::new();
        let mut output = Output::bytes(&mut bytes, &Format::Lines)?;
        cx.run_into(&mut output)?;
        output.finish()?;
        Ok(String::from_utf8(bytes).unwrap())
    };
    (evaluate().map_err(|error| code(&error)), fits_no_file)
}

fn has_b_without_d(node: NodeRef<'_>) -> bool {
    let is_named = |node: NodeRef<'_>, text| node.name().is_some_and(|name| name.lexical() == text);
    (is_named(node, "b") && !node.attributes().any(|attribute| is_named(attribute, "d")))
        || node.children().any(has_b_without_d)
}

pub fn code_of(error: RunError) -> String {
    match error {
        RunError::Query(error) => code(&error),
        other => other.to_string(),
    }
}

fn code(error: &xcleave_xquery::Error) -> String {
    error.code().map_or_else(|| error.to_string(), |code| code.local().into())
}

/// The names, values and shape of a tree, less the attribute that the DTD gives back to whatever is named `b`.
fn describe(node: NodeRef<'_>) -> String {
    let name =
        node.name().map(|name| format!("{}{}", name.lexical(), name.uri())).unwrap_or_default();
    if !matches!(node.kind(), NodeKind::Document | NodeKind::Element) {
        return format!("{name}'{}'", node.string_value());
    }
    let mut attributes: Vec<_> = node
        .attributes()
        .map(describe)
        .filter(|text| name.starts_with('m') || text != "d'x'")
        .collect();
    attributes.sort();
    format!(
        "{name}[{}]({})",
        attributes.concat(),
        node.children().map(describe).collect::<Vec<_>>().join(" ")
    )
}

/// The new version of each input.
#[derive(Default)]
pub struct Versions(pub Vec<Vec<u8>>);

impl Write for Versions {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.last_mut().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Destination for Versions {
    fn begin(&mut self, _: &InputInfo) -> io::Result<()> {
        self.0.push(Vec::new());
        Ok(())
    }

    fn end(&mut self, _: &InputInfo, _: bool) -> io::Result<()> {
        Ok(())
    }
}
