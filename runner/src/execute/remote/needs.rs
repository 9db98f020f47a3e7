//! Gets the shared values and the indexes that a scan needs to the executors.

use serde::{Deserialize, Serialize};
use xcleave_combiner::Reach;
use xcleave_static_analyzer::StageId;
use xcleave_xquery::{Item, Result};

use super::scan::{Stored, blank_digest, note};
use super::{Probes, Remainder, for_each_batch, import};
use crate::RunError;
use crate::cluster::{Dispatch, Post, damaged};
use crate::execute::feed::Batch;
use crate::execute::kept::Kept;
use crate::execute::operators::Place;
use crate::execute::run::{Finished, Spec};
use crate::execute::scans::Collector;

/// The rows of a batch that the driver exports.
const ROWS: usize = 1024;

/// Where an executor finds the result of a stage.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Need {
    /// The files with all its batches, in order.
    pub files: Vec<String>,
    /// Present for an index of which a task gets only the rows that it asks for.
    pub portion: Option<Portion>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Portion {
    /// A batch without rows that has noted the keys of the whole index.
    pub digest: Vec<u8>,
    /// The files with the hashes that the task has asked for.
    pub asked: Vec<String>,
    /// The file with the rows that have those.
    pub rows: Option<String>,
}

impl Remainder {
    /// Puts the result of a stage where executors find it. False means that it cannot leave this process.
    pub(super) fn hand_over(&self, id: StageId, dispatch: &Dispatch<'_>) -> Result<bool> {
        if let Some(known) = self.fetches.needs.borrow().get(&id) {
            return Ok(known.is_some());
        }
        self.start_remotely(id)?;
        let need = match self.stored(id) {
            Some(stored) => {
                let portion = self.portion(id, &stored)?;
                Some(Need {
                    files: stored.into_iter().map(|stored| stored.file).collect(),
                    portion,
                })
            }
            None => {
                self.export(id, dispatch)?.map(|file| Need { files: vec![file], portion: None })
            }
        };
        Ok(self.fetches.needs.borrow_mut().entry(id).or_insert(need).is_some())
    }

    /// The digests of all tasks of a sort or an index, as one.
    pub(super) fn digest(&self, id: StageId, stored: &[Stored]) -> Result<Option<Batch>> {
        let mut digest = blank_digest(&self.run, id);
        for stored in stored {
            import(&self.run, id, &stored.digest)?
                .iter()
                .for_each(|later| note(&mut digest, later));
        }
        Ok(digest)
    }

    /// An empty portion, if the stage is an index that is worth shuffling and can be.
    fn portion(&self, id: StageId, stored: &[Stored]) -> Result<Option<Portion>> {
        let (run, bytes) = (&self.run, stored.iter().map(|stored| stored.bytes).sum::<u64>());
        let digest = self.digest(id, stored)?;
        let is_hashed = bytes > run.settings.part_size
            && digest.iter().any(|digest| Probes::new(run, id, digest).is_some());
        let digest = is_hashed.then(|| Kept::export(run, digest.as_slice())).flatten();
        Ok(digest.map(|digest| Portion { digest, ..Portion::default() }))
    }

    /// Finishes a stage here, and writes its result to a file.
    fn export(&self, id: StageId, dispatch: &Dispatch<'_>) -> Result<Option<String>> {
        let finished = match self.finished(id) {
            Err(error) if error.code().is_some() => return Ok(None),
            finished => finished?,
        };
        let (run, mut writer, mut decoder) =
            (&self.run, dispatch.depot()?.create()?, self.run.storage.decoder());
        let length = match finished {
            Finished::Items(items) => items.len(),
            Finished::Table(table) => table.len() as usize,
            Finished::Index(index) => index.table().len() as usize,
        };
        for rows in (0..length).step_by(ROWS).map(|start| start..length.min(start + ROWS)) {
            let batch = match (finished, &run.stages[id.0].spec) {
                (Finished::Items(items), _) => {
                    Batch::Items(items.slice(rows).into_iter().collect())
                }
                (Finished::Table(table), _) => {
                    let rows = rows
                        .map(|row| table.get(row as u64, &mut decoder))
                        .collect::<Result<Vec<_>>>()?;
                    Batch::Items(rows.into_iter().flatten().collect::<Vec<Item>>())
                }
                (Finished::Index(index), Spec::Index(spec)) => {
                    let mut batch = spec.batch();
                    for row in rows.map(|row| row as u64) {
                        let item = index.table().get(row, &mut decoder)?;
                        batch.push(index.keys_of(row)?, |bytes| {
                            bytes.sequence(&item, Reach::Subtree)
                        });
                    }
                    Batch::Index(batch)
                }
                (Finished::Index(_), _) => return Ok(None),
            };
            let Some(frame) = Kept::export(run, &[batch]) else { return Ok(None) };
            writer.push(&frame)?;
        }
        Ok(Some(writer.finish()?))
    }

    /// Finishes a stage on an executor, from what the driver has handed over.
    pub(super) fn take_over(&self, id: StageId, need: &Need, post: &Post) -> Result<(), RunError> {
        let (run, share) = (&self.run, &self.run.stages[id.0]);
        let mut collector =
            self.scans.with_collector(id, |own| std::mem::replace(own, Collector::Closed));
        for file in need.portion.as_ref().map_or(&need.files[..], |portion| portion.rows.as_slice())
        {
            for_each_batch(run, id, post.depot.open(file)?, |batch| Ok(collector.absorb(batch)?))?;
        }
        if let Some(portion) = &need.portion {
            let digest = import(run, id, &portion.digest)?.pop();
            let mut probes =
                digest.and_then(|digest| Probes::new(run, id, &digest)).ok_or_else(damaged)?;
            portion.asked.iter().try_for_each(|file| probes.cover(post.depot.open(file)?))?;
            share.probes.get_or_init(|| probes);
        }
        let finished = self.conclude(collector)?;
        share.finished.get_or_init(|| Ok(finished));
        Ok(())
    }
}
