//! Spreads the passes of a job over the executors of a cluster.
//!
//! The driver evaluates the remainder as ever. In place of a pass, it divides the input into [`Share`]s and has an
//! [`Engine`] run a task for each. A task runs the same pass with the share as its source. It leaves its results in the
//! [`TaskOutputStore`] under a new name, and returns that name, so an attempt that is lost or repeated leaves nothing
//! that is read.
//!
//! A task that meets an error of the query or of the input, or a value that cannot leave its process, gives up.
//! The driver then reads that share itself when its turn comes, and so meets the same as a local run.
//!
//! This crate is a client of `xcleave-runner`, and may depend on all that the runner does. It is internal, and its
//! interface may change in any release.

mod assembler;
mod convert;
mod dispatch;
mod divide;
mod encoding;
mod output_store;
mod protocol;
mod query;
mod restarts;
mod segment_file;
mod share;
mod shuffle;
mod task;
mod task_context;

pub use assembler::OutputAssembler;
pub use convert::Conversion;
pub use dispatch::{Cluster, Engine, NewVersion, Submission, note_local};
pub use divide::{can_share_versions, divide_stored};
pub use encoding::{damaged, decode, encode};
pub use output_store::TaskOutputStore;
pub use query::ClusterJob;
pub use share::Share;
pub use shuffle::Shuffle;
pub use task::perform;
