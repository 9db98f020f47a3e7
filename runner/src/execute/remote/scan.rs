//! The tasks that evaluate scans on a share, and the rounds in which the driver runs them.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xcleave_static_analyzer::{Sink, StageId};
use xcleave_tables::ENCODERS;
use xcleave_xml::project::Projection;
use xcleave_xquery::output::Fork;

use super::combine::Sampler;
use super::needs::Need;
use super::{Remainder, Step};
use crate::cluster::{Dispatch, Division, Post, Tails, Work, Writer, damaged};
use crate::execute::feed::Batch;
use crate::execute::kept::Kept;
use crate::execute::run::{Delivery, Run, Spec};
use crate::execute::scans::evaluate;
use crate::{Event, Pass, Recipe, RunError};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ScanStep {
    /// Each stage, with the fork of the output if its items are to be written.
    stages: Vec<(usize, Option<Vec<u8>>)>,
    pub(super) needs: BTreeMap<usize, Need>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Scanned {
    /// What each stage has made, and the names that bear on a note.
    Done(Vec<Stored>, Vec<(bool, [String; 3])>),
    /// These indexes lacked rows: those whose hashes are in a file, or any.
    Wanting(Vec<(usize, Option<String>)>),
}

/// What one task has made for one stage.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Stored {
    pub file: String,
    pub bytes: u64,
    /// For a sort or an index, a batch without rows that has noted all keys. For an update, what the next
    /// splicer must know.
    pub digest: Vec<u8>,
    /// Some keys of a sort, each with the number of rows that it stands for.
    pub samples: Vec<(Vec<u8>, u64)>,
}

/// A [`Stored`] under way.
struct Draft<'a> {
    writer: Writer,
    tails: Tails<'a>,
    bytes: u64,
    digest: Option<Batch>,
    sampler: Sampler,
}

/// The place in the output that a stage writes for, as bytes for a task.
pub(super) fn export_fork(run: &Run, id: StageId) -> Option<Vec<u8>> {
    run.stages[id.0].fork()?.to_bytes(&ENCODERS)
}

pub(super) fn import_fork(bytes: Option<&[u8]>) -> Result<Option<Fork>, RunError> {
    bytes.map(|bytes| Fork::from_bytes(bytes, &ENCODERS).ok_or_else(damaged)).transpose()
}

/// An empty batch that can [`note`] those of a sort or an index.
pub(super) fn blank_digest(run: &Run, id: StageId) -> Option<Batch> {
    match &run.stages[id.0].spec {
        Spec::Sort(spec) => Some(Batch::Sort(spec.batch())),
        Spec::Index(spec) => Some(Batch::Index(spec.batch())),
        Spec::Group(_) | Spec::None => None,
    }
}

/// Has a digest take account of the keys of a later batch.
pub(super) fn note(digest: &mut Option<Batch>, later: &Batch) {
    match (digest, later) {
        (Some(Batch::Sort(digest)), Batch::Sort(later)) => digest.note(later),
        (Some(Batch::Index(digest)), Batch::Index(later)) => digest.note(later),
        _ => {}
    }
}

impl Remainder {
    /// Has the cluster evaluate `stages`. Gives what each has made of each share, unless its task gave up.
    pub(super) fn scan_all(
        &self,
        dispatch: &Dispatch<'_>,
        division: &Division,
        stages: &[StageId],
    ) -> Result<Vec<Option<Vec<Stored>>>, RunError> {
        let run = &self.run;
        let needs =
            stages.iter().flat_map(|&stage| &run.plan[stage].scan).flat_map(|scan| &scan.needs);
        let handed =
            |need: &StageId| Some((need.0, self.fetches.needs.borrow().get(need)?.clone()?));
        let step = ScanStep {
            stages: stages.iter().map(|&stage| (stage.0, export_fork(run, stage))).collect(),
            needs: needs.filter_map(handed).collect(),
        };
        let work = |step: &ScanStep| Work::Step(Step::Scan(step.clone()));
        let mut outcomes: Vec<Option<Scanned>> =
            dispatch.run_all("scan", division, || work(&step))?;
        let mut steps = vec![step; outcomes.len()];
        for round in 0.. {
            let again = self.supply(dispatch, &mut steps, &outcomes, round)?;
            if again.is_empty() {
                break;
            }
            let task =
                |&index: &usize| (Some(Arc::clone(&division.shares[index])), work(&steps[index]));
            let later = dispatch.run(
                "scan with joined rows",
                again.iter().map(task).collect(),
                Vec::new(),
            )?;
            again.into_iter().zip(later).for_each(|(index, outcome)| outcomes[index] = outcome);
        }
        let stored = outcomes.into_iter().map(|outcome| match outcome? {
            Scanned::Done(stored, names) => {
                run.import_names(names);
                Some(stored)
            }
            Scanned::Wanting(_) => None,
        });
        Ok(stored.collect())
    }

