//! The input of a workload: which steps read which of its parts, a sample of those, and what is stored of it.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use xcleave_index::{Index, IndexDefinition};
use xcleave_partitioner::{Collection, Part};
use xcleave_runner::cache::folder_index;
use xcleave_runner::filters::PathFilter;
use xcleave_runner::{RunError, Settings};
use xcleave_store::StoredDocument;
use xcleave_store::packed::PackedDocument;
use xcleave_xml::NodeKind;
use xcleave_xml::project::{Automaton, PathStep, Projection, StepKind};

use super::needs::{self, StepNeeds, Steps, StorageKind};

/// The units that are sampled in all, and the least and the most of one stratum.
const SAMPLE: usize = 512;
const LEAST_SAMPLE: usize = 4;
const MOST_SAMPLE: usize = 96;

/// A part of a large file, or a small file.
#[derive(Clone, Copy)]
pub(super) struct Unit {
    /// An index into [`InputSurvey::documents`], or for a small file nothing.
    pub document: Option<usize>,
    /// The index of the part, or the place of the file in the collection.
    pub number: usize,
    pub bytes: u64,
}

/// The units that the same steps read.
pub(super) struct Stratum {
    pub readers: Steps,
    /// Whether they are parts, which can be packed, rather than small files.
    pub has_parts: bool,
    pub units: u64,
    pub bytes: u64,
    /// Evenly spread, in order.
    pub sample: Vec<Unit>,
}

pub(super) struct InputSurvey {
    pub collection: Arc<Collection>,
    pub large: Arc<Collection>,
    pub documents: Vec<StoredDocument>,
    pub strata: Vec<Stratum>,
    /// Present if all of the input has it.
    pub present_index: Option<IndexDefinition>,
    present_pack: Option<Arc<Projection>>,
    /// The paths of each document, and of the sample of small files. Each step follows its parent's.
    guides: Vec<Vec<PathStep>>,
}

impl InputSurvey {
    /// `documents` are those of the collection that have partitions.
    pub fn of(
        collection: &Arc<Collection>,
        documents: Vec<StoredDocument>,
        needs: &[StepNeeds],
        settings: &Settings,
    ) -> Result<Self, RunError> {
        let (mut units, mut indexes) = (BTreeMap::<(bool, Steps), Vec<Unit>>::new(), Vec::new());

        let (groups, large) = folder_index::divide(collection);
        for (group, files) in groups.iter().filter(|(_, files)| !files.small.is_empty()) {
            let own = units.entry((false, needs::readers(needs))).or_default();
            for file in &files.small {
                own.push(Unit { document: None, number: file.index, bytes: file.stamp.length() });
            }
            indexes.push(folder_index::open(group, settings));
        }
        for (number, stored) in documents.iter().enumerate() {
            let partition = &stored.partition;
            let mut of_part = vec![Steps::new(); partition.len()];
            for (step, own) in needs.iter().enumerate() {
                let groups = own.projection.iter().flat_map(|it| PathFilter::select(stored, it));
                groups.flatten().for_each(|part| _ = of_part[part].insert(step));
            }
            for (part, readers) in partition.parts().zip(of_part) {
                let unit =
                    Unit { document: Some(number), number: part.index(), bytes: part.length() };
                units.entry((true, readers)).or_default().push(unit);
            }
            indexes.push(Index::open(&stored.entry));
        }
        let size = (SAMPLE / units.len().max(1)).clamp(LEAST_SAMPLE, MOST_SAMPLE);
        let stratum = |((has_parts, readers), units): ((bool, Steps), Vec<Unit>)| Stratum {
            readers,
            has_parts,
            units: units.len() as u64,
            bytes: units.iter().map(|unit| unit.bytes).sum(),
            sample: spread(&units, size),
        };
        let strata: Vec<Stratum> = units.into_iter().map(stratum).collect();
        let steps = |stored: &StoredDocument| {
            stored.partition.paths().all().iter().map(|path| path.step.clone()).collect()
        };
        let mut guides: Vec<_> = documents.iter().map(steps).collect();
        let files =
            strata.iter().filter(|stratum| !stratum.has_parts).flat_map(|stratum| &stratum.sample);
        let files = Arc::new(collection.subset(files.map(|unit| unit.number)));
        let pass = folder_index::whole_files(&files, settings, |it| (paths_in(&it), Some(it)));
        for paths in pass.results() {
            guides.push(paths?);
        }
        let definitions = indexes.iter().map(|index| Some(index.as_ref()?.definition().clone()));
        let scopes =
            documents.iter().map(|stored| PackedDocument::requested(&stored.entry).map(Arc::new));
        let (present_index, present_pack) = (first_of_all(definitions), first_of_all(scopes));
        let collection = Arc::clone(collection);
        Ok(Self { collection, large, documents, strata, present_index, present_pack, guides })
    }

