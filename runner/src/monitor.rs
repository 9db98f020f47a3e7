//! What a run tells about itself, while it goes and when it is over.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use xcleave_static_analyzer::Strategy;

use crate::{Settings, lock};

/// Counters that another thread may read at any time.
#[derive(Debug, Default)]
pub struct Monitor {
    pub(crate) bytes_read: AtomicU64,
    /// Zero if it is not known.
    pub(crate) bytes_expected: AtomicU64,
    pub(crate) passes: AtomicU64,
    pub(crate) parts: AtomicU64,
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

impl Stats {
    /// The figures so far of a run with these settings.
    pub fn of(settings: &Settings, strategy: Strategy) -> Self {
        let monitor = &settings.monitor;
        Self {
            strategy: if monitor.held_whole.load(Relaxed) { Strategy::Projected } else { strategy },
            passes: monitor.passes.load(Relaxed),
            parts: monitor.parts.load(Relaxed),
            parts_evaluated: monitor.parts.load(Relaxed),
            parts_skipped: 0,
            partition_reused: false,
            bytes_read: monitor.bytes_read(),
            bytes_spilled: settings.spill.spilled(),
        }
    }
}
