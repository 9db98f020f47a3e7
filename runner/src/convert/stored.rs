//! Takes the DataGuide of a file from the store, and leaves it there.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_dataguide::Guide;
use xcleave_partitioner::{Collection, Document};

use crate::Settings;

/// The stored DataGuide, if the collection is one file that has not changed since.
pub fn load(collection: &Arc<Collection>, settings: &Settings) -> Option<Guide> {
    // Opening a pipe would use it up.
    let is_one_file =
        collection.is_single() && collection.kept_inputs().all(|input| input.blob().is_some());
    let store = settings.consultation().filter(|_| is_one_file)?;
    let (document, _) = collection.opener(0)?.open().ok()??;
    let partition = store.present(&document)?;
    let guide = partition.load_summary()?;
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
    if let Some(partition) = settings.consultation().and_then(|store| store.present(document)) {
        partition.save_summary(guide);
    }
}
