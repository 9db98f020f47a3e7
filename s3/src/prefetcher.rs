//! Guesses from the reads so far, or is told, which ranges of an object to fetch ahead.
//!
//! The way ahead grows with the way behind, so a look-up fetches little more than it reads, and a scan soon has
//! several large requests under way.

use std::collections::VecDeque;
use std::ops::Range;

/// A smaller request would take no less time.
pub const LEAST_REQUEST: u64 = 64 << 10;
/// A larger request would be no more efficient, and would leave fewer to run side by side.
pub const LARGEST_REQUEST: u64 = 8 << 20;
/// The requests that fill the window, where the ranges are long.
const REQUESTS_IN_WINDOW: u64 = 8;
/// The most that are under way, where they are short.
const MOST_REQUESTS: usize = 32;
/// The way ahead at the start of announced ranges.
const FIRST_AHEAD: u64 = 4 << 20;
/// Reads that leave no more than this between them are taken for a scan.
const STRIDE: u64 = 256 << 10;
/// Announced ranges that are no further apart are fetched as one.
const GAP: u64 = 16 << 10;

/// One reader's way through an object.
#[derive(Debug, Default)]
pub struct Prefetcher {
    /// Ascending and apart. Unless they were announced, this is the whole object.
    ranges: Vec<Range<u64>>,
    is_announced: bool,
    /// The furthest end of a read since the last jump, and how much has been passed to get there.
    frontier: u64,
    passed: u64,
    /// The requests that the frontier has not left behind, and the end of the last.
    ahead: VecDeque<Range<u64>>,
    cursor: u64,
}

impl Prefetcher {
    /// A way that is not known, through an object of this length.
    pub fn unknown(length: u64) -> Self {
        let whole = std::iter::once(0..length).collect();
        Self { is_announced: false, ..Self::announced(whole, length) }
    }

