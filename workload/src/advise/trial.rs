//! Packs and indexes samples, and scales what comes of them to the whole input.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use xcleave_index::{Index, IndexDefinition, IndexStrategy, UnitPostings};
use xcleave_partitioner::{Part, PartKey, StoredPart};
use xcleave_runner::cache::document_index::extract_parts;
use xcleave_runner::cache::{folder_index, full_trees};
use xcleave_runner::{RunError, Settings};
use xcleave_store::packed::{Packer, PartPosition};
use xcleave_store::{Store, StoredDocument};

use super::needs::{self, StepNeeds, Steps, StorageKind};
use super::survey::{InputSurvey, Unit, spread};

/// Packed sizes grow in proportion, so a few parts tell them.
const PACKED_SAMPLE: usize = 6;
/// The source of the parts that are being packed may take this fraction of the budget.
const PACKING_SHARE: u64 = 64;
/// What a part takes in the table of its volume.
const ROW_BYTES: u64 = 32;

/// What came of packing or indexing one stratum for some steps.
#[derive(Clone, Default)]
pub(super) struct SampleTrial {
    /// The estimated size for the whole stratum.
    pub bytes: u64,
    /// For an index, whether it leaves each unit of the sample for one of the steps.
    pub is_left: Vec<bool>,
}

/// The trials so far.
pub(super) struct SampleTrials<'a> {
    pub survey: &'a InputSurvey,
    pub needs: &'a [StepNeeds],
    strategy: IndexStrategy,
    settings: &'a Settings,
    known: HashMap<(StorageKind, usize, Steps), SampleTrial>,
}

impl<'a> SampleTrials<'a> {
    pub fn new(
        survey: &'a InputSurvey,
        needs: &'a [StepNeeds],
        strategy: IndexStrategy,
        settings: &'a Settings,
    ) -> Self {
        Self { survey, needs, strategy, settings, known: HashMap::new() }
    }

    /// The size of what serves these steps.
    pub fn size(&mut self, steps: &Steps, storage: StorageKind) -> Result<u64, RunError> {
        let strata = if steps.is_empty() { 0 } else { self.survey.strata.len() };
        (0..strata).map(|stratum| Ok(self.of(storage, stratum, steps)?.bytes)).sum()
    }

    pub fn of(
        &mut self,
        storage: StorageKind,
        stratum: usize,
        steps: &Steps,
    ) -> Result<SampleTrial, RunError> {
        // A step needs nothing of the parts that it does not read.
        let key = (storage, stratum, steps & &self.survey.strata[stratum].readers);
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let trial = match storage {
            StorageKind::Packed => self.pack(stratum, &key.2)?,
            StorageKind::Index => self.index(stratum, &key.2)?,
        };
        Ok(self.known.entry(key).or_insert(trial).clone())
    }

    fn pack(&self, stratum: usize, steps: &Steps) -> Result<SampleTrial, RunError> {
        let stratum = &self.survey.strata[stratum];
        if !stratum.has_parts {
            return Ok(SampleTrial::default());
        }
        let scope = Arc::new(needs::scope(self.needs, steps, StorageKind::Packed));
        let sample = spread(&stratum.sample, PACKED_SAMPLE);
        let size = move |part: StoredPart<'_>, tree: &Part| {
            let packed = Packer::new(Arc::clone(&scope)).ok().and_then(|mut packer| {
                packer.pack(tree.root().get(), PartPosition::of(part), part.depth_at_end())
            });
            packed.map_or(part.length(), |packed| packed.bytes.len() as u64 + ROW_BYTES)
        };
        let (budget, mut packed) = (self.settings.memory / PACKING_SHARE, 0);
        for (stored, parts) in self.by_document(&sample) {
            let sizes = full_trees(stored, &parts, budget, self.settings, size.clone());
            packed += sizes.sum::<Result<u64, _>>()?;
        }
        let bytes = scaled(packed, stratum.bytes, bytes_of(&sample));
        Ok(SampleTrial { bytes, is_left: Vec::new() })
    }

    fn index(&self, stratum: usize, steps: &Steps) -> Result<SampleTrial, RunError> {
        let (stratum, scope) =
            (&self.survey.strata[stratum], needs::scope(self.needs, steps, StorageKind::Index));
        let (definition, sample) =
            (IndexDefinition { strategy: self.strategy, scope: Arc::new(scope) }, &stratum.sample);
        let mut all_postings = Vec::new();
        for (stored, parts) in self.by_document(sample) {
            for postings in extract_parts(stored, &parts, definition.clone(), self.settings) {
                all_postings.push(postings?);
            }
        }
        if !stratum.has_parts {
            let files = self.survey.collection.subset(sample.iter().map(|unit| unit.number));
            all_postings.resize_with(sample.len(), UnitPostings::opaque);
            folder_index::extract_files(files, &definition, self.settings, |file, postings, _| {
                all_postings[file] = postings;
                Ok(())
            })?;
        }
        let failed =
            |why| RunError::system("cannot write a trial index to a temporary folder", why);
        let scratch = tempfile::tempdir().map_err(failed)?;
        let build = |name: &str, all_postings: Vec<UnitPostings>| {
            let store = Arc::new(Store::new(scratch.path().join(name), u64::MAX));
            let entry = store.entry(scratch.path()).ok_or(io::ErrorKind::NotFound)?;
            let mut index = Index::request(&entry, &definition)?;
            let mut builder =
                index.builder(self.settings.threads(), self.settings.memory, Vec::new())?;
            (0..)
                .zip(all_postings)
                .try_for_each(|(key, postings)| builder.add(PartKey(key), postings))?;
            builder.finish().map(|()| index)
        };
        // The more units there are, the more keys they share. So the rest is taken to cost what every fourth unit of
        // the sample adds to the others.
        let others = all_postings.chunks(4).flat_map(|four| four.iter().take(3)).cloned().collect();
        let fourths: Vec<Unit> = sample.iter().copied().skip(3).step_by(4).collect();
        let before = build("others", others).map_err(failed)?.bytes();
        let mut index = build("all", all_postings).map_err(failed)?;
        let added = index.bytes().saturating_sub(before);
        let rest = scaled(added, stratum.bytes - bytes_of(sample), bytes_of(&fourths));
        let (keys, mut is_left): (Vec<_>, _) =
            ((0..sample.len() as u128).map(PartKey).collect(), vec![false; sample.len()]);
        for &step in steps {
            let mut groups = (0..sample.len()).map(|unit| unit..unit + 1).collect();
            index.search(&self.needs[step].pattern, &keys, &mut groups);
            groups.into_iter().flatten().for_each(|unit| is_left[unit] = true);
        }
        Ok(SampleTrial { bytes: index.bytes() + rest, is_left })
    }

    /// The parts among the units, by their document.
    fn by_document(&self, units: &[Unit]) -> impl Iterator<Item = (&StoredDocument, Vec<usize>)> {
        units.chunk_by(|a, b| a.document == b.document).filter_map(|units| {
            let stored = &self.survey.documents[units[0].document?];
            Some((stored, units.iter().map(|unit| unit.number).collect()))
        })
    }
}

pub(super) fn bytes_of(units: &[Unit]) -> u64 {
    units.iter().map(|unit| unit.bytes).sum()
}

/// `amount` times `whole` divided by `sample`.
pub(super) fn scaled(amount: u64, whole: u64, sample: u64) -> u64 {
    (amount as f64 * whole as f64 / sample.max(1) as f64) as u64
}
