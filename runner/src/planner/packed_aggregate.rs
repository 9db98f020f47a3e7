//! Rule: the sum, average, minimum or maximum of a plain path comes from its column, if the one document is packed.

use std::sync::Arc;

use xcleave_static_analyzer::{Aggregate, StageId};
use xcleave_store::packed::PackedDocument;
use xcleave_xml::project::{Need, Test};

use super::Planner;
use super::plain_paths::{aggregated_path, has_exact_names};
use crate::cache::stored_documents;
use crate::filters::PathFilter;
use crate::plan::{Operator, PackedAggregate};

pub(super) fn packed_aggregate(planner: &Planner<'_>, stage: StageId) -> Option<Operator> {
    let (aggregate, mut projection, path) = aggregated_path(planner.logical, stage)?;
    let has_values = matches!(projection.last_step(path).1, Test::Named(_) | Test::Text);
    (has_values && !matches!(aggregate, Aggregate::Count | Aggregate::Items))
        .then(|| projection.require(path, Need::Text))?;
    let collection = planner.collection_of(stage).filter(|collection| collection.is_single())?;
    PackedDocument::requested(&planner.settings.entry(collection.path(0)?)?)?;
    let stored = stored_documents(collection, planner.settings)?.next()??;
    (stored.partition.paths().is_complete() && has_exact_names(planner.logical, stage, collection))
        .then_some(())?;
    let projection = Arc::new(projection);
    let groups = PathFilter::select(&stored, &projection).into_iter();
    let parts =
        groups.map(|group| (group.len() == 1).then_some(group.start)).collect::<Option<_>>()?;
    let aggregate = PackedAggregate { aggregate, projection, stored, parts };
    Some(Operator::PackedAggregate(stage, Arc::new(aggregate)))
}
