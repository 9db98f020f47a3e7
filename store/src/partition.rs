//! The file of a partition: an outline that every run reads, and then the tallies of each part, which only matter
//! when the document has changed. `docs/internals/cache.md` has the layout.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use xcleave_dataguide::Guide;
use xcleave_partitioner::{Document, Partition, ReadAs, StoredSource, Tallies};
use xcleave_xml::storage::Blob;
use xcleave_xml::wire::{put, put_bytes, take, take_bytes};

use crate::{Entry, Format, data_guide};

pub(crate) const NAME: &str = "partition";
const OUTLINE: Format = Format { magic: *b"XCLVPART", version: 1 };
const TALLIES: Format = Format { magic: *b"XCLVTALY", version: 1 };
/// Tallies up to this size are checked at once, which costs next to nothing.
const CHECKED_AT_ONCE: u64 = 256 << 10;

/// A document with a partition that is known to be of its present content.
#[derive(Clone, Debug)]
pub struct StoredDocument {
    /// The document.
    pub document: Arc<Document>,
    /// Its partition.
    pub partition: Arc<Partition>,
    /// Where that is stored, and where other data about the document belongs.
    pub entry: Entry,
}

impl StoredDocument {
    /// A source of these groups of its parts.
    pub fn source(&self, groups: Vec<Range<usize>>, read_as: ReadAs) -> StoredSource {
        let Self { document, partition, entry } = self.clone();
        StoredSource::new(document, partition, groups, read_as, move || entry.remove(NAME))
    }

    /// Its DataGuide, if that is stored.
    pub fn load_data_guide(&self) -> Option<Guide> {
        data_guide::load(&self.entry, &self.partition)
    }

    /// Stores its DataGuide.
    pub fn save_data_guide(&self, guide: &Guide) {
        data_guide::save(&self.entry, &self.partition, guide);
    }

    /// Removes the DataGuide of an earlier version.
    pub fn purge_data_guide(&self) {
        data_guide::purge(&self.entry, &self.partition);
    }
}

/// The partition in an entry, whichever version of the document it is of.
pub(crate) struct PartitionFile {
    pub partition: Arc<Partition>,
    pub entry: Entry,
    /// It stays as it is when another process replaces it.
    file: Blob,
    tallies_offset: u64,
}

impl PartitionFile {
    /// A damaged one is discarded.
    pub fn load(entry: &Entry) -> Option<Self> {
        let loaded = Self::read(entry.open(NAME)?, entry);
        match loaded {
            Some(_) => entry.touch(),
            None => entry.discard(NAME),
        }
        loaded
    }

    fn read(file: Blob, entry: &Entry) -> Option<Self> {
        let outline = OUTLINE.read_at(&file, 0)?;
        let (input, offset) = (&mut &outline[..], (outline.len() + Format::OVERHEAD) as u64);
        let (partition, length) = (Arc::new(Partition::take(input)?), take(input)?);
        let is_sound = file.length().ok()?.checked_sub(offset + Format::OVERHEAD as u64)? == length
            && (length > CHECKED_AT_ONCE || TALLIES.read_at(&file, offset).is_some());
        is_sound.then(|| Self { partition, entry: entry.clone(), file, tallies_offset: offset })
    }

    /// If they are damaged, the file is discarded.
    pub fn tallies(&self) -> Option<Tallies> {
        let split = |bytes: Vec<u8>| {
            let input = &mut &bytes[..];
            self.partition.parts().map(|_| take_bytes(input).map(Vec::from)).collect()
        };
        let tallies = TALLIES.read_at(&self.file, self.tallies_offset).and_then(split);
        if tallies.is_none() {
            self.entry.discard(NAME);
        }
        tallies
    }

    pub fn save(entry: &Entry, partition: &Partition, tallies: &Tallies) -> io::Result<()> {
        let (mut outline, mut all) = (Vec::new(), Vec::new());
        tallies.iter().for_each(|part| put_bytes(&mut all, part));
        partition.put(&mut outline);
        put(&mut outline, all.len() as u64);
        let mut file = entry.create(NAME)?;
        file.write_all(&OUTLINE.seal(&outline))?;
        file.write_all(&TALLIES.seal(&all))?;
        file.commit()
    }
}
