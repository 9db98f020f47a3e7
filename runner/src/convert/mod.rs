//! The passes that need no query: the DataGuide, records, and the files of a split.

mod parts;
pub(crate) mod remote;
mod stored;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

pub use parts::{JoinFailure, join, split};
pub use remote::Conversion;
use xcleave_combiner::formats::{Batch, Elements, Layout, RecordWriter};
use xcleave_dataguide::{Guide, RecordPath};
pub use xcleave_partitioner::Collection;
use xcleave_xml::project::{Detail, Need};

use crate::{Event, Part, Pass, Recipe, RunError, Settings};

/// Prepares for this many passes through `collection`.
pub fn expect_passes(
    collection: &Collection,
    passes: u64,
    settings: &Settings,
) -> Result<(), RunError> {
    settings.monitor.bytes_expected.store(collection.plain_length().unwrap_or(0) * passes, Relaxed);
    if passes > 1 {
        collection.make_rereadable()?;
    }
    Ok(())
}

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

/// Writes the elements on the path `records`, which the workers convert.
pub fn export(
    collection: &Arc<Collection>,
    records: &RecordPath,
    converter: (Elements, Layout),
    writer: &mut RecordWriter<'_>,
    settings: &Settings,
) -> Result<(), RunError> {
    convert(collection, records, converter, settings, |batch| {
        writer.write(batch).map_err(RunError::writing)
    })
}

/// What the parts of an export are made of.
pub fn recipe_of_export(records: &RecordPath) -> Recipe {
    Recipe {
        projection: records.matcher(Need::Subtree).projection(),
        ..Recipe::bare(Detail::Starts)
    }
}

fn convert(
    collection: &Arc<Collection>,
    records: &RecordPath,
    (elements, layout): (Elements, Layout),
    settings: &Settings,
    mut each: impl FnMut(Batch) -> Result<(), RunError>,
) -> Result<(), RunError> {
    let matcher = records.matcher(Need::Subtree);
    let pass = Pass::new(collection, recipe_of_export(records), settings, move |part| {
        let batch = layout.batch(elements.source(matcher.records(part.root().get())));
        (batch, Some(part))
    });
    for event in pass {
        if let Event::Part(batch) = event? {
            each(batch)?;
        }
    }
    Ok(())
}
