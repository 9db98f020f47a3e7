//! The file that keeps the whole DataGuide of a document, with bytes, types and samples, beside its partition.

use xcleave_dataguide::{DataGuide, PathLimit};
use xcleave_partitioner::Partition;

use crate::entries::StoreEntry;
use crate::format::FileFormat;

const NAME: &str = "dataguide";
const FORMAT: FileFormat = FileFormat { magic: *b"XCLGUIDE", version: 2 };

/// The DataGuide that a run has stored of this very content.
pub fn load(entry: &StoreEntry, partition: &Partition, limit: PathLimit) -> Option<DataGuide> {
    DataGuide::from_bytes(entry.read(NAME, FORMAT)?.strip_prefix(&content_key(partition))?, limit)
}

pub fn save(entry: &StoreEntry, partition: &Partition, guide: &DataGuide) {
    let mut stored = content_key(partition).to_vec();
    guide.put(&mut stored);
    if let Err(error) = entry.write(NAME, FORMAT, &stored) {
        entry.note_failure(&error);
    }
}

/// Removes a stored DataGuide that is of other content, and so has samples of that.
pub fn purge(entry: &StoreEntry, partition: &Partition) {
    if entry.read(NAME, FORMAT).is_some_and(|stored| !stored.starts_with(&content_key(partition))) {
        entry.erase(NAME);
    }
}

/// The entry outlives edits of the file, and this does not.
fn content_key(partition: &Partition) -> [u8; blake3::OUT_LEN] {
    let mut hasher = blake3::Hasher::new();
    partition.parts().for_each(|part| _ = hasher.update(&part.key().0.to_le_bytes()));
    hasher.finalize().into()
}
