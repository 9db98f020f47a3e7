//! Makes a partition from the chunks of a document, as they are scanned.
//!
//! Its cuts do not depend on the query. Each lies before the outermost element that starts in a chunk
//! and stays open, which is between records wherever those are smaller than a chunk.

mod counts;
mod extents;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use twox_hash::XxHash3_128;
use xcleave_dataguide::CensusMerger;
use xcleave_xml::project::PathTable;
use xcleave_xml::scan::{ChunkLink, OpenElement};

use crate::chunk_pool::{PooledChunk, Segment};
use crate::partition::codec::put_path_counts;
use crate::partition::{ANCHOR, Cut, PartEntry, anchor};
use crate::range::LONGEST_RANGE;
use crate::{Document, Partition, PartitionHeader, PathIndex, WorkerState, lock};

/// After each this many parts, the parts double in size, so that a partition stays small.
const PARTS_PER_SIZE: usize = 8192;
/// They stop growing here.
const LARGEST_GROWN: u64 = 8 << 20;

/// The path counts of a part are *dense* if they take more than this share of its bytes. Real data stays far below.
const DENSE_SHARE: u64 = 64;
/// Dense counts are kept up to this share of the memory budget. Later parts that have such are never skipped.
const DENSE_BUDGET_SHARE: u64 = 64;
/// They may take this much whatever the budget.
const LEAST_DENSE_ROOM: u64 = 1 << 20;

/// The paths of each part with their counts, encoded. They are needed only to reuse parts after a change.
pub type PathCounts = Vec<Vec<u8>>;

/// Stores a finished partition.
type SaveFn = dyn Fn(&Partition, &PathCounts) + Send + Sync;

/// A partition under way, to which any thread adds.
pub struct Recording {
    pub(crate) document: Arc<Document>,
    pub(crate) header: PartitionHeader,
    /// Absent where this process stores nothing.
    save: Option<Box<SaveFn>>,
    /// Present if a DataGuide is wanted.
    merger: Option<Mutex<CensusMerger>>,
    pub(crate) table: Arc<Mutex<PathTable>>,
    pub(crate) recorded: Mutex<RecordedParts>,
    finished: OnceLock<Option<Arc<Partition>>>,
    pub(crate) has_reused_parts: OnceLock<()>,
}

#[derive(Debug, Default)]
pub(crate) struct RecordedParts {
    /// With their path counts, by their offset.
    pub parts: BTreeMap<u64, (PartEntry, Vec<u8>)>,
    /// The number of all parts, once a pass has recorded its last.
    ending: Option<usize>,
    /// The bytes of the dense path counts that have come.
    dense_bytes: u64,
}

/// The serial step of recording.
pub(crate) struct Recorder {
    pending: PartToRecord,
    count: usize,
}

/// The scanned source of one part, to be hashed and counted.
pub struct PartToRecord {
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
        let pending = PartToRecord { recording, ancestors, segments, closed, open, ending };
        Self { pending, count }
    }

    /// A recorder that starts at `offset`, with parts as large as they would have grown by there.
    pub fn at(recording: Arc<Recording>, offset: u64, ancestors: Vec<Arc<OpenElement>>) -> Self {
        let doublings = (offset / recording.header.part_size / PARTS_PER_SIZE as u64 + 1).ilog2();
        Self::new(recording, doublings as usize * PARTS_PER_SIZE, ancestors)
    }

    fn recording(&self) -> &Arc<Recording> {
        &self.pending.recording
    }

    /// A recorder for the chunks after `parts` more, which are recorded already, and leave `ancestors` open.
    pub fn after(&self, parts: usize, ancestors: Vec<Arc<OpenElement>>) -> Self {
        Self::new(Arc::clone(self.recording()), self.count + parts, ancestors)
    }

    /// Takes the next chunk, after which `open` are open, and gives the part that ends in it.
    pub fn cut(
        &mut self,
        chunk: &Arc<PooledChunk>,
        link: &ChunkLink,
        open: &[Arc<OpenElement>],
    ) -> Option<PartToRecord> {
        let most_chunks = LARGEST_GROWN / self.pending.recording.header.part_size;
        let chunks = (1 << (self.count / PARTS_PER_SIZE).min(16)).min(most_chunks);
        let count = chunk.token_count();
        if count == 0 || (chunks > 1 && (self.pending.segments.len() as u64) < chunks) {
            self.extend_part(chunk, link);
            return None;
        }
        let token = open.get(link.kept).map_or(count, |outermost| outermost.token);
        let segment = |tokens: std::ops::Range<usize>| {
            (!tokens.is_empty()).then(|| Segment { chunk: Arc::clone(chunk), tokens })
        };
        self.pending.closed.extend(&link.closed);
        self.pending.segments.extend(segment(0..token));
        let piece = self.flush(&open[..link.kept]);
        self.pending.segments.extend(segment(token..count));
        piece
    }

    /// Takes the next chunk without a cut in it.
    pub fn extend_part(&mut self, chunk: &Arc<PooledChunk>, link: &ChunkLink) {
        self.pending.closed.extend(&link.closed);
        let tokens = 0..chunk.token_count();
        self.pending.segments.push(Segment { chunk: Arc::clone(chunk), tokens });
    }

    /// Ends the part here, where `open` are open, unless that would leave it without markup.
    pub fn flush(&mut self, open: &[Arc<OpenElement>]) -> Option<PartToRecord> {
        self.pending.segments.iter().any(|segment| !segment.tokens.is_empty()).then(|| {
            let next = self.after(1, open.to_vec());
            PartToRecord { open: open.to_vec(), ..std::mem::replace(self, next).pending }
        })
    }

    /// Takes the last chunk of a pass. The partition is stored once this part and all others are recorded.
    pub fn finish(mut self, chunk: &Arc<PooledChunk>, link: &ChunkLink) -> Option<PartToRecord> {
        self.extend_part(chunk, link);
        // Nothing could be skipped in a document of one part.
        let last =
            self.flush(&[]).filter(|_| self.count > 1 || self.recording().merger.is_some())?;
        Some(PartToRecord { ending: Some(self.count), ..last })
    }
}

