//! The passes that need no query: the DataGuide, records, and the files of a split.

mod parts;
pub(crate) mod remote;
mod stored;
mod survey;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

pub use parts::{JoinFailure, join, split};
pub use remote::Conversion;
pub use survey::survey;
use xcleave_dataguide::RecordPath;
pub use xcleave_partitioner::Collection;
use xcleave_tables::{Batch, Elements, Layout, RecordWriter};
use xcleave_xml::project::{Detail, Need};

use crate::{Event, Pass, Recipe, RunError, Settings};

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
