//! The memory that the operators of a run share.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// A number of bytes. Operators spill when it is used up. Clones draw on the same bytes.
#[derive(Clone, Debug)]
pub struct Budget(Arc<Account>);

#[derive(Debug, Default)]
struct Account {
    limit: usize,
    used: AtomicUsize,
    /// The share of `used` that is [`Tenure::Lasting`].
    lasting: AtomicUsize,
    peak: AtomicUsize,
}

/// Whether memory comes back when the budget runs short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tenure {
    /// The holder keeps asking for more, and spills when it is refused.
    Passing,
    /// The holder may keep it to the end. Half the budget at most goes this way.
    Lasting,
}

impl Budget {
    /// A budget of `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self(Arc::new(Account { limit, ..Account::default() }))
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

    pub(crate) fn lease(&self, tenure: Tenure) -> Lease {
        Lease { account: Arc::clone(&self.0), tenure, bytes: 0 }
    }
}

/// The share of a [`Budget`] that one structure holds, until it is dropped.
#[derive(Debug)]
pub(crate) struct Lease {
    account: Arc<Account>,
    tenure: Tenure,
    bytes: usize,
}

impl Lease {
    /// Holds `bytes`, whether or not the budget has them.
    pub fn set(&mut self, bytes: usize) {
        // Wrapping makes one addition serve for both directions.
        let change = bytes.wrapping_sub(self.bytes);
        if change != 0 {
            let used = self.account.used.fetch_add(change, Relaxed).wrapping_add(change);
            self.account.peak.fetch_max(used, Relaxed);
            if self.tenure == Tenure::Lasting {
                self.account.lasting.fetch_add(change, Relaxed);
            }
            self.bytes = bytes;
        }
    }

    /// Holds `bytes` if the budget has them. A small share is never refused, so that an operator
    /// that starts late does not spill row by row.
    pub fn try_set(&mut self, bytes: usize) -> bool {
        let Account { limit, used, lasting, .. } = &*self.account;
        let total =
            |counter: &AtomicUsize| counter.load(Relaxed).saturating_add(bytes) - self.bytes;
        let granted = bytes <= self.bytes
            || match self.tenure {
                Tenure::Passing => bytes <= limit / 16 || total(used) <= *limit,
                Tenure::Lasting => {
                    bytes <= limit / 64 || (total(used) <= *limit && total(lasting) <= limit / 2)
                }
            };
        if granted {
            self.set(bytes);
        }
        granted
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.set(0);
    }
}
