//! The index over the parts of one document.

use xcleave_index::{Definition, Extract, Index, Listing, UnitKey};
use xcleave_partitioner::{Part, Partition, StoredPart};
use xcleave_store::StoredDocument;
use xcleave_xml::lock;

use super::{BuildReason, full_trees, note_failed_upkeep, unwritable_index};
use crate::{RunError, Settings};

/// The source of the parts under way may take this fraction of the budget, since their entries are several times as large.
const BUDGET_SHARE: u64 = 64;

/// The index of a document that is kept indexed, once the parts that have changed are indexed again, and the
/// keys of all parts.
pub(crate) fn current(
    stored: &StoredDocument,
    settings: &Settings,
) -> Option<(Index, Vec<UnitKey>)> {
    let (mut index, keys) = (Index::open(&stored.entry)?, keys(&stored.partition));
    note_failed_upkeep(
        &stored.entry,
        complete(&mut index, stored, &keys, BuildReason::Upkeep, settings),
    );
    Some((index, keys))
}

/// Adds the parts that the index lacks.
pub(super) fn complete(
    index: &mut Index,
    stored: &StoredDocument,
    keys: &[UnitKey],
    reason: BuildReason,
    settings: &Settings,
) -> Result<(), RunError> {
    let (definition, backlog) =
        (index.definition().clone(), index.backlog(keys, Listing::Complete));
    if backlog.missing.is_empty() {
        return Ok(());
    }
    let failed = |source| unwritable_index(&stored.entry, source);
    let mut builder =
        index.builder(settings.threads(), settings.memory, Vec::new()).map_err(failed)?;
    let mut missing = backlog.missing.iter();
    for extract in extract_parts(stored, &backlog.missing, definition, settings) {
        let (extract, Some(&part)) = (extract?, missing.next()) else { break };
        if reason == BuildReason::Asked {
            settings.monitor.count_bytes(stored.partition.part(part).length());
        }
        builder.add(keys[part], extract).map_err(failed)?;
    }
    builder.finish().map_err(failed)?;
    index.retire(&backlog);
    lock(&settings.monitor.indexing).parts_indexed += backlog.missing.len() as u64;
    Ok(())
}

/// What an index with this definition keeps of each of some ascending parts.
pub fn extract_parts(
    stored: &StoredDocument,
    parts: &[usize],
    definition: Definition,
    settings: &Settings,
) -> impl Iterator<Item = Result<Extract, RunError>> {
    let extract = move |_: StoredPart<'_>, part: &Part| {
        Extract::of(part.root().get(), part.first_own(), &definition)
    };
    full_trees(stored, parts, settings.memory / BUDGET_SHARE, settings, extract)
}

pub(crate) fn keys(partition: &Partition) -> Vec<UnitKey> {
    partition.parts().map(StoredPart::key).collect()
}
