//! Takes the DataGuide of a file from the store, and leaves it there.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_dataguide::Guide;
use xcleave_partitioner::{Collection, Document};

use crate::Settings;
use crate::reuse::documents;

/// The DataGuide of the collection, if that of each document is stored and none has changed since.
pub fn load(collection: &Arc<Collection>, settings: &Settings) -> Option<Guide> {
    // Opening a pipe would use it up.
    let store = settings
        .consultation()
        .filter(|_| collection.kept_inputs().all(|input| input.blob().is_some()))?;
    let (mut guide, mut parts, mut length) = (Guide::default(), 0, 0);
    for document in documents(collection) {
        let document = document.ok()?;
        let partition = store.present(&document)?;
        guide.append(&partition.load_summary()?);
        parts += partition.len() as u64;
        length += document.length().unwrap_or(0);
    }
    let monitor = &settings.monitor;
    monitor.parts_skipped.fetch_add(parts, Relaxed);
    monitor.partition_reused.fetch_or(parts > 0, Relaxed);
    _ = monitor.bytes_expected.fetch_update(Relaxed, Relaxed, |bytes| bytes.checked_sub(length));
    Some(guide)
}

/// Stores the DataGuide of a document that has just been read, if that left a partition.
pub fn save(guide: &Guide, document: &Document, settings: &Settings) {
    if let Some(partition) = settings.consultation().and_then(|store| store.present(document)) {
        partition.save_summary(guide);
    }
}
