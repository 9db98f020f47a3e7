//! Gets the DataGuide of a collection: from the cache, or by the pass that the planner gives.

use std::sync::Arc;

use xcleave_dataguide::DataGuide;
use xcleave_partitioner::{Collection, Document, Part};

use super::path_limit::{check_paths, path_limit};
use crate::cache::stored_documents;
use crate::plan::ReadPlan;
use crate::scheduler::{Event, Pass};
use crate::{RunError, Settings, planner};

/// The DataGuide of all documents.
pub fn data_guide(
    collection: &Arc<Collection>,
    settings: &Settings,
) -> Result<DataGuide, RunError> {
    if let Some(guide) = stored_data_guide(collection, settings) {
        return Ok(guide);
    }
    let run = |read: ReadPlan| census(read.start(|part| ((), Some(part))), settings, Ok);
    match planner::census(collection, settings).map(run).transpose()?.flatten() {
        Some(guide) => Ok(guide),
        None => data_guide_of_trees(&planner::summary_trees(collection, settings)),
    }
}

/// The DataGuide, if that of each document is stored and none has changed since.
pub fn stored_data_guide(collection: &Arc<Collection>, settings: &Settings) -> Option<DataGuide> {
    let (mut guide, mut parts, mut length) = (DataGuide::default(), 0, 0);
    for stored in stored_documents(collection, settings)? {
        let stored = stored?;
        guide.append(&stored.load_data_guide(path_limit(settings))?);
        guide.check(path_limit(settings)).ok()?;
        parts += stored.partition.len() as u64;
        length += stored.document.length().unwrap_or(0);
    }
    settings.monitor.count_parts(0, parts, parts > 0);
    settings.monitor.expect_less(length);
    Some(guide)
}

/// Stores the DataGuide of a document that has just been read, if that left a partition.
pub fn save_data_guide(guide: &DataGuide, document: &Arc<Document>, settings: &Settings) {
    if let Some(stored) = settings.partitions().and_then(|lookup| lookup.present(document)) {
        stored.save_data_guide(guide);
    }
}

/// Runs a pass whose source is the census, and gives `take` the result of each part. `None` if the census gives up: at
/// entities with markup, or at too many paths.
pub(super) fn census<T: Send + 'static>(
    pass: Pass<T>,
    settings: &Settings,
    mut take: impl FnMut(T) -> Result<(), RunError>,
) -> Result<Option<DataGuide>, RunError> {
    let mut guide = DataGuide::default();
    for event in pass {
        match event? {
            Event::Begin(document) if document.dtd().has_markup_entities() => return Ok(None),
            Event::End(document) => {
                let Some(own) = document.data_guide() else { return Ok(None) };
                save_data_guide(own, &document, settings);
                guide.append(own);
                check_paths(&guide, document.name(), settings)?;
            }
            Event::Part(result) => take(result)?,
            Event::Begin(_) => {}
        }
    }
    Ok(Some(guide))
}

/// The DataGuide of the first `bytes` of the input, or a few more, as if it ended there. `None` if they have a fault,
/// or too many paths.
pub(super) fn data_guide_of_head(
    collection: &Arc<Collection>,
    bytes: u64,
    settings: &Settings,
) -> Option<DataGuide> {
    let read =
        planner::summary_trees(collection, &Settings { store: None, ..settings.uncounted() });
    let summarize = |part: Part| ((summary(&part), part.end()), Some(part));
    let (mut guide, mut before, mut end) = (DataGuide::default(), 0, 0);
    for event in read.start(summarize) {
        match event.ok()? {
            Event::Part((next, part_end)) => {
                guide.append(&next);
                guide.check(path_limit(settings)).ok()?;
                end = part_end;
            }
            Event::End(_) => before += std::mem::take(&mut end),
            Event::Begin(_) => {}
        }
        if before + end >= bytes {
            break;
        }
    }
    guide.end_open_elements(end);
    Some(guide)
}

fn summary(part: &Part) -> DataGuide {
    DataGuide::of_part(part.root().get(), |node| part.owns(node))
}

/// Runs a pass of [`planner::summary_trees`].
pub fn data_guide_of_trees(read: &ReadPlan) -> Result<DataGuide, RunError> {
    let summarize = |part: Part| (summary(&part), Some(part));
    let (mut guide, mut name) = (DataGuide::default(), String::new());
    for event in read.start(summarize) {
        match event? {
            Event::Begin(document) => document.name().clone_into(&mut name),
            Event::Part(next) => {
                guide.append(&next);
                check_paths(&guide, &name, &read.settings)?;
            }
            Event::End(document) if read.collection.is_single() => {
                save_data_guide(&guide, &document, &read.settings);
            }
            Event::End(_) => {}
        }
    }
    Ok(guide)
}
