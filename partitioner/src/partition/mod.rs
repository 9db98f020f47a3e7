//! What one run learns about a document for the next: its cuts, a hash of each part, and its paths.

pub(crate) mod codec;
mod paths;
mod select;

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

pub use paths::{IndexedPath, PathIndex};
use twox_hash::XxHash3_128;
use xcleave_xml::scan::{Kernel, OpenElement, Scanner};

use crate::{Document, Stamp};

/// How many of a part's first bytes make its anchor.
pub(crate) const ANCHOR: usize = 128;

/// The partition of one version of a document.
#[derive(Debug)]
pub struct Partition {
    pub(crate) header: PartitionHeader,
    pub(crate) entries: Vec<PartEntry>,
    /// One for each part, and one for the end.
    pub(crate) cuts: Vec<Cut>,
    pub(crate) paths: PathIndex,
}

/// What a partition is of, and how it was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PartitionHeader {
    /// What the file was like.
    pub stamp: Stamp,
    /// Whether an equal stamp proves that the file is unchanged.
    pub is_settled: bool,
    /// The hash of what gives the bytes their meaning: the prolog, the DTD and the reading options.
    pub environment: [u8; 32],
    /// The key of the parts' hashes. Later versions of the document keep it.
    pub seed: u64,
    /// The bytes after which the next cut was looked for.
    pub part_size: u64,
    /// The offset of the first part.
    pub start: u64,
}

/// What a partition stores of one part. Offsets count from its start, so the entry stays valid if the part moves.
#[derive(Clone, Debug)]
pub(crate) struct PartEntry {
    pub length: u64,
    pub hash: u128,
    /// Finds its start after a shift; zero if it is too short to have one.
    pub anchor: u64,
    /// Whether its paths are unknown, so that it may hold any.
    pub is_opaque: bool,
    /// Where its ancestors end, innermost first.
    pub closes: Vec<u64>,
    /// The elements that start in it and stay open, outermost first.
    pub opens: Vec<OpenElement>,
}

/// A place between two parts.
#[derive(Clone, Debug)]
pub(crate) struct Cut {
    pub offset: u64,
    pub open: Arc<[Arc<OpenElement>]>,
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
        self.entries.len()
    }

    /// Never true: a document has a part.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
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

    /// The length of the document, as UTF-8.
    pub fn text_length(&self) -> u64 {
        self.range(0..self.len()).end
    }

    /// What it is of, and how it was made.
    pub fn header(&self) -> PartitionHeader {
        self.header
    }

    /// The paths of the document.
    pub fn paths(&self) -> &PathIndex {
        &self.paths
    }

    /// Adds the names on its paths to those that have been seen in `document`.
    pub fn record_seen_names(&self, document: &Document) {
        let steps = self.paths.all().iter().map(|path| &path.step);
        document.seen_names.add(steps.map(|step| (step.kind, step.name.clone())));
    }

    /// Whether its parts start and end where `document` does, as far as that is known.
    pub fn spans(&self, document: &Document) -> bool {
        let Range { start, end } = self.range(0..self.len());
        start == document.content_start() && document.length().is_none_or(|length| length == end)
    }

    /// Whether the stored ancestors are start tags, which the projector takes apart unchecked.
    pub fn has_sound_tags(&self, document: &Document) -> bool {
        let opens = self.entries.iter().flat_map(|entry| &entry.opens);
        let tags: HashSet<&str> = opens.map(|element| &*element.tag).collect();
        let mut scanner = Scanner::new(Kernel::chosen(), Arc::clone(&document.dtd), None);
        tags.into_iter().all(|tag| {
            let chunk = scanner.scan_all(tag.as_bytes(), 0);
            let (closed, open) = chunk.unmatched_tags();
            chunk.fault().is_none()
                && chunk.token_count() == 1
                && closed == 0
                && tag.ends_with('>')
                && open.map(|(offset, _)| offset).eq([0])
        })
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

    /// The number of its bytes.
    pub fn length(self) -> u64 {
        self.entry().length
    }

    /// How many elements are open after its last byte.
    pub fn depth_at_end(self) -> usize {
        self.partition.cuts[self.index + 1].open.len()
    }

    /// Whether these are the bytes that were recorded for it.
    pub(crate) fn has_bytes(self, bytes: &[u8]) -> bool {
        self.partition.header.hash(bytes) == self.entry().hash
    }

    /// The elements that are open at its first byte, outermost first.
    pub fn ancestors(self) -> &'a [Arc<OpenElement>] {
        &self.partition.cuts[self.index].open
    }

    /// The key for stored data that depends only on its nodes, such as its packed columns.
    pub fn key(self) -> PartKey {
        let header = &self.partition.header;
        let mut bytes = Vec::with_capacity(256);
        bytes.extend(self.entry().hash.to_le_bytes());
        bytes.extend(header.environment);
        bytes.push(self.is_first().into());
        // A start tag shows where it ends, so the tags need nothing between them.
        self.ancestors().iter().for_each(|ancestor| bytes.extend(ancestor.tag.as_bytes()));
        PartKey(header.hash(&bytes))
    }

    fn entry(self) -> &'a PartEntry {
        &self.partition.entries[self.index]
    }

    /// The start and the end of each ancestor that ends in it.
    pub(crate) fn closed(self) -> Vec<(u64, u64)> {
        let ends = self.entry().closes.iter().map(|end| self.range().start + end);
        self.ancestors().iter().rev().map(|ancestor| ancestor.offset).zip(ends).collect()
    }
}

impl PartitionHeader {
    /// Every byte of a first run goes through this, and blake3 would make that a quarter slower.
    fn hash(&self, bytes: &[u8]) -> u128 {
        XxHash3_128::oneshot_with_seed(self.seed, bytes)
    }
}

impl Cut {
    /// The cut at the end of the part that starts here.
    pub(crate) fn after(&self, entry: &PartEntry) -> Option<Self> {
        let offset = self.offset.checked_add(entry.length)?;
        if entry.closes.is_empty() && entry.opens.is_empty() {
            return Some(Self { offset, open: Arc::clone(&self.open) });
        }
        let kept = &self.open[..self.open.len().checked_sub(entry.closes.len())?];
        let placed = |element: &OpenElement| {
            Arc::new(OpenElement { offset: self.offset + element.offset, ..element.clone() })
        };
        let open = kept.iter().cloned().chain(entry.opens.iter().map(placed)).collect();
        Some(Self { offset, open })
    }

    /// The cuts around `entries`, if they make a whole document.
    pub(crate) fn around(start: u64, entries: &[PartEntry]) -> Option<Vec<Self>> {
        let mut cuts = Vec::with_capacity(entries.len() + 1);
        cuts.push(Self { offset: start, open: Arc::default() });
        for entry in entries {
            cuts.push(cuts.last()?.after(entry)?);
        }
        (!entries.is_empty() && cuts.last()?.open.is_empty()).then_some(cuts)
    }
}

/// The anchor of a part that starts with `bytes`: four of them as a quick test, and a hash.
pub(crate) fn anchor(bytes: &[u8]) -> u64 {
    bytes.get(..ANCHOR).map_or(0, |bytes| {
        (XxHash3_128::oneshot(bytes) as u64) << 32 | u64::from(anchor_prefix(bytes))
    })
}

pub(crate) fn anchor_prefix(bytes: &[u8]) -> u32 {
    bytes.get(1..).and_then(<[u8]>::first_chunk).map_or(0, |&bytes| u32::from_le_bytes(bytes))
}
