//! Writes the result of a query, as items or as records.

use std::fs::File;
use std::io::Seek;
use std::path::Path;
use std::sync::Arc;

use xcleave_cluster::ClusterJob;
use xcleave_dataguide::{DataGuide, RecordPath};
use xcleave_partitioner::Collection;
use xcleave_runner::convert;
use xcleave_runner::{Input, Job, RunError, Settings, Stats, WriteRaw};
use xcleave_tables::{
    ElementMapping, InferredItems, RecordFormat, RecordSchema, Spool, Spooled, ValueMapping,
};
use xcleave_xquery::output::{Output, Parameters};

use super::Run;
use super::convert::{ResultWriter, open_collection};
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
                let (stats, spooled) =
                    spool(format, &declared, sink, |output| evaluate(job, output))?;
                let unmatched = || self.guide_of_input(&declared, input.as_ref()?);
                self.write_records(spooled, unmatched, format, sink).map(|()| stats)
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

    fn write_records(
        &self,
        spooled: Spooled,
        unmatched: impl FnOnce() -> Option<(DataGuide, RecordPath)>,
        format: RecordFormat,
        out: ResultWriter<'_>,
    ) -> Result<(), Error> {
        match spooled {
            Spooled::Written(uneven) => {
                for field in uneven {
                    self.note(format!("the field {field:?} is a list in only some rows; write array {{ … }} around its value to make it one in all"));
                }
                Ok(())
            }
            Spooled::Elements(file) => {
                let (guide, path) = self.guide_of_result(&file)?;
                let (result, settings) = self.open_result(&file)?;
                self.write_elements((&result, &settings), None, guide, &path, format, (out, None))
            }
            Spooled::Values(values, shape, stored) => {
                let shape = match stored.is_empty().then(unmatched).flatten() {
                    Some((guide, path)) => ElementMapping::new(&guide, &path.find(&guide)).1,
                    None => shape,
                };
                self.write_values((values, shape), stored, format, out)
            }
        }
    }

    pub(super) fn write_values(
        &self,
        (values, shape): (ValueMapping, RecordSchema),
        stored: impl IntoIterator<Item = std::io::Result<Vec<u8>>>,
        format: RecordFormat,
        out: ResultWriter<'_>,
    ) -> Result<(), Error> {
        let layout = self.record_layout(shape, format)?;
        let mut writer = layout.writer(out).map_err(unwritable_result)?;
        for records in stored {
            let records = records.map_err(unwritable_result)?;
            writer.write(layout.batch(values.source(&records))).map_err(unwritable_result)?;
        }
        self.finish_records(writer)
    }

    /// The DataGuide of the input and the path of the elements that the query selects, which give an empty result its
    /// columns. `None` if the input is a pipe, or has a fault that the query did not meet.
    pub(super) fn guide_of_input(
        &self,
        declared: &InferredItems,
        input: &Arc<Collection>,
    ) -> Option<(DataGuide, RecordPath)> {
        let InferredItems::Elements(paths) = declared else { return None };
        let path = paths.join("|").parse().ok()?;
        input.kept_inputs().all(|input| input.is_rereadable()).then_some(())?;
        Some((self.data_guide(input, &self.settings.uncounted()).ok()?, path))
    }

    /// The DataGuide of the elements that a query has spooled, and their path in it.
    pub(super) fn guide_of_result(&self, file: &File) -> Result<(DataGuide, RecordPath), Error> {
        let (result, settings) = self.open_result(file)?;
        let guide = convert::data_guide(&result, &settings)?;
        Ok((guide, "/*/*".parse().map_err(|why: String| Error::usage(why))?))
    }

    /// The document with those elements, and the settings for one pass over it.
    pub(super) fn open_result(&self, file: &File) -> Result<(Arc<Collection>, Settings), Error> {
        let mut settings = Settings { memory: self.settings.memory, ..Settings::default() };
        settings.reading.threads = self.settings.threads().clone();
        let mut file = file.try_clone().map_err(unwritable_result)?;
        file.rewind().map_err(unwritable_result)?;
        let result = vec![Input::Reader { name: "the result".into(), reader: Box::new(file) }];
        Ok((open_collection(result, &settings)?, settings))
    }
}

/// Holds what `evaluate` gives until its shape is known, unless it can go straight to `out`.
pub(super) fn spool(
    format: RecordFormat,
    declared: &InferredItems,
    out: ResultWriter<'_>,
    evaluate: impl FnOnce(Output<'_>) -> Result<Stats, Error>,
) -> Result<(Stats, Spooled), Error> {
    let mut spool = Spool::new(out, format);
    let encoding = spool.format();
    let evaluated = evaluate(Output::bytes(&mut spool, &encoding).map_err(RunError::from)?);
    if spool.is_mixed() {
        let why =
            "the result has both elements and other items, which cannot be records of one kind";
        return Err(Error::new(ErrorKind::Query, why).advise("return only elements, or only maps"));
    }
    Ok((evaluated?, spool.finish(declared).map_err(unwritable_result)?))
}
