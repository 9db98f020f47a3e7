//! Rule: the count of a plain path comes from the stored partitions, if each document has one that knows all its paths.

use std::sync::Arc;

use xcleave_static_analyzer::{Aggregate, StageId};
use xcleave_xml::project::{Need, Test};

use super::Planner;
use super::plain_paths::{aggregated_path, has_exact_names};
use crate::cache::stored_documents;
use crate::plan::{Operator, StoredCount};

pub(super) fn stored_count(planner: &Planner<'_>, stage: StageId) -> Option<Operator> {
    let (Aggregate::Count, mut projection, path) = aggregated_path(planner.logical, stage)? else {
        return None;
    };
    matches!(projection.last_step(path).1, Test::Named(_))
        .then(|| projection.require(path, Need::Node))?;
    let (collection, projection) = (planner.collection_of(stage)?, Arc::new(projection));
    let mut total = StoredCount { count: 0, parts: 0 };
    for stored in stored_documents(collection, planner.settings)? {
        let partition = stored?.partition;
        total.count +=
            partition.paths().is_complete().then(|| partition.paths().count(&projection))?;
        total.parts += partition.len() as u64;
    }
    let is_exact = total.parts > 0 && has_exact_names(planner.logical, stage, collection);
    is_exact.then_some(Operator::StoredCount(stage, total))
}
