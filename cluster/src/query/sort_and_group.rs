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

use super::driver::Driver;
use super::for_each_batch;
use super::scan::{export_point, import_point};
use crate::protocol::{CombineStep, Step, TaskOutput};
use crate::segment_file::SegmentFileWriter;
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
        let step = |step| Step::Combine(id.0, step);
        let files = if is_sort {
            let bounds = bounds(&stored, slots);
            let send =
                |(file, number)| CombineStep::Ranges { file, number, bounds: bounds.clone() };
            let reducer = |range| step(CombineStep::Sort(range, export_point(self.execution, id)));
            let reducers = (0..=bounds.len() as u64).map(reducer);
            dispatcher.shuffle("sort", files.map(send).map(step), reducers)?
        } else {
            let send = |(file, number)| step(CombineStep::Hashes { file, number, reducers: slots });
            dispatcher.shuffle(
                "group",
                files.map(send),
                (0..slots).map(|_| step(CombineStep::Fold)),
            )?
        };
        let Some(files) = files else { return Ok(None) };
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
            let (mut sender, mut before) = (ShuffleWriter::new(shuffle), 0);
            for_each_batch(execution, id, task.outputs.open(&file)?, |batch| {
                let (Batch::Sort(batch), first) = (batch, before) else { return Err(damaged()) };
                batch.rows().try_for_each(|row| {
                    let row = row?;
                    let range = bounds.partition_point(|bound| **bound <= *row.key);
                    before += 1;
                    let key = [row.key, &place(number, first + row.ordinal)].concat();
                    sender.push(range as u64, &key, row.payload)
                })
            })?;
            sender.finish(task).map(|()| None)
        }
        (CombineStep::Sort(range, point), _) => {
            let segment_files =
                SegmentFileWriter::new(&task.outputs, import_point(point.as_deref())?);
            write_range(range, task.gather(shuffle, &execution.storage)?, segment_files, task)
                .map(Some)
        }
        (CombineStep::Hashes { file, number, reducers }, MergeSpec::Group(spec)) => {
            let (mut sender, ranked, mut rank) =
                (ShuffleWriter::new(shuffle), spec.ranked(), (number << RANK_BITS) as i64);
            for_each_batch(execution, id, task.outputs.open(&file)?, |batch| {
                let Batch::Group(batch) = batch else { return Err(damaged()) };
                let key = rank.to_be_bytes();
                for (reducer, rows) in batch.split(&ranked, reducers, &mut rank)? {
                    let mut bytes = Vec::new();
                    rows.save(&mut bytes);
                    sender.push(reducer, &key, &bytes)?;
                }
                Ok(())
            })?;
            sender.finish(task).map(|()| None)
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
    mut segment_files: SegmentFileWriter<'_>,
    task: &TaskContext,
) -> Result<String, RunError> {
    let mut writer = task.outputs.create()?;
    let mut push =
        |tag: &[u8], bytes: &[u8]| writer.push(&[&range.to_be_bytes(), tag, bytes].concat());
    loop {
        let payload = rows.next()?.map(|row| row.payload);
        let segment = payload.and_then(|payload| payload.strip_prefix(&[RowTag::Written as u8]));
        if !segment_files.take(segment)? {
            segment_files
                .restart(segment)?
                .map_or(Ok(()), |file| push(&[RowTag::External as u8], &file))?;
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
