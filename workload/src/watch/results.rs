//! What a watch keeps from one run to the next: the result of each scan on each part.
//!
//! A result is filed under a hash of all that it follows from, so none is ever out of date; what a
//! run has not asked for is dropped after it. The parent module decides what goes into that hash.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use xcleave_combiner::{
    Budget, Codec, ExternalRefs, NodeEncoding, RowTable, SpillFolder, Storage, TableBatch,
};
use xcleave_runner::execute::SavedBatches;
use xcleave_store::Store;
use xcleave_xml::{DocumentId, lock};
use xcleave_xquery::Result;

/// The results may take this fraction of the budget before they spill.
const SHARE: u64 = 4;

/// What a result is filed under.
pub(crate) type Key = blake3::Hash;

/// The results of parts, in memory or spilled.
pub struct ResultCache {
    folder: Arc<SpillFolder>,
    store: Arc<Store>,
    state: Mutex<Option<ResultTable>>,
    /// The first of the identifiers that the documents of every run get, and how many there are.
    ids: Mutex<(DocumentId, u64)>,
}

struct ResultTable {
    storage: Storage,
    codec: Codec,
    bodies: RowTable,
    /// The bytes of all bodies, those of dropped results too.
    length: usize,
    entries: HashMap<Key, ResultEntry>,
    /// Whether the codec holds values, which it never lets go, or the spill file has failed.
    needs_reset: bool,
}

struct ResultEntry {
    kept: Arc<SavedBatches>,
    row: u64,
    length: usize,
    is_used: bool,
}

impl ResultCache {
    /// An empty cache that keeps its files in `folder`.
    pub fn new(folder: PathBuf) -> Self {
        Self {
            store: Arc::new(Store::new(folder.join("partitions"), u64::MAX)),
            folder: Arc::new(SpillFolder::new(Some(folder))),
            state: Mutex::default(),
            ids: Mutex::default(),
        }
    }

    /// For the partitions that have no place in the user's cache.
    pub(crate) fn store(&self) -> Arc<Store> {
        Arc::clone(&self.store)
    }

    /// Drops what has not been used since the last call, which should follow a successful run.
    pub fn sweep(&self) {
        let mut state = lock(&self.state);
        // The results only save time, so a failure to move them is a reason to forget them.
        *state = state.take().and_then(|state| state.swept().ok());
    }

    /// Begins a run, and gives the codec that its jobs must use.
    pub(crate) fn codec(&self, memory: u64) -> Codec {
        let new = || {
            let codec = Codec::new(NodeEncoding::Copied);
            let budget = Budget::new((memory / SHARE) as _);
            let storage = Storage::new(Arc::clone(&self.folder), budget, codec.clone());
            let (bodies, entries) = (RowTable::new(&storage), HashMap::new());
            ResultTable { storage, codec, bodies, length: 0, entries, needs_reset: false }
        };
        let mut state = lock(&self.state);
        state.take_if(|state| state.needs_reset);
        state.get_or_insert_with(new).codec.clone()
    }

    /// The same `count` identifiers as in the runs before, so that the nodes kept from those are nodes of this one.
    pub(crate) fn ids(&self, count: u64) -> DocumentId {
        let mut ids = lock(&self.ids);
        if ids.1 < count {
            *ids = (DocumentId::fresh_run(2 * count), 2 * count);
        }
        ids.0
    }

    /// What is filed under `key`, which from here on counts as used.
    pub(crate) fn find(&self, key: &Key) -> Option<Arc<SavedBatches>> {
        let mut state = lock(&self.state);
        let entry = state.as_mut()?.entries.get_mut(key)?;
        entry.is_used = true;
        Some(Arc::clone(&entry.kept))
    }

    /// Has `read` make something of a result and its bytes.
    pub(crate) fn read<T>(
        &self,
        key: &Key,
        read: impl FnOnce(&SavedBatches, &[u8]) -> Option<T>,
    ) -> Result<Option<T>> {
        let state = lock(&self.state);
        let Some(state) = state.as_ref() else { return Ok(None) };
        let Some(entry) = state.entries.get(key) else { return Ok(None) };
        state.bodies.with_bytes(entry.row, |bytes| Ok(read(&entry.kept, bytes)))
    }

    /// Files a result, unless it refers to values of its own run.
    pub(crate) fn insert(&self, key: Key, kept: SavedBatches, bytes: &[u8]) -> Result<()> {
        let mut state = lock(&self.state);
        let Some(state) = state.as_mut() else { return Ok(()) };
        if kept.external_refs() == ExternalRefs::Codec {
            state.needs_reset = true;
            return Ok(());
        }
        let row = append(&mut state.bodies, &state.storage, bytes)
            .inspect_err(|_| state.needs_reset = true)?;
        state.length += bytes.len();
        let entry = ResultEntry { kept: Arc::new(kept), row, length: bytes.len(), is_used: true };
        state.entries.insert(key, entry);
        Ok(())
    }

    /// Has the next run start afresh.
    pub(crate) fn reset_next_run(&self) {
        lock(&self.state).iter_mut().for_each(|state| state.needs_reset = true);
    }
}

impl ResultTable {
    fn swept(mut self) -> Result<Self> {
        self.entries.retain(|_, entry| std::mem::take(&mut entry.is_used));
        let live = self.entries.values().map(|entry| entry.length).sum();
        if self.length > 2 * live {
            let mut bodies = RowTable::new(&self.storage);
            for entry in self.entries.values_mut() {
                let copy = |bytes: &[u8]| append(&mut bodies, &self.storage, bytes);
                entry.row = self.bodies.with_bytes(entry.row, copy)?;
            }
            (self.bodies, self.length) = (bodies, live);
        }
        Ok(self)
    }
}

fn append(table: &mut RowTable, storage: &Storage, bytes: &[u8]) -> Result<u64> {
    let mut batch = TableBatch::new(storage);
    batch.push_with(|row| row.bytes().extend_from_slice(bytes));
    table.absorb(batch).map(|()| table.len() - 1)
}
