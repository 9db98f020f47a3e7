//! Follows a physical plan. The remainder runs on the caller's thread and pulls from the stages; a pass starts when one
//! of its stages is first needed, and the workers apply its operators to the parts.

mod backend;
mod batches;
mod cached_aggregates;
mod columns;
mod error_node;
mod error_position;
mod execution;
mod host;
mod item_queue;
mod large;
mod owned_nodes;
mod parallel_loop;
mod part_operators;
mod remainder;
mod result_rows;
mod saved_batches;
mod scans;
mod sorted_as_text;
mod streamed_paths;
mod tuples;
mod unmatched_names;
mod update;

pub use backend::{Backend, Events, Local, LookupObserver, OrderedRows};
pub use batches::Batch;
pub use execution::{BoundQuery, Execution, ItemDelivery, MergeSpec, StageResult, StageState};
pub use part_operators::{PartOutput, SharedResults, StageOutput};
pub use remainder::Remainder;
pub use result_rows::{RowTag, group_members};
pub use saved_batches::SavedBatches;
pub use scans::Scans;
pub use update::{splice_part, splicer_for};
