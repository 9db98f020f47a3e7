//! Rule: a DataGuide that is not stored comes from a census of the tapes where that can work, and else from trees.

use std::sync::Arc;

use xcleave_partitioner::Collection;
use xcleave_xml::project::PositionDetail;

use crate::Settings;
use crate::plan::ReadPlan;
use crate::scheduler::PartSpec;
use crate::sources::Census;

/// The pass of a census, which is several times as fast as building trees. It gives up on a few documents, so it is
/// planned only for those that can be read again.
pub(crate) fn census(collection: &Arc<Collection>, settings: &Settings) -> Option<ReadPlan> {
    // A census costs more to set up for each document than a tree does.
    let is_small = |bytes| bytes < collection.len() as u64 * Settings::PART_SIZE;
    let has_small_files =
        !collection.is_single() && collection.plain_length().is_some_and(is_small);
    let is_rereadable = collection.kept_inputs().all(|input| input.is_rereadable());
    (is_rereadable && !has_small_files && !settings.multi_doc).then(|| ReadPlan {
        source: Arc::new(Census),
        ..super::read(collection, PartSpec::without_nodes(PositionDetail::Nodes), settings)
    })
}

/// The pass that gives the trees of which a DataGuide can be made.
pub fn summary_trees(collection: &Arc<Collection>, settings: &Settings) -> ReadPlan {
    let spec = PartSpec::new(xcleave_dataguide::projection(), PositionDetail::Spans);
    super::read(collection, spec, settings)
}
