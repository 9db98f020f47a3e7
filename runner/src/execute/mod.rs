//! Evaluates a plan. The remainder runs on the caller's thread and pulls from the stages; the workers
//! evaluate the scans on parts.

mod feed;
mod hint;
mod operators;
mod queue;
mod remainder;
mod results;
mod run;
mod scans;
mod update;

pub(crate) use remainder::Remainder;
pub use update::{Destination, InputInfo};
