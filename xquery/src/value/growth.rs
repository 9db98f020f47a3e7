//! Lets another thread see which value a query is building, to name it if memory runs out.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::source::Span;

/// What kind of value is being built.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GrowingValue {
    Sequence,
    Map,
    Array,
    String,
    Node,
    /// The rows of an `order by` or a `group by` that the evaluator does itself.
    Tuples,
    /// The items of one group that the host has collected.
    Group,
}

const VALUES: [GrowingValue; 7] = {
    use GrowingValue::{Array, Group, Map, Node, Sequence, String, Tuples};
    [Sequence, Map, Array, String, Node, Tuples, Group]
};

/// The bits for each end of a span, and for its module. A span that needs more is not shown.
const OFFSET_BITS: u32 = 25;
const MODULE_BITS: u32 = 10;

/// Shows the expression that one thread is building a value for. It is one word, so that to set it costs next to nothing.
#[derive(Debug, Default)]
pub struct GrowthProbe(AtomicU64);

impl GrowthProbe {
    /// What is being built at this moment, and where in the query.
    pub fn current(&self) -> Option<(GrowingValue, Span)> {
        let mut word = self.0.load(Relaxed);
        let [end, start, module] = [OFFSET_BITS, OFFSET_BITS, MODULE_BITS].map(|bits| {
            let field = word & ((1 << bits) - 1);
            word >>= bits;
            field as u32
        });
        Some((*VALUES.get((word as usize).checked_sub(1)?)?, Span { module, start, end }))
    }

    /// Shows `value` while `build` runs.
    #[inline]
    pub(crate) fn showing<T>(
        &self,
        value: GrowingValue,
        span: Span,
        build: impl FnOnce() -> T,
    ) -> T {
        let before = self.0.load(Relaxed);
        if (span.start | span.end) >> OFFSET_BITS == 0 && span.module >> MODULE_BITS == 0 {
            let word = (value as u64 + 1) << MODULE_BITS | u64::from(span.module);
            let word = word << OFFSET_BITS | u64::from(span.start);
            self.0.store(word << OFFSET_BITS | u64::from(span.end), Relaxed);
        }
        let result = build();
        self.0.store(before, Relaxed);
        result
    }
}
