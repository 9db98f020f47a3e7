//! A query or an update on a cluster: executors evaluate the scans, and the remainder fetches their batches.

mod driver;
mod executor;
mod hand_over;
mod join;
mod scan;
mod sort_and_group;
mod update;

use std::sync::Arc;

use driver::ClusterBackend;
pub(crate) use executor::{apply_snapshot, perform};
use xcleave_combiner::Codec;
use xcleave_runner::execute::{Batch, Execution, SavedBatches};
use xcleave_runner::{Explanation, Job, RunError};
use xcleave_static_analyzer::{LogicalPlan, NodeStorage, StageId, Strategy, UpdateMode};

use crate::output_store::FrameReader;
use crate::{Cluster, OutputAssembler, damaged, note_local};

/// Has a cluster run the scans of a job.
pub struct ClusterJob {
    cluster: Arc<Cluster>,
    description: Vec<u8>,
}

impl ClusterJob {
    /// The [engine](crate::Engine) gets the `description` with each task, to make the same job from.
    pub fn new(cluster: &Arc<Cluster>, description: Vec<u8>) -> Self {
        Self { cluster: Arc::clone(cluster), description }
    }

    /// What the output of `job` must write to for the results of executors to pass this process by. `None` means that
    /// there will be none.
    pub fn assembler(&self, job: &Job) -> Option<Arc<OutputAssembler>> {
        let plan = job.logical_plan();
        let (_, scan) = plan.scans().next().filter(|_| obstacle(plan).is_none())?;
        let collection = &job.query.collections[scan.source.0];
        OutputAssembler::of(&self.cluster, collection, &job.query.settings).map(Arc::new)
    }

    /// Makes the cluster the backend of `job`, or tells the user why it cannot be.
    pub fn attach(self, job: &mut Job, assembler: Option<Arc<OutputAssembler>>) {
        match obstacle(job.logical_plan()) {
            Some(reason) => note_local(&job.query.settings, reason),
            None => {
                job.query.codec = Some(Codec::portable());
                job.backend = Box::new(ClusterBackend::new(self, assembler));
            }
        }
    }
}

/// Why no scan of a plan can run elsewhere, if none can.
fn obstacle(plan: &LogicalPlan) -> Option<&'static str> {
    if plan.strategy() == Strategy::Projected || plan.nodes == NodeStorage::InTrees {
        Some("the query needs the document as one tree; `xcleave explain` shows why")
    } else if plan.divides {
        Some("the query reads into elements that may span the shares of several tasks")
    } else if plan.updating == Some(UpdateMode::Collected) {
        Some("the update must collect all its changes before it writes any")
    } else {
        plan.scans().next().is_none().then_some("the query scans no input")
    }
}

/// Equal in two processes that have planned the same query for the same files.
fn hash(plan: &LogicalPlan) -> [u8; 32] {
    blake3::hash(format!("{} {}", plan.stages.len(), Explanation::of(plan, &[])).as_bytes()).into()
}

/// The batches in a frame that a task has written.
fn import(execution: &Execution, id: StageId, frame: &[u8]) -> Result<Vec<Batch>, RunError> {
    SavedBatches::import(execution, id, frame).ok_or_else(damaged)
}

/// Gives `each` the batches in a file that a task has written.
fn for_each_batch(
    execution: &Execution,
    id: StageId,
    mut file: FrameReader,
    mut each: impl FnMut(Batch) -> Result<(), RunError>,
) -> Result<(), RunError> {
    file.try_for_each(|frame| import(execution, id, &frame?)?.into_iter().try_for_each(&mut each))
}
