//! Runs W3C test suites, and prints a score: those in the [`qt3`] catalog format, and the XML suite ([`xmlconf`]).
//!
//! The [`supervisor`] hands test sets to [`worker`] processes, so that a case which hangs, overflows the stack or
//! exhausts memory is one failure and not the end of the run. A worker reads a set of the [`suite`], and runs its
//! cases on the [`engine`]. The [`report`] counts them, and [`expected`] holds the counts to a file.
//!
//! Internal to xcleave: no stable interface. It may depend on any crate of the workspace.

mod dom;
mod engine;
mod error;
mod expected;
mod options;
mod qt3;
mod report;
mod suite;
mod supervisor;
mod worker;
mod xmlconf;

use std::process::ExitCode;

use error::Result;
use options::Options;
use suite::Suite;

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
    let suite: Box<dyn Suite> = match options.catalog.ends_with("xmlconf.xml") {
        true => Box::new(xmlconf::Catalog::read(&options.catalog)?),
        false => Box::new(qt3::Catalog::read(&options.catalog)?),
    };
    if options.is_worker {
        return worker::serve(&*suite, &options).map(|()| ExitCode::SUCCESS);
    }

    let results = supervisor::run(&suite.set_names(), &options)?;
    if results.is_empty() {
        return Err("no case matches the filters".into());
    }
    report::print_details(&results, options.verbosity);
    let as_expected = match &options.check {
        Some(path) => expected::check(path, &results)?,
        None => true,
    };
    if let Some(path) = &options.update {
        expected::update(path, &results)?;
    }
    report::print_score(&results);
    Ok(if as_expected { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
