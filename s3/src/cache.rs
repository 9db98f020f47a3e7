//! The ranges that a run has fetched or is fetching, of all its objects, within one budget.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

use bytes::Bytes;

use crate::error::Result;
use crate::prefetcher::LEAST_REQUEST;

/// The bytes of a range. The first thread that wants them waits for the request, and the others for that thread.
pub type RangeFetch = Arc<LazyLock<Result<Bytes>, Box<dyn FnOnce() -> Result<Bytes> + Send>>>;

/// Tells the open objects of a run apart.
pub type ObjectId = u64;

const LEAST_CAPACITY: u64 = 2 << 20;

#[derive(derive_more::Debug)]
#[debug("RangeCache({held} bytes)")]
pub struct RangeCache {
    /// By object and start. Those of one object do not overlap.
    cache: BTreeMap<(ObjectId, u64), CachedRange>,
    capacity: u64,
    held: u64,
    /// The weight of all cached ranges that have been read from. Ranges expire by it, as the readers move on.
    clock: u64,
    objects: ObjectId,
}

struct CachedRange {
    end: u64,
    fetch: RangeFetch,
    is_read: bool,
    expires: u64,
}

pub fn fetch(wait: impl FnOnce() -> Result<Bytes> + Send + 'static) -> RangeFetch {
    Arc::new(LazyLock::new(Box::new(wait)))
}

/// Even a short cached range counts for something, which bounds their number.
fn weight(range: Range<u64>) -> u64 {
    (range.end - range.start).max(LEAST_REQUEST)
}

impl RangeCache {
    pub fn new() -> Self {
        let capacity = 16 * LEAST_CAPACITY;
        Self { cache: BTreeMap::new(), capacity, held: 0, clock: 0, objects: 0 }
    }

    pub fn capacity(&self) -> u64 {
        self.capacity
    }

    pub fn set_capacity(&mut self, bytes: u64) {
        self.capacity = bytes.max(LEAST_CAPACITY);
    }

    /// How far one reader may fetch ahead.
    pub fn window(&self) -> u64 {
        self.capacity / 2
    }

    pub fn new_object(&mut self) -> ObjectId {
        self.objects += 1;
        self.objects
    }

    /// Has `start` fetch what is missing of `range`, if there is room for it.
    pub fn prefetch(
        &mut self,
        object: ObjectId,
        range: Range<u64>,
        start: impl Fn(Range<u64>) -> RangeFetch,
    ) -> bool {
        if self.held + weight(range.clone()) > self.capacity {
            return false;
        }
        let mut offset = range.start;
        while offset < range.end {
            offset = self.cover(object, offset..range.end, &start).end;
        }
        true
    }

    /// The cached ranges that hold `range`, each with its start. What is missing is fetched whatever the room, as far as
    /// `reach`.
    pub fn read(
        &mut self,
        object: ObjectId,
        range: Range<u64>,
        reach: u64,
        start: impl Fn(Range<u64>) -> RangeFetch,
    ) -> Vec<(u64, RangeFetch)> {
        let (mut offset, mut found, before) = (range.start, Vec::new(), self.clock);
        while offset < range.end {
            let covered = self.cover(object, offset..reach.max(range.end), &start);
            offset = covered.end;
            if let Some(cached) = self.cache.get_mut(&(object, covered.start)) {
                if !std::mem::replace(&mut cached.is_read, true) {
                    self.clock += weight(covered.clone());
                }
                // Other threads may be a little behind.
                cached.expires = self.clock + self.capacity / 4;
                found.push((covered.start, Arc::clone(&cached.fetch)));
            }
        }
        if self.clock > before {
            let expired = self.cache.extract_if(.., |_, cached| cached.expires < self.clock);
            self.held -= expired.map(|((_, start), cached)| weight(start..cached.end)).sum::<u64>();
        }
        found
    }

    /// The cached range that holds the first byte of `range`. A new one goes to its end, or to the next that is there.
    fn cover(
        &mut self,
        object: ObjectId,
        range: Range<u64>,
        start: impl Fn(Range<u64>) -> RangeFetch,
    ) -> Range<u64> {
        let before = self.cache.range((object, 0)..=(object, range.start)).next_back();
        if let Some((&(_, start), cached)) = before.filter(|(_, cached)| cached.end > range.start) {
            return start..cached.end;
        }
        let next = self.cache.range((object, range.start)..(object, range.end)).next();
        let range = range.start..next.map_or(range.end, |(&(_, start), _)| start);
        let (fetch, expires) = (start(range.clone()), self.clock + self.capacity);
        let cached = CachedRange { end: range.end, fetch, is_read: false, expires };
        self.cache.insert((object, range.start), cached);
        self.held += weight(range.clone());
        range
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    const MIB: u64 = 1 << 20;

    #[test]
    fn only_what_is_missing_is_fetched() {
        let (mut cache, asked) = (RangeCache::new(), RefCell::new(Vec::new()));
        let start = |range| {
            asked.borrow_mut().push(range);
            fetch(|| Ok(Bytes::new()))
        };
        assert!(cache.prefetch(1, 10..20, start) && cache.prefetch(2, 0..50, start));
        let found = cache.read(1, 5..25, 40, start);
        assert_eq!(found.iter().map(|(start, _)| *start).collect::<Vec<_>>(), [5, 10, 20]);
        assert_eq!(*asked.borrow(), [10..20, 0..50, 5..10, 20..40]);
    }

    #[test]
    fn what_is_left_behind_or_never_read_makes_room() {
        let (mut cache, start) = (RangeCache::new(), |_| fetch(|| Ok(Bytes::new())));
        let block = |index: u64| index * MIB..(index + 1) * MIB;
        let taken = (0..100).filter(|&index| cache.prefetch(1, block(index), start)).count();
        assert_eq!(taken as u64 * MIB, cache.capacity);
        for index in 0..100 {
            cache.read(2, block(index), 0, start);
            assert!(cache.held <= cache.capacity * 5 / 4 + MIB);
        }
        assert_eq!(cache.held, cache.capacity / 4 + MIB);
    }
}