    /// Performs a step on an executor.
    pub(super) fn scan_share(
        &self,
        step: ScanStep,
        post: &Post,
    ) -> Result<Option<Scanned>, RunError> {
        for (&need, files) in &step.needs {
            self.take_over(StageId(need), files, post)?;
        }
        for (stage, fork) in &step.stages {
            let delivery =
                import_fork(fork.as_deref())?.map_or(Delivery::Encoded, Delivery::Written);
            self.scans.deliver(StageId(*stage), delivery);
        }
        let stages: Vec<_> = step.stages.iter().map(|&(stage, _)| StageId(stage)).collect();
        let stored = match stages[..] {
            [only] if matches!(self.run.plan[only].sink, Sink::Changes(_)) => {
                self.update_share(only, post).map(|stored| stored.map(|stored| vec![stored]))
            }
            _ => self.evaluate_share(stages, post),
        };
        // What was evaluated without the rows that it asked for means nothing, and nor do its errors.
        let wants = self.wants(post)?;
        if !wants.is_empty() && !matches!(stored, Err(RunError::System { .. })) {
            return Ok(Some(Scanned::Wanting(wants)));
        }
        Ok(stored?.map(|stored| Scanned::Done(stored, self.run.export_names())))
    }

    fn evaluate_share(
        &self,
        stages: Vec<StageId>,
        post: &Post,
    ) -> Result<Option<Vec<Stored>>, RunError> {
        let (run, mut projection) = (Arc::clone(&self.run), Projection::default());
        let scans: Vec<_> = stages.iter().flat_map(|&stage| &self.run.plan[stage].scan).collect();
        scans.iter().for_each(|scan| projection.include(&scan.projection));
        let collection = self.run.collection(scans.first().ok_or_else(damaged)?.source)?;
        let recipe = Recipe {
            projection: Arc::new(projection),
            pattern: run.pattern(&stages),
            ..Recipe::bare(run.detail())
        };
        let draft = |&id: &StageId| {
            let (writer, digest) = (post.depot.create()?, blank_digest(&run, id));
            let tails = Tails::new(&post.depot, run.stages[id.0].fork());
            Ok(Draft { writer, tails, bytes: 0, digest, sampler: Sampler::default() })
        };
        let mut drafts = stages.iter().map(draft).collect::<Result<Vec<_>, RunError>>()?;
        let work = move |part| (evaluate(&run, &stages, &part), Some(part));
        for event in Pass::new(collection, recipe, &post.settings, work) {
            let (Event::Part(yields), false) = (event?, self.is_wanting()) else { continue };
            for (draft, (batches, error)) in drafts.iter_mut().zip(yields) {
                error.map_or(Ok(()), Err)?;
                let batches = draft.shorten(batches)?;
                if !draft.add(&self.run, &batches)? {
                    return Ok(None);
                }
            }
        }
        drafts.into_iter().map(|draft| draft.finish(&self.run)).collect()
    }
}

impl Draft<'_> {
    /// Puts a tail in the place of the pieces that can go into one.
    fn shorten(&mut self, batches: Vec<Batch>) -> Result<Vec<Batch>, RunError> {
        let mut left = Vec::new();
        for batch in batches {
            let piece =
                if let Batch::Written(piece) = &batch { Some(piece.as_bytes()) } else { None };
            if !self.tails.take(piece)? {
                left.extend(self.tails.restart(piece)?.map(Batch::Tail));
                left.push(batch);
            }
        }
        Ok(left)
    }

    /// False means that the batches cannot leave this process.
    fn add(&mut self, run: &Run, batches: &[Batch]) -> Result<bool, RunError> {
        let Some(frame) = Kept::export(run, batches) else { return Ok(false) };
        for batch in batches {
            note(&mut self.digest, batch);
            if let Batch::Sort(batch) = batch {
                batch.rows().try_for_each(|row| row.map(|row| self.sampler.add(row.key)))?;
            }
        }
        if batches.iter().all(Batch::is_empty) {
            return Ok(true);
        }
        self.bytes += frame.len() as u64;
        self.writer.push(&frame).map(|()| true)
    }

    fn finish(mut self, run: &Run) -> Result<Option<Stored>, RunError> {
        let tail = self.tails.restart(None)?.map(Batch::Tail);
        self.add(run, tail.as_slice())?;
        let Some(digest) = Kept::export(run, self.digest.as_slice()) else { return Ok(None) };
        Ok(Some(Stored {
            file: self.writer.finish()?,
            bytes: self.bytes,
            digest,
            samples: self.sampler.finish(),
        }))
    }
}
