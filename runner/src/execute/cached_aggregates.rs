//! The operators that answer an aggregate from the cache, without building trees.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_atomic::{Atomic, Collation, Extreme, Sum, parse_double};
use xcleave_partitioner::{Part, ReadAs};
use xcleave_static_analyzer::Aggregate;
use xcleave_store::packed::{PackedDocument, PackedReader};
use xcleave_xml::project::PositionDetail;
use xcleave_xquery::{Context, Sequence};

use super::{Batch, Execution, MergeSpec};
use crate::Settings;
use crate::plan::{Operator, PackedAggregate};
use crate::scheduler::{PartSpec, Scheduler};

/// The one batch of the operator's stage, if it is such an operator and succeeds.
pub(super) fn answer_from_cache(execution: &Execution, operator: &Operator) -> Option<Batch> {
    let MergeSpec::Group(spec) = &execution.stages[operator.stage().0].spec else { return None };
    let value = match operator {
        Operator::StoredCount(_, stored) => {
            let items = Sequence::range(1, i64::try_from(stored.count).ok()?);
            execution.settings.monitor.count_parts(0, stored.parts, true);
            items
        }
        // Each of these aggregates gives a single number back as it is.
        Operator::PackedAggregate(_, column) => aggregate(execution, column)?.into(),
        Operator::Evaluate(_) | Operator::Columns(..) | Operator::Edit(_) => return None,
    };
    let mut batch = spec.batch();
    batch.push(&[], vec![Ok(value)]);
    Some(Batch::Group(batch))
}

fn aggregate(execution: &Execution, column: &PackedAggregate) -> Option<Option<Atomic>> {
    match column.aggregate {
        kind @ (Aggregate::Sum | Aggregate::Avg) => {
            let mut sum = Sum::default();
            for_each_number(column, &execution.settings, |number| sum.push(&number).ok())?;
            if kind == Aggregate::Sum { Some(sum.finish()) } else { sum.average().ok() }
        }
        kind @ (Aggregate::Min | Aggregate::Max) => {
            let mut extreme = if kind == Aggregate::Min { Extreme::min() } else { Extreme::max() };
            let collation = Collation::default();
            let comparer = Context::new(&execution.environment).comparer(&collation);
            let push = |number| extreme.push(&number, comparer).ok();
            for_each_number(column, &execution.settings, push)?;
            Some(extreme.finish())
        }
        Aggregate::Count | Aggregate::Items => None,
    }
}

/// Gives `take` each value of the column in document order. `None` if one is not packed, or is no number.
fn for_each_number(
    PackedAggregate { projection, stored, parts, .. }: &PackedAggregate,
    settings: &Settings,
    mut take: impl FnMut(Atomic) -> Option<()>,
) -> Option<()> {
    let (monitor, partition) = (&settings.monitor, Arc::clone(&stored.partition));
    let packed = PackedDocument::open(&stored.entry, &monitor.packing)?;
    let reader = PackedReader::new(packed, Arc::clone(projection));
    let read_column = move |part: Part| {
        let stored = part.stored().map(|group| partition.part(group.start));
        (stored.and_then(|stored| reader.values(stored, parse_double)), Some(part))
    };
    let groups: Vec<_> = parts.iter().map(|&part| part..part + 1).collect();
    // The figures count only a pass that succeeds.
    let pass =
        Scheduler::new(PartSpec::without_nodes(PositionDetail::Nodes), &settings.uncounted())
            .over_source(stored.source(groups.clone(), ReadAs::Nothing), read_column);
    let mut bytes_read = 0;
    for result in pass.results() {
        let (numbers, bytes) = result.ok()??;
        numbers.into_iter().try_for_each(|number| take(number.into()))?;
        bytes_read += bytes;
    }
    monitor.count_bytes(bytes_read);
    monitor.count_parts(parts.len() as u64, 0, false);
    monitor.count_skipped(stored, &groups);
    monitor.packing.unpacked.fetch_add(parts.len() as u64, Relaxed);
    Some(())
}
