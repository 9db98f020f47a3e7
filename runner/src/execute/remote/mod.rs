//! A plan on a [cluster](crate::cluster): executors evaluate the scans, and the remainder fetches their batches.

mod combine;
mod join;
mod needs;
mod scan;
mod update;

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::sync::Arc;

pub(super) use join::Probes;
use needs::Need;
use scan::{ScanStep, Stored};
use serde::{Deserialize, Serialize};
use xcleave_combiner::{Codec, Reach};
use xcleave_partitioner::Collection;
use xcleave_static_analyzer::{
    Explanation, Nodes, Plan, Scan, SourceId, StageId, Strategy, Updating,
};
use xcleave_xml::DocumentId;
use xcleave_xquery::{Atomic, AtomicType, Error, Item, Result};

use super::Remainder;
use super::feed::Batch;
use super::kept::Kept;
use super::run::Run;
use super::scans::{Yield, evaluate};
use crate::cluster::{self, Dispatch, Post, Reader, Share, Shuffle, damaged};
use crate::{Event, Job, Pass, Recipe, RunError};

/// What an executor must take over for its job to behave as the driver's.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Scene {
    /// The hash of the plan.
    plan: [u8; 32],
    /// The current date and time, encoded.
    now: Vec<u8>,
    /// Where the identifiers of each source start.
    first_documents: Vec<u64>,
    /// The file of the depot that stands for the input.
    revision: Option<String>,
}

/// What a task does for a job.
#[derive(Serialize, Deserialize)]
pub(crate) enum Step {
    Scan(ScanStep),
    /// One side of the shuffle of the sort or the grouping with this number.
    Combine(usize, combine::Step),
    /// The same for an index.
    Join(usize, join::Step),
}

/// What the cluster has made for the stages of a run.
#[derive(Default)]
pub(super) struct Fetches {
    stages: RefCell<BTreeMap<StageId, Fetch>>,
    /// Where executors find each shared value and index, or `None` if they cannot have it.
    needs: RefCell<BTreeMap<StageId, Option<Need>>>,
}

/// The batches of a stage that the remainder has not taken.
struct Fetch {
    /// Each share, with its batches unless its task gave up.
    shares: VecDeque<(Arc<Share>, Option<Stored>)>,
    recipe: Recipe,
    current: Option<Current>,
}

enum Current {
    Stored(Reader),
    Here(Pass<Vec<Yield>>),
}

/// Why no scan of a plan can run elsewhere, if none can.
pub(crate) fn obstacle(plan: &Plan) -> Option<&'static str> {
    if plan.strategy() == Strategy::Projected || plan.nodes == Nodes::InTrees {
        Some("the query needs the document as one tree; `xcleave explain` shows why")
    } else if plan.updating == Some(Updating::Collected) {
        Some("the update must collect all its changes before it writes any")
    } else {
        plan.scans().next().is_none().then_some("the query scans no input")
    }
}

impl Scene {
    fn of(run: &Run) -> Self {
        let (moment, mut now) =
            (Atomic::Moment(*run.environment.now(), AtomicType::DateTime), Vec::new());
        Codec::portable().encoder().sequence(&moment.into(), Reach::Subtree, &mut now);
        let first = |collection: &Option<Arc<Collection>>| Some(collection.as_ref()?.first_id().0);
        let first_documents =
            run.collections.iter().map(|collection| first(collection).unwrap_or(0)).collect();
        let revision = run.settings.cluster.as_ref().and_then(|cluster| cluster.revision());
        Self { plan: hash(&run.plan), now, first_documents, revision }
    }

