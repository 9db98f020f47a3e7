//! The file of a partition: the partition itself, which every run reads, and then the path counts of each part, which
//! only matter when the document has changed. `docs/internals/cache.md` has the layout.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use xcleave_dataguide::{DataGuide, PathLimit};
use xcleave_partitioner::{Document, Partition, PathCounts, ReadAs, StoredSource};
use xcleave_xml::input::RestartPoints;
use xcleave_xml::storage::Blob;
use xcleave_xml::wire::{put, put_bytes, take, take_bytes};

use crate::{FileFormat, StoreEntry, data_guide, restart_points};

pub(crate) const NAME: &str = "partition";
const PARTITION: FileFormat = FileFormat { magic: *b"XCLVPART", version: 1 };
const PATH_COUNTS: FileFormat = FileFormat { magic: *b"XCLVTALY", version: 1 };
/// Path counts up to this size are checked at once, which costs next to nothing.
const CHECKED_AT_ONCE: u64 = 256 << 10;

/// A document with a partition that is known to be of its present content.
#[derive(Clone, Debug)]
pub struct StoredDocument {
    /// The document.
    pub document: Arc<Document>,
    /// Its partition.
    pub partition: Arc<Partition>,
    /// Where that is stored, and where other data about the document belongs.
    pub entry: StoreEntry,
}

impl StoredDocument {
    /// A source of these groups of its parts.
    pub fn source(&self, groups: Vec<Range<usize>>, read_as: ReadAs) -> StoredSource {
        let Self { document, partition, entry } = self.clone();
        StoredSource::new(document, partition, groups, read_as, move || entry.remove(NAME))
            .restarting_at(self.restart_points())
    }

    /// Where decoding can restart, if the document must be decoded and that is stored.
    pub fn restart_points(&self) -> Option<RestartPoints> {
        let entry = self.document.input().can_restart().then(|| self.entry.clone())?;
        // They are recorded with the partition, so that goes too.
        let discard =
            move || [restart_points::NAME, NAME].into_iter().for_each(|name| entry.discard(name));
        restart_points::load(&self.entry, &self.partition, discard)
    }

    /// Whether restart points could be stored for it, and are missing or damaged. This reads all of them.
    pub fn lacks_restart_points(&self) -> bool {
        let is_sound = |points: RestartPoints| {
            (0..points.all().len()).all(|index| points.state(index).is_some())
        };
        self.document.input().can_restart() && !self.restart_points().is_some_and(is_sound)
    }

    /// Its DataGuide, if that is stored and within `limit`.
    pub fn load_data_guide(&self, limit: PathLimit) -> Option<DataGuide> {
        data_guide::load(&self.entry, &self.partition, limit)
    }

    /// Stores its DataGuide.
    pub fn save_data_guide(&self, guide: &DataGuide) {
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
    pub entry: StoreEntry,
    /// It stays as it is when another process replaces it.
    file: Blob,
    path_counts_offset: u64,
}

impl PartitionFile {
    /// A damaged one is discarded.
    pub fn load(entry: &StoreEntry) -> Option<Self> {
        entry.load(NAME, |file| Self::read(file, entry)).inspect(|_| entry.touch())
    }

    fn read(file: Blob, entry: &StoreEntry) -> Option<Self> {
        let encoded = PARTITION.read_at(&file, 0)?;
        let (input, offset) = (&mut &encoded[..], (encoded.len() + FileFormat::OVERHEAD) as u64);
        let (partition, length) = (Arc::new(Partition::take(input)?), take(input)?);
        let is_sound = file.length().ok()?.checked_sub(offset + FileFormat::OVERHEAD as u64)?
            == length
            && (length > CHECKED_AT_ONCE || PATH_COUNTS.read_at(&file, offset).is_some());
        is_sound.then(|| Self { partition, entry: entry.clone(), file, path_counts_offset: offset })
    }

    /// If they are damaged, the file is discarded.
    pub fn path_counts(&self) -> Option<PathCounts> {
        let split = |bytes: Vec<u8>| {
            let input = &mut &bytes[..];
            self.partition.parts().map(|_| take_bytes(input).map(Vec::from)).collect()
        };
        let path_counts = PATH_COUNTS.read_at(&self.file, self.path_counts_offset).and_then(split);
        if path_counts.is_none() {
            self.entry.discard(NAME);
        }
        path_counts
    }

    pub fn save(
        entry: &StoreEntry,
        partition: &Partition,
        path_counts: &PathCounts,
    ) -> io::Result<()> {
        let (mut encoded, mut all) = (Vec::new(), Vec::new());
        path_counts.iter().for_each(|part| put_bytes(&mut all, part));
        partition.put(&mut encoded);
        put(&mut encoded, all.len() as u64);
        let mut file = entry.create(NAME)?;
        file.write_all(&PARTITION.seal(&encoded))?;
        file.write_all(&PATH_COUNTS.seal(&all))?;
        file.commit()
    }
}
