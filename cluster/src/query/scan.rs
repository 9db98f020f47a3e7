//! The tasks that evaluate scans on a share, and the rounds in which the driver runs them.

use std::sync::Arc;

use xcleave_runner::RunError;
use xcleave_runner::execute::{Batch, Execution, ItemDelivery, MergeSpec, SavedBatches};
use xcleave_runner::plan::{PassPlan, Sink};
use xcleave_static_analyzer::StageId;
use xcleave_tables::ENCODERS;
use xcleave_xml::QName;
use xcleave_xml::project::StepKind;
use xcleave_xquery::output::InsertionPoint;

use super::driver::Driver;
use super::executor::Executor;
use super::sort_and_group::KeySampler;
use crate::damaged;
use crate::divide::DividedPass;
use crate::output_store::FrameWriter;
use crate::protocol::{ScanOutcome, ScanStep, Step, TaskKind, TaskOutput};
use crate::segment_file::SegmentFileWriter;

/// A [`TaskOutput`] under way.
struct TaskOutputWriter<'a> {
    writer: FrameWriter,
    segment_files: SegmentFileWriter<'a>,
    bytes: u64,
    digest: Option<Batch>,
    sampler: KeySampler,
}

/// The place in the output that a stage writes for, as bytes for a task.
pub(super) fn export_point(execution: &Execution, id: StageId) -> Option<Vec<u8>> {
    execution.stages[id.0].insertion_point()?.to_bytes(&ENCODERS)
}

pub(super) fn import_point(bytes: Option<&[u8]>) -> Result<Option<InsertionPoint>, RunError> {
    bytes.map(|bytes| InsertionPoint::from_bytes(bytes, &ENCODERS).ok_or_else(damaged)).transpose()
}

