//! Runs plans: schedules parts over threads, feeds their results to the stages in document order, and
//! evaluates the remainder.
//!
//! A [`Job`] is a query with its inputs. A [`Pass`] is one trip through some documents, for anything
//! that works part by part.
//!
//! This crate may depend on all the others but the facade. It is internal, and its interface may change
//! in any release.

mod error;
mod execute;
mod job;
mod monitor;
mod pass;
mod reuse;
mod schedule;
mod settings;
mod sources;

pub use error::RunError;
pub use execute::{Destination, InputInfo};
pub use job::{Job, check};
pub use monitor::{Monitor, Stats};
pub use pass::{Event, Pass, Recipe};
pub use reuse::{Narrow, Partitioned, derive, partitions};
pub use settings::Settings;
pub use sources::Sources;
pub use xcleave_partitioner::{Document, InputFault, Listed, Origin as Input, Part, Store};
pub use xcleave_static_analyzer::{Explanation, Strategy, needs_input};

/// Locks a mutex whose data stays sound if a thread panics while it holds it.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
