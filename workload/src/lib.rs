//! Several jobs over one input: the steps of a workload, the runs of a watch, and advice on what to store for them.
//!
//! None has a scheduler of its own. The steps of a [`Workload`] join their passes into one. A run of a watch is the
//! same plan with one more filter, which leaves out the parts whose results a [`ResultCache`] has. [`advise`] prices
//! the plans of the steps.
//!
//! This crate is a client of `xcleave-runner`, and may depend on all that the runner does. It is internal, and its
//! interface may change in any release.

mod advise;
mod steps;
mod watch;

pub use advise::{Advice, advise};
pub use steps::{
    Action, Answer, Grouping, StepError, StepOutcome, VersionStore, VersionWriter, Workload,
    WorkloadExplanation,
};
pub use watch::{ResultCache, WatchRun};
