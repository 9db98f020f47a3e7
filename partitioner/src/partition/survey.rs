//! Makes a partition without evaluating anything, and scans only what an earlier one does not vouch for.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use xcleave_xml::scan::Chain;

use super::resync::{Earlier, Sighting};
use super::{Boundary, Partition, Piece, Recorder, Recording};
use crate::cutter::range_end;
use crate::parallel::in_parallel;
use crate::{Error, Scanned, Start, Workbench, lock};

/// The most ranges that each thread scans before they are linked.
const BATCH: usize = 8;
/// After this many parts were found under other ancestors, an outer tag has changed, and none is good.
const MOST_REFUSALS: usize = 16;

/// Where a survey has got to.
enum Next {
    Scan,
    Reuse(Sighting),
    /// The document has ended.
    End,
}

pub(super) struct Survey<'a> {
    recording: &'a Arc<Recording>,
    earlier: Option<Earlier<'a>>,
    bytes_read: &'a AtomicU64,
    chain: Chain,
    recorder: Recorder,
    pieces: Vec<Piece>,
    position: u64,
    /// The old part that would come after the last run, and its offset.
    last: Sighting,
    refusals: usize,
    /// The bytes that were scanned.
    pub scanned: u64,
    /// The bytes that were found unchanged.
    pub reused: u64,
}

impl<'a> Survey<'a> {
    pub fn new(
        recording: &'a Arc<Recording>,
        earlier: Option<&'a Partition>,
        bytes_read: &'a AtomicU64,
    ) -> Self {
        let (document, position) = (&*recording.document, recording.header.start);
        let earlier = earlier
            .filter(|_| !document.is_stream())
            .and_then(|partition| Earlier::new(partition, document));
        for path in earlier.iter().flat_map(|earlier| earlier.partition.guide.paths()) {
            lock(&recording.table).enter(path.step.parent, path.step.kind, path.step.name.clone());
        }
        let (chain, recorder) = (
            Chain::new(Arc::clone(&document.dtd)),
            Recorder::new(Arc::clone(recording), 0, Vec::new()),
        );
        let last = Sighting { offset: position, index: 0 };
        Self {
            recording,
            earlier,
            bytes_read,
            chain,
            recorder,
            pieces: Vec::new(),
            position,
            last,
            refusals: 0,
            scanned: 0,
            reused: 0,
        }
    }

    /// The partition. `None` if it cannot be stored, or if more than `patience` bytes need scanning.
    pub fn run(
        &mut self,
        benches: &mut [Workbench],
        patience: u64,
    ) -> Result<Option<Partition>, Error> {
        let (mut next, mut batch) = (Next::Reuse(self.last), 1);
        loop {
            let before = self.position;
            next = match next {
                Next::Reuse(sighting) => {
                    batch = 1;
                    self.reuse(sighting, benches).unwrap_or(Next::Scan)
                }
                Next::Scan if self.scanned > patience => return Ok(None),
                Next::Scan => {
                    let next = self.scan(batch, benches)?;
                    batch = (2 * batch).min(
                        if self.recording.header.part_size > 4 << 20 { 1 } else { BATCH }
                            * benches.len(),
                    );
                    self.scanned += self.position - before;
                    self.recording.document.release(self.position);
                    in_parallel(benches, self.pieces.drain(..), Piece::record);
                    next
                }
                Next::End => {
                    return Ok(self.recording.finish());
                }
            };
            self.bytes_read.fetch_add(self.position - before, Relaxed);
        }
    }

    /// Takes over the unchanged parts from the sighted one on, if there are any.
    fn reuse(&mut self, sighting: Sighting, benches: &mut [Workbench]) -> Option<Next> {
        let (earlier, document) = (self.earlier.as_ref()?, &self.recording.document);
        let (old, first) = (earlier.partition, sighting.index);
        self.last = sighting;
        // Outside the root, what may come depends on whether it has been. So a run starts and ends
        // inside it, or where the document does.
        let (open, ancestors) = (self.chain.open(), old.part(first).ancestors());
        if (first > 0 && open.is_empty())
            || !open
                .iter()
                .map(|element| &element.tag)
                .eq(ancestors.iter().map(|element| &element.tag))
        {
            self.refusals += 1;
            return None;
        }
        let mut end = first + earlier.run_length(sighting, benches);
        let rest = old.range(first..old.len());
        let is_over =
            end == old.len() && Some(self.position + rest.end - rest.start) == document.length();
        while !is_over && end > first && old.cuts[end].open.is_empty() {
            end -= 1;
        }
        if end == first {
            return None;
        }
        let (mut at, mut records) =
            (Boundary { offset: self.position, open: open.into() }, lock(&self.recording.records));
        for index in first..end {
            records
                .parts
                .insert(at.offset, (old.records[index].clone(), earlier.tallies[index].clone()));
            at = at.after(&old.records[index])?;
        }
        self.reused += at.offset - self.position;
        (self.position, self.last, self.refusals) =
            (at.offset, Sighting { offset: at.offset, index: end }, 0);
        self.chain = Chain::inside(Arc::clone(&document.dtd), &at.open);
        self.recorder =
            Recorder::new(Arc::clone(self.recording), records.parts.len(), at.open.to_vec());
        Some(if is_over { Next::End } else { Next::Scan })
    }

