//! Stores what the `index` command asks for, and keeps the indexes of folders current.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_index::{Index, IndexDefinition};
use xcleave_partitioner::Collection;
use xcleave_static_analyzer::Strategy;
use xcleave_store::{StoreEntry, StoredDocument};
use xcleave_xml::lock;
use xcleave_xml::project::Projection;

use super::packing::pack;
use super::{BuildReason, document_index, folder_index, partitions, unwritable_index};
use crate::{RunError, Settings, Sources, Stats};

/// What to store of the inputs, beside their partitions.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    /// The scope of their packed parts.
    pub packed: Option<Projection>,
    /// Their content index.
    pub index: Option<IndexDefinition>,
}

/// Stores the partition of each input, and what is `wanted`.
pub fn index(sources: &Sources, wanted: &Wanted, settings: &Settings) -> Result<Stats, RunError> {
    let monitor = &settings.monitor;
    if let Some(collection) = sources.collection() {
        let readings = u64::from(wanted.packed.is_some()) + u64::from(wanted.index.is_some());
        monitor.expect_bytes(collection.plain_length().unwrap_or(0) * readings);
        if let Some(definition) = &wanted.index {
            build_index(collection, definition, settings)?;
        }
        if wanted.packed.is_some() || wanted.index.is_none() {
            partition_and_pack(collection, wanted.packed.as_ref(), settings)?;
        }
        monitor.parts_evaluated.fetch_max(lock(&monitor.indexing).parts_indexed, Relaxed);
    }
    Ok(settings.stats(Strategy::Partitioned))
}

/// Stores the partition of each document and, if there is a `scope`, packs what that needs of its parts.
pub fn partition_and_pack(
    collection: &Arc<Collection>,
    scope: Option<&Projection>,
    settings: &Settings,
) -> Result<(), RunError> {
    for_each_partition(collection, settings, |stored| {
        settings.monitor.count_parts(stored.partition.len() as u64, 0, false);
        scope.map_or(Ok(()), |scope| pack(stored, scope, settings))
    })
}

/// Indexes the inputs, in the place of any other index that they have.
pub fn build_index(
    collection: &Arc<Collection>,
    definition: &IndexDefinition,
    settings: &Settings,
) -> Result<(), RunError> {
    lock(&settings.monitor.indexing).strategy = Some(definition.strategy);
    let (groups, large) = folder_index::divide(collection);
    for (group, files) in &groups {
        if (group.is_whole || !files.small.is_empty())
            && let Some(entry) = settings.entry(&group.folder)
        {
            files.complete(&mut request(&entry, definition)?, BuildReason::Asked, settings)?;
        }
    }
    for_each_partition(&large, settings, |stored| {
        let mut index = request(&stored.entry, definition)?;
        let keys = document_index::keys(&stored.partition);
        document_index::complete(&mut index, stored, &keys, BuildReason::Asked, settings)
    })
}

/// Brings the indexes of the folders in `collection` up to date, after files in them have changed. A fault is left to
/// the next run that reads the file.
pub fn refresh_folders(collection: &Collection, settings: &Settings) {
    let (collection, uncounted) = (&collection.with_fresh_stamps(), settings.uncounted());
    for group in collection.folder_groups() {
        let Some(mut index) = folder_index::open(&group, settings) else { continue };
        let files = folder_index::SmallFiles::of(collection, &group);
        files.keep_current(&mut index, settings);
        let mut small = files.indexes().peekable();
        let large = group.files.filter(|&file| small.next_if_eq(&file).is_none());
        let large = Arc::new(collection.subset(large));
        for stored in partitions(&large, &uncounted).flatten().flatten() {
            if Index::open(&stored.entry).is_none() {
                _ = Index::request(&stored.entry, index.definition());
            }
            document_index::current(&stored, settings);
        }
    }
}

fn for_each_partition(
    collection: &Arc<Collection>,
    settings: &Settings,
    mut each: impl FnMut(&StoredDocument) -> Result<(), RunError>,
) -> Result<(), RunError> {
    let note = "an input that has no partition, such as a pipe, was passed over";
    for stored in partitions(collection, settings) {
        match stored? {
            Some(stored) => each(&stored)?,
            None => settings.monitor.note(note.into()),
        }
    }
    Ok(())
}

/// The index with this definition, without the volumes that are damaged.
fn request(entry: &StoreEntry, definition: &IndexDefinition) -> Result<Index, RunError> {
    let mut index =
        Index::request(entry, definition).map_err(|source| unwritable_index(entry, source))?;
    index.verify();
    Ok(index)
}
