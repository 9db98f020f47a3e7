//! The passes that need no query: a check, the DataGuide, records, and the files of a split.

mod data_guide;
mod split;

use std::sync::Arc;

pub use data_guide::{data_guide, data_guide_of_trees, save_data_guide, stored_data_guide};
pub use split::{JoinFailure, join, split};
use xcleave_dataguide::RecordPath;
use xcleave_partitioner::Collection;
use xcleave_tables::{ElementMapping, EncodedRecords, RecordLayout, RecordWriter};
use xcleave_xml::project::{Need, PositionDetail};

use crate::plan::ReadPlan;
use crate::scheduler::{PartSpec, Scheduler};
use crate::{RunError, Settings, planner};

/// Prepares for this many passes through `collection`.
pub fn expect_passes(
    collection: &Collection,
    passes: u64,
    settings: &Settings,
) -> Result<(), RunError> {
    settings.monitor.expect_bytes(collection.plain_length().unwrap_or(0) * passes);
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

/// The pass that gives the elements on the path `records`.
pub fn plan_export(
    collection: &Arc<Collection>,
    records: &RecordPath,
    settings: &Settings,
) -> ReadPlan {
    let projection = records.matcher(Need::Subtree).projection();
    planner::read(collection, PartSpec::new(projection, PositionDetail::Starts), settings)
}

/// Runs that pass, and writes the records.
pub fn export(
    read: &ReadPlan,
    records: &RecordPath,
    converter: (ElementMapping, RecordLayout),
    writer: &mut RecordWriter<'_>,
) -> Result<(), RunError> {
    batches(read, records, converter)
        .try_for_each(|batch| writer.write(batch?).map_err(RunError::writing))
}

/// Runs that pass, in which the workers convert the records of each part to a batch.
pub fn batches(
    read: &ReadPlan,
    records: &RecordPath,
    (elements, layout): (ElementMapping, RecordLayout),
) -> impl Iterator<Item = Result<EncodedRecords, RunError>> + use<> {
    let matcher = records.matcher(Need::Subtree);
    let convert = move |part: xcleave_partitioner::Part| {
        (layout.batch(elements.source(matcher.records(part.root().get()))), Some(part))
    };
    read.start(convert).results()
}
