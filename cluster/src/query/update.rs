//! An update whose shares executors splice.
//!
//! The driver splices only a share in which an edit starts or ends that reaches into another.

use std::io::Write;
use std::sync::Arc;

use xcleave_combiner::splice::{ChangeSummary, Splicer};
use xcleave_partitioner::Document;
use xcleave_runner::execute::{Execution, PartOutput, splice_part, splicer_for};
use xcleave_runner::plan::{PassPlan, ReadPlan};
use xcleave_runner::{Destination, InputInfo, RunError};
use xcleave_static_analyzer::StageId;
use xcleave_xml::input::Charset;

use super::driver::Driver;
use super::executor::Executor;
use crate::divide::{DividedPass, only_document};
use crate::protocol::TaskOutput;
use crate::{OutputAssembler, damaged, decode, encode, note_local};

impl Driver<'_> {
    /// Writes the new document and gives its name and its changes, unless the update must run locally.
    pub(super) fn update(
        &self,
        pass: &PassPlan,
        destination: &mut dyn Destination,
    ) -> Result<Option<(String, ChangeSummary)>, RunError> {
        let (collection, settings) = (&pass.read.collection, &self.execution.settings);
        let Some(stage) = pass.stages().next() else { return Ok(None) };
        let obstacle = if !collection.is_single() {
            Some("the update is of several documents")
        } else if collection.kept_inputs().any(|input| input.charset() != Charset::UTF_8) {
            Some("the update is of a document that is not in UTF-8")
        } else {
            self.obstacle_to(stage)?
        };
        if let Some(reason) = obstacle {
            note_local(settings, reason);
            return Ok(None);
        }
        let document = only_document(collection)?;
        let info = InputInfo::of(collection, &document);
        destination.begin(&info).map_err(RunError::writing)?;
        let division = self.dispatcher.divide(pass.input.0, &pass.read)?;
        let results = self.scan_all(&division, &[stage])?;
        let assembler = OutputAssembler::of(&self.backend.job.cluster, collection, settings)
            .ok_or_else(damaged)?;
        let summary = self.splice_between((pass, stage), &document, &division, results, &assembler);
        // A stream gets what comes before an error, as in a local run.
        if summary.is_ok() || destination.raw().is_none() {
            assembler.deliver(settings, destination)?;
        }
        let summary = summary?;
        destination.end(&info, summary.total() > 0).map_err(RunError::writing)?;
        Ok(Some((info.input.name().into(), summary)))
    }

    /// Takes over what each task has written, or else splices its share.
    fn splice_between(
        &self,
        (pass, stage): (&PassPlan, StageId),
        document: &Document,
        division: &DividedPass,
        results: Vec<Option<Vec<TaskOutput>>>,
        assembler: &OutputAssembler,
    ) -> Result<ChangeSummary, RunError> {
        let mut splicer = splicer_for(document, assembler)?;
        for (index, (share, stored)) in division.shares.iter().zip(results).enumerate() {
            let next = division.shares.get(index + 1).and_then(|next| next.extents.first());
            let outlasts = |start| {
                next.is_some_and(|next| next.start.open.iter().any(|(offset, _)| *offset == start))
            };
            match stored.and_then(|mut stored| stored.pop()) {
                Some(stored) if splicer.can_adopt(outlasts) => {
                    splicer.adopt(&decode(&stored.digest)?);
                    assembler.append(stored.file)?;
                }
                _ => {
                    self.remainder.prepare(stage)?;
                    let read = share.restrict_on_driver(&pass.read);
                    splice_share(self.execution, (pass, read), &mut splicer, || true)?;
                }
            }
        }
        Ok(splicer.finish()?.0)
    }
}

impl Executor<'_> {
    /// Splices the task's share, unless an edit reaches past it.
    pub(super) fn update_share(&self, pass: &PassPlan) -> Result<Option<TaskOutput>, RunError> {
        let share = self.task.share.as_ref().ok_or_else(damaged)?;
        let (mut writer, start) =
            (self.task.outputs.create()?, &share.extents.first().ok_or_else(damaged)?.start);
        let mut splicer = splicer_for(&*only_document(&pass.read.collection)?, writer.plain())?;
        if !start.open.is_empty() {
            splicer.skip_to(start.offset);
        }
        let read = share.restrict(&pass.read);
        splice_share(self.execution, (pass, read), &mut splicer, || !self.is_wanting())?;
        let Some((spliced, _)) = splicer.finish_extent()? else { return Ok(None) };
        let (file, digest) = (writer.finish()?, encode(&spliced)?);
        Ok(Some(TaskOutput { file, digest, ..TaskOutput::default() }))
    }
}

/// Runs a pass on the share that `read` gives, and splices its parts for as long as their edits `are_sound`.
fn splice_share(
    execution: &Arc<Execution>,
    (pass, read): (&PassPlan, ReadPlan),
    splicer: &mut Splicer<impl Write>,
    are_sound: impl Fn() -> bool,
) -> Result<(), RunError> {
    for output in execution.start(PassPlan { read, ..pass.clone() }).results() {
        if let (PartOutput::Source(part, Some(edits)), true) = (output?, are_sound()) {
            splice_part(splicer, edits?, &part)?;
        }
    }
    Ok(())
}
