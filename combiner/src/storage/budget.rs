//! The memory that the operators of a run share.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// A number of bytes. Operators spill when it is used up. Clones draw on the same bytes.
#[derive(Clone, Debug)]
pub struct Budget(Arc<BudgetUsage>);

#[derive(Debug, Default)]
struct BudgetUsage {
    limit: usize,
    used: AtomicUsize,
    /// The share of `used` that is [`ReservationKind::Pinned`].
    pinned: AtomicUsize,
    peak: AtomicUsize,
}

/// Whether memory comes back when the budget runs short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReservationKind {
    /// The holder keeps asking for more, and spills when it is refused.
    Spillable,
    /// The holder may keep it to the end. Half the budget at most goes this way.
    Pinned,
}

impl Budget {
    /// A budget of `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self(Arc::new(BudgetUsage { limit, ..BudgetUsage::default() }))
    }

    /// The size of the budget.
    pub fn limit(&self) -> usize {
        self.0.limit
    }

    /// The bytes in use.
    pub fn used(&self) -> usize {
        self.0.used.load(Relaxed)
    }

    /// The most bytes that were in use at once.
    pub fn peak(&self) -> usize {
        self.0.peak.load(Relaxed)
    }

    /// The bytes to read or write at a time.
    pub(crate) fn buffer_size(&self) -> usize {
        (self.limit() / 64).clamp(32, 256 << 10)
    }

    pub(crate) fn reserve(&self, kind: ReservationKind) -> MemoryReservation {
        MemoryReservation { usage: Arc::clone(&self.0), kind, bytes: 0 }
    }
}

/// The share of a [`Budget`] that one structure holds, until it is dropped.
#[derive(Debug)]
pub(crate) struct MemoryReservation {
    usage: Arc<BudgetUsage>,
    kind: ReservationKind,
    bytes: usize,
}

impl MemoryReservation {
    /// Holds `bytes`, whether or not the budget has them.
    pub fn set(&mut self, bytes: usize) {
        // Wrapping makes one addition serve for both directions.
        let change = bytes.wrapping_sub(self.bytes);
        if change != 0 {
            let used = self.usage.used.fetch_add(change, Relaxed).wrapping_add(change);
            self.usage.peak.fetch_max(used, Relaxed);
            if self.kind == ReservationKind::Pinned {
                self.usage.pinned.fetch_add(change, Relaxed);
            }
            self.bytes = bytes;
        }
    }

    /// Holds `bytes` if the budget has them. A small share is never refused, so that an operator
    /// that starts late does not spill row by row.
    pub fn try_set(&mut self, bytes: usize) -> bool {
        let BudgetUsage { limit, used, pinned, .. } = &*self.usage;
        let total =
            |counter: &AtomicUsize| counter.load(Relaxed).saturating_add(bytes) - self.bytes;
        let granted = bytes <= self.bytes
            || match self.kind {
                ReservationKind::Spillable => bytes <= limit / 16 || total(used) <= *limit,
                ReservationKind::Pinned => {
                    bytes <= limit / 64 || (total(used) <= *limit && total(pinned) <= limit / 2)
                }
            };
        if granted {
            self.set(bytes);
        }
        granted
    }
}

impl Drop for MemoryReservation {
    fn drop(&mut self) {
        self.set(0);
    }
}
