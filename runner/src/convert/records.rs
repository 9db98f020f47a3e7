//! The passes of an export, in which the workers put the records of each part into a raw batch.

use std::sync::Arc;

use xcleave_dataguide::{DataGuide, RecordPath};
use xcleave_partitioner::{Collection, Part};
use xcleave_tables::{
    ElementSpool, EncodedRecords, RecordLayout, RecordWriter, StoredBlocks, encode_tree,
    encode_view,
};
use xcleave_xml::project::{Need, PositionDetail};

use super::data_guide::{census, data_guide, data_guide_of_head, stored_data_guide};
use super::path_limit::{has_too_many_paths, path_limit, spool_error};
use crate::plan::ReadPlan;
use crate::scheduler::{PartSpec, Pass};
use crate::{RunError, Settings, planner};

/// The start of an input, from which its records are foreseen.
const HEAD: u64 = 2 << 20;
/// Elements of which that has fewer may be as large as the input.
const LEAST_RECORDS: u64 = 8;

/// The pass that gives the elements on the path `records`.
pub fn plan_export(
    collection: &Arc<Collection>,
    records: &RecordPath,
    settings: &Settings,
) -> ReadPlan {
    let projection = records.matcher(Need::Subtree).projection();
    planner::read(collection, PartSpec::new(projection, PositionDetail::Starts), settings)
}

/// Starts that pass. The worker that has made a raw batch gives it to `finish`.
pub fn start_export<T: Send + 'static>(
    read: &ReadPlan,
    records: &RecordPath,
    finish: impl Fn(Vec<u8>) -> T + Send + Sync + 'static,
) -> Pass<T> {
    let matcher = records.matcher(Need::Subtree);
    read.start(move |part: Part| {
        let from_tapes = part.view().map(|view| encode_view(&view, &matcher));
        (finish(from_tapes.unwrap_or_else(|| encode_tree(part.root().get(), &matcher))), Some(part))
    })
}

/// The DataGuide of an input whose records only that can name, by `choose`. With it come the records, if what it chooses
/// in the start of the input is what it chooses in all of it.
pub fn data_guide_and_records(
    collection: &Arc<Collection>,
    choose: impl Fn(&DataGuide) -> Option<RecordPath>,
    settings: &Settings,
) -> Result<(DataGuide, Option<StoredBlocks>), RunError> {
    if let Some(guide) = stored_data_guide(collection, settings) {
        return Ok((guide, None));
    }
    let likely = planner::census_with_records(collection, settings).and_then(|census| {
        let head = data_guide_of_head(collection, HEAD, settings)?;
        let path = choose(&head)?;
        let count: u64 = path.find(&head).iter().map(|&id| head[id].count).sum();
        (count >= LEAST_RECORDS).then_some((census.source, path))
    });
    if let Some((source, path)) = likely {
        let read = ReadPlan { source, ..plan_export(collection, &path, settings) };
        let mut spool = ElementSpool::new(true, path_limit(settings));
        let keep = |batch: Vec<u8>| spool.push(&batch).map_err(|error| spool_error(error, ""));
        match census(start_export(&read, &path, |batch| batch), settings, keep) {
            Ok(Some(guide)) => {
                let kept = spool.finish().1.filter(|_| choose(&guide) == Some(path));
                return Ok((guide, kept));
            }
            // What was too large may be no record after all.
            Ok(None) | Err(RunError::Memory { .. }) => {}
            // The DataGuide has them too, and its pass tells in which document.
            Err(error) if has_too_many_paths(&error) => {}
            Err(error) => return Err(error),
        }
    }
    Ok((data_guide(collection, settings)?, None))
}

/// Runs the pass of [`plan_export`] once the shape is known, and writes the records.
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