    pub fn announced(mut ranges: Vec<Range<u64>>, length: u64) -> Self {
        ranges.iter_mut().for_each(|range| range.end = range.end.min(length));
        ranges.retain(|range| !range.is_empty());
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, last| {
            let is_near = next.start <= last.end + GAP;
            if is_near {
                last.end = last.end.max(next.end);
            }
            is_near
        });
        Self { ranges, is_announced: true, ..Self::default() }
    }

    /// Notes a read, and offers `fetch` the next ranges, up to `window` bytes ahead, until it has no room for one.
    /// Gives the offset up to which it pays to fetch if the read finds its own bytes missing.
    pub fn follow(
        &mut self,
        read: Range<u64>,
        window: u64,
        mut fetch: impl FnMut(Range<u64>) -> bool,
    ) -> u64 {
        let Some(range) = self.range_from(read.start).filter(|range| range.start == read.start)
        else {
            return read.start + LEAST_REQUEST;
        };
        let wanted = self.advance(&read, window).min(window);
        let request =
            (wanted / 4).min(window / REQUESTS_IN_WINDOW).clamp(LEAST_REQUEST, LARGEST_REQUEST);
        while self.ahead.pop_front_if(|range| range.end <= self.frontier).is_some() {}
        self.cursor = self.cursor.max(read.start);
        let mut under_way: u64 = self.ahead.iter().map(|range| range.end - range.start).sum();
        while self.ahead.len() < MOST_REQUESTS
            && let Some(rest) = self.range_from(self.cursor)
        {
            // A read is not cut into requests that are smaller than itself.
            let next = rest.start..rest.end.min((rest.start + request).max(read.end));
            under_way += next.end - next.start;
            if under_way > wanted || !fetch(next.clone()) {
                break;
            }
            self.cursor = next.end;
            self.ahead.push_back(next);
        }
        range.end.min(read.start + request)
    }

    /// Moves the frontier, and gives how many bytes ought to be fetched ahead.
    fn advance(&mut self, read: &Range<u64>, window: u64) -> u64 {
        let before = self.passed;
        // The threads of a scan overtake each other.
        let slack = before.clamp(STRIDE, window.max(STRIDE));
        let goes_on = read.start <= self.frontier + slack && read.end + slack >= self.frontier;
        if self.is_announced {
            self.passed += read.end - read.start;
        } else if goes_on {
            self.passed +=
                read.end.saturating_sub(self.frontier).min(read.end - read.start + STRIDE);
        } else {
            (self.frontier, self.passed, self.cursor) = (read.end, read.end - read.start, read.end);
            self.ahead.clear();
            return 0;
        }
        self.frontier = self.frontier.max(read.end);
        match self.is_announced {
            true => FIRST_AHEAD + 4 * before,
            false if before < STRIDE => 0,
            false => 4 * before,
        }
    }

    /// What is left, from `offset` on, of the first range that ends after it.
    fn range_from(&self, offset: u64) -> Option<Range<u64>> {
        let range = self.ranges.get(self.ranges.partition_point(|range| range.end <= offset))?;
        Some(range.start.max(offset)..range.end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: u64 = 1 << 20;
    const PART: u64 = MIB / 4;
    const LENGTH: u64 = 1024 * MIB;
    const WINDOW: u64 = 64 * MIB;

    /// The ranges that are fetched ahead of these reads, which must never be more than the window.
    fn fetched(
        mut prefetcher: Prefetcher,
        reads: impl IntoIterator<Item = Range<u64>>,
    ) -> Vec<Range<u64>> {
        let (mut fetched, mut frontier) = (Vec::new(), 0);
        for read in reads {
            frontier = read.end.max(frontier);
            prefetcher.follow(read, WINDOW, |range| {
                fetched.push(range);
                true
            });
            let ahead =
                fetched.iter().map(|range| range.end.saturating_sub(range.start.max(frontier)));
            assert!(ahead.sum::<u64>() <= WINDOW);
        }
        fetched
    }

    fn part(index: u64) -> Range<u64> {
        index * PART..(index + 1) * PART
    }

    #[test]
    fn a_scan_is_fetched_once_in_few_requests_though_its_threads_overtake_each_other() {
        let fetched =
            fetched(Prefetcher::unknown(LENGTH), (0..LENGTH / PART).map(|index| part(index ^ 1)));
        assert!(fetched.windows(2).all(|pair| pair[0].end == pair[1].start));
        assert!(fetched[0].start < MIB && fetched[fetched.len() - 1].end == LENGTH);
        assert!(fetched.len() < 200, "{}", fetched.len());
    }

    #[test]
    fn short_reads_close_together_are_a_scan_also_after_a_look_at_the_end() {
        let length = 10 * MIB;
        let columns = (0..100).map(|index| index * 100_000..index * 100_000 + 500);
        let reads = std::iter::once(length - 8..length).chain(columns);
        let fetched = fetched(Prefetcher::unknown(length), reads);
        assert!(fetched[0].start < MIB && fetched[fetched.len() - 1].end == length);
        assert!(fetched.len() < 15, "{}", fetched.len());
    }

    #[test]
    fn nothing_is_fetched_ahead_of_scattered_reads() {
        let reads = [0, 512, 256, 384, 320, 1000, 3].map(|at| at * MIB..at * MIB + 4096);
        assert_eq!(fetched(Prefetcher::unknown(LENGTH), reads), []);
    }

    #[test]
    fn of_announced_ranges_all_and_no_more_is_fetched() {
        let parts: Vec<_> = (0..400).map(|index| part(10 * index)).collect();
        assert_eq!(fetched(Prefetcher::announced(parts.clone(), LENGTH), parts.clone()), parts);
        let at_once = fetched(Prefetcher::announced(parts.clone(), LENGTH), [part(0)]);
        assert_eq!(at_once, parts[..(FIRST_AHEAD / PART) as usize]);
    }
}
