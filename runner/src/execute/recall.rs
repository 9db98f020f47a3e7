//! A pass of a watch, which evaluates only the parts whose results the [`Memo`] lacks.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;

use std::sync::{Arc, Mutex};

use blake3::Hasher;
use xcleave_combiner::{Reach, Save, Ties};
use xcleave_partitioner::{Collection, Document, Part, Partition};
use xcleave_static_analyzer::StageId;
use xcleave_xml::DocumentId;
use xcleave_xquery::{Context, Error};

use super::feed::Batch;
use super::kept::Kept;
use super::run::{Finished, Run};
use super::scans::{Yield, evaluate};
use crate::watch::{Key, Memo};
use crate::{Event, Narrow, Pass, Recipe, RunError, Settings, lock, partitions};

/// What one run knows about the results in a memo.
pub(super) struct Recall {
    memo: Arc<Memo>,
    /// Stands for the query, with all that is bound in it.
    query: Key,
    /// What has gone into each index so far.
    indexes: RefCell<BTreeMap<StageId, Hasher>>,
}

/// All that a stage's result follows from, apart from the part.
#[derive(Clone, Copy)]
struct Basis {
    stage: StageId,
    digest: Key,
    /// Whether it reads nodes from elsewhere, which it may compare with those of the part.
    meets_nodes: bool,
}

/// Where the result of a stage on a part is filed.
#[derive(Clone, Copy)]
struct Keys {
    anywhere: Key,
    /// For a result that holds only while the part stays where it is.
    in_place: Key,
}

/// What a pass does with a part.
enum Cue {
    Recall(Vec<Key>),
    Evaluate(Vec<Keys>),
}

/// The cues of a pass, by document and first stored part.
struct Script {
    run: Arc<Run>,
    memo: Arc<Memo>,
    bases: Vec<Basis>,
    cues: Mutex<BTreeMap<(DocumentId, usize), Cue>>,
}

impl Recall {
    /// `None` unless the run is a query under a watch.
    pub fn new(run: &Run) -> Option<Self> {
        let memo = run.settings.sharing.memo.clone().filter(|_| run.plan.updating.is_none())?;
        let (program, mut query) = (&run.plan.program, Hasher::new());
        let bound = (
            (&program.options.default_element_namespace, &program.options.root_namespaces),
            &run.variables,
            Context::new(&run.environment).implicit_timezone(),
        );
        write!(query, "{:?}", (&program.modules, &run.plan.sources, bound)).ok()?;
        Some(Self { memo, query: query.finalize(), indexes: RefCell::default() })
    }

    /// Notes a batch that a scan has given.
    pub fn witness(&self, stage: StageId, batch: &Batch) {
        let Batch::Index(batch) = batch else { return };
        let mut bytes = Vec::new();
        batch.save(&mut bytes);
        let mut indexes = self.indexes.borrow_mut();
        let index = indexes.entry(stage).or_default();
        // A batch without rows is all zeros, and how many parts have none does not matter.
        if bytes.iter().any(|&byte| byte != 0) {
            index.update(&bytes);
        }
    }

    /// A pass for `stages`, unless the results of one of them cannot be kept.
    pub fn pass(
        &self,
        run: &Arc<Run>,
        stages: &[StageId],
        collection: &Arc<Collection>,
        recipe: Recipe,
    ) -> Option<impl Iterator<Item = Result<Event<Vec<Yield>>, RunError>> + use<>> {
        let bases = stages.iter().map(|&stage| self.basis(run, stage)).collect::<Option<_>>()?;
        // Results are filed by stored part, and the many small files of a folder would flood the cache.
        let store = run
            .settings
            .store
            .clone()
            .filter(|_| collection.is_single())
            .unwrap_or_else(|| self.memo.store());
        let (collection, settings) = (
            &Arc::new(collection.storing_all()),
            Settings { store: Some(store), ..run.settings.clone() },
        );
        // A fault is left to the pass, which meets it in its turn.
        partitions(collection, &settings).take_while(Result::is_ok).for_each(drop);
        let script = Arc::new(Script {
            run: Arc::clone(run),
            memo: Arc::clone(&self.memo),
            bases,
            cues: Mutex::default(),
        });
        let (worker, stages) = (Arc::clone(&script), stages.to_vec());
        let work = move |part: Part| {
            let (place, mut yields) = (
                part.stored().map(|group| (part.document().id(), group.start)),
                evaluate(&worker.run, &stages, &part),
            );
            place.into_iter().for_each(|place| worker.keep(place, &mut yields));
            ((place, yields), Some(part))
        };
        let mut events = Pass::new(collection, recipe, &settings, work)
            .narrowed(Arc::clone(&script) as _)
            .peekable();
        Some(std::iter::from_fn(move || {
            let next = match events.peek()? {
                Ok(Event::Part((place, _))) => *place,
                Ok(Event::End { document, .. }) => Some((document.id(), usize::MAX)),
                _ => None,
            };
            if let Some(yields) = next.and_then(|next| script.recall_before(next)) {
                return Some(Ok(Event::Part(yields)));
            }
            Some(events.next()?.map(|event| event.map(|(_, yields)| yields)))
        }))
    }

