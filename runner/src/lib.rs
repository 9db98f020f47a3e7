//! Runs plans: schedules parts over threads, feeds their results to the stages in document order, and
//! evaluates the remainder.
//!
//! A [`Job`] is a query with its inputs. A [`Pass`] is one trip through some documents, for anything
//! that works part by part.
//!
//! This crate may depend on all the others but the facade. It is internal, and its interface may change
//! in any release.

mod advise;
pub mod cluster;
pub mod convert;
mod documents;
mod error;
mod execute;
mod indexing;
mod job;
mod monitor;
mod packing;
mod pass;
mod purge;
mod reuse;
mod schedule;
mod settings;
mod sharing;
mod size;
mod sources;
mod watch;
mod workload;

pub use advise::{Advice, advise};
pub use documents::Documents;
pub use error::RunError;
pub use execute::{Destination, InputInfo};
pub use indexing::{IndexStats, refresh_folders};
pub use job::{Job, check};
pub use monitor::{Monitor, Stats};
pub use packing::{Wanted, index};
pub use pass::{Event, Pass, Recipe};
pub use purge::{forget, purge_folders};
pub use reuse::{Narrow, Partitioned, derive, partitions};
pub use settings::Settings;
pub use sharing::Sharing;
use size::Size;
pub use sources::Sources;
pub use watch::Memo;
pub use workload::{
    Action, Answer, Company, StepError, StepOutcome, Workload, WorkloadExplanation,
};
pub use xcleave_index::{Definition as IndexDefinition, Strategy as IndexStrategy};
pub use xcleave_partitioner::{
    Document, InputFault, Listed, Origin as Input, Part, Stamp, Store, canonical, files_in,
};
pub use xcleave_static_analyzer::{Explanation, Strategy, needs_input};
use xcleave_xml::lock;
