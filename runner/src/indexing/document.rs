//! The index over the parts of one document.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_index::{Definition, Extract, Index, Listing, UnitKey};
use xcleave_partitioner::{ChunkPool, Document, Error, Partition, StoredPart, Workbench};
use xcleave_static_analyzer::pattern::Pattern;
use xcleave_xml::TreeBuilder;
use xcleave_xml::project::{Detail, Projection};

use super::{Amount, Occasion, count_search, unwritable};
use crate::packing::means;
use crate::{Settings, lock};

/// Each thread goes through about this much source before the results are taken.
const BATCH_BYTES: u64 = 4 << 20;
/// The source of a batch may take this fraction of the budget, since its entries are several times as large.
const BATCH_SHARE: u64 = 64;

/// Retains the groups in which `pattern` may match, if the document has an index.
pub(crate) fn narrow(
    document: &Arc<Document>,
    partition: &Arc<Partition>,
    pattern: &Pattern,
    groups: &mut Vec<Range<usize>>,
    settings: &Settings,
) {
    if pattern.is_always() && settings.sharing.memo.is_none() {
        return;
    }
    let Some((mut index, keys)) = current(document, partition, settings) else { return };
    let before = amount(partition, groups);
    let outcome = index.search(pattern, &keys, groups);
    count_search(&index, outcome, before, amount(partition, groups), settings);
}

/// The index of a document that is kept indexed, once the parts that have changed are indexed again, and the
/// keys of all parts.
pub(crate) fn current(
    document: &Arc<Document>,
    partition: &Arc<Partition>,
    settings: &Settings,
) -> Option<(Index, Vec<UnitKey>)> {
    let (mut index, keys) = (Index::open(partition.entry())?, keys(partition));
    // What stays out of the index is read, which also brings out any fault of the input.
    if let Err(Error::System { source, .. }) =
        complete(&mut index, document, (partition, &keys), Occasion::Upkeep, settings)
    {
        partition.entry().note_failure(&source);
    }
    Some((index, keys))
}

pub(super) fn complete(
    index: &mut Index,
    document: &Arc<Document>,
    (partition, keys): (&Arc<Partition>, &[UnitKey]),
    occasion: Occasion,
    settings: &Settings,
) -> Result<(), Error> {
    let definition = index.definition().clone();
    let backlog = index.backlog(keys, Listing::Complete);
    if backlog.missing.is_empty() {
        return Ok(());
    }
    let failed = |source| unwritable(partition.entry(), source);
    let mut builder = index.builder(means(settings), Vec::new()).map_err(failed)?;
    let add = |part: StoredPart<'_>, extract| {
        if occasion == Occasion::Asked {
            settings.monitor.bytes_read.fetch_add(length(part), Relaxed);
        }
        builder.add(keys[part.index()], extract).map_err(failed)
    };
    visit(document, partition, &backlog.missing, settings, extractor(&definition), add)?;
    builder.finish().map_err(failed)?;
    index.retire(&backlog);
    lock(&settings.monitor.indexing).parts_indexed += backlog.missing.len() as u64;
    Ok(())
}

pub(crate) fn extractor(
    definition: &Definition,
) -> impl Fn(StoredPart<'_>, TreeBuilder, u32) -> Extract + Sync {
    |_, tree, first_own| Extract::of(tree.finish().get(), first_own, definition)
}

/// Does `work` on the full trees of some ascending parts, on all threads, and gives the results to `take` in order.
pub(crate) fn visit<T: Send>(
    document: &Arc<Document>,
    partition: &Arc<Partition>,
    mut parts: &[usize],
    settings: &Settings,
    work: impl Fn(StoredPart<'_>, TreeBuilder, u32) -> T + Sync,
    mut take: impl FnMut(StoredPart<'_>, T) -> Result<(), Error>,
) -> Result<(), Error> {
    let (everything, pool) = (Arc::new(Projection::everything()), ChunkPool::new(BATCH_BYTES));
    let bench =
        |_| Workbench::new(Arc::clone(&everything), Detail::Starts, pool.clone(), settings.memory);
    let mut benches: Vec<Workbench> = (0..settings.jobs.get()).map(bench).collect();
    let batch_bytes = (BATCH_BYTES * benches.len() as u64).min(settings.memory / BATCH_SHARE);
    document.expect(parts.iter().map(|&part| partition.part(part).range()));
    while !parts.is_empty() {
        let mut total = 0;
        let is_last = |&part: &usize| {
            total += length(partition.part(part));
            total >= batch_bytes
        };
        let batch;
        (batch, parts) =
            parts.split_at(parts.iter().position(is_last).map_or(parts.len(), |last| last + 1));
        for (&part, result) in
            batch.iter().zip(partition.visit(document, batch, &mut benches, &work)?)
        {
            take(partition.part(part), result)?;
        }
    }
    Ok(())
}

pub(super) fn keys(partition: &Partition) -> Vec<UnitKey> {
    partition.parts().map(StoredPart::key).collect()
}

pub(super) fn amount(partition: &Partition, groups: &[Range<usize>]) -> Amount {
    Amount::of(groups.iter().flat_map(Range::clone).map(|part| length(partition.part(part))))
}

pub(crate) fn length(part: StoredPart<'_>) -> u64 {
    part.range().end - part.range().start
}