/// An empty batch that can [`note`] those of a sort or an index.
pub(super) fn blank_digest(execution: &Execution, id: StageId) -> Option<Batch> {
    match &execution.stages[id.0].spec {
        MergeSpec::Sort(spec) => Some(Batch::Sort(spec.batch())),
        MergeSpec::Index(spec) => Some(Batch::Index(spec.batch())),
        MergeSpec::Group(_) | MergeSpec::None => None,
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

impl Driver<'_> {
    /// Has the cluster evaluate `stages`. Gives what each has made of each share, unless its task gave up.
    pub(super) fn scan_all(
        &self,
        division: &DividedPass,
        stages: &[StageId],
    ) -> Result<Vec<Option<Vec<TaskOutput>>>, RunError> {
        let (execution, dispatcher) = (self.execution, &self.dispatcher);
        let scans = stages.iter().flat_map(|&stage| &execution.plan[stage].scan);
        let handed =
            |need: &StageId| Some((need.0, self.backend.needs.borrow().get(need)?.clone()?));
        let step = ScanStep {
            stages: stages.iter().map(|&stage| (stage.0, export_point(execution, stage))).collect(),
            needs: scans.flat_map(|scan| &scan.needs).filter_map(handed).collect(),
        };
        let work = |step: &ScanStep| TaskKind::Step(Step::Scan(step.clone()));
        let mut outcomes: Vec<Option<ScanOutcome>> =
            dispatcher.run_all("scan", division, || work(&step))?;
        let mut steps = vec![step; outcomes.len()];
        for round in 0.. {
            let again = self.supply(&mut steps, &outcomes, round)?;
            if again.is_empty() {
                break;
            }
            let task =
                |&index: &usize| (Some(Arc::clone(&division.shares[index])), work(&steps[index]));
            let later =
                dispatcher.run("scan with joined rows", again.iter().map(task).collect())?;
            again.into_iter().zip(later).for_each(|(index, outcome)| outcomes[index] = outcome);
        }
        let stored = outcomes.into_iter().map(|outcome| match outcome? {
            ScanOutcome::Done(stored, names) => {
                let name = |(is_attribute, [prefix, uri, local]): (bool, [String; 3])| {
                    let kind = if is_attribute { StepKind::Attribute } else { StepKind::Element };
                    (kind, QName::new(&prefix, &uri, &local))
                };
                execution.collections.first()?.seen_names().add(names.into_iter().map(name));
                Some(stored)
            }
            ScanOutcome::Wanting(_) => None,
        });
        Ok(stored.collect())
    }
}

impl Executor<'_> {
    /// Runs the pass of some stages on the task's share.
    pub(super) fn scan_share(mut self, step: ScanStep) -> Result<Option<ScanOutcome>, RunError> {
        for (&need, files) in &step.needs {
            self.take_over(StageId(need), files)?;
        }
        for (stage, point) in &step.stages {
            let delivery = import_point(point.as_deref())?
                .map_or(ItemDelivery::Encoded, ItemDelivery::Written);
            self.remainder.scans.deliver(StageId(*stage), delivery);
        }
        let stages: Vec<_> = step.stages.iter().map(|&(stage, _)| StageId(stage)).collect();
        let planned = stages.first().and_then(|&first| self.execution.physical.pass_of(first));
        let planned = planned.ok_or_else(damaged)?;
        let stored = match planned.sink {
            Sink::Splice => {
                self.update_share(planned).map(|stored| stored.map(|stored| vec![stored]))
            }
            _ => self.evaluate_share(self.execution.planner().replan(planned, &stages)),
        };
        // What was evaluated without the rows that it asked for means nothing, and nor do its errors.
        let wants = self.wants()?;
        if !wants.is_empty() && !matches!(stored, Err(RunError::System { .. })) {
            return Ok(Some(ScanOutcome::Wanting(wants)));
        }
        let names = self.execution.names_for_notes().into_iter().map(|(kind, name)| {
            let parts = [name.prefix(), name.uri(), name.local()].map(String::from);
            (kind == StepKind::Attribute, parts)
        });
        Ok(stored?.map(|stored| ScanOutcome::Done(stored, names.collect())))
    }

    fn evaluate_share(&self, pass: PassPlan) -> Result<Option<Vec<TaskOutput>>, RunError> {
        let (execution, task) = (self.execution, self.task);
        let draft = |id: StageId| {
            let (writer, digest) = (task.outputs.create()?, blank_digest(execution, id));
            let segment_files =
                SegmentFileWriter::new(&task.outputs, execution.stages[id.0].insertion_point());
            let sampler = KeySampler::default();
            Ok(TaskOutputWriter { writer, segment_files, bytes: 0, digest, sampler })
        };
        let mut drafts = pass.stages().map(draft).collect::<Result<Vec<_>, RunError>>()?;
        let read = task.restrict(&pass.read)?;
        for output in execution.start(PassPlan { read, ..pass }).results() {
            let (output, false) = (output?, self.is_wanting()) else { continue };
            for (draft, (batches, error)) in drafts.iter_mut().zip(output.into_stages()) {
                error.map_or(Ok(()), Err)?;
                let batches = draft.shorten(batches)?;
                if !draft.add(self.execution, &batches)? {
                    return Ok(None);
                }
            }
        }
        drafts.into_iter().map(|draft| draft.finish(self.execution)).collect()
    }
}

impl TaskOutputWriter<'_> {
    /// Puts a file in the place of the segments that can go into one.
    fn shorten(&mut self, batches: Vec<Batch>) -> Result<Vec<Batch>, RunError> {
        let mut left = Vec::new();
        for batch in batches {
            let segment =
                if let Batch::Written(segment) = &batch { Some(segment.as_bytes()) } else { None };
            if !self.segment_files.take(segment)? {
                left.extend(self.segment_files.restart(segment)?.map(Batch::External));
                left.push(batch);
            }
        }
        Ok(left)
    }

    /// False means that the batches cannot leave this process.
    fn add(&mut self, execution: &Execution, batches: &[Batch]) -> Result<bool, RunError> {
        let Some(frame) = SavedBatches::export(execution, batches) else { return Ok(false) };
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

    fn finish(mut self, execution: &Execution) -> Result<Option<TaskOutput>, RunError> {
        let last = self.segment_files.restart(None)?.map(Batch::External);
        self.add(execution, last.as_slice())?;
        let Some(digest) = SavedBatches::export(execution, self.digest.as_slice()) else {
            return Ok(None);
        };
        let (file, samples) = (self.writer.finish()?, self.sampler.finish());
        Ok(Some(TaskOutput { file, bytes: self.bytes, digest, samples }))
    }
}
