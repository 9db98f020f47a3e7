//! The passes that need no query: a check, the DataGuide, records, and the files of a split.

mod data_guide;
mod first_reading;
mod path_limit;
mod records;
mod split;

use std::sync::Arc;

pub use data_guide::{data_guide, data_guide_of_trees, save_data_guide, stored_data_guide};
pub use first_reading::FirstReading;
pub use path_limit::{check_paths, has_too_many_paths, path_limit};
pub use records::{batches, data_guide_and_records, export, plan_export, start_export};
pub use split::{JoinFailure, join, split};
use xcleave_partitioner::Collection;
use xcleave_xml::project::PositionDetail;

use crate::scheduler::{PartSpec, Scheduler};
use crate::{RunError, Settings, planner};

/// Prepares for this many more passes through `collection`.
pub fn expect_passes(
    collection: &Collection,
    passes: u64,
    settings: &Settings,
) -> Result<(), RunError> {
    let so_far = settings.monitor.bytes_read();
    settings
        .monitor
        .expect_bytes(collection.plain_length().map_or(0, |length| so_far + length * passes));
    if passes > 1 {
        collection.make_rereadable()?;
    }
    Ok(())
}

/// Checks that the documents are well-formed, and gives the first fault of each.
pub fn faults(collection: &Arc<Collection>, settings: &Settings) -> impl Iterator<Item = RunError> {
    settings.monitor.expect_bytes(collection.plain_length().unwrap_or(0));
    let read = planner::read(collection, PartSpec::without_nodes(PositionDetail::Starts), settings);
    let scheduler = Scheduler::new(read.spec.clone(), settings).going_past_faults();
    read.start_on(scheduler, |part| ((), Some(part))).filter_map(Result::err)
}
