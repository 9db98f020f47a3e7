//! Records the partition of a document without building any part, and scans only what an earlier partition does not
//! vouch for.
//!
//! It takes turns between two states. It *compares* the parts of the earlier partition with the document by their
//! hashes, until one differs. From there it *scans*, until it finds an earlier part again.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::scan::Chain;

use super::earlier::{EarlierPartition, PartMatch};
use super::range_queue::{Confirmed, RangeQueue};
use crate::cutter::{After, Cutter};
use crate::partition::Boundary;
use crate::record::Recorder;
use crate::work::TaskResult;
use crate::{Document, Error, PartSource, Partition, Recording, Tallies, Work, lock};

/// After this many parts were found under other ancestors, an outer tag has changed, and none is good.
const MOST_REFUSALS: usize = 16;

/// Gives no parts. Once its pass is over, the recording can be [finished](Recording::finish).
pub struct RefreshSource {
    recording: Arc<Recording>,
    earlier: Option<Arc<EarlierPartition>>,
    cutter: Cutter,
    state: State,
    refusals: usize,
    /// It gives up once it has scanned more than this many bytes more.
    scan_allowance: u64,
}

enum State {
    Comparing(Comparison),
    /// A change is often short, so at most `width` ranges are under way, which doubles with each chunk.
    Scanning {
        ranges: RangeQueue<Option<PartMatch>>,
        width: usize,
    },
    Over,
}

