//! What one run learns about a document for the next: its cuts, a hash of each part, and its paths.

mod apart;
mod codec;
mod consult;
mod guide;
mod read;
mod record;
mod replay;
mod resync;
mod summary;
mod survey;

use std::ops::Range;
use std::sync::Arc;

pub use consult::{Consultation, Found};
pub use guide::{Guide, GuidePath};
pub(crate) use read::Pending;
pub use read::{Demand, Unpack};
pub(crate) use record::Recorder;
pub use record::{Piece, Recording};
pub use replay::Replay;
use twox_hash::XxHash3_128;
use xcleave_xml::scan::OpenElement;

use crate::{Entry, Stamp};

/// The stored partition of one version of a document.
#[derive(Debug)]
pub struct Partition {
    entry: Entry,
    header: Header,
    records: Vec<Record>,
    /// One for each part, and one for the end.
    cuts: Vec<Boundary>,
    guide: Guide,
    tallies: codec::Tallies,
}

/// What a partition is of, and how it was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Header {
    stamp: Stamp,
    /// Whether an equal stamp proves that the file is unchanged.
    is_settled: bool,
    /// The hash of what gives the bytes their meaning: the prolog, the DTD and the reading options.
    environment: [u8; 32],
    /// The key of the parts' hashes. Later versions of the document keep it.
    seed: u64,
    part_size: u64,
    /// The offset of the first part.
    start: u64,
}

/// What is known of a part wherever it lies. Offsets count from its start.
#[derive(Clone, Debug)]
struct Record {
    length: u64,
    hash: u128,
    /// Finds its start after a shift; zero if it is too short to have one.
    anchor: u64,
    /// Whether its paths are unknown, so that it may hold any.
    is_opaque: bool,
    /// Where its ancestors end, innermost first.
    closes: Vec<u64>,
    /// The elements that start in it and stay open, outermost first.
    opens: Vec<OpenElement>,
}

/// A place between two parts.
#[derive(Clone, Debug)]
struct Boundary {
    offset: u64,
    open: Arc<[Arc<OpenElement>]>,
}

/// One part of a [`Partition`].
#[derive(Clone, Copy, Debug)]
pub struct StoredPart<'a> {
    partition: &'a Partition,
    index: usize,
}

/// Equal for parts that give the same nodes, wherever they lie in any version of a document.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PartKey(pub u128);

impl Partition {
    /// The number of its parts.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Never true: a document has a part.
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The part with this index, which must be less than [`len`](Self::len).
    pub fn part(&self, index: usize) -> StoredPart<'_> {
        StoredPart { partition: self, index }
    }

    /// Its parts, in order.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = StoredPart<'_>> {
        (0..self.len()).map(|index| self.part(index))
    }

    /// The bytes of the document that these parts cover.
    pub fn range(&self, parts: Range<usize>) -> Range<u64> {
        self.cuts[parts.start].offset..self.cuts[parts.end].offset
    }

    /// Where it is stored, and where other data about the document belongs.
    pub fn entry(&self) -> &Entry {
        &self.entry
    }

    /// The paths of the document.
    pub fn guide(&self) -> &Guide {
        &self.guide
    }
}

impl<'a> StoredPart<'a> {
    /// Its number in the partition.
    pub fn index(self) -> usize {
        self.index
    }

    /// Whether it owns the document node.
    pub fn is_first(self) -> bool {
        self.index == 0
    }

    /// Its bytes in the document. Those of the first part start after the XML declaration.
    pub fn range(self) -> Range<u64> {
        self.partition.range(self.index..self.index + 1)
    }

    /// The elements that are open at its first byte, outermost first.
    pub fn ancestors(self) -> &'a [Arc<OpenElement>] {
        &self.partition.cuts[self.index].open
    }

    /// What to file anything under that is derived from its nodes alone.
    pub fn key(self) -> PartKey {
        let header = &self.partition.header;
        let mut first = Vec::with_capacity(256);
        first.extend(self.record().hash.to_le_bytes());
        first.extend(header.environment);
        first.push(self.is_first().into());
        // A start tag shows where it ends, so the tags need nothing between them.
        let bytes = self.ancestors().iter().fold(first, |mut bytes, ancestor| {
            bytes.extend(ancestor.tag.as_bytes());
            bytes
        });
        PartKey(header.hash(&bytes))
    }

    fn record(self) -> &'a Record {
        &self.partition.records[self.index]
    }

    /// The start and the end of each ancestor that ends in it.
    fn closed(self) -> Vec<(u64, u64)> {
        let ends = self.record().closes.iter().map(|end| self.range().start + end);
        self.ancestors().iter().rev().map(|ancestor| ancestor.offset).zip(ends).collect()
    }
}

impl Header {
    /// Every byte of a first run goes through this, and blake3 would make that a quarter slower.
    fn hash(&self, bytes: &[u8]) -> u128 {
        XxHash3_128::oneshot_with_seed(self.seed, bytes)
    }
}

impl Boundary {
    /// The other end of the part that starts here.
    fn after(&self, record: &Record) -> Option<Self> {
        let offset = self.offset.checked_add(record.length)?;
        if record.closes.is_empty() && record.opens.is_empty() {
            return Some(Self { offset, open: Arc::clone(&self.open) });
        }
        let kept = &self.open[..self.open.len().checked_sub(record.closes.len())?];
        let placed = |element: &OpenElement| {
            Arc::new(OpenElement { offset: self.offset + element.offset, ..element.clone() })
        };
        Some(Self {
            offset,
            open: kept.iter().cloned().chain(record.opens.iter().map(placed)).collect(),
        })
    }

    /// The boundaries around `records`, if they make a whole document.
    fn around(start: u64, records: &[Record]) -> Option<Vec<Self>> {
        let mut cuts = Vec::with_capacity(records.len() + 1);
        cuts.push(Self { offset: start, open: Arc::default() });
        for record in records {
            cuts.push(cuts.last()?.after(record)?);
        }
        (!records.is_empty() && cuts.last()?.open.is_empty()).then_some(cuts)
    }
}
