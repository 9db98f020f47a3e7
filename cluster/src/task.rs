//! Performs a task on an executor.

use std::cell::Cell;
use std::sync::Arc;

use xcleave_partitioner::{ChunkPool, Collection, RangeStart, TagSummary, WorkerState};
use xcleave_runner::{Job, RunError, Settings, Sources};
use xcleave_xml::project::PositionDetail;

use crate::divide::only_document;
use crate::protocol::{Reply, Task, TaskKind, TaskStats};
use crate::task_context::TaskContext;
use crate::{Shuffle, TaskOutputStore, convert, damaged, decode, encode, query};

/// Performs a task on an executor, and gives its reply. `job` must be made from the description that came with
/// it, and `sources` be the inputs of the driver. An error is one that another attempt may not meet.
pub fn perform(
    task: &[u8],
    job: Option<Job>,
    (sources, settings): (&Sources, &Settings),
    shuffle: &mut dyn Shuffle,
) -> Result<Vec<u8>, RunError> {
    let Task { outputs, snapshot, first_tree, share, work } = decode(task)?;
    let share = share.map(Arc::new);
    let settings =
        share.as_ref().map_or_else(|| settings.clone(), |share| share.settings(settings));
    let task = TaskContext {
        outputs: TaskOutputStore::at(outputs, &settings.reading.remote),
        settings,
        share: share.clone(),
        bytes_shuffled: Cell::new(0),
    };
    let apply = |(job, snapshot)| query::apply_snapshot(job, snapshot, first_tree, &task);
    let job = job.zip(snapshot).map(apply).transpose()?;
    let collection = share.as_ref().and_then(|share| match &job {
        Some(job) => job.query.collections.get(share.source).cloned(),
        None => sources.collection().cloned(),
    });
    let verify = || {
        share.iter().zip(&collection).try_for_each(|(share, collection)| share.verify(collection))
    };
    verify()?;
    let read = || collection.as_ref().ok_or_else(damaged);
    let attempt = || match work {
        TaskKind::SummarizeTags { start, is_known, stops } => {
            let start = (start, if is_known { RangeStart::Known } else { RangeStart::Guessed });
            encode(&summarize_tags(read()?, start, &stops, &task.settings)?).map(Some)
        }
        TaskKind::DataGuide => encode(&convert::data_guide_of_share(read()?, &task)?).map(Some),
        TaskKind::Export { conversion, is_assembled } => {
            encode(&convert::export_share(read()?, (&conversion, is_assembled), &task)?).map(Some)
        }
        TaskKind::Upload(parts) => encode(&parts.send(&task)?).map(Some),
        TaskKind::Step(step) => query::perform(job.ok_or_else(damaged)?, step, &task, shuffle),
    };
    let outcome = match attempt() {
        // The driver can take over a share, but not one side of a shuffle.
        Err(error) if share.is_none() || matches!(error, RunError::System { .. }) => {
            return Err(error);
        }
        outcome => outcome.ok().flatten(),
    };
    verify()?;
    let recorded =
        share.filter(|_| outcome.is_some()).and_then(|share| share.recorded.get()?.export());
    let recorded = recorded.map(|parts| task.outputs.write(&parts)).transpose()?;
    let figures = TaskStats::of(&task.settings);
    encode(&Reply { outcome, recorded, figures, bytes_shuffled: task.bytes_shuffled.get() })
}

fn summarize_tags(
    collection: &Arc<Collection>,
    start: (u64, RangeStart),
    stops: &[u64],
    settings: &Settings,
) -> Result<TagSummary, RunError> {
    let (document, pool) = (only_document(collection)?, ChunkPool::new(settings.part_size));
    let mut worker =
        WorkerState::new(Arc::default(), PositionDetail::Starts, pool, settings.memory);
    document.expect(stops.last().map(|&end| start.0..end.max(start.0)));
    let summary = document.summarize_tags(start, stops, settings.part_size, &mut worker)?;
    settings.monitor.count_bytes(worker.take_bytes_read());
    Ok(summary)
}