    /// Scans up to `count` ranges, or as far as an unchanged part.
    fn scan(&mut self, count: usize, benches: &mut [Workbench]) -> Result<Next, Error> {
        let (document, part_size) = (&self.recording.document, self.recording.header.part_size);
        let range_from = |start: u64| start..range_end(document, start, part_size);
        let next_range = |range: &Range<u64>| {
            document.length().is_none_or(|length| range.end < length).then(|| range_from(range.end))
        };
        let ranges = std::iter::successors(Some(range_from(self.position)), next_range).take(count);
        let guesses =
            in_parallel(benches, ranges, |range, bench| (range.end, self.look_at(range, bench)));
        let bench = &mut benches[0];
        for (end, guess) in guesses {
            let (mut scanned, sighting) = match guess? {
                _ if end <= self.position => continue,
                right
                    if right
                        .0
                        .chunk
                        .as_ref()
                        .is_some_and(|chunk| chunk.start() == self.position) =>
                {
                    right
                }
                _ => self.look_at(self.position..end, bench)?,
            };
            let stop = sighting.map(|sighting| sighting.offset);
            if let Some(stop) = stop.filter(|&stop| stop > self.position) {
                scanned = document.scan(self.position..stop, Start::Known, bench)?;
            }
            if stop != Some(self.position) && self.link(scanned, stop)? {
                self.pieces.extend(self.recorder.flush(&[]));
                return Ok(Next::End);
            }
            // What was sighted may lie in a comment, which the scan has then passed.
            if let Some(sighting) = sighting.filter(|sighting| {
                sighting.offset == self.position && !self.chain.open().is_empty()
            }) {
                self.pieces.extend(self.recorder.flush(self.chain.open()));
                return Ok(Next::Reuse(sighting));
            }
            if let Some(sighting) = sighting {
                self.last = sighting;
                break;
            }
        }
        Ok(Next::Scan)
    }

    fn look_at(
        &self,
        range: Range<u64>,
        bench: &mut Workbench,
    ) -> Result<(Scanned, Option<Sighting>), Error> {
        let start = if range.start == self.position { Start::Known } else { Start::Guessed };
        let scanned = self.recording.document.scan(range, start, bench)?;
        let earlier = self.earlier.as_ref().filter(|_| self.refusals < MOST_REFUSALS);
        let sighting = earlier
            .zip(scanned.chunk.as_ref())
            .and_then(|(earlier, chunk)| earlier.sight(chunk, self.last, bench));
        Ok((scanned, sighting))
    }

    /// Adds the next chunk, and tells whether it is the last.
    fn link(
        &mut self,
        Scanned { chunk, reached_end }: Scanned,
        stop: Option<u64>,
    ) -> Result<bool, Error> {
        let document = &self.recording.document;
        let mut chunk = chunk.ok_or_else(|| Error::changed(document.name()))?;
        let link = self.chain.link(&mut chunk);
        let fault = chunk.fault().cloned().or_else(|| self.chain.finish(reached_end?).err());
        if (fault.is_some() || reached_end.is_some())
            && let Some(error) = document.first_error(fault, reached_end.unwrap_or(u64::MAX))
        {
            return Err(error);
        }
        self.position = chunk.end();
        if reached_end.is_some() || stop == Some(self.position) {
            self.recorder.carry(&Arc::new(chunk), &link);
        } else {
            self.pieces.extend(self.recorder.cut(&Arc::new(chunk), &link, self.chain.open()));
        }
        Ok(reached_end.is_some())
    }
}
