//! How a run may use the machine, and how it reads its inputs.

use std::num::NonZeroUsize;
use std::sync::{Arc, OnceLock};

use xcleave_combiner::SpillFolder;
use xcleave_partitioner::{ChunkPool, Consultation, Reading, Split, Store};
use xcleave_xml::input::InputOptions;

use crate::Monitor;
use crate::cluster::{Cluster, Share};

/// The settings of one run.
#[derive(Clone)]
pub struct Settings {
    /// How many threads work, the caller's among them.
    pub jobs: NonZeroUsize,
    /// The bytes after which the next cut is looked for.
    pub part_size: u64,
    /// Whether the user has asked for that size, so that a stored partition with another is cut again.
    pub insists_on_part_size: bool,
    /// The cache, if one is used.
    pub store: Option<Arc<Store>>,
    /// The budget, in bytes.
    pub memory: u64,
    /// The encoding, the DTD and repairs.
    pub reading: InputOptions,
    /// Whether an input may hold several documents.
    pub multi_doc: bool,
    /// Where what exceeds the budget goes.
    pub spill: Arc<SpillFolder>,
    /// Where progress and notes go.
    pub monitor: Arc<Monitor>,
    /// What the job shares with others.
    pub sharing: crate::Sharing,
    /// The other machines that take the passes, where they can.
    pub cluster: Option<Arc<Cluster>>,
    /// All that passes read, where this is one task of a larger run.
    pub share: Option<Arc<Share>>,
    /// Started when a pass first has work for a second thread.
    pub threads: Arc<OnceLock<Option<rayon::ThreadPool>>>,
}

impl Settings {
    /// A chunk of this size and its tape stay in a core's own cache from reading to evaluation.
    pub const PART_SIZE: u64 = 256 << 10;

    /// Turns to a version of the input that exists only within this run, to which nothing kept applies.
    pub(crate) fn forget_input(&mut self) {
        (self.store, self.sharing.memo) = (None, None);
    }

    /// Does without the cluster, if there is one, and tells the user why.
    pub fn stay_local(&mut self, reason: &str) {
        if self.cluster.take().is_some() {
            self.monitor.note_local(reason);
        }
    }

    /// Where a pass gets its chunks.
    pub(crate) fn chunks(&self) -> ChunkPool {
        self.sharing.chunks.clone().unwrap_or_else(|| ChunkPool::new(self.part_size))
    }

    pub(crate) fn reading(&self) -> Reading {
        Reading {
            input: self.reading.clone(),
            split: if self.multi_doc { Split::ManyDocuments } else { Split::OneDocument },
        }
    }

    /// How the files are read that a query names itself.
    pub(crate) fn reading_by_uri(&self) -> Reading {
        let input =
            InputOptions { members: self.reading.members.without_globs(), ..self.reading.clone() };
        Reading { input, split: Split::OneDocument }
    }

    pub(crate) fn consultation(&self) -> Option<Consultation<'_>> {
        let Self { part_size, insists_on_part_size, memory, .. } = *self;
        let (store, jobs) = (self.store.as_ref()?, self.jobs.get());
        Some(Consultation {
            store,
            part_size,
            insists_on_part_size,
            jobs,
            memory,
            bytes_read: &self.monitor.bytes_read,
        })
    }

    /// The worker threads; none if the system refuses them, and then the caller's thread does it all.
    pub(crate) fn pool(&self) -> Option<&rayon::ThreadPool> {
        let builder = || {
            rayon::ThreadPoolBuilder::new()
                .num_threads(self.jobs.get())
                .stack_size(8 << 20)
                .thread_name(|index| format!("worker-{index}"))
        };
        self.threads.get_or_init(|| builder().build().ok()).as_ref()
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            jobs: std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN),
            part_size: Self::PART_SIZE,
            insists_on_part_size: false,
            store: None,
            memory: 2 << 30,
            reading: InputOptions::default(),
            multi_doc: false,
            spill: Arc::new(SpillFolder::new(None)),
            monitor: Arc::default(),
            sharing: crate::Sharing::default(),
            cluster: None,
            share: None,
            threads: Arc::default(),
        }
    }
}
