//! A run of a watch: the usual plan with one more filter, which leaves out the parts whose results are kept.

mod filter;
mod results;

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::{Arc, Mutex};

use blake3::Hasher;
use filter::{KeptResults, StageFingerprint};
pub use results::ResultCache;
use xcleave_combiner::{Codec, ExternalRefs, NodeExtent, Save};
use xcleave_partitioner::Part;
use xcleave_runner::cache::{partitions, refresh_folders};
use xcleave_runner::execute::{Backend, Batch, Events, Execution, PartOutput, StageResult};
use xcleave_runner::filters::IndexFilter;
use xcleave_runner::plan::{PassPlan, ReadPlan, Sink};
use xcleave_runner::planner::{self, Totals};
use xcleave_runner::scheduler::Event;
use xcleave_runner::{Input, Job, RunError, Settings, Sources};
use xcleave_static_analyzer::StageId;
use xcleave_xml::lock;
use xcleave_xquery::Context;

/// One run of a watch.
#[derive(Clone)]
pub struct WatchRun {
    results: Arc<ResultCache>,
    /// What all its jobs must encode their rows with.
    pub(crate) codec: Codec,
}

impl WatchRun {
    /// Begins a run whose budget is `memory`.
    pub fn begin(results: &Arc<ResultCache>, memory: u64) -> Self {
        Self { results: Arc::clone(results), codec: results.codec(memory) }
    }

    /// Lists the inputs. Their documents get the identifiers that they had in the runs before.
    pub fn open(&self, inputs: Vec<Input>, settings: &Settings) -> Result<Sources, RunError> {
        Sources::open_numbered(inputs, settings, |count| self.results.ids(count))
    }

    /// Lets a job use and add to the results of the runs before. The indexes of its inputs are kept current.
    pub fn attach(&self, job: &mut Job) {
        job.query.codec = Some(self.codec.clone());
        for collection in &job.query.collections {
            refresh_folders(collection, &job.query.settings);
        }
        // The nodes that are kept have the identifiers from before.
        if !job.has_overlap() {
            let results = Arc::clone(&self.results);
            job.backend = Box::new(WatchBackend { results, indexes: Arc::default() });
        }
    }
}

struct WatchBackend {
    results: Arc<ResultCache>,
    /// What has gone into the index of each join so far.
    indexes: Arc<Mutex<BTreeMap<StageId, Hasher>>>,
}

impl Backend for WatchBackend {
    /// A total says nothing of each part, and the next run needs that.
    fn totals(&self) -> Totals {
        Totals::FromParts
    }

    fn start_pass(&self, execution: &Arc<Execution>, mut pass: PassPlan) -> Events {
        let is_query = pass.sink == Sink::Stages && execution.plan.updating.is_none();
        let stages: Vec<_> = pass.stages().collect();
        let fingerprints =
            stages.iter().map(|&stage| is_query.then(|| self.fingerprint(execution, stage))?);
        let events = match fingerprints.collect::<Option<Vec<_>>>().filter(|_| is_query) {
            Some(fingerprints) => self.start_with_kept_results(execution, pass, fingerprints),
            None => {
                keep_index_current(&mut pass.read);
                Box::new(execution.start(pass))
            }
        };
        let indexes = Arc::clone(&self.indexes);
        Box::new(events.inspect(move |event| {
            if let Ok(Event::Part(PartOutput::Stages(outputs))) = event {
                for (&stage, (batches, _)) in stages.iter().zip(outputs) {
                    batches.iter().for_each(|batch| hash_index_rows(&indexes, stage, batch));
                }
            }
        }))
    }
}

/// The index filter brings the index up to date, so a watch has it even where there is nothing to look up.
fn keep_index_current(read: &mut ReadPlan) {
    if read.spec.pattern.is_always() {
        read.filters.push(Arc::new(IndexFilter));
    }
}

fn hash_index_rows(indexes: &Mutex<BTreeMap<StageId, Hasher>>, stage: StageId, batch: &Batch) {
    let Batch::Index(batch) = batch else { return };
    let mut bytes = Vec::new();
    batch.save(&mut bytes);
    let mut indexes = lock(indexes);
    let index = indexes.entry(stage).or_default();
    // A batch without rows is all zeros, and how many parts have none does not matter.
    if bytes.iter().any(|&byte| byte != 0) {
        index.update(&bytes);
    }
}

