//! Records the partition of a document without building any part, and scans only what has changed since an earlier
//! partition.
//!
//! It alternates between two states. It *compares* the parts of the earlier partition with the document by their
//! hashes, until one differs. From there it *scans*, until it finds an earlier part again.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::scan::Chain;

use super::earlier::{EarlierPartition, PartMatch};
use super::range_queue::{ConfirmedChunk, RangeQueue};
use crate::cutter::{AfterChunk, Cutter};
use crate::partition::Cut;
use crate::record::Recorder;
use crate::work::TaskResult;
use crate::{Document, Error, PartSource, Partition, PathCounts, Recording, Work, lock};

/// After this many parts were found under other ancestors, an outer tag has changed, and none is good.
const MOST_ANCESTOR_MISMATCHES: usize = 16;

/// Gives no parts. Once its pass is over, the recording can be [finished](Recording::finish).
pub struct RefreshSource {
    recording: Arc<Recording>,
    earlier: Option<Arc<EarlierPartition>>,
    cutter: Cutter,
    state: RefreshState,
    ancestor_mismatches: usize,
    /// How many more bytes it may scan before it gives up.
    scan_budget: u64,
}

enum RefreshState {
    Comparing(PartComparison),
    /// A change is often short, so at most `width` ranges are under way, which doubles with each chunk.
    Scanning {
        ranges: RangeQueue<Option<PartMatch>>,
        width: usize,
    },
    Over,
}

/// Finds how many earlier parts in a row are unchanged.
struct PartComparison {
    first: PartMatch,
    /// The index after the parts that are known to be unchanged.
    end: usize,
    /// Whether each part from `end` on is unchanged.
    results: VecDeque<TaskResult<bool>>,
}

impl RefreshSource {
    /// Scans all of the recording's document.
    pub fn new(recording: Arc<Recording>) -> Self {
        let (document, part_size) = (Arc::clone(&recording.document), recording.header.part_size);
        let mut cutter = Cutter::new(document, Arc::default(), part_size);
        cutter.recorder = Some(Recorder::new(Arc::clone(&recording), 0, Vec::new()));
        let mut source = Self {
            recording,
            earlier: None,
            cutter,
            state: RefreshState::Over,
            ancestor_mismatches: 0,
            scan_budget: u64::MAX,
        };
        source.scan(source.at_position(0));
        source
    }

    /// Reuses the parts of `earlier` that are still there. The document must not be a stream.
    pub fn reusing(mut self, earlier: Arc<Partition>, path_counts: PathCounts) -> Self {
        for step in earlier.paths.all().iter().map(|path| &path.step) {
            lock(&self.recording.table).enter(step.parent, step.kind, step.name.clone());
        }
        let document = Arc::clone(&self.cutter.document);
        self.earlier = Some(Arc::new(EarlierPartition::new(earlier, path_counts, document)));
        self.compare(self.at_position(0));
        self
    }

    /// Leaves the recording incomplete if more than so many bytes need scanning.
    pub fn scanning_at_most(self, bytes: u64) -> Self {
        Self { scan_budget: bytes, ..self }
    }

    fn at_position(&self, index: usize) -> PartMatch {
        PartMatch { offset: self.cutter.position, index }
    }

    /// Starts to compare from the earlier part that may lie at the cutter's position, if it has the right ancestors.
    fn compare(&mut self, first: PartMatch) {
        let open = self.cutter.open().iter().map(|element| &element.tag);
        let ancestors = |earlier: &Arc<EarlierPartition>| {
            open.eq(earlier.partition.part(first.index).ancestors().iter().map(|open| &open.tag))
        };
        if self.earlier.as_ref().is_some_and(ancestors) {
            let results = VecDeque::new();
            self.state =
                RefreshState::Comparing(PartComparison { first, end: first.index, results });
        } else {
            self.ancestor_mismatches += 1;
            self.scan(first);
        }
    }

    /// Starts to scan, and to look for an earlier part after `last`. Each chunk ends before the first that it has.
    fn scan(&mut self, last: PartMatch) {
        let document = Arc::clone(&self.cutter.document);
        let earlier =
            self.earlier.clone().filter(|_| self.ancestor_mismatches < MOST_ANCESTOR_MISMATCHES);
        let scan = move |range: Range<u64>, start, worker: &mut _| {
            let scanned = document.scan(range.clone(), start, worker)?;
            let Some((earlier, chunk)) = earlier.as_ref().zip(scanned.chunk.as_ref()) else {
                return Ok((scanned, None));
            };
            match earlier.find_in(chunk, last, worker) {
                Some(found) if found.offset > chunk.start() => {
                    Ok((document.scan(range.start..found.offset, start, worker)?, Some(found)))
                }
                found => Ok((scanned, found)),
            }
        };
        let ranges = RangeQueue::new(&self.cutter.document, self.cutter.part_size, None, scan);
        self.state = RefreshState::Scanning { ranges, width: 1 };
    }

