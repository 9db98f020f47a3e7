//! The commands that only the Python package runs.

use std::ffi::OsString;
use std::io;
use std::num::NonZeroUsize;

use clap::Parser;
use xcleave::spark::{self, RowSource, Typing};

use crate::arguments::Command;
use crate::convert::Convert;
use crate::failure::Failure;
use crate::process;

/// The first argument of the commands that no user types. The version of the package comes next.
const INTERNAL: &str = "spark-internal";
const NO_SOURCE: &str = "only a query or an export is a data source";

#[derive(Parser)]
enum InternalCommand {
    /// Perform the task of a run that standard input holds
    Task { cores: NonZeroUsize },
    /// Plan the data source that a `query` or `export` command describes, with the query that standard input holds
    #[command(subcommand)]
    Plan(Box<Command>),
    /// The same where the user has given a schema, which will be applied to the source text
    #[command(subcommand)]
    PlanText(Box<Command>),
    /// Perform the task of a data source that standard input holds
    Read { cores: NonZeroUsize },
}

/// Carries out the command line, if it is one of the package's. These are kept out of the help and the completions.
pub fn run_internal() -> Option<Result<(), Failure>> {
    let mut arguments = std::env::args_os().skip(1).peekable();
    arguments.next_if(|first| first == INTERNAL)?;
    let version = arguments.next().unwrap_or_default();
    let parse =
        |()| InternalCommand::parse_from([OsString::from(INTERNAL)].into_iter().chain(arguments));
    let command = spark::check_version(&version.to_string_lossy()).map(parse);
    Some(command.map_err(Failure::from).and_then(InternalCommand::run))
}

impl InternalCommand {
    fn run(self) -> Result<(), Failure> {
        let (mut input, mut output) = (io::stdin().lock(), process::stdout());
        let typing =
            if matches!(self, Self::PlanText(_)) { Typing::Text } else { Typing::Inferred };
        let (run, rows) = match self {
            Self::Task { cores } => return Ok(spark::serve(cores, &mut input, &mut output)?),
            Self::Read { cores } => return Ok(spark::read(cores, &mut input, &mut output)?),
            Self::Plan(command) | Self::PlanText(command) => match *command {
                Command::Query { job, .. } => {
                    let query = job.bindings.bind(spark::read_query(&mut input)?)?;
                    (job.settings.run(&job.inputs())?, RowSource::Query(query))
                }
                Command::Convert(Convert::Export { inputs, records, settings, .. }) => {
                    (settings.run(&inputs)?, RowSource::Records(records.resolve()?))
                }
                _ => return Err(Failure::Usage(NO_SOURCE.into())),
            },
        };
        Ok(spark::plan(run, &rows, typing, &mut output)?)
    }
}
