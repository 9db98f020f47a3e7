//! Plans how a query reads its inputs, and runs that plan on all threads.
//!
//! A [`Job`] is a query with its inputs. The [`planner`] makes its [`PhysicalPlan`](plan::PhysicalPlan): passes, each
//! with a source of parts, filters, operators and a sink. [`execute`] follows that plan, and the [`scheduler`] does the
//! work of each pass. `docs/internals/execution.md` is the guide.
//!
//! This crate may depend on all the crates that hold one step of that: the language, the analyzer, the partitioner, the
//! store, the index, the tables and the combiner. Its clients extend it through the traits in [`plan`] and through
//! [`execute::Backend`]. It is internal, and its interface may change in any release.

pub mod cache;
mod catalog;
pub mod convert;
mod destination;
mod documents;
mod error;
pub mod execute;
pub mod filters;
mod inputs;
mod job;
mod monitor;
pub mod plan;
pub mod planner;
pub mod scheduler;
mod settings;
mod size;
mod sources;

pub use destination::{Destination, InputInfo, RawOutput, WriteRaw};
pub use documents::Documents;
pub use error::RunError;
pub use inputs::Sources;
pub use job::Job;
pub use monitor::{IndexStats, Monitor, Stats};
pub use settings::Settings;
pub use size::Size;
pub use xcleave_index::{IndexDefinition, IndexStrategy};
pub use xcleave_partitioner::InputSpec as Input;
pub use xcleave_static_analyzer::{Explanation, Strategy, needs_input};