/// Finds how many earlier parts in a row are unchanged.
struct Comparison {
    first: PartMatch,
    /// The index after those that are known to be.
    end: usize,
    /// Whether each part from there on is.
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
            state: State::Over,
            refusals: 0,
            scan_allowance: u64::MAX,
        };
        source.scan(source.at_position(0));
        source
    }

    /// Takes over the parts of `earlier` that are still there. The document must not be a stream.
    pub fn reusing(mut self, earlier: Arc<Partition>, tallies: Tallies) -> Self {
        for step in earlier.paths.all().iter().map(|path| &path.step) {
            lock(&self.recording.table).enter(step.parent, step.kind, step.name.clone());
        }
        let document = Arc::clone(&self.cutter.document);
        self.earlier = Some(Arc::new(EarlierPartition::new(earlier, tallies, document)));
        self.compare(self.at_position(0));
        self
    }

    /// Leaves the recording incomplete if more than so many bytes need scanning.
    pub fn scanning_at_most(self, bytes: u64) -> Self {
        Self { scan_allowance: bytes, ..self }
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
            self.state = State::Comparing(Comparison { first, end: first.index, results });
        } else {
            self.refusals += 1;
            self.scan(first);
        }
    }

    /// Starts to scan, and to look for an earlier part after `last`. Each chunk ends before the first that it has.
    fn scan(&mut self, last: PartMatch) {
        let document = Arc::clone(&self.cutter.document);
        let earlier = self.earlier.clone().filter(|_| self.refusals < MOST_REFUSALS);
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
        self.state = State::Scanning { ranges, width: 1 };
    }

    /// Takes over the unchanged parts from `first` up to the index `end`. Tells whether the document ends with them.
    fn take_over(&mut self, first: PartMatch, mut end: usize) -> Option<bool> {
        let (earlier, document) = (self.earlier.as_ref()?, &self.recording.document);
        let (old, rest) = (&earlier.partition, earlier.partition.range(first.index..end));
        let is_over =
            end == old.len() && Some(first.offset + rest.end - rest.start) == document.length();
        // Outside the root, what may come depends on whether it has been. So a run ends inside it, or where the
        // document does.
        while !is_over && end > first.index && old.cuts[end].open.is_empty() {
            end -= 1;
        }
        (end > first.index).then_some(())?;
        let mut at = Boundary { offset: first.offset, open: self.cutter.open().into() };
        for index in first.index..end {
            let part = (old.records[index].clone(), earlier.tallies[index].clone());
            lock(&self.recording.records).parts.insert(at.offset, part);
            at = at.after(&old.records[index])?;
        }
        self.recording.has_reused_parts.get_or_init(|| ());
        self.cutter.jump_to(at.offset, Chain::inside(Arc::clone(&document.dtd), &at.open));
        let recorder = self.cutter.recorder.as_ref();
        self.cutter.recorder = recorder.map(|own| own.after(end - first.index, at.open.to_vec()));
        self.refusals = 0;
        self.scan(self.at_position(end));
        Some(is_over)
    }

    /// Links a chunk as far as the earlier part that was found in it. Gives the outcome if nothing is to follow.
    fn link(
        &mut self,
        Confirmed { chunk, reached_end, found }: Confirmed<Option<PartMatch>>,
        work: &mut Vec<Work>,
    ) -> Option<Result<(), Error>> {
        let is_found_at = |offset| found.is_some_and(|found| found.offset == offset);
        if !is_found_at(chunk.start()) {
            let length = chunk.end() - chunk.start();
            let is_last = is_found_at(chunk.end()) || reached_end.is_some();
            let after = if is_last { After::Stop } else { After::Chunk };
            if let Some(outcome) = self.cutter.link(chunk, reached_end, after, work) {
                return Some(outcome.map(|()| self.cutter.end_recorded_part(work)));
            }
            match self.scan_allowance.checked_sub(length) {
                Some(left) => self.scan_allowance = left,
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
                State::Comparing(comparison) => {
                    let is_there = comparison.results.front()?.take()?;
                    comparison.results.pop_front();
                    comparison.end += usize::from(is_there);
                    let (first, end) = (comparison.first, comparison.end);
                    if !is_there || end == self.earlier.as_ref()?.partition.len() {
                        match self.take_over(first, end) {
                            Some(true) => return Some(Ok(())),
                            Some(false) => {}
                            None => self.scan(first),
                        }
                    }
                }
                State::Scanning { ranges, width } => {
                    let next = ranges.next(self.cutter.position, work)?;
                    *width = width.saturating_mul(2);
                    let outcome = next.map(|confirmed| self.link(confirmed, work));
                    if let Some(outcome) = outcome.unwrap_or_else(|error| Some(Err(error))) {
                        return Some(outcome);
                    }
                }
                State::Over => return None,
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
            (State::Comparing(Comparison { end, results, .. }), Some(earlier)) => {
                end + results.len() < earlier.partition.len()
            }
            (State::Scanning { ranges, width }, _) => {
                ranges.len() < *width && ranges.has_range(self.cutter.position)
            }
            _ => false,
        }
    }

    fn start(&mut self, work: &mut Vec<Work>) {
        match (&mut self.state, &self.earlier) {
            (State::Comparing(Comparison { first, end, results }), Some(earlier)) => {
                let (index, earlier) = (*end + results.len(), Arc::clone(earlier));
                let before = earlier.partition.range(first.index..index);
                let part = PartMatch { offset: first.offset + (before.end - before.start), index };
                results
                    .push_back(TaskResult::of(move |worker| earlier.is_there(part, worker), work));
            }
            (State::Scanning { ranges, .. }, _) => ranges.start(self.cutter.position, work),
            _ => {}
        }
    }

    fn advance(&mut self, work: &mut Vec<Work>) {
        if let Some(outcome) = self.use_results(work) {
            self.state = State::Over;
            work.push(Work::End(outcome));
        }
        work.retain(|work| !matches!(work, Work::Build(_)));
    }

    fn scans_under_way(&self) -> usize {
        match &self.state {
            State::Comparing(comparison) => comparison.results.len(),
            State::Scanning { ranges, .. } => ranges.len(),
            State::Over => 0,
        }
    }

    fn bytes_read(&self) -> u64 {
        self.cutter.position - self.cutter.document.content_start()
    }
}
