//! What a run tells about itself, while it goes and when it is over.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use xcleave_partitioner::packed::Counts;
use xcleave_partitioner::{Document, Partition};
use xcleave_static_analyzer::Strategy;
use xcleave_xml::DocumentId;

use crate::reuse::Cuts;
use crate::{IndexStats, Settings, lock};

/// Counters that another thread may read at any time.
#[derive(Debug, Default)]
pub struct Monitor {
    pub(crate) bytes_read: AtomicU64,
    /// Zero if it is not known.
    pub(crate) bytes_expected: AtomicU64,
    pub(crate) passes: AtomicU64,
    pub(crate) parts_evaluated: AtomicU64,
    pub(crate) parts_skipped: AtomicU64,
    pub(crate) packing: Arc<Counts>,
    pub(crate) indexing: Mutex<IndexStats>,
    pub(crate) partition_reused: AtomicBool,
    /// The documents whose partition this run has made itself.
    pub(crate) recorded: Mutex<BTreeSet<DocumentId>>,
    /// Where the first pass of an update has cut each document.
    pub(crate) update_cuts: Mutex<BTreeMap<DocumentId, Cuts>>,
    /// Whether a document turned out to be one indivisible subtree.
    pub(crate) held_whole: AtomicBool,
    notes: Mutex<Vec<String>>,
}

/// The figures of a finished run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stats {
    /// Whether a document had to be held as one tree.
    pub strategy: Strategy,
    /// How often an input was read.
    pub passes: u64,
    /// The parts of all passes.
    pub parts: u64,
    /// Those of them that were read and evaluated.
    pub parts_evaluated: u64,
    /// Those that stored data showed to be of no interest.
    pub parts_skipped: u64,
    /// Those that were built from packed columns.
    pub parts_unpacked: u64,
    /// The parts that the run has packed.
    pub parts_packed: u64,
    /// What was done with content indexes.
    pub index: IndexStats,
    /// Whether a stored partition was used.
    pub partition_reused: bool,
    /// The bytes of XML, as UTF-8, that all passes went through.
    pub bytes_read: u64,
    /// The bytes written to spill files.
    pub bytes_spilled: u64,
}

impl Monitor {
    /// The bytes of XML, as UTF-8, that all passes have gone through.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    /// What [`Self::bytes_read`] will come to, if that is known.
    pub fn bytes_expected(&self) -> Option<u64> {
        Some(self.bytes_expected.load(Relaxed)).filter(|&bytes| bytes > 0)
    }

    /// Counts a pass over a stored partition that evaluates just `groups`.
    pub(crate) fn count_skipped(
        &self,
        document: &Document,
        partition: &Partition,
        groups: &[Range<usize>],
    ) {
        let length = |parts: &Range<usize>| {
            let bytes = partition.range(parts.clone());
            bytes.end - bytes.start
        };
        let unread = length(&(0..partition.len())) - groups.iter().map(length).sum::<u64>();
        self.expect_less(unread);
        self.parts_skipped.fetch_add(
            (partition.len() - groups.iter().map(Range::len).sum::<usize>()) as u64,
            Relaxed,
        );
        self.partition_reused.fetch_or(!lock(&self.recorded).contains(&document.id()), Relaxed);
    }

    /// Takes bytes that will not be read off those that are expected.
    pub(crate) fn expect_less(&self, unread: u64) {
        _ = self
            .bytes_expected
            .fetch_update(Relaxed, Relaxed, |expected| Some(expected.saturating_sub(unread)));
    }

    /// What the user should be told beside the result.
    pub fn notes(&self) -> Vec<String> {
        lock(&self.notes).clone()
    }

    /// Notes why some work is not spread over the cluster.
    pub(crate) fn note_local(&self, reason: &str) {
        self.note(format!("this runs locally, because {reason}"));
    }

    /// Adds a note, unless it is there already.
    pub fn note(&self, note: String) {
        let mut notes = lock(&self.notes);
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
}

impl Stats {
    /// The figures so far of a run with these settings.
    pub fn of(settings: &Settings, strategy: Strategy) -> Self {
        let monitor = &settings.monitor;
        settings
            .store
            .iter()
            .flat_map(|store| store.take_notes())
            .for_each(|note| monitor.note(note));
        let (parts_evaluated, parts_skipped) =
            (monitor.parts_evaluated.load(Relaxed), monitor.parts_skipped.load(Relaxed));
        Self {
            strategy: if monitor.held_whole.load(Relaxed) { Strategy::Projected } else { strategy },
            passes: monitor.passes.load(Relaxed),
            parts: parts_evaluated + parts_skipped,
            parts_evaluated,
            parts_skipped,
            parts_unpacked: monitor.packing.unpacked.load(Relaxed),
            parts_packed: monitor.packing.packed.load(Relaxed),
            index: *lock(&monitor.indexing),
            partition_reused: monitor.partition_reused.load(Relaxed),
            bytes_read: monitor.bytes_read(),
            bytes_spilled: settings.spill.spilled(),
        }
    }
}