    /// Reuses the unchanged parts from `first` up to the index `end`. Tells whether the document ends with them.
    fn reuse_parts(&mut self, first: PartMatch, mut end: usize) -> Option<bool> {
        let (earlier, document) = (self.earlier.as_ref()?, &self.recording.document);
        let (old, rest) = (&earlier.partition, earlier.partition.range(first.index..end));
        let is_over =
            end == old.len() && Some(first.offset + rest.end - rest.start) == document.length();
        // What is allowed outside the root element depends on whether that has been seen. So the reused parts must end
        // inside the root, or at the end of the document.
        while !is_over && end > first.index && old.cuts[end].open.is_empty() {
            end -= 1;
        }
        (end > first.index).then_some(())?;
        let mut at = Cut { offset: first.offset, open: self.cutter.open().into() };
        for index in first.index..end {
            let part = (old.entries[index].clone(), earlier.path_counts[index].clone());
            lock(&self.recording.recorded).parts.insert(at.offset, part);
            at = at.after(&old.entries[index])?;
        }
        self.recording.has_reused_parts.get_or_init(|| ());
        self.cutter.jump_to(at.offset, Chain::inside(Arc::clone(&document.dtd), &at.open));
        let recorder = self.cutter.recorder.as_ref();
        self.cutter.recorder = recorder.map(|own| own.after(end - first.index, at.open.to_vec()));
        self.ancestor_mismatches = 0;
        self.scan(self.at_position(end));
        Some(is_over)
    }

    /// Links a chunk as far as the earlier part that was found in it. Gives the outcome if nothing is to follow.
    fn link(
        &mut self,
        ConfirmedChunk { chunk, reached_end, found }: ConfirmedChunk<Option<PartMatch>>,
        work: &mut Vec<Work>,
    ) -> Option<Result<(), Error>> {
        let is_found_at = |offset| found.is_some_and(|found| found.offset == offset);
        if !is_found_at(chunk.start()) {
            let length = chunk.end() - chunk.start();
            let is_last = is_found_at(chunk.end()) || reached_end.is_some();
            let after = if is_last { AfterChunk::Stop } else { AfterChunk::Continue };
            if let Some(outcome) = self.cutter.link(chunk, reached_end, after, work) {
                return Some(outcome.map(|()| self.cutter.end_recorded_part(work)));
            }
            match self.scan_budget.checked_sub(length) {
                Some(left) => self.scan_budget = left,
                None => return Some(Ok(())),
            }
        }
        // What was found may lie in a comment, which the scan has then passed, or outside the root.
        if is_found_at(self.cutter.position) && !self.cutter.open().is_empty() {
            self.cutter.end_recorded_part(work);
            self.compare(found?);
        } else {
            self.scan(found?);
        }
        None
    }

    /// Uses the results that are there. Gives the outcome if nothing is to follow.
    fn use_results(&mut self, work: &mut Vec<Work>) -> Option<Result<(), Error>> {
        loop {
            match &mut self.state {
                RefreshState::Comparing(comparison) => {
                    let is_unchanged = comparison.results.front()?.take()?;
                    comparison.results.pop_front();
                    comparison.end += usize::from(is_unchanged);
                    let (first, end) = (comparison.first, comparison.end);
                    if !is_unchanged || end == self.earlier.as_ref()?.partition.len() {
                        match self.reuse_parts(first, end) {
                            Some(true) => return Some(Ok(())),
                            Some(false) => {}
                            None => self.scan(first),
                        }
                    }
                }
                RefreshState::Scanning { ranges, width } => {
                    let next = ranges.next(self.cutter.position, work)?;
                    *width = width.saturating_mul(2);
                    let outcome = next.map(|confirmed| self.link(confirmed, work));
                    if let Some(outcome) = outcome.unwrap_or_else(|error| Some(Err(error))) {
                        return Some(outcome);
                    }
                }
                RefreshState::Over => return None,
            }
        }
    }
}

impl PartSource for RefreshSource {
    fn document(&self) -> &Arc<Document> {
        &self.cutter.document
    }

    fn can_start(&self) -> bool {
        match (&self.state, &self.earlier) {
            (RefreshState::Comparing(PartComparison { end, results, .. }), Some(earlier)) => {
                end + results.len() < earlier.partition.len()
            }
            (RefreshState::Scanning { ranges, width }, _) => {
                ranges.len() < *width && ranges.has_range(self.cutter.position)
            }
            _ => false,
        }
    }

    fn start(&mut self, work: &mut Vec<Work>) {
        match (&mut self.state, &self.earlier) {
            (RefreshState::Comparing(PartComparison { first, end, results }), Some(earlier)) => {
                let (index, earlier) = (*end + results.len(), Arc::clone(earlier));
                let before = earlier.partition.range(first.index..index);
                let part = PartMatch { offset: first.offset + (before.end - before.start), index };
                let compare = move |worker: &mut _| earlier.is_unchanged(part, worker);
                results.push_back(TaskResult::of(compare, work));
            }
            (RefreshState::Scanning { ranges, .. }, _) => ranges.start(self.cutter.position, work),
            _ => {}
        }
    }

    fn advance(&mut self, work: &mut Vec<Work>) {
        if let Some(outcome) = self.use_results(work) {
            self.state = RefreshState::Over;
            work.push(Work::End(outcome));
        }
        work.retain(|work| !matches!(work, Work::Build(_)));
    }

    fn scans_under_way(&self) -> usize {
        match &self.state {
            RefreshState::Comparing(comparison) => comparison.results.len(),
            RefreshState::Scanning { ranges, .. } => ranges.len(),
            RefreshState::Over => 0,
        }
    }

    fn bytes_read(&self) -> u64 {
        self.cutter.position - self.cutter.document.content_start()
    }
}
