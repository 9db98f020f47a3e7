//! How a run may use the machine, and how it reads its inputs.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_combiner::SpillFolder;
use xcleave_partitioner::{ChunkPool, Collection, DocumentsPerInput, ReadOptions};
use xcleave_static_analyzer::Strategy;
use xcleave_store::{PartitionLookup, Store, StoreEntry};
use xcleave_xml::input::InputOptions;
use xcleave_xml::{ThreadPool, lock};

use crate::{Monitor, Stats};

/// The settings of one run.
#[derive(Clone)]
pub struct Settings {
    /// The bytes after which the next cut is looked for.
    pub part_size: u64,
    /// Whether the user has asked for that size, so that a stored partition with another is cut again.
    pub insists_on_part_size: bool,
    /// The cache, if one is used.
    pub store: Option<Arc<Store>>,
    /// The budget, in bytes.
    pub memory: u64,
    /// The encoding, the DTD, repairs, and the [threads](Self::threads).
    pub reading: InputOptions,
    /// Whether an input may hold several documents.
    pub multi_doc: bool,
    /// Whether processes with other budgets must make the same plan.
    pub is_on_cluster: bool,
    /// Where what exceeds the budget goes.
    pub spill: Arc<SpillFolder>,
    /// Where progress and notes go.
    pub monitor: Arc<Monitor>,
    /// Present if several passes hand chunks to each other, and so must draw on one pool.
    pub chunks: Option<ChunkPool>,
}

impl Settings {
    /// A chunk of this size and its tape stay in a core's own cache from reading to evaluation.
    pub const PART_SIZE: u64 = 256 << 10;

    /// The same with a new pool, in which so many threads work.
    pub fn with_jobs(mut self, jobs: NonZeroUsize) -> Self {
        self.reading.threads = ThreadPool::new(jobs);
        self
    }

    /// The one pool on which all work of the run is done.
    pub fn threads(&self) -> &ThreadPool {
        &self.reading.threads
    }

    /// The same for work that is not to show in the figures and the notes of the run.
    pub fn uncounted(&self) -> Self {
        Self { monitor: Arc::default(), ..self.clone() }
    }

    /// Where a pass gets its chunks.
    pub fn chunks(&self) -> ChunkPool {
        self.chunks.clone().unwrap_or_else(|| ChunkPool::new(self.part_size))
    }

    pub(crate) fn reading(&self) -> ReadOptions {
        ReadOptions {
            input: self.reading.clone(),
            split: if self.multi_doc {
                DocumentsPerInput::ManyDocuments
            } else {
                DocumentsPerInput::OneDocument
            },
        }
    }

    /// How the files are read that a query names itself.
    pub(crate) fn reading_by_uri(&self) -> ReadOptions {
        let input =
            InputOptions { members: self.reading.members.without_globs(), ..self.reading.clone() };
        ReadOptions { input, split: DocumentsPerInput::OneDocument }
    }

    /// The entry of a file or a folder, if there is a cache.
    pub(crate) fn entry(&self, path: &Path) -> Option<StoreEntry> {
        self.store.as_ref()?.entry(path)
    }

    /// The way to the stored partitions, if there is a cache.
    pub(crate) fn partitions(&self) -> Option<PartitionLookup<'_>> {
        let Self { part_size, insists_on_part_size, .. } = *self;
        Some(PartitionLookup { store: self.store.as_ref()?, part_size, insists_on_part_size })
    }

    /// The same, if the documents of `collection` can be opened before a pass. That would use up a pipe.
    pub(crate) fn partitions_of(&self, collection: &Collection) -> Option<PartitionLookup<'_>> {
        self.partitions().filter(|_| collection.kept_inputs().all(|input| input.blob().is_some()))
    }

    /// The figures so far of a run with these settings.
    pub fn stats(&self, strategy: Strategy) -> Stats {
        let monitor = &self.monitor;
        self.store.iter().flat_map(|store| store.take_notes()).for_each(|note| monitor.note(note));
        let (parts_evaluated, parts_skipped) =
            (monitor.parts_evaluated.load(Relaxed), monitor.parts_skipped.load(Relaxed));
        Stats {
            strategy: if monitor.held_whole.load(Relaxed) { Strategy::Projected } else { strategy },
            passes: monitor.passes.load(Relaxed),
            parts: parts_evaluated + parts_skipped,
            parts_evaluated,
            parts_skipped,
            // A pass that ends early has unpacked parts ahead of those that it used.
            parts_unpacked: monitor.packing.unpacked.load(Relaxed).min(parts_evaluated),
            parts_packed: monitor.packing.packed.load(Relaxed),
            index: *lock(&monitor.indexing),
            partition_reused: monitor.partition_reused.load(Relaxed),
            bytes_read: monitor.bytes_read(),
            bytes_spilled: self.spill.spilled(),
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            part_size: Self::PART_SIZE,
            insists_on_part_size: false,
            store: None,
            memory: 2 << 30,
            reading: InputOptions::default(),
            multi_doc: false,
            is_on_cluster: false,
            spill: Arc::new(SpillFolder::new(None)),
            monitor: Arc::default(),
            chunks: None,
        }
    }
}
