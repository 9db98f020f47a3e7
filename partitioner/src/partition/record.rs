//! Makes a partition from the chunks of a document, as they are scanned.
//!
//! Its cuts do not depend on the query. Each lies before the outermost element that starts in a chunk
//! and stays open, which is between records wherever those are smaller than a chunk.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use twox_hash::XxHash3_128;
use xcleave_dataguide::{Ledger, Sampler};
use xcleave_xml::project::{Census, PathTable};
use xcleave_xml::scan::{Link, OpenElement};

use super::codec::{Tallies, put_tallies};
use super::resync::{ANCHOR, anchor};
use super::{Boundary, Guide, Header, Partition, Record};
use crate::part::Segment;
use crate::pool::Pooled;
use crate::{Document, Entry, Workbench, lock};

/// After each this many parts, the parts double in size, so that a partition stays small.
const PARTS_PER_SIZE: usize = 8192;
/// They stop growing here.
const LARGEST_GROWN: u64 = 8 << 20;

/// A partition under way, to which any thread adds.
#[derive(Debug)]
pub struct Recording {
    pub(super) document: Arc<Document>,
    /// Absent where this process stores nothing.
    pub(super) entry: Option<Entry>,
    pub(super) header: Header,
    pub(super) table: Arc<Mutex<PathTable>>,
    pub(super) records: Mutex<Records>,
}

#[derive(Debug, Default)]
pub(super) struct Records {
    /// With their tallies, by their offset.
    pub parts: BTreeMap<u64, (Record, Vec<u8>)>,
    ledger: Ledger,
    /// How many parts it has taken. It lacks those that are opaque, or taken over from an earlier partition.
    in_ledger: usize,
    /// The number of all parts, once a pass has recorded its last.
    ending: Option<usize>,
}

/// The serial step of recording.
#[derive(Debug)]
pub(crate) struct Recorder {
    carried: Piece,
    count: usize,
}

/// The scanned source of one part, to be hashed and counted.
#[derive(Debug)]
pub struct Piece {
    recording: Arc<Recording>,
    ancestors: Vec<Arc<OpenElement>>,
    segments: Vec<Segment>,
    closed: Vec<(u64, u64)>,
    /// What is open at its end.
    open: Vec<Arc<OpenElement>>,
    ending: Option<usize>,
}

impl Recorder {
    /// A recorder for the chunks that follow `count` parts, after which `ancestors` are open.
    pub fn new(recording: Arc<Recording>, count: usize, ancestors: Vec<Arc<OpenElement>>) -> Self {
        let (segments, closed, open, ending) = Default::default();
        Self { carried: Piece { recording, ancestors, segments, closed, open, ending }, count }
    }

    /// A recorder that starts at `offset`, with parts as large as they would have grown by there.
    pub fn at(recording: Arc<Recording>, offset: u64, ancestors: Vec<Arc<OpenElement>>) -> Self {
        let doublings = (offset / recording.header.part_size / PARTS_PER_SIZE as u64 + 1).ilog2();
        Self::new(recording, doublings as usize * PARTS_PER_SIZE, ancestors)
    }

    pub fn recording(&self) -> &Arc<Recording> {
        &self.carried.recording
    }

    /// Takes the next chunk, after which `open` are open, and gives the part that ends in it.
    pub fn cut(
        &mut self,
        chunk: &Arc<Pooled>,
        link: &Link,
        open: &[Arc<OpenElement>],
    ) -> Option<Piece> {
        let most_chunks = LARGEST_GROWN / self.carried.recording.header.part_size;
        let chunks = (1 << (self.count / PARTS_PER_SIZE).min(16)).min(most_chunks);
        if (self.carried.segments.len() as u64) < chunks && chunks > 1 {
            self.carry(chunk, link);
            return None;
        }
        let count = chunk.token_count();
        let token = open.get(link.kept).map_or(count, |outermost| outermost.token);
        let segment = |tokens: std::ops::Range<usize>| {
            (!tokens.is_empty()).then(|| Segment { chunk: Arc::clone(chunk), tokens })
        };
        if count == 0 {
            self.carry(chunk, link);
            return None;
        }
        self.carried.closed.extend(&link.closed);
        self.carried.segments.extend(segment(0..token));
        let piece = self.flush(&open[..link.kept]);
        self.carried.segments.extend(segment(token..count));
        piece
    }

    /// Takes the next chunk without a cut in it.
    pub fn carry(&mut self, chunk: &Arc<Pooled>, link: &Link) {
        self.carried.closed.extend(&link.closed);
        self.carried
            .segments
            .push(Segment { chunk: Arc::clone(chunk), tokens: 0..chunk.token_count() });
    }

