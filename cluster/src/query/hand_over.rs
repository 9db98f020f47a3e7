//! Gets the shared values and the indexes that a scan needs to the executors.

use std::sync::Arc;

use xcleave_combiner::NodeExtent;
use xcleave_runner::RunError;
use xcleave_runner::execute::{Batch, MergeSpec, SavedBatches, StageResult};
use xcleave_static_analyzer::StageId;
use xcleave_xquery::Result;

use super::driver::Driver;
use super::executor::Executor;
use super::join::MissedKeys;
use super::scan::{blank_digest, note};
use super::{for_each_batch, import};
use crate::damaged;
use crate::protocol::{HandedOver, PartialIndex, TaskOutput};

/// The rows of a batch that the driver exports.
const ROWS: usize = 1024;

impl Driver<'_> {
    /// Puts the result of a stage where executors find it. False means that it cannot leave this process.
    pub(super) fn hand_over(&self, id: StageId) -> Result<bool> {
        if let Some(known) = self.backend.needs.borrow().get(&id) {
            return Ok(known.is_some());
        }
        self.start(id)?;
        let need = match self.stored(id) {
            Some(stored) => {
                let portion = self.portion(id, &stored)?;
                let files = stored.into_iter().map(|stored| stored.file).collect();
                Some(HandedOver { files, portion })
            }
            None => self.export(id)?.map(|file| HandedOver { files: vec![file], portion: None }),
        };
        Ok(self.backend.needs.borrow_mut().entry(id).or_insert(need).is_some())
    }

    /// The digests of all tasks of a sort or an index, as one.
    pub(super) fn digest(&self, id: StageId, stored: &[TaskOutput]) -> Result<Option<Batch>> {
        let mut digest = blank_digest(self.execution, id);
        for stored in stored {
            let batches = import(self.execution, id, &stored.digest)?;
            batches.iter().for_each(|later| note(&mut digest, later));
        }
        Ok(digest)
    }

    /// An empty portion, if the stage is an index that is worth shuffling and can be.
    fn portion(&self, id: StageId, stored: &[TaskOutput]) -> Result<Option<PartialIndex>> {
        let (execution, bytes) =
            (self.execution, stored.iter().map(|stored| stored.bytes).sum::<u64>());
        let digest = self.digest(id, stored)?;
        let is_hashed = bytes > execution.settings.part_size
            && digest.iter().any(|digest| MissedKeys::new(execution, id, digest).is_some());
        let digest =
            is_hashed.then(|| SavedBatches::export(execution, digest.as_slice())).flatten();
        Ok(digest.map(|digest| PartialIndex { digest, ..PartialIndex::default() }))
    }

    /// Finishes a stage here, and writes its result to a file.
    fn export(&self, id: StageId) -> Result<Option<String>> {
        let finished = match self.remainder.result_of(id) {
            Err(error) if error.code().is_some() => return Ok(None),
            finished => finished?,
        };
        let (execution, mut writer) = (self.execution, self.dispatcher.outputs()?.create()?);
        let mut decoder = execution.storage.decoder();
        let length = match finished {
            StageResult::Items(items) => items.len(),
            StageResult::Table(table) => table.len() as usize,
            StageResult::Index(index) => index.table().len() as usize,
        };
        for rows in (0..length).step_by(ROWS).map(|start| start..length.min(start + ROWS)) {
            let batch = match (finished, &execution.stages[id.0].spec) {
                (StageResult::Items(items), _) => {
                    Batch::Items(items.slice(rows).into_iter().collect())
                }
                (StageResult::Table(table), _) => {
                    let rows = rows.map(|row| table.get(row as u64, &mut decoder));
                    Batch::Items(rows.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
                }
                (StageResult::Index(index), MergeSpec::Index(spec)) => {
                    let mut batch = spec.batch();
                    for row in rows.map(|row| row as u64) {
                        let item = index.table().get(row, &mut decoder)?;
                        let keys = index.keys_of(row)?;
                        batch.push(keys, |bytes| bytes.sequence(&item, NodeExtent::Subtree));
                    }
                    Batch::Index(batch)
                }
                (StageResult::Index(_), _) => return Ok(None),
            };
            let Some(frame) = SavedBatches::export(execution, &[batch]) else { return Ok(None) };
            writer.push(&frame)?;
        }
        Ok(Some(writer.finish()?))
    }
}

impl Executor<'_> {
    /// Finishes a stage from what the driver has handed over.
    pub(super) fn take_over(&mut self, id: StageId, need: &HandedOver) -> Result<(), RunError> {
        let (execution, outputs) = (self.execution, &self.task.outputs);
        let files =
            need.portion.as_ref().map_or(&need.files[..], |portion| portion.rows.as_slice());
        for file in files {
            let absorb = |batch| Ok(self.remainder.absorb(id, batch)?);
            for_each_batch(execution, id, outputs.open(file)?, absorb)?;
        }
        self.remainder.finish_absorbed(id)?;
        if let Some(portion) = &need.portion {
            let digest = import(execution, id, &portion.digest)?.pop().ok_or_else(damaged)?;
            let mut probes = MissedKeys::new(execution, id, &digest).ok_or_else(damaged)?;
            portion.asked.iter().try_for_each(|file| probes.cover(outputs.open(file)?))?;
            let probes = Arc::new(probes);
            execution.stages[id.0].observer.get_or_init(|| Arc::clone(&probes) as _);
            self.probes.push((id, probes));
        }
        Ok(())
    }
}
