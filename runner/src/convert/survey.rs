//! Gets the DataGuide of a collection in the cheapest way that is open.

use std::sync::Arc;

use xcleave_dataguide::Guide;
use xcleave_partitioner::Collection;
use xcleave_xml::project::Detail;

use super::{remote, stored};
use crate::{Event, Part, Pass, Recipe, RunError, Settings};

/// The DataGuide of all documents.
pub fn survey(collection: &Arc<Collection>, settings: &Settings) -> Result<Guide, RunError> {
    if let Some(guide) = stored::load(collection, settings) {
        return Ok(guide);
    }
    let recipe = Recipe {
        projection: Arc::new(xcleave_dataguide::projection()),
        ..Recipe::bare(Detail::Spans)
    };
    if let Some(guide) = remote::survey(collection, &recipe, settings)? {
        return Ok(guide);
    }
    match by_census(collection, settings)? {
        Some(guide) => Ok(guide),
        None => by_trees(collection, recipe, settings),
    }
}

/// Counts on the tapes, which is several times as fast as building trees. That fails on a few documents, so it is
/// tried only on whole ones that can be read again.
fn by_census(collection: &Arc<Collection>, settings: &Settings) -> Result<Option<Guide>, RunError> {
    // A census costs more to set up for each document than a tree does.
    let has_small_files = !collection.is_single()
        && collection
            .plain_length()
            .is_some_and(|all| all < collection.len() as u64 * Settings::PART_SIZE);
    if has_small_files
        || settings.share.is_some()
        || settings.multi_doc
        || collection.kept_inputs().any(|input| !input.is_rereadable())
    {
        return Ok(None);
    }
    let recipe = Recipe { summarizes: true, ..Recipe::bare(Detail::Nodes) };
    let mut guide = Guide::default();
    for event in Pass::new(collection, recipe, settings, |part| ((), Some(part))) {
        match event? {
            Event::Begin(document) if document.dtd().has_markup_entities() => return Ok(None),
            Event::End { document, .. } => {
                let Some(summary) = document.summary() else { return Ok(None) };
                stored::save(summary, &document, settings);
                guide.append(summary);
            }
            Event::Begin(_) | Event::Part(()) => {}
        }
    }
    Ok(Some(guide))
}

fn by_trees(
    collection: &Arc<Collection>,
    recipe: Recipe,
    settings: &Settings,
) -> Result<Guide, RunError> {
    let summarize =
        |part: Part| (Guide::of_part(part.root().get(), |node| part.owns(node)), Some(part));
    let mut guide = Guide::default();
    for event in Pass::new(collection, recipe, settings, summarize) {
        match event? {
            Event::Part(next) => guide.append(&next),
            Event::End { document, .. } if collection.is_single() => {
                stored::save(&guide, &document, settings)
            }
            Event::Begin(_) | Event::End { .. } => {}
        }
    }
    Ok(guide)
}
