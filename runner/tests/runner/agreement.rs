//! Runs a query on whole trees and in parts, and compares.

use std::io::{self, Write};

use xcleave_runner::{Destination, Input, InputInfo, Job, RunError, Settings, Sources, Stats};
use xcleave_xml::parse_document;
use xcleave_xquery::output::{Format, Output};
use xcleave_xquery::{Inputs, Program};

use crate::reference::{Outcome, Reference, code, describe, program, variables};

const AMPLE: u64 = 1 << 30;

/// Part sizes, threads and budgets. The small budgets make a few rows spill, and refuse large subtrees.
const SETUPS: &[(u64, usize, u64)] = &[
    (1, 1, AMPLE),
    (1, 3, 4096),
    (23, 1, 1024),
    (14, 2, AMPLE),
    (90, 3, AMPLE),
    (1 << 20, 1, 256),
];

/// How the runs of one query went.
pub struct Agreement {
    pub outcome: Outcome,
    pub plan: String,
    pub stats: Vec<Stats>,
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

pub fn code_of(error: RunError) -> String {
    match error {
        RunError::Query(error) => code(&error),
        other => other.to_string(),
    }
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