    /// Makes `job` like the driver's. The trees that it constructs are numbered from `first_tree`.
    pub fn enact(self, mut job: Job, first_tree: u64, post: &Post) -> Result<Job, RunError> {
        if hash(&job.plan) != self.plan {
            let source =
                io::Error::other("this executor does not see the same files as the driver");
            return Err(RunError::System { action: "cannot plan the query".into(), source });
        }
        let now = Codec::portable().decoder().sequence(&mut self.now.as_slice())?;
        let Some(Item::Atomic(Atomic::Moment(now, _))) = now.single() else {
            return Err(damaged());
        };
        job.bindings.now = Some(*now);
        let revision = self.revision.map(|name| post.depot.blob(&name)).transpose()?;
        for (index, (collection, first)) in
            job.collections.iter_mut().zip(self.first_documents).enumerate()
        {
            if let Some(collection) = collection {
                let revised = || {
                    let content =
                        revision.clone().filter(|_| job.plan.input == Some(SourceId(index)))?;
                    let input = Arc::new(collection.kept_inputs().next()?.with_content(content));
                    Some((collection.path(0)?.into(), vec![input]))
                };
                let mut own = collection.with_inputs(revised().into_iter().collect());
                own.renumber(|_| DocumentId(first));
                *collection = Arc::new(own);
            }
        }
        DocumentId::fresh_run(first_tree.saturating_sub(DocumentId::fresh().0));
        job.settings = post.settings.clone();
        job.settings.sharing.codec = Some(Codec::portable());
        Ok(job)
    }
}

fn hash(plan: &Plan) -> [u8; 32] {
    blake3::hash(format!("{} {}", plan.stages.len(), Explanation::of(plan)).as_bytes()).into()
}

impl Remainder {
    /// Performs a step on an executor, and gives its encoded outcome unless it gives up.
    pub fn perform(
        &self,
        step: Step,
        post: &Post,
        shuffle: &mut dyn Shuffle,
    ) -> Result<Option<Vec<u8>>, RunError> {
        let file = match step {
            Step::Scan(step) => {
                let scanned = self.scan_share(step, post)?;
                self.report_sorted_as_text();
                return scanned.as_ref().map(cluster::encode).transpose();
            }
            Step::Combine(stage, step) => {
                combine::perform(&self.run, StageId(stage), step, post, shuffle)?
            }
            Step::Join(stage, step) => {
                join::perform(&self.run, StageId(stage), step, post, shuffle)?
            }
        };
        file.as_ref().map(cluster::encode).transpose()
    }

