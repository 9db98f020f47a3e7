//! The index over the parts of one document.

use xcleave_index::{Index, IndexDefinition, UnitCoverage, UnitKey, UnitPostings};
use xcleave_partitioner::{Part, Partition, StoredPart};
use xcleave_store::StoredDocument;
use xcleave_xml::lock;

use super::{BuildReason, full_trees, note_failed_upkeep, unwritable_index};
use crate::{RunError, Settings};

/// The source of the parts under way may take this fraction of the budget. Their entries are several times as large.
const BUDGET_SHARE: u64 = 64;

/// The index of a document that is kept indexed, once the parts that have changed are indexed again, and the
/// keys of all parts.
pub(crate) fn current(
    stored: &StoredDocument,
    settings: &Settings,
) -> Option<(Index, Vec<UnitKey>)> {
    let (mut index, keys) = (Index::open(&stored.entry)?, keys(&stored.partition));
    let outcome = complete(&mut index, stored, &keys, BuildReason::Upkeep, settings);
    note_failed_upkeep(&stored.entry, outcome);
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
    let (definition, pending) =
        (index.definition().clone(), index.pending_units(keys, UnitCoverage::Complete));
    if pending.missing.is_empty() {
        return Ok(());
    }
    let failed = |source| unwritable_index(&stored.entry, source);
    let mut builder =
        index.builder(settings.threads(), settings.memory, Vec::new()).map_err(failed)?;
    let mut missing = pending.missing.iter();
    for postings in extract_parts(stored, &pending.missing, definition, settings) {
        let (postings, Some(&part)) = (postings?, missing.next()) else { break };
        if reason == BuildReason::Asked {
            settings.monitor.count_bytes(stored.partition.part(part).length());
        }
        builder.add(keys[part], postings).map_err(failed)?;
    }
    builder.finish().map_err(failed)?;
    index.retire(&pending);
    lock(&settings.monitor.indexing).parts_indexed += pending.missing.len() as u64;
    Ok(())
}

/// What an index with this definition keeps of each of some ascending parts.
pub fn extract_parts(
    stored: &StoredDocument,
    parts: &[usize],
    definition: IndexDefinition,
    settings: &Settings,
) -> impl Iterator<Item = Result<UnitPostings, RunError>> {
    let postings = move |_: StoredPart<'_>, part: &Part| {
        UnitPostings::of(part.root().get(), part.first_own(), &definition)
    };
    full_trees(stored, parts, settings.memory / BUDGET_SHARE, settings, postings)
}

pub(crate) fn keys(partition: &Partition) -> Vec<UnitKey> {
    partition.parts().map(StoredPart::key).collect()
}
