//! Writes the result of a query, as items or as records.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use xcleave_cluster::ClusterJob;
use xcleave_dataguide::{DataGuide, RecordPath};
use xcleave_partitioner::Collection;
use xcleave_runner::{Job, RunError, Settings, Stats, WriteRaw, convert};
use xcleave_tables::{InferredItems, RecordFormat, Spool, Spooled, SpooledShape, StoredBlocks};
use xcleave_xquery::output::{Output, Parameters};

use super::Run;
use super::errors::ErrorContext;
use crate::error::unwritable_result;
use crate::files::Transaction;
use crate::format::choice::ResultFormat;
use crate::format::{choice, extension, list_record_formats};
use crate::{Error, ErrorKind, Format, Target};

impl Run {
    /// Runs the job of a query, and writes its result in the format that applies.
    pub(super) fn write_result(
        &self,
        mut job: Job,
        on_cluster: Option<ClusterJob>,
        target: Target<'_>,
        files: &Transaction,
        explain: impl FnOnce(RunError) -> Error,
    ) -> Result<Stats, Error> {
        let options = Arc::clone(&job.program().serialization);
        let format = choice::choose(self.format, self.formulas, &options, target.path())?;
        let is_xml = |path: &&Path| extension::format_of(path) == Some(Format::Xml);
        let document = target.path().filter(|_| matches!(format, ResultFormat::Items(_)));
        let document = document.filter(is_xml).map(|path| path.display().to_string());
        let evaluate = |job: Job, mut output: Output<'_>| {
            let stats = job.query(&mut output);
            if let Some(name) = document.filter(|_| output.has_several_roots()) {
                self.note(format!("{name} has several root elements, so it is not a well-formed document; write <result>{{ … }}</result> around the query, or read the file with --multi-doc"));
            }
            stats.and_then(|stats| Ok(output.finish().map(|()| stats)?)).map_err(explain)
        };
        target.fill(files, |sink| match format {
            ResultFormat::Records(format) => {
                if *options != Parameters::default() {
                    let formats = list_record_formats("and");
                    self.note(format!("the query's output: options do not apply to {formats}"));
                }
                let (declared, input) = (job.declared(), job.input().cloned());
                on_cluster.into_iter().for_each(|cluster| cluster.attach(&mut job, None));
                let json_lines = (format == RecordFormat::JsonLines).then_some(&mut *sink as _);
                let (stats, spooled) =
                    spool(json_lines, &declared, &self.settings, |out| evaluate(job, out))?;
                if spooled.is_written {
                    self.note_uneven(&spooled.uneven);
                    return Ok(stats);
                }
                let (shape, blocks) = self.table(spooled, &declared, input.as_ref());
                self.write_blocks(shape.into(), blocks, format, sink).map(|()| stats)
            }
            ResultFormat::Items(format) => {
                let assembler = sink.raw().and_then(|_| on_cluster.as_ref()?.assembler(&job));
                on_cluster
                    .into_iter()
                    .for_each(|cluster| cluster.attach(&mut job, assembler.clone()));
                self.write_via_assembler(assembler.as_deref(), sink, |out| {
                    evaluate(job, Output::bytes(out, &format).map_err(RunError::from)?)
                })
            }
        })
    }

    fn note_uneven(&self, fields: &[String]) {
        for field in fields {
            self.note(format!("the field {field:?} is a list in only some rows; write array {{ … }} around its value to make it one in all"));
        }
    }

    /// The shape of the records of a result, and the records.
    pub(super) fn table(
        &self,
        Spooled { shape, blocks, .. }: Spooled,
        declared: &InferredItems,
        input: Option<&Arc<Collection>>,
    ) -> (SpooledShape, StoredBlocks) {
        let unmatched = input.filter(|_| blocks.is_empty());
        match unmatched.and_then(|input| self.guide_of_input(declared, input)) {
            Some((guide, path)) => (SpooledShape::Elements(guide, path), blocks),
            None => (shape, blocks),
        }
    }

    /// The DataGuide of the input and the path of the elements that the query selects, which give an empty result its
    /// columns. `None` if the input is a pipe, or has a fault that the query did not meet.
    fn guide_of_input(
        &self,
        declared: &InferredItems,
        input: &Arc<Collection>,
    ) -> Option<(DataGuide, RecordPath)> {
        let InferredItems::Elements(paths) = declared else { return None };
        let path = paths.join("|").parse().ok()?;
        input.kept_inputs().all(|input| input.is_rereadable()).then_some(())?;
        Some((self.data_guide(input, &self.settings.uncounted()).ok()?, path))
    }
}

/// Runs the job of a query, and keeps its result for a table.
pub(super) fn spool_table(
    job: Job,
    errors: &ErrorContext,
    settings: &Settings,
) -> Result<(Stats, Spooled), Error> {
    spool(None, &job.declared(), settings, |mut output| {
        let stats = job.query(&mut output).and_then(|stats| Ok(output.finish().map(|()| stats)?));
        stats.map_err(|error| errors.run_error(error))
    })
}

/// Holds what `evaluate` gives until its shape is known, unless it can go straight to `json_lines`.
fn spool(
    json_lines: Option<&mut dyn Write>,
    declared: &InferredItems,
    settings: &Settings,
    evaluate: impl FnOnce(Output<'_>) -> Result<Stats, Error>,
) -> Result<(Stats, Spooled), Error> {
    let mut spool = Spool::new(json_lines, convert::path_limit(settings));
    let encoding = spool.format();
    let evaluated = evaluate(Output::bytes(&mut spool, &encoding).map_err(RunError::from)?);
    if spool.is_mixed() {
        let why =
            "the result has both elements and other items, which cannot be records of one kind";
        return Err(Error::new(ErrorKind::Query, why).advise("return only elements, or only maps"));
    }
    if let Err(excess) = spool.check_paths() {
        return Err(Error::new(ErrorKind::Input, format!("in the records, {excess}"))
            .advise("raise --memory, or return maps with --format jsonl, which needs no columns"));
    }
    Ok((evaluated?, spool.finish(declared).map_err(unwritable_result)?))
}
