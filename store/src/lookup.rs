//! Decides whether the stored partition of a document is still valid.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::sync::Arc;

use xcleave_partitioner::{
    Document, LONGEST_RANGE, PartitionHeader, Recording, RefreshSource, Stamp, canonical,
};

use crate::partition::{NAME, PartitionFile};
use crate::restart_points::{self, RestartRecording};
use crate::{Store, StoreEntry, StoredDocument};

/// Stored parts that are this many times larger than the run expects might not fit its memory.
const LARGEST_FACTOR: u64 = 16;

/// How a run asks the store for partitions.
#[derive(Clone, Copy, Debug)]
pub struct PartitionLookup<'a> {
    /// The store.
    pub store: &'a Arc<Store>,
    /// The part size of a new partition.
    pub part_size: u64,
    /// Whether a partition of another part size is of no use.
    pub insists_on_part_size: bool,
}

/// What the store has of a document.
pub enum LookupResult {
    /// A partition that is known to be good without reading the document.
    Present(StoredDocument),
    /// At most one of an earlier version.
    Missing(NewPartition),
}

/// A partition that is yet to be recorded.
pub struct NewPartition {
    document: Arc<Document>,
    entry: StoreEntry,
    stamp: Stamp,
    seed: u64,
    part_size: u64,
    /// That of a document that was read the same way, and whose parts may still be there.
    earlier: Option<PartitionFile>,
}

impl PartitionLookup<'_> {
    /// `None` if the document cannot have a partition, as with a pipe.
    ///
    /// `original` names the file of which the document is an edited copy. What is stored of that is reused.
    pub fn find(&self, document: &Arc<Document>, original: Option<&Path>) -> Option<LookupResult> {
        let (entry, stamp) = (self.entry(document)?, document.stamp()?);
        let original = original
            .and_then(|path| self.store.entry(path))
            .filter(|original| original.source() != entry.source());
        original.iter().for_each(|original| entry.inherit(original, &[NAME, restart_points::NAME]));
        let stored = PartitionFile::load(original.as_ref().unwrap_or(&entry));
        // Even of a useless partition the seed stays, which keeps the keys of other stored files valid.
        let seed = stored.as_ref().map(|stored| stored.partition.header().seed);
        let earlier = stored.filter(|stored| self.is_usable(stored, document));
        let header = earlier.as_ref().map(|earlier| earlier.partition.header());
        let is_unchanged = header.is_some_and(|header| header.is_settled && header.stamp == stamp);
        let document = Arc::clone(document);
        Some(match earlier {
            Some(PartitionFile { partition, .. })
                if is_unchanged && original.is_none() && partition.spans(&document) =>
            {
                LookupResult::Present(StoredDocument { document, partition, entry })
            }
            earlier => LookupResult::Missing(NewPartition {
                document,
                entry,
                stamp,
                seed: seed.unwrap_or_else(|| RandomState::new().hash_one(0)),
                part_size: header.map_or(self.part_size(), |header| header.part_size),
                earlier,
            }),
        })
    }

    /// The document with its partition, if that is [present](LookupResult::Present).
    pub fn present(&self, document: &Arc<Document>) -> Option<StoredDocument> {
        let LookupResult::Present(stored) = self.find(document, None)? else { return None };
        stored.partition.record_seen_names(document);
        Some(stored)
    }

    fn entry(&self, document: &Document) -> Option<StoreEntry> {
        let mut source = canonical(document.stored_as()?)?;
        // A member's name is data, and must not lead to the path of another input or member.
        source.extend(document.input().member_name().map(|member| {
            member.replace('%', "%25").replace('!', "%21").replace('\\', "%5C").replace('/', "!")
        }));
        Some(self.store.entry_of(source))
    }

    /// Whether a partition has the right part size, and is of a document that was read the same way.
    fn is_usable(&self, stored: &PartitionFile, document: &Document) -> bool {
        let header = stored.partition.header();
        let fits = match self.insists_on_part_size {
            true => header.part_size == self.part_size(),
            false => header.part_size / LARGEST_FACTOR <= self.part_size,
        };
        if !fits || header.environment != document.environment() {
            return false;
        }
        let is_sound = stored.partition.has_sound_tags(document);
        if !is_sound {
            stored.entry.discard(NAME);
        }
        is_sound
    }

    fn part_size(&self) -> u64 {
        self.part_size.clamp(1, LONGEST_RANGE)
    }
}

impl NewPartition {
    /// One that takes the place of a stored partition. It gets the same parts, so other stored data stays valid.
    pub fn replacing(stored: StoredDocument) -> Self {
        let StoredDocument { document, partition, entry } = stored;
        let PartitionHeader { stamp, seed, part_size, .. } = partition.header();
        Self { document, entry, stamp, seed, part_size, earlier: None }
    }

    /// The entry that it will go to.
    pub fn entry(&self) -> &StoreEntry {
        &self.entry
    }

    /// The part size that it must be cut with.
    pub fn part_size(&self) -> u64 {
        self.part_size
    }

    /// Whether [`refresh`](Self::refresh) may reuse parts of an earlier version. A stream cannot be searched for them.
    pub fn has_earlier_version(&self) -> bool {
        self.earlier.is_some() && !self.document.is_stream()
    }

    /// A recording that stores it, with the restart points, once a source has given all its parts.
    pub fn recording(&self) -> Recording {
        let Self { document, stamp, seed, part_size, .. } = self;
        let header = PartitionHeader {
            stamp: *stamp,
            is_settled: stamp.settle(),
            environment: document.environment(),
            seed: *seed,
            part_size: *part_size,
            start: document.content_start(),
        };
        let entry = self.entry.clone();
        let restarts = RestartRecording::start(document, *part_size);
        Recording::new(document, header, move |partition, path_counts| {
            restarts.iter().for_each(|restarts| restarts.save(&entry, partition));
            if let Err(error) = PartitionFile::save(&entry, partition, path_counts) {
                entry.note_failure(&error);
            }
        })
    }

    /// A source that does nothing but fill `recording`, and scans only what has changed.
    pub fn refresh(&self, recording: &Arc<Recording>) -> RefreshSource {
        let source = RefreshSource::new(Arc::clone(recording));
        let earlier = self.earlier.as_ref().filter(|_| self.has_earlier_version());
        match earlier.and_then(|earlier| Some((&earlier.partition, earlier.path_counts()?))) {
            Some((partition, path_counts)) => source.reusing(Arc::clone(partition), path_counts),
            None => source,
        }
    }

    /// Stores what has been recorded. `None` if that is not all of the document as it is.
    pub fn finish(&self, recording: &Recording) -> Option<StoredDocument> {
        let (document, entry) = (Arc::clone(&self.document), self.entry.clone());
        Some(StoredDocument { partition: recording.finish()?, document, entry })
    }
}