impl PartToRecord {
    /// The thread whose cache holds most of it.
    pub fn preferred_thread(&self) -> Option<std::thread::ThreadId> {
        Segment::preferred_thread(&self.segments)
    }

    /// Hashes the part and counts its nodes.
    pub fn record(self, worker: &mut WorkerState) {
        let (Some(first), Some(last)) = (self.segments.first(), self.segments.last()) else {
            return;
        };
        let (recording, range) = (&self.recording, first.offsets().start..last.offsets().end);
        let mut hasher = XxHash3_128::with_seed(recording.header.seed);
        self.segments.iter().for_each(|segment| hasher.write(segment.text().as_bytes()));
        let counts = match &recording.merger {
            Some(merger) => self.take_census(range.start, merger, worker),
            None => self.count_paths(worker),
        };
        let head: Vec<u8> =
            self.segments.iter().flat_map(|segment| segment.text().bytes()).take(ANCHOR).collect();
        let opens = self.open.iter().filter(|element| element.offset >= range.start);
        let closed = self.closed.iter().filter(|(start, _)| *start < range.start);
        let from_start = |element: &Arc<OpenElement>| OpenElement {
            offset: element.offset - range.start,
            ..OpenElement::clone(element)
        };
        let mut entry = PartEntry {
            length: range.end - range.start,
            hash: hasher.finish_128(),
            anchor: anchor(&head),
            is_opaque: counts.is_none(),
            closes: closed.map(|(_, end)| end - range.start).collect(),
            opens: opens.map(from_start).collect(),
        };
        let mut path_counts = put_path_counts(&counts.unwrap_or_default());
        let mut recorded = lock(&recording.recorded);
        if path_counts.len() as u64 > entry.length / DENSE_SHARE {
            recorded.dense_bytes += path_counts.len() as u64;
            if recorded.dense_bytes > (worker.memory / DENSE_BUDGET_SHARE).max(LEAST_DENSE_ROOM) {
                (entry.is_opaque, path_counts) = (true, put_path_counts(&[]));
            }
        }
        recorded.parts.insert(range.start, (entry, path_counts));
        recorded.ending = recorded.ending.take().or(self.ending);
        let count = recorded.parts.len();
        if recorded.ending.take_if(|all| *all == count).is_some() {
            drop(recorded);
            recording.finish();
        }
    }
}

impl Recording {
    /// A recording that `save` stores, unless the document changes meanwhile.
    pub fn new(
        document: &Arc<Document>,
        header: PartitionHeader,
        save: impl Fn(&Partition, &PathCounts) + Send + Sync + 'static,
    ) -> Self {
        let unstored = Self::unstored(document, header.seed, header.part_size);
        Self { header, save: Some(Box::new(save)), ..unstored }
    }

    /// A recording that stores nothing: it is [exported](Self::export), or made for its DataGuide.
    pub fn unstored(document: &Arc<Document>, seed: u64, part_size: u64) -> Self {
        let (stamp, start) = (document.stamp().unwrap_or_default(), document.content_start());
        let part_size = part_size.clamp(1, LONGEST_RANGE);
        let (is_settled, environment) = (false, [0; 32]);
        Self {
            document: Arc::clone(document),
            header: PartitionHeader { stamp, is_settled, environment, seed, part_size, start },
            save: None,
            merger: None,
            table: Arc::default(),
            recorded: Mutex::default(),
            finished: OnceLock::new(),
            has_reused_parts: OnceLock::new(),
        }
    }

    /// Takes a census too, which leaves the [DataGuide](Document::data_guide) with the document. No part may be reused.
    pub fn with_data_guide(self) -> Self {
        Self { merger: Some(Mutex::default()), ..self }
    }

    /// The seed of its hashes, and the part size that the pass must cut with.
    pub fn header(&self) -> PartitionHeader {
        self.header
    }

    /// Whether it has reused parts from an earlier partition.
    pub fn has_reused_parts(&self) -> bool {
        self.has_reused_parts.get().is_some()
    }

    /// Puts the recorded parts together and stores them, once. `None` if they are not all of the document as it is.
    pub fn finish(&self) -> Option<Arc<Partition>> {
        self.finished.get_or_init(|| self.assemble().map(Arc::new)).clone()
    }

    fn assemble(&self) -> Option<Partition> {
        let parts = std::mem::take(&mut lock(&self.recorded).parts);
        let (entries, mut path_counts): (Vec<PartEntry>, PathCounts) = parts.into_values().unzip();
        let is_complete = entries.iter().all(|entry| !entry.is_opaque);
        if let Some(merger) = &self.merger
            && let Some(guide) = std::mem::take(&mut *lock(merger)).finish(&lock(&self.table))
        {
            self.document.data_guide.get_or_init(|| guide);
        }
        let (save, cuts) = (self.save.as_ref()?, Cut::around(self.header.start, &entries)?);
        let is_whole = Some(cuts.last()?.offset) == self.document.length();
        if !is_whole
            || self.document.present_stamp()? != self.header.stamp
            || self.document.has_read_entities()
        {
            return None;
        }
        let paths = PathIndex::of(&lock(&self.table), &mut path_counts, is_complete)?;
        let partition = Partition { header: self.header, entries, cuts, paths };
        save(&partition, &path_counts);
        Some(partition)
    }
}
