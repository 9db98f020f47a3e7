//! Gets the DataGuide of a collection: from the cache, or by the pass that the planner gives.

use std::sync::Arc;

use xcleave_dataguide::DataGuide;
use xcleave_partitioner::{Collection, Document, Part};

use crate::cache::stored_documents;
use crate::plan::ReadPlan;
use crate::scheduler::Event;
use crate::{RunError, Settings, planner};

/// The DataGuide of all documents.
pub fn data_guide(
    collection: &Arc<Collection>,
    settings: &Settings,
) -> Result<DataGuide, RunError> {
    if let Some(guide) = stored_data_guide(collection, settings) {
        return Ok(guide);
    }
    match planner::census(collection, settings).map(|read| census(&read)).transpose()?.flatten() {
        Some(guide) => Ok(guide),
        None => data_guide_of_trees(&planner::summary_trees(collection, settings)),
    }
}

/// The DataGuide, if that of each document is stored and none has changed since.
pub fn stored_data_guide(collection: &Arc<Collection>, settings: &Settings) -> Option<DataGuide> {
    let (mut guide, mut parts, mut length) = (DataGuide::default(), 0, 0);
    for stored in stored_documents(collection, settings)? {
        let stored = stored?;
        guide.append(&stored.load_data_guide()?);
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

/// `None` if the census gives up: at entities with markup, or at too many paths.
fn census(read: &ReadPlan) -> Result<Option<DataGuide>, RunError> {
    let mut guide = DataGuide::default();
    for event in read.start(|part| ((), Some(part))) {
        match event? {
            Event::Begin(document) if document.dtd().has_markup_entities() => return Ok(None),
            Event::End(document) => {
                let Some(own) = document.data_guide() else { return Ok(None) };
                save_data_guide(own, &document, &read.settings);
                guide.append(own);
            }
            Event::Begin(_) | Event::Part(()) => {}
        }
    }
    Ok(Some(guide))
}

/// Runs a pass of [`planner::summary_trees`].
pub fn data_guide_of_trees(read: &ReadPlan) -> Result<DataGuide, RunError> {
    let summarize =
        |part: Part| (DataGuide::of_part(part.root().get(), |node| part.owns(node)), Some(part));
    let mut guide = DataGuide::default();
    for event in read.start(summarize) {
        match event? {
            Event::Part(next) => guide.append(&next),
            Event::End(document) if read.collection.is_single() => {
                save_data_guide(&guide, &document, &read.settings);
            }
            Event::Begin(_) | Event::End(_) => {}
        }
    }
    Ok(guide)
}
