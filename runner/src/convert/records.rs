//! The passes of an export, in which the workers put the records of each part into a raw batch.

use std::sync::Arc;

use xcleave_dataguide::{DataGuide, RecordPath};
use xcleave_partitioner::{Collection, Part};
use xcleave_tables::{
    ElementSpool, EncodedRecords, RecordLayout, RecordWriter, StoredBlocks, encode_elements,
};
use xcleave_xml::project::{Need, PositionDetail};

use crate::plan::ReadPlan;
use crate::scheduler::{PartSpec, Pass};
use crate::{RunError, Settings, planner};

/// The pass that gives the elements on the path `records`.
pub fn plan_export(
    collection: &Arc<Collection>,
    records: &RecordPath,
    settings: &Settings,
) -> ReadPlan {
    let projection = records.matcher(Need::Subtree).projection();
    planner::read(collection, PartSpec::new(projection, PositionDetail::Nodes), settings)
}

/// Starts that pass. The worker that has made a raw batch gives it to `finish`.
pub fn start_export<T: Send + 'static>(
    read: &ReadPlan,
    records: &RecordPath,
    finish: impl Fn(Vec<u8>) -> T + Send + Sync + 'static,
) -> Pass<T> {
    let matcher = records.matcher(Need::Subtree);
    read.start(move |part: Part| {
        (finish(encode_elements(matcher.records(part.root().get()))), Some(part))
    })
}

/// Runs that pass before the shape of the records is known, and keeps them. The DataGuide has only their shape.
/// Without the records, which there was no room for, the pass must run again.
pub fn keep_records(
    read: &ReadPlan,
    records: &RecordPath,
) -> Result<(DataGuide, Option<StoredBlocks>), RunError> {
    let is_rereadable = read.collection.kept_inputs().all(|input| input.is_rereadable());
    let mut spool = ElementSpool::new(is_rereadable);
    for batch in start_export(read, records, |batch| batch).results() {
        spool.push(&batch?).map_err(RunError::writing)?;
    }
    Ok(spool.finish())
}

/// Runs that pass once the shape is known, and writes the records.
pub fn export(
    read: &ReadPlan,
    records: &RecordPath,
    layout: &RecordLayout,
    writer: &mut RecordWriter<'_>,
) -> Result<(), RunError> {
    batches(read, records, layout)
        .try_for_each(|batch| writer.write(batch?).map_err(RunError::writing))
}

/// The same for a caller that writes them itself.
pub fn batches(
    read: &ReadPlan,
    records: &RecordPath,
    layout: &RecordLayout,
) -> impl Iterator<Item = Result<EncodedRecords, RunError>> + use<> {
    let layout = layout.clone();
    let encoded = start_export(read, records, move |batch| layout.encode(batch));
    encoded.results().map(|batch| batch?.map_err(RunError::writing))
}
