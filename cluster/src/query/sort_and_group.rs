//! Sorts and groupings through the shuffle.
//!
//! Every record carries its place in the document, and each reducer orders its records by that. So ties and folds
//! come out as they do locally, in whatever order the blocks arrive.

use xcleave_combiner::{
    Aggregate, ExternalRefs, GroupSpec, Grouping, NodeExtent, Save, SavedBatch, Sorted,
};
use xcleave_runner::RunError;
use xcleave_runner::execute::{Batch, Execution, MergeSpec, RowTag, group_members};
use xcleave_static_analyzer::{StageId, StageSink};
use xcleave_xquery::Result;

use super::batches_in;
use super::driver::Driver;
use super::scan::{export_fork, import_fork};
use crate::protocol::{self, CombineStep, TaskKind, TaskOutput};
use crate::segment::SegmentFileWriter;
use crate::shuffle::{RankedRows, ShuffleWriter};
use crate::task_context::TaskContext;
use crate::{Shuffle, damaged, note_local};

/// A task gives between this many samples and twice as many.
const SAMPLES: usize = 64;
/// Of a key, this much is enough to choose a reducer.
const LONGEST_SAMPLE: usize = 64;
/// The ranks of the keys in a file start at its number, shifted by this.
const RANK_BITS: u32 = 40;

/// Keeps evenly spaced keys.
#[derive(Default)]
pub(super) struct KeySampler {
    keys: Vec<Vec<u8>>,
    seen: u64,
    /// How often every other sample was dropped.
    halvings: u32,
}

impl KeySampler {
    pub fn add(&mut self, key: &[u8]) {
        if self.seen.is_multiple_of(1 << self.halvings) {
            self.keys.push(key[..key.len().min(LONGEST_SAMPLE)].into());
        }
        self.seen += 1;
        if self.keys.len() == 2 * SAMPLES {
            self.keys = std::mem::take(&mut self.keys).into_iter().step_by(2).collect();
            self.halvings += 1;
        }
    }

    /// Each sample with the number of keys that it stands for.
    pub fn finish(self) -> Vec<(Vec<u8>, u64)> {
        self.keys.into_iter().map(|key| (key, 1 << self.halvings)).collect()
    }
}

/// The keys that divide the rows into up to `count` ranges of about one size.
fn bounds(stored: &[TaskOutput], count: u64) -> Vec<Vec<u8>> {
    let mut samples: Vec<_> = stored.iter().flat_map(|stored| &stored.samples).collect();
    samples.sort_unstable();
    let each = samples.iter().map(|(_, weight)| weight).sum::<u64>().div_ceil(count);
    let (mut bounds, mut below) = (Vec::new(), 0);
    for (key, weight) in samples {
        if below >= each * (bounds.len() as u64 + 1) {
            bounds.push(key.clone());
        }
        below += weight;
    }
    bounds
}

impl Driver<'_> {
    /// The rows of a sort or a grouping that the cluster has scanned. `None` leaves its batches to this process:
    /// they are few, as under a limit, or must all meet in one place.
    pub(super) fn shuffle(&self, id: StageId) -> Result<Option<RankedRows>> {
        let is_sort = match &self.execution.plan[id].sink {
            StageSink::Sort { limit: None, .. } => true,
            StageSink::Group { keys, .. } if !keys.is_empty() => false,
            _ => return Ok(None),
        };
        let (Some(stored), dispatcher) = (self.stored(id), &self.dispatcher) else {
            return Ok(None);
        };
        if let Some(Batch::Sort(digest)) = self.digest(id, &stored)? {
            if !digest.is_final() {
                note_local(&self.execution.settings, "the keys of a sort mix types of numbers");
                return Ok(None);
            }
            self.remainder.note_sorted_as_text(digest.sorted_as_text());
        }
        let (slots, files) =
            (dispatcher.slots()? as u64, stored.iter().map(|stored| stored.file.clone()).zip(0..));
        let (label, tasks, reducers): (_, Vec<_>, Vec<_>) = if is_sort {
            let bounds = bounds(&stored, slots);
            let tasks = files.map(|(file, number)| CombineStep::Ranges {
                file,
                number,
                bounds: bounds.clone(),
            });
            let reducer = |range| CombineStep::Sort(range, export_fork(self.execution, id));
            ("sort", tasks.collect(), (0..=bounds.len() as u64).map(reducer).collect())
        } else {
            let tasks =
                files.map(|(file, number)| CombineStep::Hashes { file, number, reducers: slots });
            ("group", tasks.collect(), (0..slots).map(|_| CombineStep::Fold).collect())
        };
        let work = |step| TaskKind::Step(protocol::Step::Combine(id.0, step));
        let tasks = tasks.into_iter().map(|step| (None, work(step))).collect();
        let files = dispatcher.run(label, tasks, reducers.into_iter().map(work).collect())?;
        let Some(files) = files.into_iter().collect::<Option<Vec<String>>>() else {
            return Ok(None);
        };
        Ok(Some(RankedRows::new(dispatcher.outputs()?, &files)?))
    }
}