    /// The way to the cluster, if there is one.
    fn dispatch(&self) -> Option<Dispatch<'_>> {
        Dispatch::new(&self.run.settings, || {
            Some((&self.run.description[..], Scene::of(&self.run)))
        })
    }

    /// Whether executors can evaluate a scan. If so, they can find all that it needs; if not, the user is told why.
    fn make_portable(&self, id: StageId, scan: &Scan, dispatch: &Dispatch<'_>) -> Result<bool> {
        let mut obstacle = cluster::obstacle(self.run.collection(scan.source)?);
        if !self.run.plan.is_portable(id) {
            obstacle = Some(
                "a scan reads other files or the environment, or depends on the identity of new nodes",
            );
        }
        for &need in &scan.needs {
            if obstacle.is_none() && !self.hand_over(need, dispatch)? {
                obstacle = Some(
                    "a scan needs a value that cannot be sent to executors, such as a function or an error",
                );
            }
        }
        obstacle.iter().for_each(|reason| self.run.settings.monitor.note_local(reason));
        Ok(obstacle.is_none())
    }

    /// Has the cluster evaluate a scan that is waiting, and every other of its source that can run by now. Where
    /// that is not possible, it goes on waiting.
    pub(super) fn start_remotely(&self, id: StageId) -> Result<()> {
        let (run, scans) = (&self.run, &self.scans);
        let Some(scan) = run.plan[id].scan.as_ref().filter(|_| scans.is_waiting(id)) else {
            return Ok(());
        };
        let Some(dispatch) = self.dispatch() else { return Ok(()) };
        scans.set_computing(id, true);
        let is_portable = self.make_portable(id, scan, &dispatch);
        scans.set_computing(id, false);
        let is_ready = |other, scan: &Scan| {
            let needs = self.fetches.needs.borrow();
            run.plan.is_portable(other)
                && scan.needs.iter().all(|need| matches!(needs.get(need), Some(Some(_))))
        };
        let Some((stages, recipe)) =
            is_portable?.then(|| scans.gather(id, scan.source, is_ready)).flatten()
        else {
            return Ok(());
        };
        let division = dispatch.divide(scan.source.0, run.collection(scan.source)?, &recipe)?;
        let mut results = self.scan_all(&dispatch, &division, &stages)?;
        for &stage in stages.iter().rev() {
            let own = results.iter_mut().map(|stored| stored.as_mut().and_then(Vec::pop));
            let shares = division.shares.iter().cloned().zip(own).collect();
            self.fetches
                .stages
                .borrow_mut()
                .insert(stage, Fetch { shares, recipe: recipe.clone(), current: None });
            scans.set_fetching(stage);
        }
        Ok(())
    }

    /// All batches of a stage, if none has been taken and no task gave up.
    fn stored(&self, id: StageId) -> Option<Vec<Stored>> {
        let stages = self.fetches.stages.borrow();
        let fetch = stages
            .get(&id)
            .filter(|fetch| fetch.current.is_none() && self.scans.is_fetching(id))?;
        fetch
            .shares
            .iter()
            .map(|(_, stored)| stored.clone())
            .collect::<Option<Vec<_>>>()
            .filter(|all| !all.is_empty())
    }

    /// Takes a stage that is being fetched one part on, or ends it.
    pub(super) fn fetch(&self, id: StageId) {
        let Some(mut fetch) = self.fetches.stages.borrow_mut().remove(&id) else {
            return self.scans.end(id, None);
        };
        match self.next_yield(id, &mut fetch) {
            Ok(Some(given)) => {
                self.fetches.stages.borrow_mut().insert(id, fetch);
                self.scans.absorb(id, given);
            }
            end => self.scans.end(id, end.err()),
        }
    }

    fn next_yield(&self, id: StageId, fetch: &mut Fetch) -> Result<Option<Yield>> {
        loop {
            match &mut fetch.current {
                Some(Current::Stored(file)) => {
                    if let Some(frame) = file.next() {
                        return Ok(Some((import(&self.run, id, &frame?)?, None)));
                    }
                }
                Some(Current::Here(pass)) => {
                    for event in pass {
                        if let Event::Part(mut yields) = event? {
                            return Ok(yields.pop());
                        }
                    }
                }
                None => {}
            }
            let Some((share, stored)) = fetch.shares.pop_front() else { return Ok(None) };
            fetch.current = Some(match (stored, &self.run.settings.cluster) {
                (Some(stored), Some(cluster)) => {
                    Current::Stored(cluster.depot().open(&stored.file)?)
                }
                _ => {
                    self.prepare(id)?;
                    let (run, settings) =
                        (Arc::clone(&self.run), share.settings_on_driver(&self.run.settings));
                    let collection =
                        self.run.collections[share.source].as_ref().ok_or_else(damaged)?;
                    let work = move |part| (evaluate(&run, &[id], &part), Some(part));
                    Current::Here(Pass::new(collection, fetch.recipe.clone(), &settings, work))
                }
            });
        }
    }
}

/// The batches in a frame of the depot.
fn import(run: &Run, id: StageId, frame: &[u8]) -> Result<Vec<Batch>, Error> {
    Ok(Kept::import(run, id, frame).ok_or_else(damaged)?)
}

/// Gives `each` the batches in a file of the depot.
fn for_each_batch(
    run: &Run,
    id: StageId,
    mut file: Reader,
    mut each: impl FnMut(Batch) -> Result<(), RunError>,
) -> Result<(), RunError> {
    file.try_for_each(|frame| import(run, id, &frame?)?.into_iter().try_for_each(&mut each))
}