    pub fn bytes(&self) -> u64 {
        self.strata.iter().map(|stratum| stratum.bytes).sum()
    }

    pub fn present_scope(&self, storage: StorageKind) -> Option<&Arc<Projection>> {
        match storage {
            StorageKind::Packed => self.present_pack.as_ref(),
            StorageKind::Index => self.present_index.as_ref().map(|present| &present.scope),
        }
    }

    /// The paths that a step needs of `storage`, and of which some node is not stored. `None` if it lacks nothing.
    pub fn lacks(&self, storage: StorageKind, needs: &StepNeeds) -> Option<Vec<String>> {
        let (wanted, present) = (needs.scope(storage), self.present_scope(storage));
        let is_lacking = |&path: &_| {
            let wanted = Arc::new(needs::only(&wanted, path));
            present.is_none_or(|present| {
                !self.guides.iter().all(|guide| covers(present, &wanted, guide))
            })
        };
        let paths = needs::wanted_paths(&wanted).filter(is_lacking);
        let paths: Vec<_> =
            paths.map(|path| needs::describe_path(&wanted, path, storage)).collect();
        (present.is_none() || !paths.is_empty()).then_some(paths)
    }
}

/// At most `count` of the units, from the middles of equal stretches.
pub(super) fn spread(units: &[Unit], count: usize) -> Vec<Unit> {
    let count = count.min(units.len());
    (0..count).map(|index| units[(2 * index + 1) * units.len() / (2 * count)]).collect()
}

fn first_of_all<T>(all: impl Iterator<Item = Option<T>>) -> Option<T> {
    all.collect::<Option<Vec<T>>>()?.into_iter().next()
}

/// Whether `present` keeps all that `wanted` does of a document with these paths.
fn covers(present: &Arc<Projection>, wanted: &Arc<Projection>, guide: &[PathStep]) -> bool {
    let kept = |projection: &Arc<Projection>| {
        let (mut automaton, mut states) =
            (Automaton::new(Arc::clone(projection)), vec![Automaton::DOCUMENT]);
        let keeps = move |PathStep { parent, kind, name }: &PathStep| {
            let parent = states.get(*parent as usize).copied().unwrap_or(Automaton::DOCUMENT);
            let state = automaton.child(parent, name);
            states.push(state);
            let keeps_text = *kind == StepKind::Element && automaton.keeps_text(state);
            [keeps_text || automaton.keeps(parent, *kind, name), keeps_text]
        };
        guide.iter().flat_map(keeps)
    };
    kept(present).zip(kept(wanted)).all(|(is_present, is_wanted)| is_present || !is_wanted)
}

/// The paths of the elements and attributes of a small file.
fn paths_in(file: &Part) -> Vec<PathStep> {
    let root = file.root().get();
    let (mut steps, mut numbers, mut of_node) =
        (Vec::new(), HashMap::new(), vec![0; root.tree().node_count()]);
    for node in root.subtree() {
        let kind = match node.kind() {
            NodeKind::Element => StepKind::Element,
            NodeKind::Attribute => StepKind::Attribute,
            _ => continue,
        };
        let Some((parent, name)) = node.parent().zip(node.name()) else { continue };
        let parent = of_node[parent.index() as usize];
        of_node[node.index() as usize] =
            *numbers.entry((parent, kind, name)).or_insert_with(|| {
                steps.push(PathStep { parent, kind, name: name.clone() });
                steps.len() as u32
            });
    }
    steps
}
