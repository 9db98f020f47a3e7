//! Holds a DataGuide, and the shape of records, to the limit on paths.

use std::io;

use xcleave_dataguide::{DataGuide, PathLimit, TooManyPaths};
use xcleave_partitioner::InputFault;
use xcleave_xml::{Fault, FaultKind};

use crate::{RunError, Settings};

/// The limit for the memory budget of a run.
pub fn path_limit(settings: &Settings) -> PathLimit {
    PathLimit::of_budget(settings.memory)
}

/// Refuses a DataGuide that has passed it with the input `name`.
pub fn check_paths(guide: &DataGuide, name: &str, settings: &Settings) -> Result<(), RunError> {
    guide.check(path_limit(settings)).map_err(|excess| refusal(excess, name))
}

/// Whether that is what has ended a pass.
pub fn has_too_many_paths(error: &RunError) -> bool {
    matches!(error, RunError::Input(input) if input.fault.kind == FaultKind::ManyPaths)
}

/// Why a spool has not taken some records of the input `name`.
pub(super) fn spool_error(error: io::Error, name: &str) -> RunError {
    error.downcast().map_or_else(RunError::writing, |excess| refusal(excess, name))
}

fn refusal(excess: TooManyPaths, name: &str) -> RunError {
    let fault = Fault::new(FaultKind::ManyPaths, 0, excess.to_string());
    let (name, excerpt) = (name.into(), String::new());
    let input = InputFault { name, line: 1, column: 1, excerpt, excerpt_column: 0, fault };
    RunError::Input(Box::new(input))
}
