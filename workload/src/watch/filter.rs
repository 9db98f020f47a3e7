//! The filter of a watch: it leaves out the parts whose results are kept, and files the results of the others.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use blake3::{Hasher, keyed_hash};
use xcleave_combiner::ExternalRefs;
use xcleave_runner::execute::{Execution, SavedBatches, StageOutput};
use xcleave_runner::plan::{FilterEffect, FilterMode, PartFilter, ReadPlan};
use xcleave_static_analyzer::StageId;
use xcleave_store::StoredDocument;
use xcleave_xml::{DocumentId, lock};
use xcleave_xquery::Error;

use super::results::{Key, ResultCache};

/// All that a stage's result follows from, apart from the part.
#[derive(Clone, Copy)]
pub(super) struct StageFingerprint {
    pub stage: StageId,
    pub digest: Key,
    /// Whether it reads nodes from elsewhere, which it may compare with those of the part.
    pub meets_nodes: bool,
}

/// Where the result of a stage on a part is filed.
#[derive(Clone, Copy)]
struct ResultKeys {
    anywhere: Key,
    /// For a result that holds only while the part stays where it is.
    in_place: Key,
}

/// What a pass does with a part.
enum PartAction {
    Load(Vec<Key>),
    Evaluate(Vec<ResultKeys>),
}

/// The filter of one pass, which notes what to do for each part, by its document and its first stored part.
pub(super) struct KeptResults {
    pub execution: Arc<Execution>,
    results: Arc<ResultCache>,
    fingerprints: Vec<StageFingerprint>,
    actions: Mutex<BTreeMap<(DocumentId, usize), PartAction>>,
}

impl PartFilter for KeptResults {
    fn describe(&self, _: &ReadPlan) -> (&'static str, String) {
        ("watch", "parts whose results are not kept".into())
    }

    fn retain_parts(
        &self,
        stored: &StoredDocument,
        groups: &mut Vec<Range<usize>>,
        _: &ReadPlan,
        _: FilterMode,
    ) -> Option<FilterEffect> {
        let retain = |groups: &mut Vec<_>| groups.retain(|group| self.must_evaluate(stored, group));
        Some(FilterEffect::of(&stored.partition, groups, retain))
    }
}

impl KeptResults {
    pub fn new(
        execution: &Arc<Execution>,
        results: &Arc<ResultCache>,
        fingerprints: Vec<StageFingerprint>,
    ) -> Self {
        let (execution, results) = (Arc::clone(execution), Arc::clone(results));
        Self { execution, results, fingerprints, actions: Mutex::default() }
    }

    /// Whether a result is missing for a group of parts. It notes what to do for that group.
    fn must_evaluate(&self, stored: &StoredDocument, group: &Range<usize>) -> bool {
        let StoredDocument { document, partition, .. } = stored;
        let (mut content, mut place) = (Hasher::new(), Hasher::new());
        content.update(document.name().as_bytes());
        for index in group.clone() {
            content.update(&partition.part(index).key().0.to_le_bytes());
        }
        let first = partition.part(group.start);
        let ancestors = first.ancestors().iter().map(|ancestor| ancestor.offset);
        for offset in ancestors.chain([first.range().start, document.id().0]) {
            place.update(&offset.to_le_bytes());
        }
        let (content, place) = (content.finalize(), place.finalize());
        let keys = |fingerprint: &StageFingerprint| {
            let anywhere = keyed_hash(fingerprint.digest.as_bytes(), content.as_bytes());
            ResultKeys { anywhere, in_place: keyed_hash(anywhere.as_bytes(), place.as_bytes()) }
        };
        let keys: Vec<ResultKeys> = self.fingerprints.iter().map(keys).collect();
        let find = |(keys, own): (&ResultKeys, &StageFingerprint)| {
            [keys.anywhere, keys.in_place].into_iter().find(|key| {
                self.results.find(key).is_some_and(|kept| kept.suits(&self.execution, own.stage))
            })
        };
        let found: Option<Vec<Key>> = keys.iter().zip(&self.fingerprints).map(find).collect();
        let is_lacking = found.is_none();
        let action = found.map_or(PartAction::Evaluate(keys), PartAction::Load);
        lock(&self.actions).insert((document.id(), group.start), action);
        is_lacking
    }

    /// Files what was made of the part at `place`. A part with an error is evaluated in every run.
    pub fn keep(&self, place: (DocumentId, usize), outputs: &mut [StageOutput]) {
        let Some(PartAction::Evaluate(keys)) = lock(&self.actions).remove(&place) else { return };
        for ((own, keys), output) in self.fingerprints.iter().zip(keys).zip(outputs) {
            let ((batches, error @ None), mut bytes) = (output, Vec::new()) else { continue };
            let kept = SavedBatches::save(&self.execution, own.stage, batches, &mut bytes);
            let Some(kept) = kept else { continue };
            let depends_on_place = own.meets_nodes || kept.external_refs() > ExternalRefs::None;
            let key = if depends_on_place { keys.in_place } else { keys.anywhere };
            *error = self.results.insert(key, kept, &bytes).err();
        }
    }

    /// The results of the first part that is left, if that comes before `next`.
    pub fn load_before(&self, next: (DocumentId, usize)) -> Option<Vec<StageOutput>> {
        let PartAction::Load(keys) =
            lock(&self.actions).first_entry().filter(|first| *first.key() < next)?.remove()
        else {
            return self.load_before(next);
        };
        let damaged = || Error::host("a result that was kept cannot be read back; check the disk");
        let load = |(key, own): (&Key, &StageFingerprint)| {
            let read =
                self.results.read(key, |kept, bytes| kept.load(&self.execution, own.stage, bytes));
            match read.and_then(|batches| batches.ok_or_else(damaged)) {
                Ok(batches) => (batches, None),
                Err(error) => {
                    self.results.reset_next_run();
                    (Vec::new(), Some(error))
                }
            }
        };
        Some(keys.iter().zip(&self.fingerprints).map(load).collect())
    }
}
