//! The two passes of an export on a cluster.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xcleave_dataguide::{DataGuide, RecordPath};
use xcleave_partitioner::Collection;
use xcleave_runner::{RunError, Settings, convert, planner};
use xcleave_tables::{RecordFormat, RecordLayout, RecordShape, RecordWriter, Typing};

use crate::dispatch::Dispatcher;
use crate::divide::{obstacle, only_document};
use crate::output_store::FrameWriter;
use crate::protocol::TaskKind;
use crate::task_context::TaskContext;
use crate::{Cluster, OutputAssembler, damaged, decode, encode, note_local};

/// All that another process needs to convert records as this one does.
#[derive(Clone, Serialize, Deserialize)]
pub struct Conversion {
    guide: Vec<u8>,
    records: String,
    format: RecordFormat,
    typing: Typing,
}

/// The files that a task has written.
#[derive(Serialize, Deserialize)]
pub(crate) struct ExportedFiles {
    batches: String,
    /// Their text, if that was to be taken out of them.
    text: Option<String>,
}

impl Conversion {
    /// That of the elements on the path `records`, in the shape that `guide` gives them.
    pub fn new(guide: &DataGuide, records: &RecordPath, format: RecordFormat) -> Self {
        let (guide, records) = (guide.to_partial_bytes(), records.expanded());
        Self { guide, records, format, typing: Typing::Inferred }
    }

    /// Sets which types the values get.
    pub fn typed(self, typing: Typing) -> Self {
        Self { typing, ..self }
    }

    /// The path, and what converts its elements. `None` if the path selects nothing that can be named.
    pub fn converter(&self) -> Option<(RecordPath, RecordLayout)> {
        let guide = DataGuide::from_partial_bytes(&self.guide)?;
        let records = RecordPath::from_expanded(&self.records, &guide)?;
        let shape = RecordShape::of_elements(&guide, &records).typed(self.typing);
        Some((records, RecordLayout::new(shape, self.format).ok()?))
    }

    /// Has the cluster convert the records, and writes them. False means that it cannot. Where `writer` writes to an
    /// assembler, their text passes this process by.
    pub fn export(
        &self,
        cluster: &Cluster,
        collection: &Arc<Collection>,
        (writer, assembler): (&mut RecordWriter<'_>, Option<&OutputAssembler>),
        settings: &Settings,
    ) -> Result<bool, RunError> {
        let Some(dispatcher) = dispatcher(cluster, collection, settings) else { return Ok(false) };
        let Some((records, layout)) = self.converter() else { return Ok(false) };
        let read = convert::plan_export(collection, &records, settings);
        let (division, outputs) = (dispatcher.divide(0, &read)?, dispatcher.outputs()?);
        let conversion = outputs.write(&encode(self)?)?;
        let is_assembled = assembler.is_some();
        let work = || TaskKind::Export { conversion: conversion.clone(), is_assembled };
        let files = dispatcher.run_all::<ExportedFiles>("export", &division, work)?;
        for (share, file) in division.shares.iter().zip(files) {
            let Some(ExportedFiles { batches, text }) = file else {
                convert::export(&share.restrict_on_driver(&read), &records, &layout, writer)?;
                continue;
            };
            for frame in outputs.open(&batches)? {
                writer.write(decode(&frame?)?).map_err(RunError::writing)?;
            }
            assembler.zip(text).map_or(Ok(()), |(assembler, text)| assembler.append(text))?;
        }
        Ok(true)
    }
}

/// `None` if executors cannot read `collection`. The user is told why.
fn dispatcher<'a>(
    cluster: &'a Cluster,
    collection: &Arc<Collection>,
    settings: &'a Settings,
) -> Option<Dispatcher<'a>> {
    let obstacle = obstacle(collection, settings).inspect(|reason| note_local(settings, reason));
    obstacle.is_none().then(|| Dispatcher::new(cluster, settings))
}

impl Cluster {
    /// The DataGuide of all documents. Each task makes that of its share, unless it is stored.
    pub fn data_guide(
        &self,
        collection: &Arc<Collection>,
        settings: &Settings,
    ) -> Result<DataGuide, RunError> {
        if let Some(guide) = convert::stored_data_guide(collection, settings) {
            return Ok(guide);
        }
        let Some(dispatcher) = dispatcher(self, collection, settings) else {
            return convert::data_guide(collection, settings);
        };
        let read = planner::summary_trees(collection, settings);
        let (division, mut guide) = (dispatcher.divide(0, &read)?, DataGuide::default());
        let partials =
            dispatcher.run_all::<Vec<u8>>("survey", &division, || TaskKind::DataGuide)?;
        for (share, partial) in division.shares.iter().zip(partials) {
            guide.append(&match partial {
                Some(bytes) => DataGuide::from_partial_bytes(&bytes).ok_or_else(damaged)?,
                None => convert::data_guide_of_trees(&share.restrict_on_driver(&read))?,
            });
            convert::check_paths(&guide, "the input", settings)?;
        }
        if collection.is_single() {
            convert::save_data_guide(&guide, &only_document(collection)?, settings);
        }
        Ok(guide)
    }
}

/// The DataGuide of the share of an executor.
pub(crate) fn data_guide_of_share(
    collection: &Arc<Collection>,
    task: &TaskContext,
) -> Result<Vec<u8>, RunError> {
    let read = task.restrict(&planner::summary_trees(collection, &task.settings))?;
    Ok(convert::data_guide_of_trees(&read)?.to_partial_bytes())
}

/// Converts the share of an executor as the file `conversion` says.
pub(crate) fn export_share(
    collection: &Arc<Collection>,
    (conversion, is_assembled): (&str, bool),
    task: &TaskContext,
) -> Result<ExportedFiles, RunError> {
    let conversion: Conversion = decode(&task.outputs.read(conversion)?)?;
    let ((records, layout), mut writer) =
        (conversion.converter().ok_or_else(damaged)?, task.outputs.create()?);
    let mut text = is_assembled.then(|| task.outputs.create()).transpose()?;
    let read = task.restrict(&convert::plan_export(collection, &records, &task.settings))?;
    for batch in convert::batches(&read, &records, &layout) {
        let mut batch = batch?;
        text.as_mut().map_or(Ok(()), |text| text.append(&batch.take_text()))?;
        writer.push(&encode(&batch)?)?;
    }
    let batches = writer.finish()?;
    Ok(ExportedFiles { batches, text: text.map(FrameWriter::finish).transpose()? })
}