/// Performs a step on an executor. A reducer gives the name of its file, unless it gives up.
pub(super) fn perform(
    execution: &Execution,
    id: StageId,
    step: CombineStep,
    task: &TaskContext,
    shuffle: &mut dyn Shuffle,
) -> Result<Option<String>, RunError> {
    let place = |number: u64, ordinal: u64| [number.to_be_bytes(), ordinal.to_be_bytes()].concat();
    match (step, &execution.stages[id.0].spec) {
        (CombineStep::Ranges { file, number, bounds }, _) => {
            let (mut router, mut before) = (ShuffleWriter::new(shuffle), 0);
            batches_in(execution, id, task.outputs.open(&file)?).try_for_each(|batch| {
                let batch = batch?;
                let (Batch::Sort(batch), first) = (batch, before) else { return Err(damaged()) };
                batch.rows().try_for_each(|row| {
                    let row = row?;
                    let range = bounds.partition_point(|bound| **bound <= *row.key);
                    before += 1;
                    router.push(
                        range as u64,
                        &[row.key, &place(number, first + row.ordinal)].concat(),
                        row.payload,
                    )
                })
            })?;
            router.finish(task).map(|()| None)
        }
        (CombineStep::Sort(range, fork), _) => {
            let segments = SegmentFileWriter::new(&task.outputs, import_fork(fork.as_deref())?);
            write_range(range, task.gather(shuffle, &execution.storage)?, segments, task).map(Some)
        }
        (CombineStep::Hashes { file, number, reducers }, MergeSpec::Group(spec)) => {
            let (mut router, ranked, mut rank) =
                (ShuffleWriter::new(shuffle), spec.ranked(), (number << RANK_BITS) as i64);
            batches_in(execution, id, task.outputs.open(&file)?).try_for_each(|batch| {
                let batch = batch?;
                let (Batch::Group(batch), key) = (batch, rank.to_be_bytes()) else {
                    return Err(damaged());
                };
                batch.split(&ranked, reducers, &mut rank)?.into_iter().try_for_each(
                    |(reducer, rows)| {
                        let mut bytes = Vec::new();
                        rows.save(&mut bytes);
                        router.push(reducer, &key, &bytes)
                    },
                )
            })?;
            router.finish(task).map(|()| None)
        }
        (CombineStep::Fold, MergeSpec::Group(spec)) => {
            fold(execution, &spec.ranked(), task, shuffle)
        }
        _ => Err(damaged()),
    }
}

fn write_range(
    range: u64,
    mut rows: Sorted,
    mut segments: SegmentFileWriter<'_>,
    task: &TaskContext,
) -> Result<String, RunError> {
    let mut writer = task.outputs.create()?;
    let mut push =
        |tag: &[u8], bytes: &[u8]| writer.push(&[&range.to_be_bytes(), tag, bytes].concat());
    loop {
        let payload = rows.next()?.map(|row| row.payload);
        let piece = payload.and_then(|payload| payload.strip_prefix(&[RowTag::Written as u8]));
        if !segments.take(piece)? {
            segments
                .restart(piece)?
                .map_or(Ok(()), |segment| push(&[RowTag::External as u8], &segment))?;
            let Some(payload) = payload else { return writer.finish() };
            push(&[], payload)?;
        }
    }
}

fn fold(
    execution: &Execution,
    ranked: &GroupSpec,
    task: &TaskContext,
    shuffle: &mut dyn Shuffle,
) -> Result<Option<String>, RunError> {
    let (mut batches, mut group) =
        (task.gather(shuffle, &execution.storage)?, Grouping::new(ranked));
    while let Some(mut record) = batches.next()? {
        let mut batch = ranked.batch();
        batch.load(&SavedBatch::default(), &mut record.payload).ok_or_else(damaged)?;
        group.absorb(batch)?;
    }
    drop(batches);
    let (mut groups, mut writer, mut encoder) =
        (group.finish()?, task.outputs.create()?, execution.storage.encoder());
    while let Some(mut group) = groups.next()? {
        let Some(Ok(Aggregate::Value(Some(rank)))) = group.columns.pop() else {
            return Err(damaged());
        };
        let mut row = rank.as_i64().ok_or_else(damaged)?.to_be_bytes().to_vec();
        for member in group_members(group, &mut encoder)? {
            encoder.sequence(&member, NodeExtent::Subtree, &mut row);
        }
        writer.push(&row)?;
    }
    (encoder.external_refs() < ExternalRefs::Codec).then(|| writer.finish()).transpose()
}
