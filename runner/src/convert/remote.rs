//! The two passes of an export on a [cluster](crate::cluster).

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xcleave_dataguide::{Guide, RecordPath};
use xcleave_partitioner::Collection;
use xcleave_tables::{Elements, Layout, RecordFormat, RecordWriter, Typing};

use super::{recipe_of_export, stored};
use crate::cluster::{self, Assembly, Dispatch, Post, Work, Writer, damaged, decode, encode};
use crate::{Recipe, RunError, Settings};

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
pub(crate) struct Exported {
    batches: String,
    /// Their text, if that was to be taken out of them.
    text: Option<String>,
}

impl Conversion {
    /// That of the elements on the path `records`, in the shape that `guide` gives them.
    pub fn new(guide: &Guide, records: &RecordPath, format: RecordFormat) -> Self {
        Self {
            guide: guide.to_piece(),
            records: records.expanded(),
            format,
            typing: Typing::Inferred,
        }
    }

    /// Sets which types the values get.
    pub fn typed(self, typing: Typing) -> Self {
        Self { typing, ..self }
    }

    /// The path, and what converts its elements. `None` if the path selects nothing that can be named.
    pub fn converter(&self) -> Option<(RecordPath, (Elements, Layout))> {
        let guide = Guide::from_piece(&self.guide)?;
        let records = RecordPath::from_expanded(&self.records, &guide)?;
        let (elements, shape) = Elements::new(&guide, &records.find(&guide));
        Some((records, (elements, Layout::new(shape.typed(self.typing), self.format).ok()?)))
    }

    /// Has the cluster convert the records, and writes them. False means that it cannot. Where `writer` writes to an
    /// assembly, their text passes this process by.
    pub fn export(
        &self,
        collection: &Arc<Collection>,
        (writer, assembly): (&mut RecordWriter<'_>, Option<&Assembly>),
        settings: &Settings,
    ) -> Result<bool, RunError> {
        let Some((dispatch, (records, _))) = dispatch(collection, settings).zip(self.converter())
        else {
            return Ok(false);
        };
        let (division, depot) =
            (dispatch.divide(0, collection, &recipe_of_export(&records))?, dispatch.depot()?);
        let conversion = depot.write(&encode(self)?)?;
        let work =
            || Work::Export { conversion: conversion.clone(), is_assembled: assembly.is_some() };
        let files = dispatch.run_all::<Exported>("export", &division, work)?;
        for (share, file) in division.shares.iter().zip(files) {
            let Some(Exported { batches, text }) = file else {
                let (_, converter) = self.converter().ok_or_else(damaged)?;
                super::export(
                    collection,
                    &records,
                    converter,
                    writer,
                    &share.settings_on_driver(settings),
                )?;
                continue;
            };
            for frame in depot.open(&batches)? {
                writer.write(decode(&frame?)?).map_err(RunError::writing)?;
            }
            assembly.zip(text).map_or(Ok(()), |(assembly, text)| assembly.append(text))?;
        }
        Ok(true)
    }
}

fn dispatch<'a>(collection: &Collection, settings: &'a Settings) -> Option<Dispatch<'a>> {
    let (dispatch, obstacle) = (Dispatch::new(settings, || None)?, cluster::obstacle(collection));
    obstacle.iter().for_each(|reason| settings.monitor.note_local(reason));
    obstacle.is_none().then_some(dispatch)
}

/// The DataGuide, if a cluster can make it.
pub(super) fn survey(
    collection: &Arc<Collection>,
    recipe: &Recipe,
    settings: &Settings,
) -> Result<Option<Guide>, RunError> {
    let Some(dispatch) = dispatch(collection, settings) else { return Ok(None) };
    let (division, mut guide) = (dispatch.divide(0, collection, recipe)?, Guide::default());
    for (share, piece) in
        division
            .shares
            .iter()
            .zip(dispatch.run_all::<Vec<u8>>("survey", &division, || Work::Survey)?)
    {
        guide.append(&match piece {
            Some(piece) => Guide::from_piece(&piece).ok_or_else(damaged)?,
            None => super::survey(collection, &share.settings_on_driver(settings))?,
        });
    }
    if collection.is_single() {
        stored::save(&guide, &cluster::only_document(collection)?, settings);
    }
    Ok(Some(guide))
}

/// The DataGuide of the share of an executor.
pub(crate) fn survey_share(collection: &Arc<Collection>, post: &Post) -> Result<Vec<u8>, RunError> {
    Ok(super::survey(collection, &post.settings)?.to_piece())
}

/// Converts the share of an executor as the file `conversion` says.
pub(crate) fn export_share(
    collection: &Arc<Collection>,
    (conversion, is_assembled): (&str, bool),
    post: &Post,
) -> Result<Exported, RunError> {
    let conversion: Conversion = decode(&post.depot.read(conversion)?)?;
    let ((records, converter), mut writer) =
        (conversion.converter().ok_or_else(damaged)?, post.depot.create()?);
    let mut text = is_assembled.then(|| post.depot.create()).transpose()?;
    super::convert(collection, &records, converter, &post.settings, |mut batch| {
        text.as_mut().map_or(Ok(()), |text| text.append(&batch.take_text()))?;
        writer.push(&encode(&batch)?)
    })?;
    Ok(Exported { batches: writer.finish()?, text: text.map(Writer::finish).transpose()? })
}
