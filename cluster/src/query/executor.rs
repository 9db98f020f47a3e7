//! An executor's side of a job: it makes the job like the driver's, and performs one step of it.

use std::io;
use std::sync::Arc;

use xcleave_combiner::Codec;
use xcleave_runner::execute::{Execution, Remainder};
use xcleave_runner::{Job, RunError};
use xcleave_static_analyzer::{SourceId, StageId};
use xcleave_xml::DocumentId;
use xcleave_xquery::{Atomic, Item};

use super::join::MissedKeys;
use super::{hash, join, sort_and_group};
use crate::protocol::{JobSnapshot, Step};
use crate::task_context::TaskContext;
use crate::{Shuffle, damaged, encode};

/// A task that evaluates scans on its share.
pub(super) struct Executor<'a> {
    pub remainder: &'a Remainder,
    pub execution: &'a Arc<Execution>,
    pub task: &'a TaskContext,
    /// For each index of which it has only the rows that it has asked for.
    pub probes: Vec<(StageId, Arc<MissedKeys>)>,
}

/// Makes `job` like the driver's. The trees that it constructs are numbered from `first_tree`.
pub(crate) fn apply_snapshot(
    mut job: Job,
    snapshot: JobSnapshot,
    first_tree: u64,
    task: &TaskContext,
) -> Result<Job, RunError> {
    let query = &mut job.query;
    if hash(&query.plan) != snapshot.plan {
        let source = io::Error::other("this executor does not see the same files as the driver");
        return Err(RunError::system("cannot plan the query", source));
    }
    let now = Codec::portable().decoder().sequence(&mut snapshot.now.as_slice())?;
    let Some(Item::Atomic(Atomic::Moment(now, _))) = now.single() else { return Err(damaged()) };
    query.bindings.now = Some(*now);
    let revision = snapshot.revision.map(|name| task.outputs.blob(&name)).transpose()?;
    let sources = query.collections.iter_mut().zip(snapshot.first_documents);
    for (index, (collection, first)) in sources.enumerate() {
        let revised = || {
            let content = revision.clone().filter(|_| query.plan.input == Some(SourceId(index)))?;
            let input = Arc::new(collection.kept_inputs().next()?.with_content(content));
            Some((collection.path(0)?.into(), vec![input]))
        };
        let mut own = collection.with_inputs(revised().into_iter().collect());
        own.renumber(|_| DocumentId(first));
        *collection = Arc::new(own);
    }
    DocumentId::fresh_run(first_tree.saturating_sub(DocumentId::fresh().0));
    (query.settings, query.codec) = (task.settings.clone(), Some(Codec::portable()));
    Ok(job)
}

/// Performs a step, and gives its encoded outcome unless it gives up.
pub(crate) fn perform(
    job: Job,
    step: Step,
    task: &TaskContext,
    shuffle: &mut dyn Shuffle,
) -> Result<Option<Vec<u8>>, RunError> {
    let remainder = &job.start()?;
    let execution = &remainder.execution;
    let file = match step {
        Step::Scan(step) => {
            let scanned =
                Executor { remainder, execution, task, probes: Vec::new() }.scan_share(step)?;
            remainder.report_sorted_as_text();
            return scanned.as_ref().map(encode).transpose();
        }
        Step::Combine(stage, step) => {
            sort_and_group::perform(execution, StageId(stage), step, task, shuffle)?
        }
        Step::Join(stage, step) => join::perform(execution, StageId(stage), step, task, shuffle)?,
    };
    file.as_ref().map(encode).transpose()
}
