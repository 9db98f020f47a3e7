//! Hands out byte ranges to be scanned in any order, and gives their chunks back in document order.
//!
//! A range is scanned before the one before it is done, so where its markup starts is a guess. The guess is right if
//! its chunk starts where the chunk before it ended. If not, the range is scanned again from there.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::chunk_pool::PooledChunk;
use crate::work::TaskResult;
use crate::{Document, Error, RangeStart, ScannedRange, Work, WorkerState};

/// A scanned range, and what else the scan has found out about it.
type ScanResult<T> = Result<(ScannedRange, T), Error>;

type ScanFn<T> = dyn Fn(Range<u64>, RangeStart, &mut WorkerState) -> ScanResult<T> + Send + Sync;

/// A chunk that starts where it must.
pub(super) struct ConfirmedChunk<T> {
    pub chunk: PooledChunk,
    /// The length of the document, if this is its last chunk.
    pub reached_end: Option<u64>,
    pub found: T,
}

pub(super) struct RangeQueue<T> {
    document: Arc<Document>,
    part_size: u64,
    scan: Arc<ScanFn<T>>,
    /// Where the next range starts, unless a chunk has reached past that.
    scheduled_end: u64,
    /// Where the last range must end, if not with the document.
    limit: Option<u64>,
    /// The ranges that are under way, by where they end.
    ranges: BTreeMap<u64, TaskResult<ScanResult<T>>>,
    /// The end of the last range that was given back.
    returned_end: u64,
}

impl<T: Send + 'static> RangeQueue<T> {
    pub fn new(
        document: &Arc<Document>,
        part_size: u64,
        limit: Option<u64>,
        scan: impl Fn(Range<u64>, RangeStart, &mut WorkerState) -> ScanResult<T> + Send + Sync + 'static,
    ) -> Self {
        let (document, scan, ranges) = (Arc::clone(document), Arc::new(scan), BTreeMap::new());
        Self { document, part_size, scan, scheduled_end: 0, limit, ranges, returned_end: 0 }
    }

    /// How many ranges are under way.
    pub fn len(&self) -> usize {
        self.ranges.len()
    }

    /// Whether a chunk that ends at `position` is the last before the limit.
    pub fn is_at_limit(&self, position: u64) -> bool {
        self.limit.is_some_and(|limit| position >= limit)
    }

    /// Whether there is another range. `position` is where the next chunk must start, here and below.
    pub fn has_range(&self, position: u64) -> bool {
        let end = self.limit.or(self.document.length());
        self.ranges.is_empty() || end.is_none_or(|end| self.scheduled_end.max(position) < end)
    }

    /// Hands out the next range.
    pub fn start(&mut self, position: u64, work: &mut Vec<Work>) {
        let start = self.scheduled_end.max(position);
        self.scheduled_end =
            self.document.range_end(start, self.part_size).min(self.limit.unwrap_or(u64::MAX));
        self.schedule(start..self.scheduled_end, position, work);
    }

    /// The chunk that starts at `position`, if it has been scanned.
    pub fn next(
        &mut self,
        position: u64,
        work: &mut Vec<Work>,
    ) -> Option<Result<ConfirmedChunk<T>, Error>> {
        loop {
            // The place of a fault is looked up while its chunk is linked, so a stream keeps that until the next call.
            self.document.release(self.returned_end);
            let first = self.ranges.first_entry()?;
            let (end, scanned) = (*first.key(), first.get().take()?);
            first.remove();
            match scanned {
                _ if end <= position => self.returned_end = end,
                Ok((ScannedRange { chunk: Some(chunk), reached_end }, found))
                    if chunk.start() == position =>
                {
                    self.returned_end = end.min(chunk.end());
                    return Some(Ok(ConfirmedChunk { chunk, reached_end, found }));
                }
                Ok(_) => self.schedule(position..end, position, work),
                Err(error) => return Some(Err(error)),
            }
        }
    }

    fn schedule(&mut self, range: Range<u64>, position: u64, work: &mut Vec<Work>) {
        let start = if range.start == position { RangeStart::Known } else { RangeStart::Guessed };
        let (end, scan) = (range.end, Arc::clone(&self.scan));
        self.ranges.insert(end, TaskResult::of(move |worker| scan(range, start, worker), work));
    }
}
