//! Scans one byte range of a document, from the first markup in it to the first markup after it.

use std::ops::Range;

use memchr::memmem;
use xcleave_xml::scan::{Chunk, ChunkEnding, ScanOutcome, find_cut};

use crate::chunk_pool::PooledChunk;
use crate::{Document, Error, WorkerState};

/// What is known about where a range's chunk starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RangeStart {
    /// The range starts with markup, or is the first.
    Known,
    /// The chunks before it are not finished. The first `<` is taken to start markup.
    Guessed,
}

/// The outcome of scanning a range.
#[derive(Debug)]
pub struct ScannedRange {
    /// Absent if the range has no `<`, or if a guess was not worth following.
    pub(crate) chunk: Option<PooledChunk>,
    /// The length of the document, if the scan went to its end.
    pub(crate) reached_end: Option<u64>,
}

/// The most bytes that one range covers, whatever the part size: offsets in a chunk have 32 bits.
pub const LONGEST_RANGE: u64 = 1 << 30;
/// How far a guess is followed past its range. A wrong one may look like a comment that never ends.
const LONGEST_GUESS: u64 = 2 << 20;
/// The least that one text node, tag or comment may take, whatever the budget.
const LEAST_ROOM: u64 = 64 << 20;

impl Document {
    /// Where the range that starts at `start` ends. Ranges keep to one grid, so that the cuts do not depend on which
    /// thread was first.
    pub fn range_end(&self, start: u64, part_size: u64) -> u64 {
        let after_doctype = self.doctype.as_ref().map_or(0, |doctype| doctype.end);
        (start + 1).max(after_doctype).next_multiple_of(part_size.clamp(1, LONGEST_RANGE))
    }

    /// Reads and scans `range`.
    pub fn scan(
        &self,
        range: Range<u64>,
        start: RangeStart,
        worker: &mut WorkerState,
    ) -> Result<ScannedRange, Error> {
        worker.scanner.set_document(&self.dtd, self.doctype.clone());
        let mut chunk = worker.pool.take();
        chunk.reset(range.start);
        let length = range.end - range.start;
        let slack = (length / 64).clamp(64, 16 << 10) as usize;
        let limit = match start {
            RangeStart::Known => range.end + worker.memory.max(LEAST_ROOM),
            RangeStart::Guessed => range.end + LONGEST_GUESS,
        };
        let mut reader = RangeReader { document: self, chunk, step: slack, limit, at_end: false };
        let in_document =
            self.length().map_or(length, |total| total.saturating_sub(range.start).min(length));
        reader.read_range(in_document as usize + slack)?;
        let ending = match start {
            RangeStart::Known => reader.scan(range.end, worker)?,
            RangeStart::Guessed => reader.guess(range.end, worker)?,
        };
        if ending.is_none() && start == RangeStart::Known {
            let place = format!("byte {} of {}", range.end, self.name());
            return Err(Error::Memory(format!("a text node, tag or comment after {place}")));
        }
        let reached_end = (ending == Some(ChunkEnding::Input)).then(|| reader.read_end());
        Ok(ScannedRange { chunk: ending.map(|_| reader.chunk), reached_end })
    }
}

struct RangeReader<'a> {
    document: &'a Document,
    chunk: PooledChunk,
    /// How much more to read when what is there does not suffice.
    step: usize,
    /// The offset past which nothing more is read.
    limit: u64,
    at_end: bool,
}

impl RangeReader<'_> {
    fn read_end(&self) -> u64 {
        self.chunk.start() + self.chunk.bytes().len() as u64
    }

    fn read(&mut self, wanted: usize) -> Result<(), Error> {
        let offset = self.read_end();
        self.at_end = self.chunk.fill(wanted, |room| self.document.read_at(offset, room))? < wanted;
        Ok(())
    }

    /// A stream's length is not known, so a large range is not given its room all at once.
    fn read_range(&mut self, wanted: usize) -> Result<(), Error> {
        while !self.at_end && self.chunk.bytes().len() < wanted {
            self.read((wanted - self.chunk.bytes().len()).min(4 << 20))?;
        }
        Ok(())
    }

    /// Reads on until `find` finds something from the offset `from` in the chunk on. What it looks
    /// for is at most three bytes long.
    fn search(
        &mut self,
        mut from: usize,
        find: impl Fn(&[u8]) -> Option<usize>,
    ) -> Result<Option<usize>, Error> {
        loop {
            let bytes = self.chunk.bytes();
            if let Some(found) = bytes.get(from..).and_then(&find) {
                return Ok(Some(from + found));
            }
            if self.at_end || self.read_end() > self.limit || bytes.len() > Chunk::MAX_LENGTH {
                return Ok(None);
            }
            from = from.max(bytes.len().saturating_sub(2));
            self.step = (2 * self.step).min(4 << 20);
            self.read(self.step)?;
        }
    }

    /// Scans to the first true cut from `end` on. `None` means that it lies past the limit.
    fn scan(&mut self, end: u64, worker: &mut WorkerState) -> Result<Option<ChunkEnding>, Error> {
        let mut cut = self.search((end - self.chunk.start()) as usize, find_cut)?;
        loop {
            let read = self.chunk.bytes().len();
            let (length, ending) = match cut {
                Some(cut) => (cut, ChunkEnding::Markup),
                None if self.at_end || read > Chunk::MAX_LENGTH => (read, ChunkEnding::Input),
                None => return Ok(None),
            };
            let ScanOutcome::Inside { terminator, from } =
                worker.scanner.scan(&mut self.chunk, length, ending)
            else {
                return Ok(Some(ending));
            };
            cut = match self.search(from, |bytes| memmem::find(bytes, terminator))? {
                Some(found) => self.search(found + terminator.len(), find_cut)?,
                None => None,
            };
        }
    }

    fn guess(&mut self, end: u64, worker: &mut WorkerState) -> Result<Option<ChunkEnding>, Error> {
        let mut from = 0;
        for _ in 0..2 {
            let found = find_cut(&self.chunk.bytes()[from..])
                .map(|found| self.chunk.start() + (from + found) as u64);
            let Some(start) = found.filter(|&start| start < end) else { break };
            self.chunk.start_at(start);
            let ending = self.scan(end, worker)?;
            // Escaped HTML is common. If the guess was inside such a section, a second is worth it.
            let bytes = self.chunk.bytes();
            let closer = self.chunk.fault().and_then(|_| memmem::find(bytes, b"]]>"));
            match closer.filter(|&closer| memmem::find(&bytes[..closer], b"<![CDATA[").is_none()) {
                Some(closer) => from = closer,
                None => return Ok(ending),
            }
        }
        Ok(None)
    }
}
