//! Packs the parts of a document, and keeps them current.

use std::io;
use std::sync::Arc;

use xcleave_partitioner::{Part, PerThread, StoredPart};
use xcleave_store::StoredDocument;
use xcleave_store::packed::{PackedDocument, Packer, PartPosition};
use xcleave_xml::project::Projection;

use super::{BuildReason, full_trees, note_failed_upkeep};
use crate::{RunError, Settings};

/// The source of the parts under way may take this fraction of the budget.
const BUDGET_SHARE: u64 = 4;

/// Packs what `scope` needs of each part, and has later runs keep that current.
pub(super) fn pack(
    stored: &StoredDocument,
    scope: &Projection,
    settings: &Settings,
) -> Result<(), RunError> {
    let action = format!("cannot write to the cache entry of {}", stored.document.name());
    PackedDocument::request(&stored.entry, scope).map_err(|why| RunError::system(action, why))?;
    let Some(mut packed) = PackedDocument::open(&stored.entry, &settings.monitor.packing) else {
        return Ok(());
    };
    packed.verify(&stored.partition);
    pack_missing(&mut packed, stored, BuildReason::Asked, settings)
}

/// The packed parts of a document that is kept packed, once those that have changed are packed again.
pub(crate) fn current_packed(
    stored: &StoredDocument,
    settings: &Settings,
) -> Option<PackedDocument> {
    let mut packed = PackedDocument::open(&stored.entry, &settings.monitor.packing)?;
    let outcome = pack_missing(&mut packed, stored, BuildReason::Upkeep, settings);
    note_failed_upkeep(&stored.entry, outcome);
    Some(packed)
}

fn pack_missing(
    packed: &mut PackedDocument,
    stored: &StoredDocument,
    reason: BuildReason,
    settings: &Settings,
) -> Result<(), RunError> {
    let action =
        format!("cannot store the packed parts of {} in the cache", stored.document.name());
    let failed = |source| RunError::system(&action, source);
    let Some(mut volume) = packed.new_volume(&stored.partition).map_err(failed)? else {
        return Ok(());
    };
    let (scope, packers) = (Arc::clone(packed.scope()), PerThread::default());
    let pack = move |part: StoredPart<'_>, tree: &Part| -> io::Result<_> {
        let mut packer = packers.take().map_or_else(|| Packer::new(Arc::clone(&scope)), Ok)?;
        let bytes = packer.pack(tree.root().get(), PartPosition::of(part), part.depth_at_end());
        packers.put(packer);
        let bytes = bytes.ok_or_else(|| io::Error::other("a part is too large to pack"))?;
        Ok((part.key(), part.length(), bytes))
    };
    let (missing, budget) = (volume.missing.clone(), settings.memory / BUDGET_SHARE);
    for result in full_trees(stored, &missing, budget, settings, pack) {
        let (key, length, bytes) = result?.map_err(failed)?;
        volume.add(key, &bytes).map_err(failed)?;
        if reason == BuildReason::Asked {
            settings.monitor.count_bytes(length);
        }
    }
    packed.commit(volume).map_err(failed)
}
