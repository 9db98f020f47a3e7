//! Runs W3C test suites, and prints a score: those in the QT3 catalog format, and the XML suite ([`xmlconf`]).
//!
//! The [`supervisor`] hands test sets to [`worker`] processes, so that a case which hangs, overflows the stack or
//! exhausts memory is one failure and not the end of the run. A worker reads a set from the [`catalog`], skips what
//! lacks [`support`], has each other case [`execute`]d, and asks the [`judge`].
//!
//! Internal to xcleave: no stable interface. It may depend on any crate of the workspace.

mod catalog;
mod dom;
mod execute;
mod judge;
mod known;
mod options;
mod partitioned;
mod report;
mod resources;
mod supervisor;
mod support;
mod worker;
mod xmlconf;

use std::process::ExitCode;

use catalog::Catalog;
use known::KnownFailures;
use options::Options;
use report::{CaseResult, Verdict};

/// A failure of the runner or of the suite's files, as opposed to a failing case.
type Result<T, E = Box<dyn std::error::Error + Send + Sync>> = std::result::Result<T, E>;

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

fn run() -> Result<ExitCode> {
    let Some(options) = Options::from_command_line()? else {
        print!("{}", options::USAGE);
        return Ok(ExitCode::SUCCESS);
    };
    if options.is_worker {
        worker::serve(&Catalog::read(&options.catalog)?, &options)?;
        return Ok(ExitCode::SUCCESS);
    }

    let expected = options.check.as_deref().map(KnownFailures::read).transpose()?;
    let results = match options.catalog.ends_with("xmlconf.xml") {
        true => xml_suite(&options)?,
        false => supervisor::run(&Catalog::read(&options.catalog)?, &options)?,
    };
    if results.is_empty() {
        return Err("no case matches the filters".into());
    }
    report::print_details(&results, options.verbosity);
    let as_expected = expected.is_none_or(|known| known.check(&results));
    if let Some(path) = &options.update {
        KnownFailures::update(path, &results)?;
    }
    report::print_score(&results);
    Ok(if as_expected { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn xml_suite(options: &Options) -> Result<Vec<CaseResult>> {
    let chosen =
        xmlconf::run(&options.catalog)?.into_iter().filter(|case| options.cases.accepts(&case.id));
    let result = |case: xmlconf::Verdict| CaseResult {
        set: "xmlconf".into(),
        name: case.id,
        query: String::new(),
        expected: String::new(),
        verdict: case.failure.map_or(Verdict::Passed, Verdict::Failed),
    };
    Ok(chosen.map(result).collect())
}