impl WatchBackend {
    /// Evaluates only the parts whose results are not kept, and puts the kept results between theirs.
    fn start_with_kept_results(
        &self,
        execution: &Arc<Execution>,
        pass: PassPlan,
        fingerprints: Vec<StageFingerprint>,
    ) -> Events {
        let ReadPlan { collection, spec, settings, .. } = &pass.read;
        // Results are filed by stored part, and the many small files of a folder would flood the cache.
        let store = settings.store.clone().filter(|_| collection.is_single());
        let settings =
            Settings { store: store.or_else(|| Some(self.results.store())), ..settings.clone() };
        let collection = &Arc::new(collection.storing_all());
        // A fault is left to the pass, which meets it in its turn.
        partitions(collection, &settings).take_while(Result::is_ok).for_each(drop);
        let kept = Arc::new(KeptResults::new(execution, &self.results, fingerprints));
        let mut read = planner::read(collection, spec.clone(), &settings);
        keep_index_current(&mut read);
        read.filters.push(Arc::clone(&kept) as _);
        let filter = Arc::clone(&kept);
        let evaluate = move |part: Part| {
            let place = part.stored().map(|group| (part.document().id(), group.start));
            let (output, part) = filter.execution.apply(&pass, part, &());
            let mut outputs = output.into_stages();
            place.into_iter().for_each(|place| filter.keep(place, &mut outputs));
            ((place, outputs), part)
        };
        let mut events = read.start(evaluate).peekable();
        Box::new(std::iter::from_fn(move || {
            let next = match events.peek()? {
                Ok(Event::Part((place, _))) => *place,
                Ok(Event::End(document)) => Some((document.id(), usize::MAX)),
                _ => None,
            };
            if let Some(outputs) = next.and_then(|next| kept.load_before(next)) {
                return Some(Ok(Event::Part(PartOutput::Stages(outputs))));
            }
            Some(events.next()?.map(|event| event.map(|(_, outputs)| PartOutput::Stages(outputs))))
        }))
    }

    /// `None` if the results of the stage cannot be kept.
    fn fingerprint(&self, execution: &Execution, stage: StageId) -> Option<StageFingerprint> {
        let (mut digest, mut meets_nodes) = (Hasher::new(), false);
        let (program, timezone) =
            (&execution.plan.program, Context::new(&execution.environment).implicit_timezone());
        let namespaces =
            (&program.options.default_element_namespace, &program.options.root_namespaces);
        let query =
            (&program.modules, &execution.plan.sources, namespaces, &execution.variables, timezone);
        write!(digest, "{:?}", (query, stage)).ok()?;
        let scan = execution.plan[stage].scan.as_ref();
        for &need in &scan.filter(|_| execution.plan.is_repeatable(stage))?.needs {
            let mut value = Hasher::new();
            match execution.stages[need.0].finished.get()?.as_ref().ok()? {
                StageResult::Items(items) => {
                    let (mut encoder, mut bytes) = (execution.storage.encoder(), Vec::new());
                    encoder.sequence(items, NodeExtent::Subtree, &mut bytes);
                    if encoder.external_refs() == ExternalRefs::Codec {
                        self.results.reset_next_run();
                        return None;
                    }
                    meets_nodes |= encoder.external_refs() == ExternalRefs::Positions;
                    value.update(&bytes);
                }
                StageResult::Table(table) => {
                    let mut rows = table.cursor(0).ok()?;
                    while let Some(row) = rows.next_bytes(table).ok()? {
                        value.update(row);
                    }
                    meets_nodes = true;
                }
                StageResult::Index(_) => {
                    (value, meets_nodes) = (lock(&self.indexes).get(&need)?.clone(), true)
                }
            }
            digest.update(value.finalize().as_bytes());
        }
        Some(StageFingerprint { stage, digest: digest.finalize(), meets_nodes })
    }
}
