//! Follows a physical plan. The remainder runs on the caller's thread and pulls from the stages; a pass starts when one
//! of its stages is first needed, and the workers apply its operators to the parts.

mod backend;
mod batches;
mod cached_aggregates;
mod error_node;
mod error_position;
mod execution;
mod host;
mod owned;
mod parallel_loop;
mod part_operators;
mod queue;
mod remainder;
mod results;
mod saved_batches;
mod scans;
mod steps;
mod text_order;
mod unmatched;
mod update;

pub use backend::{Backend, Events, Local, LookupObserver, OrderedRows};
pub use batches::Batch;
pub use execution::{BoundQuery, Execution, ItemDelivery, MergeSpec, StageResult, StageState};
pub use part_operators::{PartOutput, SharedResults, StageOutput};
pub use remainder::Remainder;
pub use results::{RowTag, group_members};
pub use saved_batches::SavedBatches;
pub use scans::Scans;
pub use update::splice_part;
