//! Answers the sum, average, minimum or maximum of a plain path from packed columns, without building trees.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_atomic::{Atomic, Collation, Extreme, Sum, parse_double};
use xcleave_partitioner::packed::Shelf;
use xcleave_static_analyzer::{Aggregate, StageId};
use xcleave_xml::project::{Need, Projection, Test};
use xcleave_xquery::Context;

use super::counts::{aggregated_path, has_exact_names};
use super::feed::Batch;
use super::run::{Run, Spec};
use crate::packing::means;
use crate::reuse::documents;

/// The one batch of such a stage, if all its values are packed and are numbers. If not, a pass finds out why.
pub(super) fn packed_aggregate(run: &Run, id: StageId) -> Option<Batch> {
    let (aggregate, mut projection, path) = aggregated_path(&run.plan, id)?;
    let Spec::Group(spec) = &run.stages[id.0].spec else { return None };
    matches!(projection.last_step(path).1, Test::Named(_) | Test::Text)
        .then(|| projection.require(path, Need::Text))?;
    let result = match aggregate {
        Aggregate::Sum | Aggregate::Avg => {
            let mut sum = Sum::default();
            numbers(run, id, projection, |number| sum.push(&number).ok())?;
            if aggregate == Aggregate::Sum { sum.finish() } else { sum.average().ok()? }
        }
        Aggregate::Min | Aggregate::Max => {
            let mut extreme =
                if aggregate == Aggregate::Min { Extreme::min() } else { Extreme::max() };
            let collation = Collation::default();
            let comparer = Context::new(&run.environment).comparer(&collation);
            numbers(run, id, projection, |number| extreme.push(&number, comparer).ok())?;
            extreme.finish()
        }
        Aggregate::Count | Aggregate::Items => return None,
    };
    // Each of these aggregates gives a single number back as it is.
    let mut batch = spec.batch();
    batch.push(&[], vec![Ok(result.into())]);
    Some(Batch::Group(batch))
}

/// Gives `take` the value of each node that the projection keeps, in document order.
fn numbers(
    run: &Run,
    id: StageId,
    projection: Projection,
    mut take: impl FnMut(Atomic) -> Option<()>,
) -> Option<()> {
    let (collection, settings) =
        (run.collection(run.plan[id].scan.as_ref()?.source).ok()?, &run.settings);
    // Opening a pipe would use it up.
    let is_file =
        collection.is_single() && collection.kept_inputs().all(|input| input.blob().is_some());
    let store = settings.consultation().filter(|_| is_file)?;
    Shelf::requested(&store.store.entry(collection.path(0)?)?)?;
    let document = documents(collection).next()?.ok()?;
    let (partition, projection) = (store.present(&document)?, Arc::new(projection));
    (partition.guide().is_complete() && has_exact_names(&run.plan, id, collection)).then_some(())?;
    let shelf = Shelf::open(partition.entry(), &document, &settings.monitor.packing)?;
    let groups = partition.select(&projection);
    let parts: Vec<usize> = groups
        .iter()
        .map(|group| (group.len() == 1).then_some(group.start))
        .collect::<Option<_>>()?;
    let take = |number: f64| take(number.into());
    let bytes_read =
        shelf.values(&partition, &parts, &projection, means(settings), parse_double, take)?;
    settings.monitor.bytes_read.fetch_add(bytes_read, Relaxed);
    settings.monitor.parts_evaluated.fetch_add(parts.len() as u64, Relaxed);
    settings.monitor.count_skipped(&document, &partition, &groups);
    Some(())
}
