//! Exports the records on a path.

use std::sync::Arc;
use std::time::Instant;

use xcleave_cluster::{Conversion, OutputAssembler};
use xcleave_dataguide::{DataGuide, RecordPath};
use xcleave_partitioner::Collection;
use xcleave_runner::convert::FirstReading;
use xcleave_runner::{WriteRaw, convert, planner};
use xcleave_tables::{RecordFormat, RecordLayout, RecordShape, StoredBlocks};

use super::Run;
use super::convert::ResultWriter;
use crate::format::choice;
use crate::target::OpenTarget;
use crate::{Error, Records, Report, Target};

/// What is known once the input has been surveyed.
pub(super) struct Survey {
    /// It has at least the shape of the records.
    pub guide: DataGuide,
    pub path: RecordPath,
    /// The records, unless they must be read from the input.
    pub kept: Option<StoredBlocks>,
}

impl Survey {
    pub fn shape(&self) -> RecordShape {
        RecordShape::of_elements(&self.guide, &self.path)
    }
}

impl Run {
    /// Writes records as JSON Lines, or in the [format](Self::format) that is set or that the target's extension names.
    /// Every field has one type for the whole input, so a writer gets nothing until all of that has been read.
    ///
    /// ```
    /// use xcleave::{Records, Run, Target};
    ///
    /// let shop: &[u8] = b"<shop><item id='007'><size>4</size></item></shop>";
    /// let mut lines = Vec::new();
    /// Run::new().reader("shop.xml", shop).export(&Records::at("item")?, Target::writer(&mut lines))?;
    /// assert_eq!(lines, b"{\"@id\":\"007\",\"size\":4}\n");
    /// # Ok::<(), xcleave::Error>(())
    /// ```
    pub fn export(mut self, records: &Records, target: Target<'_>) -> Result<Report, Error> {
        let start = Instant::now();
        let format = choice::for_export(self.format, self.formulas, target.path())?;
        let collection = self.collection(1)?;
        self.handle.transact(|files| {
            target.fill(files, |sink| {
                let mut begun = self.early_reading(&collection, records, sink);
                if let Some(reading) = &mut begun
                    && reading.settles()?
                    && let Ok(layout) = RecordLayout::new(reading.shape(), format)
                    && let Some(reading) = begun.take()
                {
                    if self.write_early(reading, &layout, records, sink)? {
                        return Ok(());
                    }
                    sink.start_again()?;
                    convert::expect_passes(&collection, 1, &self.settings)?;
                }
                let mut survey = self.survey(&collection, records, begun)?;
                if let Some(blocks) = survey.kept.take() {
                    return self.write_blocks(survey.shape(), blocks, format, sink);
                }
                let is_direct = format.is_text() && sink.raw().is_some();
                let cluster = self.cluster.as_ref().filter(|_| is_direct);
                let assembler =
                    cluster.and_then(|it| OutputAssembler::of(it, &collection, &self.settings));
                self.write_via_assembler(assembler.as_ref(), sink, |out| {
                    self.write_from_input(&collection, survey, format, (out, assembler.as_ref()))
                })
            })
        })?;
        Ok(self.report_passes(start))
    }

    /// Starts to read the records, if they may be written before their shape is certain.
    fn early_reading(
        &self,
        collection: &Arc<Collection>,
        records: &Records,
        sink: &mut OpenTarget<'_>,
    ) -> Option<FirstReading> {
        let path = records.settled().filter(|_| {
            self.cluster.is_none()
                && sink.can_start_again()
                && planner::writes_early(collection)
                && convert::stored_data_guide(collection, &self.settings.uncounted()).is_none()
        })?;
        Some(self.first_reading(collection, &path))
    }

    fn first_reading(&self, collection: &Arc<Collection>, path: &RecordPath) -> FirstReading {
        FirstReading::start(&convert::plan_export(collection, path, &self.settings), path)
    }

    /// Writes the records as they are read, and tells whether `layout` has held for all.
    fn write_early(
        &self,
        reading: FirstReading,
        layout: &RecordLayout,
        records: &Records,
        out: ResultWriter<'_>,
    ) -> Result<bool, Error> {
        let mut writer = self.record_writer(layout, out)?;
        let Some(guide) = reading.write(&mut writer)? else { return Ok(false) };
        self.record_path(records, &guide)?;
        self.note_renamed(layout.renamed());
        self.finish_records(writer).map(|()| true)
    }

    /// Finds the records and their shape: in the cache, by a pass that keeps them and may have `begun`, or by one that
    /// makes the DataGuide.
    pub(super) fn survey(
        &self,
        collection: &Arc<Collection>,
        records: &Records,
        begun: Option<FirstReading>,
    ) -> Result<Survey, Error> {
        let settings = &self.settings;
        let settled = records.settled().filter(|_| planner::keeps_records(collection, settings));
        let (guide, kept) = match settled.filter(|_| self.cluster.is_none()) {
            Some(_) if let Some(guide) = convert::stored_data_guide(collection, settings) => {
                // The pass that is to come is still expected.
                convert::expect_passes(collection, 1, settings)?;
                (guide, None)
            }
            Some(path) => begun.unwrap_or_else(|| self.first_reading(collection, &path)).keep()?,
            None => {
                drop(begun);
                convert::expect_passes(collection, 2, settings)?;
                let choose = |guide: &DataGuide| records.chosen_for(guide).ok();
                let surveyed = match &self.cluster {
                    Some(cluster) => cluster.data_guide(collection, settings).map(|it| (it, None)),
                    None => convert::data_guide_and_records(collection, choose, settings),
                };
                match (surveyed, records.settled()) {
                    // The records may have only a few of the paths.
                    (Err(error), Some(path)) if convert::has_too_many_paths(&error) => {
                        convert::expect_passes(collection, 1, settings)?;
                        self.first_reading(collection, &path).keep()?
                    }
                    (surveyed, _) => surveyed?,
                }
            }
        };
        Ok(Survey { path: self.record_path(records, &guide)?, guide, kept })
    }

    /// Reads the records, and writes them. A cluster converts them if there is one, and it can.
    fn write_from_input(
        &self,
        collection: &Arc<Collection>,
        survey: Survey,
        format: RecordFormat,
        (out, assembler): (ResultWriter<'_>, Option<&OutputAssembler>),
    ) -> Result<(), Error> {
        let (shape, Survey { guide, path, .. }) = (survey.shape(), survey);
        let on_cluster =
            self.cluster.as_ref().map(|it| (it, Conversion::new(&guide, &path, format)));
        drop(guide);
        let layout = self.record_layout(shape, format)?;
        let mut writer = self.record_writer(&layout, out)?;
        let is_written = on_cluster.map_or(Ok(false), |(cluster, conversion)| {
            conversion.export(cluster, collection, (&mut writer, assembler), &self.settings)
        });
        if !is_written? {
            let read = convert::plan_export(collection, &path, &self.settings);
            convert::export(&read, &path, &layout, &mut writer)?;
        }
        self.finish_records(writer)
    }
}
