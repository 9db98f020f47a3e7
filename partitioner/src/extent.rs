//! Divides a document among processes.
//!
//! Each process makes the [`TagSummary`] of some bytes without knowing what came before. Chained, those give
//! [`ResumePoint`]s, and a [`RangeSource`](crate::RangeSource) can start at any of them. Tag summaries check nothing: the pass
//! over each [`Extent`] meets its faults.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xcleave_xml::project::{Automaton, Projection};
use xcleave_xml::scan::{Chain, Kernel, MAX_DEPTH, Skimmed, skim};

use crate::error::EXCERPT;
use crate::stream_window::BLOCK;
use crate::{Document, Error, Partition, RangeStart, WorkerState};

/// The least and the most bytes that are skimmed at a time.
const SKIMMED: (u64, u64) = (256, 256 << 10);

/// The offset and the source of a start tag.
type Tag = (u64, String);

/// A place where markup starts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ResumePoint {
    /// Its offset in the document.
    pub offset: u64,
    /// The elements that are open there, outermost first.
    pub open: Vec<Tag>,
}

/// A run of whole parts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extent {
    /// Where the first starts.
    pub start: ResumePoint,
    /// The offset after the last.
    pub end: u64,
}

/// How some bytes change the elements that are open.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct TagSummary {
    /// Where their first markup was taken to start.
    pub start: Option<u64>,
    /// For each stop that was reached: how many elements have ended that were open before, and the first markup
    /// from the stop on with the elements that have started since.
    steps: Vec<(usize, ResumePoint)>,
}

impl Extent {
    /// What is read of a stream for it: an excerpt before it, and whole blocks up to the markup after it.
    pub fn bytes_read(&self) -> Range<u64> {
        self.start.offset.saturating_sub(EXCERPT as u64)..self.end + 2 * BLOCK as u64
    }
}

impl TagSummary {
    /// The resume point at each stop that was reached, given the one at its start.
    pub fn resume_points(self, start: &ResumePoint) -> impl Iterator<Item = ResumePoint> {
        self.steps.into_iter().map_while(|(closed, ResumePoint { offset, open })| {
            let kept = &start.open[..start.open.len().checked_sub(closed)?];
            Some(ResumePoint { offset, open: kept.iter().cloned().chain(open).collect() })
        })
    }
}

impl ResumePoint {
    /// The start of a document.
    pub fn first(document: &Document) -> Self {
        Self { offset: document.content_start(), open: Vec::new() }
    }

    /// The start of a stored part.
    pub fn stored(partition: &Partition, index: usize) -> Self {
        let part = partition.part(index);
        let open = part.ancestors().iter().map(|open| (open.offset, open.tag.to_string()));
        Self { offset: part.range().start, open: open.collect() }
    }

    /// The nearest place inside the root element, from here back, that lies in no indivisible subtree. An
    /// element that has started within `slack` bytes is not cut either.
    pub fn cut(
        &self,
        document: &Document,
        projection: &Arc<Projection>,
        slack: u64,
    ) -> Option<Self> {
        let (mut automaton, mut state) =
            (Automaton::new(Arc::clone(projection)), Automaton::DOCUMENT);
        if automaton.is_whole(state) {
            return None;
        }
        let outermost = self.chain(document).open().iter().enumerate().position(|(depth, open)| {
            state = automaton.child(state, &open.name);
            automaton.is_whole(state) || (depth > 0 && self.offset - open.offset <= slack)
        });
        let moved =
            |depth: usize| Self { offset: self.open[depth].0, open: self.open[..depth].into() };
        Some(outermost.map_or_else(|| self.clone(), moved)).filter(|cut| !cut.open.is_empty())
    }

    pub(crate) fn chain(&self, document: &Document) -> Chain {
        let dtd = Arc::clone(&document.dtd);
        if self.offset == document.content_start() {
            return Chain::new(dtd);
        }
        // Only a stored partition has cuts outside the root, and it vouches for what stands there.
        let mut chain = Chain::for_fragment(Arc::clone(&dtd));
        self.open.iter().for_each(|(offset, tag)| chain.enter(*offset, 0, tag));
        if self.open.is_empty() { chain } else { Chain::inside(dtd, chain.open()) }
    }
}

impl Document {
    /// Goes from `position` to each of `stops`, or as far as the end of the document or a fault that it notices.
    pub fn summarize_tags(
        &self,
        (mut position, mut start): (u64, RangeStart),
        stops: &[u64],
        part_size: u64,
        worker: &mut WorkerState,
    ) -> Result<TagSummary, Error> {
        let first = (start == RangeStart::Known).then_some(position);
        let (mut summary, mut closed, mut open) =
            (TagSummary { start: first, steps: Vec::new() }, 0, Vec::new());
        for &stop in stops {
            while position < stop {
                if start == RangeStart::Known {
                    let skimmed = self.skim(position..stop, part_size, worker)?;
                    position += skimmed.length as u64;
                    close(&mut open, skimmed.closed, &mut closed);
                }
                let end = self.range_end(position, part_size).min(stop);
                let scanned = self.scan(position..end, start, worker)?;
                worker.bytes_read += end - position;
                let Some(chunk) = scanned.chunk else {
                    position = end;
                    continue;
                };
                summary.start.get_or_insert(chunk.start());
                let (ends, starts) = chunk.unmatched_tags();
                close(&mut open, ends, &mut closed);
                open.extend(starts.map(|(offset, tag)| (offset, tag.to_string())));
                if chunk.fault().is_some()
                    || scanned.reached_end.is_some()
                    || open.len() > MAX_DEPTH
                {
                    return Ok(summary);
                }
                (position, start) = (chunk.end(), RangeStart::Known);
            }
            if start == RangeStart::Guessed {
                break;
            }
            summary.steps.push((closed, ResumePoint { offset: position, open: open.clone() }));
        }
        Ok(summary)
    }

    /// Passes over the start of `range` for as long as that is quicker than a scan.
    fn skim(
        &self,
        range: Range<u64>,
        part_size: u64,
        worker: &mut WorkerState,
    ) -> Result<Skimmed, Error> {
        // It starts with little, as some documents cannot be skimmed at all.
        let (mut all, mut wanted) =
            (Skimmed::default(), (part_size / 4).clamp(SKIMMED.0, SKIMMED.1));
        loop {
            let start = range.start + all.length as u64;
            let length = wanted.min(range.end - start) as usize;
            worker.buffer.resize(worker.buffer.len().max(length), 0);
            let count = self.read_at(start, &mut worker.buffer[..length])?;
            let Skimmed { length, closed } = skim(Kernel::chosen(), &worker.buffer[..count]);
            all = Skimmed { length: all.length + length, closed: all.closed + closed };
            worker.bytes_read += length as u64;
            if 2 * length <= count {
                return Ok(all);
            }
            wanted = (2 * wanted).min(SKIMMED.1);
        }
    }
}

/// Ends so many elements: those that are `open` first, and then some that are counted in `closed`.
fn close(open: &mut Vec<Tag>, ends: usize, closed: &mut usize) {
    *closed += ends.saturating_sub(open.len());
    open.truncate(open.len().saturating_sub(ends));
}
