//! Keeps the DataGuide of a file beside its partition.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_dataguide::Guide;
use xcleave_partitioner::{Collection, Document, Format, Partition};

use crate::Settings;

const NAME: &str = "dataguide";
const FORMAT: Format = Format { magic: *b"XCLGUIDE", version: 1 };

/// The stored DataGuide, if the collection is one file that has not changed since.
pub fn load(collection: &Arc<Collection>, settings: &Settings) -> Option<Guide> {
    // Opening a pipe would use it up.
    let is_one_file =
        collection.is_single() && collection.kept_inputs().all(|input| input.blob().is_some());
    let store = settings.consultation().filter(|_| is_one_file)?;
    let (document, _) = collection.opener(0)?.open().ok()??;
    let partition = store.present(&document)?;
    let stored = partition.entry().read(NAME, FORMAT)?;
    let guide = Guide::from_bytes(stored.strip_prefix(&content_key(&partition))?)?;
    let monitor = &settings.monitor;
    monitor.parts_skipped.fetch_add(partition.len() as u64, Relaxed);
    monitor.partition_reused.store(true, Relaxed);
    _ = monitor
        .bytes_expected
        .fetch_update(Relaxed, Relaxed, |bytes| bytes.checked_sub(document.length()?));
    Some(guide)
}

/// Stores the DataGuide of a document that has just been read, if that left a partition.
pub fn save(guide: &Guide, document: &Document, settings: &Settings) {
    let Some(partition) = settings.consultation().and_then(|store| store.present(document)) else {
        return;
    };
    let mut stored = content_key(&partition).to_vec();
    guide.put(&mut stored);
    if let Err(error) = partition.entry().write(NAME, FORMAT, &stored) {
        partition.entry().note_failure(&error);
    }
}

/// The entry outlives edits of the file, and this does not.
fn content_key(partition: &Partition) -> [u8; blake3::OUT_LEN] {
    let mut hasher = blake3::Hasher::new();
    partition.parts().for_each(|part| _ = hasher.update(&part.key().0.to_le_bytes()));
    hasher.finalize().into()
}
