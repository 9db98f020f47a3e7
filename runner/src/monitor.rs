//! What a run tells about itself, while it goes and when it is over.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use xcleave_static_analyzer::Strategy;
use xcleave_store::StoredDocument;
use xcleave_store::packed::PackingStats;
use xcleave_xml::{DocumentId, lock};

/// Counters that another thread may read at any time.
#[derive(Debug, Default)]
pub struct Monitor {
    pub(crate) bytes_read: AtomicU64,
    /// Zero if it is not known.
    pub(crate) bytes_expected: AtomicU64,
    pub(crate) passes: AtomicU64,
    pub(crate) parts_evaluated: AtomicU64,
    pub(crate) parts_skipped: AtomicU64,
    parts_on_columns: AtomicU64,
    pub(crate) packing: Arc<PackingStats>,
    pub(crate) indexing: Mutex<IndexStats>,
    pub(crate) partition_reused: AtomicBool,
    /// The documents whose partition this run has made itself.
    pub(crate) recorded: Mutex<BTreeSet<DocumentId>>,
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

/// What a run has done with indexes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct IndexStats {
    /// That of the index that was searched or built.
    pub strategy: Option<xcleave_index::IndexStrategy>,
    /// The parts, and small files, that nothing but the index has ruled out.
    pub parts_skipped: u64,
    /// Their size.
    pub bytes_saved: u64,
    /// The bytes of the index that were read.
    pub bytes_read: u64,
    /// The records that twig joins have found.
    pub records: u64,
    /// The parts, and small files, that the run has indexed.
    pub parts_indexed: u64,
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

    /// Says that the run will go through at least so many bytes.
    pub fn expect_bytes(&self, bytes: u64) {
        self.bytes_expected.fetch_max(bytes, Relaxed);
    }

    /// Counts bytes that were gone through.
    pub fn count_bytes(&self, bytes: u64) {
        self.bytes_read.fetch_add(bytes, Relaxed);
    }

    /// Counts a reading of an input.
    pub fn count_pass(&self) {
        self.passes.fetch_add(1, Relaxed);
    }

    /// Counts parts that were evaluated and parts that were skipped, and whether a partition was reused for that.
    pub fn count_parts(&self, evaluated: u64, skipped: u64, is_reused: bool) {
        self.parts_evaluated.fetch_add(evaluated, Relaxed);
        self.parts_skipped.fetch_add(skipped, Relaxed);
        self.partition_reused.fetch_or(is_reused, Relaxed);
    }

    /// How often a scan has evaluated a part on columns.
    pub fn parts_on_columns(&self) -> u64 {
        self.parts_on_columns.load(Relaxed)
    }

    pub(crate) fn count_part_on_columns(&self) {
        self.parts_on_columns.fetch_add(1, Relaxed);
    }

    /// Counts the parts of a stored partition that lie outside `groups`.
    pub(crate) fn count_skipped(&self, stored: &StoredDocument, groups: &[Range<usize>]) {
        let length = |parts: &Range<usize>| {
            let bytes = stored.partition.range(parts.clone());
            bytes.end - bytes.start
        };
        let all = 0..stored.partition.len();
        self.expect_less(length(&all) - groups.iter().map(length).sum::<u64>());
        let skipped = all.len() - groups.iter().map(Range::len).sum::<usize>();
        self.count_parts(0, skipped as u64, !lock(&self.recorded).contains(&stored.document.id()));
    }

    /// Takes bytes that will not be read off those that are expected.
    pub(crate) fn expect_less(&self, unread: u64) {
        self.bytes_expected.update(Relaxed, Relaxed, |expected| expected.saturating_sub(unread));
    }

    /// What the user should be told beside the result.
    pub fn notes(&self) -> Vec<String> {
        lock(&self.notes).clone()
    }

    /// Adds a note, unless it is there already.
    pub fn note(&self, note: String) {
        let mut notes = lock(&self.notes);
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
}
