//! Rule: an export that has no DataGuide reads its input once, and keeps the records until their shape is known, unless
//! a second reading costs less.

use std::sync::Arc;

use xcleave_partitioner::Collection;

use crate::Settings;
use crate::plan::ReadPlan;

/// A pipe cannot be read again, and a compressed file would be decoded again. The records of a plain file are worth
/// keeping only while the system can hold their temporary file in memory.
pub fn keeps_records(collection: &Collection, settings: &Settings) -> bool {
    collection.plain_length().is_none_or(|length| length <= settings.memory / 2)
}

/// Whether records are written before their shape is certain, to an output that can start again. That saves keeping them
/// or reading them twice. If the shape changes after all they are read again, which only a plain file makes cheap.
pub fn writes_early(collection: &Collection) -> bool {
    collection.plain_length().is_some()
        && collection.kept_inputs().all(|input| input.is_rereadable())
}

/// The census, if it is to keep the likely records too. That saves decoding a compressed input again. For a plain one
/// it would save nothing, since a census beside the records costs as much as one before them.
pub(crate) fn census_with_records(
    collection: &Arc<Collection>,
    settings: &Settings,
) -> Option<ReadPlan> {
    super::census(collection, settings).filter(|_| collection.plain_length().is_none())
}
