//! Makes content indexes, keeps them current, and narrows passes by them.
//!
//! A `document` has its parts indexed in its own cache entry. The small files of a `folder` are indexed in the
//! folder's entry, each as one unit, so that a look-up opens none that cannot match.

pub(crate) mod document;
pub(crate) mod folder;
mod forecast;

use std::io;
use std::sync::Arc;

pub(crate) use forecast::explain;
use xcleave_index::{Definition, Index, Outcome, Strategy};
use xcleave_partitioner::{Collection, Entry, Error};

use crate::{RunError, Settings, Sources, lock, partitions};

/// What a run has done with indexes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct IndexStats {
    /// That of the index that was searched or built.
    pub strategy: Option<Strategy>,
    /// The parts, and small files, that nothing but the index has ruled out.
    pub parts_skipped: u64,
    /// Their size.
    pub bytes_saved: u64,
    /// The bytes of the index that were read.
    pub bytes_read: u64,
    /// The records that twig joins have found.
    pub records: u64,
    /// The parts, and small files, that the run has indexed.
    pub parts_indexed: u64,
}

/// A number of parts or small files, and their size.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Amount {
    pub parts: u64,
    pub bytes: u64,
}

impl Amount {
    fn of(lengths: impl Iterator<Item = u64>) -> Self {
        lengths.fold(Self::default(), |sum, bytes| sum.and(Self { parts: 1, bytes }))
    }

    fn and(self, other: Self) -> Self {
        Self { parts: self.parts + other.parts, bytes: self.bytes + other.bytes }
    }
}

/// Counts a search that has left `after` of `before`.
fn count_search(
    index: &Index,
    outcome: Outcome,
    before: Amount,
    after: Amount,
    settings: &Settings,
) {
    let mut stats = lock(&settings.monitor.indexing);
    stats.strategy = Some(index.definition().strategy);
    stats.parts_skipped += before.parts - after.parts;
    stats.bytes_saved += before.bytes - after.bytes;
    stats.bytes_read += outcome.bytes_read;
    stats.records += outcome.records;
}

/// Indexes the inputs, in the place of any other index that they have.
pub(crate) fn build(
    collection: &Arc<Collection>,
    definition: &Definition,
    settings: &Settings,
) -> Result<(), RunError> {
    lock(&settings.monitor.indexing).strategy = Some(definition.strategy);
    let (sections, large) = folder::divide(collection);
    for (section, files) in
        sections.iter().filter(|(section, files)| section.is_whole || !files.small.is_empty())
    {
        if let Some(entry) = settings.store.as_ref().and_then(|store| store.entry(&section.folder))
        {
            files.complete(&mut request(&entry, definition)?, Occasion::Asked, settings)?;
        }
    }
    for partitioned in partitions(&large, settings) {
        match partitioned? {
            (document, Some(partition)) => {
                let mut index = request(partition.entry(), definition)?;
                let units = (&partition, &document::keys(&partition)[..]);
                document::complete(&mut index, &document, units, Occasion::Asked, settings)?;
            }
            _ => crate::packing::note_no_partition(settings),
        }
    }
    Ok(())
}

/// Brings the indexes of the folders among the inputs up to date, after files in them have changed.
pub fn refresh_folders(sources: &Sources, settings: &Settings) {
    sources.collection().into_iter().for_each(|collection| refresh(collection, settings));
}

/// A fault is left to the next run that reads the file.
pub(crate) fn refresh(collection: &Collection, settings: &Settings) {
    let collection = &collection.afresh();
    // The figures of a run are about what its query reads.
    let aside = Settings { monitor: Arc::default(), ..settings.clone() };
    for section in collection.sections() {
        let Some(mut index) = folder::open(&section, settings) else { continue };
        let files = folder::Files::of(collection, &section);
        files.keep_current(&mut index, settings);
        let mut small = files.indexes().peekable();
        let large = Arc::new(
            collection.subset(section.files.filter(|&file| small.next_if_eq(&file).is_none())),
        );
        for (document, partition) in partitions(&large, &aside).flatten() {
            let Some(partition) = partition else { continue };
            if Index::open(partition.entry()).is_none() {
                _ = Index::request(partition.entry(), index.definition());
            }
            document::current(&document, &partition, settings);
        }
    }
}

/// Why units are indexed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Occasion {
    /// It is what the run is for, so it counts as its progress.
    Asked,
    /// They have changed.
    Upkeep,
}

/// The index with this definition, without the volumes that are damaged.
fn request(entry: &Entry, definition: &Definition) -> Result<Index, Error> {
    let mut index =
        Index::request(entry, definition).map_err(|source| unwritable(entry, source))?;
    index.verify();
    Ok(index)
}

pub(crate) fn unwritable(entry: &Entry, source: io::Error) -> Error {
    Error::System {
        action: format!("store the index of {} in the cache", entry.source().display()),
        source,
    }
}
