//! The DataGuide, and what all commands that write records have in common.

use std::io::{BufWriter, Write};
use std::sync::Arc;
use std::time::Instant;

use xcleave_cluster::OutputAssembler;
use xcleave_dataguide::{DataGuide, RecordPath};
use xcleave_partitioner::Collection;
use xcleave_runner::convert;
use xcleave_runner::{Input, RunError, Settings, Sources, Strategy};
use xcleave_tables::{
    MOST_COLUMNS, RecordFormat, RecordLayout, RecordShape, RecordWriter, Renamed, StoredBlocks,
    TooWide,
};

use super::Run;
use super::actions::no_input;
use crate::error::unwritable_result;
use crate::format::extension::{self, OutputContent};
use crate::guide::{Coverage, left_out};
use crate::target::OpenTarget;
use crate::{Error, ErrorKind, GuideFormat, Records, Report, Target};

pub(super) type ResultWriter<'a> = &'a mut (dyn Write + Send);

impl Run {
    /// Writes the DataGuide of all the inputs.
    pub fn guide(mut self, format: GuideFormat, target: Target<'_>) -> Result<Report, Error> {
        let start = Instant::now();
        if format != GuideFormat::Json {
            extension::check(target.path(), OutputContent::Document)?;
        }
        let collection = self.collection(1)?;
        self.handle.transact(|files| {
            target.fill(files, |sink| {
                let guide = self.data_guide(&collection, &self.settings)?;
                let mut out = BufWriter::new(sink);
                format.write(&guide, &mut out).and_then(|()| out.flush()).map_err(unwritable_result)
            })
        })?;
        Ok(self.report_passes(start))
    }

    /// The path of the records, with notes on a guess and on what it leaves out.
    pub(super) fn record_path(
        &self,
        records: &Records,
        guide: &DataGuide,
    ) -> Result<RecordPath, Error> {
        let path = records.chosen_for(guide)?;
        match path.find(guide).as_slice() {
            [] => self
                .note(format!("no element is on the path {path}; `xcleave guide` shows the paths")),
            found if records.is_guessed() => {
                self.note_guess(&path, Coverage::of(guide, found));
                if let Some(kinds) = left_out(guide, found) {
                    self.note(format!("these lie outside the records, and are left out: {kinds}"));
                }
            }
            _ => {}
        }
        Ok(path)
    }

    /// Has `write` fill the sink. With an assembler, `write` fills the assembler, which is then copied to the sink.
    pub(super) fn write_via_assembler<T>(
        &self,
        assembler: Option<&OutputAssembler>,
        sink: &mut OpenTarget<'_>,
        write: impl FnOnce(ResultWriter<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Some(mut assembler) = assembler else { return write(sink) };
        let value = write(&mut assembler)?;
        Ok(assembler.deliver(&self.settings, sink).map(|()| value)?)
    }

    /// The DataGuide of the inputs, from the cluster if there is one.
    pub(super) fn data_guide(
        &self,
        collection: &Arc<Collection>,
        settings: &Settings,
    ) -> Result<DataGuide, RunError> {
        match &self.cluster {
            Some(cluster) => cluster.data_guide(collection, settings),
            None => convert::data_guide(collection, settings),
        }
    }

    /// Writes records that have been kept.
    pub(super) fn write_blocks(
        &self,
        shape: RecordShape,
        blocks: StoredBlocks,
        format: RecordFormat,
        out: ResultWriter<'_>,
    ) -> Result<(), Error> {
        let layout = self.record_layout(shape, format)?;
        let mut writer = self.record_writer(&layout, out)?;
        writer.write_blocks(blocks).map_err(unwritable_result)?;
        self.finish_records(writer)
    }

    /// Starts the output, with the threads and the memory budget of the run.
    pub(super) fn record_writer<'w>(
        &self,
        layout: &RecordLayout,
        out: ResultWriter<'w>,
    ) -> Result<RecordWriter<'w>, Error> {
        layout.writer(out, self.settings.threads(), self.settings.memory).map_err(unwritable_result)
    }

    pub(super) fn record_layout(
        &self,
        shape: RecordShape,
        format: RecordFormat,
    ) -> Result<RecordLayout, Error> {
        let layout = RecordLayout::new(shape, format).map_err(too_wide)?;
        self.note_renamed(layout.renamed());
        Ok(layout)
    }

    pub(super) fn note_renamed(&self, columns: &[Renamed]) {
        let describe = |Renamed { from, to }: &Renamed| format!("{from:?} is written as {to:?}");
        let renamed = Vec::from_iter(columns.iter().map(describe)).join(", ");
        if !renamed.is_empty() {
            let rule = "the names of columns must differ in more than letter case";
            self.note(format!("{rule}, so {renamed}"));
        }
    }

    pub(super) fn finish_records(&self, writer: RecordWriter<'_>) -> Result<(), Error> {
        let cells = match writer.finish().map_err(unwritable_result)? {
            0 => return Ok(()),
            1 => "1 cell".into(),
            count => format!("{count} cells"),
        };
        self.note(format!("{cells} that a spreadsheet would run as a formula got an apostrophe in front; --keep-formulas turns that off"));
        Ok(())
    }

    /// Opens the inputs for this many passes.
    pub(super) fn collection(&mut self, passes: u64) -> Result<Arc<Collection>, Error> {
        self.fall_back_on_stdin();
        self.connect_cluster()?;
        let collection = open_collection(std::mem::take(&mut self.inputs), &self.settings)?;
        convert::expect_passes(&collection, passes, &self.settings)?;
        Ok(collection)
    }

    pub(super) fn note_guess(&self, path: &RecordPath, coverage: Coverage) {
        self.note(format!("the records are {path} ({coverage}); --records chooses others"));
    }

    pub(super) fn note(&self, note: String) {
        self.settings.monitor.note(note);
    }

    pub(super) fn report_passes(&self, start: Instant) -> Report {
        self.report(self.settings.stats(Strategy::Partitioned), start)
    }
}

pub(super) fn too_wide(TooWide(columns): TooWide) -> Error {
    let message = format!(
        "the records have {columns} columns, which is more than the limit of {MOST_COLUMNS}"
    );
    Error::new(ErrorKind::Input, message).advise("use --format jsonl, or choose smaller records")
}

pub(super) fn open_collection(
    inputs: Vec<Input>,
    settings: &Settings,
) -> Result<Arc<Collection>, Error> {
    Sources::open(inputs, settings)?.collection().cloned().ok_or_else(no_input)
}