    /// Ends the part here, where `open` are open, unless that would leave it without markup.
    pub fn flush(&mut self, open: &[Arc<OpenElement>]) -> Option<Piece> {
        self.carried.segments.iter().any(|segment| !segment.tokens.is_empty()).then(|| {
            let next =
                Self::new(Arc::clone(&self.carried.recording), self.count + 1, open.to_vec());
            Piece { open: open.to_vec(), ..std::mem::replace(self, next).carried }
        })
    }

    /// Takes the last chunk of a pass. The partition is stored once this part and all others are recorded.
    pub fn finish(mut self, chunk: &Arc<Pooled>, link: &Link) -> Option<Piece> {
        self.carry(chunk, link);
        // Nothing could be skipped in a document of one part.
        let is_wanted = self.recording().document.summary.is_some();
        let piece = self.flush(&[]).filter(|_| self.count > 1 || is_wanted)?;
        Some(Piece { ending: Some(self.count), ..piece })
    }
}

impl Piece {
    /// The thread whose cache holds most of it.
    pub fn home(&self) -> Option<std::thread::ThreadId> {
        Segment::home(&self.segments)
    }

    /// Hashes the part and counts its nodes.
    pub fn record(self, bench: &mut Workbench) {
        let (Some(first), Some(last)) = (self.segments.first(), self.segments.last()) else {
            return;
        };
        let (recording, range) = (&self.recording, first.offsets().start..last.offsets().end);
        let census = bench
            .census
            .take()
            .filter(|(census, _)| census.can_go_on(&recording.table, range.start));
        let (census, sampler) = bench.census.insert(census.unwrap_or_else(|| {
            (
                Census::new(Arc::clone(&recording.table), Arc::clone(&recording.document.dtd)),
                Sampler::default(),
            )
        }));
        let mut hasher = XxHash3_128::with_seed(recording.header.seed);
        census.start(range.start, &self.ancestors);
        for segment in &self.segments {
            hasher.write(segment.text().as_bytes());
            census.add(&segment.chunk, segment.tokens.clone(), sampler);
        }
        let counted = census.finish();
        let head: Vec<u8> =
            self.segments.iter().flat_map(|segment| segment.text().bytes()).take(ANCHOR).collect();
        let opens = self.open.iter().filter(|element| element.offset >= range.start);
        let record = Record {
            length: range.end - range.start,
            hash: hasher.finish_128(),
            anchor: anchor(&head),
            is_opaque: counted.is_none(),
            closes: self
                .closed
                .iter()
                .filter(|(start, _)| *start < range.start)
                .map(|(_, end)| end - range.start)
                .collect(),
            opens: opens
                .map(|element| OpenElement {
                    offset: element.offset - range.start,
                    ..OpenElement::clone(element)
                })
                .collect(),
        };
        let lines = counted.iter().flat_map(|counted| &counted.lines);
        let nodes = lines.filter(|(line, sums)| !line.is_text() && sums.count > 0);
        let tallies =
            put_tallies(&nodes.map(|(line, sums)| (line.path(), sums.count)).collect::<Vec<_>>());
        let mut records = lock(&recording.records);
        records.parts.insert(range.start, (record, tallies));
        if let Some(counted) = counted {
            records.ledger.add(range.start, counted, sampler);
            records.in_ledger += 1;
        }
        records.ending = records.ending.take().or(self.ending);
        let count = records.parts.len();
        if records.ending.take_if(|all| *all == count).is_some() {
            drop(records);
            recording.finish();
        }
    }
}

impl Recording {
    /// Puts the records together and stores them, unless the document has changed meanwhile.
    pub(super) fn finish(&self) -> Option<Partition> {
        let Records { parts, ledger, in_ledger, .. } = std::mem::take(&mut *lock(&self.records));
        let (records, mut tallies): (Vec<Record>, Vec<_>) = parts.into_values().unzip();
        let summary =
            (in_ledger == records.len()).then(|| ledger.finish(&lock(&self.table))).flatten();
        let summary = match (&self.document.summary, summary) {
            (Some(asked), Some(summary)) => Some(Cow::Borrowed(asked.get_or_init(|| summary))),
            (_, summary) => summary.map(Cow::Owned),
        };
        let (entry, cuts) = (self.entry.clone()?, Boundary::around(self.header.start, &records)?);
        let is_whole = Some(cuts.last()?.offset) == self.document.length();
        if !is_whole
            || self.document.present_stamp()? != self.header.stamp
            || self.document.has_read_entities()
        {
            return None;
        }
        let guide = Guide::of(
            &lock(&self.table),
            &mut tallies,
            records.iter().all(|record| !record.is_opaque),
        )?;
        let (header, tallies) = (self.header, Tallies::of(&tallies));
        let partition = Partition { entry, header, records, cuts, guide, tallies };
        if let Err(error) = partition.save() {
            partition.entry.note_failure(&error);
        } else if let Some(summary) = summary {
            partition.save_summary(&summary);
        }
        Some(partition)
    }
}