    fn basis(&self, run: &Run, stage: StageId) -> Option<Basis> {
        let (mut digest, mut meets_nodes) = (Hasher::new(), false);
        digest.update(self.query.as_bytes()).update(&stage.0.to_le_bytes());
        for &need in &run.plan[stage].scan.as_ref().filter(|_| run.plan.is_repeatable(stage))?.needs
        {
            let mut value = Hasher::new();
            match run.stages[need.0].finished.get()?.as_ref().ok()? {
                Finished::Items(items) => {
                    let (mut encoder, mut bytes) = (run.storage.encoder(), Vec::new());
                    encoder.sequence(items, Reach::Subtree, &mut bytes);
                    if encoder.ties() == Ties::Codec {
                        self.memo.note_clutter();
                        return None;
                    }
                    meets_nodes |= encoder.ties() == Ties::Positions;
                    value.update(&bytes);
                }
                Finished::Table(table) => {
                    let mut rows = table.cursor(0).ok()?;
                    while let Some(row) = rows.next_bytes(table).ok()? {
                        value.update(row);
                    }
                    meets_nodes = true;
                }
                Finished::Index(_) => {
                    (value, meets_nodes) = (self.indexes.borrow().get(&need)?.clone(), true)
                }
            }
            digest.update(value.finalize().as_bytes());
        }
        Some(Basis { stage, digest: digest.finalize(), meets_nodes })
    }
}

impl Narrow for Script {
    fn groups(&self, document: &Document, partition: &Partition, groups: &mut Vec<Range<usize>>) {
        groups.retain(|group| {
            let (mut content, mut place) = (Hasher::new(), Hasher::new());
            content.update(document.name().as_bytes());
            group
                .clone()
                .for_each(|index| _ = content.update(&partition.part(index).key().0.to_le_bytes()));
            let (first, content) = (partition.part(group.start), content.finalize());
            let offsets = first
                .ancestors()
                .iter()
                .map(|ancestor| ancestor.offset)
                .chain([first.range().start, document.id().0]);
            offsets.for_each(|offset| _ = place.update(&offset.to_le_bytes()));
            let keys = |basis: &Basis| {
                let anywhere = blake3::keyed_hash(basis.digest.as_bytes(), content.as_bytes());
                Keys {
                    anywhere,
                    in_place: blake3::keyed_hash(anywhere.as_bytes(), place.finalize().as_bytes()),
                }
            };
            let keys: Vec<Keys> = self.bases.iter().map(keys).collect();
            let find = |(keys, basis): (&Keys, &Basis)| {
                [keys.anywhere, keys.in_place].into_iter().find(|key| {
                    self.memo.find(key).is_some_and(|kept| kept.suits(&self.run, basis.stage))
                })
            };
            let found: Option<Vec<Key>> = keys.iter().zip(&self.bases).map(find).collect();
            let is_lacking = found.is_none();
            lock(&self.cues).insert(
                (document.id(), group.start),
                found.map_or(Cue::Evaluate(keys), Cue::Recall),
            );
            is_lacking
        });
    }
}

impl Script {
    /// Files what was made of the part at `place`. A part with an error is evaluated in every run.
    fn keep(&self, place: (DocumentId, usize), yields: &mut [Yield]) {
        let Some(Cue::Evaluate(keys)) = lock(&self.cues).remove(&place) else { return };
        for ((basis, keys), (batches, error)) in
            self.bases.iter().zip(keys).zip(yields).filter(|(_, (_, error))| error.is_none())
        {
            let mut bytes = Vec::new();
            let Some(kept) = Kept::save(&self.run, basis.stage, batches, &mut bytes) else {
                continue;
            };
            let key = if basis.meets_nodes || kept.ties() > Ties::None {
                keys.in_place
            } else {
                keys.anywhere
            };
            *error = self.memo.insert(key, kept, &bytes).err();
        }
    }

    /// The results of the first part that is left, if that comes before `next`.
    fn recall_before(&self, next: (DocumentId, usize)) -> Option<Vec<Yield>> {
        let Cue::Recall(keys) =
            lock(&self.cues).first_entry().filter(|first| *first.key() < next)?.remove()
        else {
            return self.recall_before(next);
        };
        let recall = |(key, basis): (&Key, &Basis)| {
            let batches =
                self.memo.read(key, |kept, bytes| kept.load(&self.run, basis.stage, bytes));
            match batches.and_then(|batches| {
                batches.ok_or_else(|| {
                    Error::host("a result that was kept cannot be read back; check the disk")
                })
            }) {
                Ok(batches) => (batches, None),
                Err(error) => {
                    self.memo.note_clutter();
                    (Vec::new(), Some(error))
                }
            }
        };
        Some(keys.iter().zip(&self.bases).map(recall).collect())
    }
}
