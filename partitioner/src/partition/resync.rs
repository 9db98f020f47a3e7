//! Finds the parts of an earlier version of a document in the present one.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use xcleave_xml::scan::{Chunk, find_cut};

use super::{Partition, Record};
use crate::parallel::in_parallel;
use crate::{Document, Workbench, checksum};

/// How many of a part's first bytes make its anchor.
pub(super) const ANCHOR: usize = 128;
/// Records may all start alike, and each try reads a part.
const TRIES_PER_CHUNK: usize = 4;

/// The anchor of a part that starts with `bytes`: four of them as a quick test, and a hash.
pub(super) fn anchor(bytes: &[u8]) -> u64 {
    bytes.get(..ANCHOR).map_or(0, |bytes| checksum(bytes) << 32 | u64::from(opening(bytes)))
}

fn opening(bytes: &[u8]) -> u32 {
    bytes.get(1..).and_then(<[u8]>::first_chunk).map_or(0, |&bytes| u32::from_le_bytes(bytes))
}

/// An old part, and the offset at which it may lie in the document.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sighting {
    pub offset: u64,
    pub index: usize,
}

pub(super) struct Earlier<'a> {
    pub partition: &'a Partition,
    pub tallies: Vec<Vec<u8>>,
    document: &'a Document,
    /// The parts with each anchor, in order.
    anchors: HashMap<u64, Vec<usize>>,
    openings: HashSet<u32, foldhash::fast::RandomState>,
}

impl<'a> Earlier<'a> {
    pub fn new(partition: &'a Partition, document: &'a Document) -> Option<Self> {
        let mut anchors = HashMap::<_, Vec<_>>::new();
        for (index, record) in
            partition.records.iter().enumerate().skip(1).filter(|(_, record)| record.anchor != 0)
        {
            anchors.entry(record.anchor).or_default().push(index);
        }
        let openings = anchors.keys().map(|&anchor| anchor as u32).collect();
        Some(Self { partition, tallies: partition.tallies()?, document, anchors, openings })
    }

    /// How many parts in a row are there unchanged, from the one sighted on.
    pub fn run_length(&self, first: Sighting, benches: &mut [Workbench]) -> usize {
        let (cuts, end) = (&self.partition.cuts, AtomicUsize::new(self.partition.len()));
        let indexes =
            (first.index..self.partition.len()).take_while(|&index| index < end.load(Relaxed));
        in_parallel(benches, indexes, |index, bench| {
            let offset = first.offset + (cuts[index].offset - cuts[first.index].offset);
            if !self.is_there(Sighting { offset, index }, bench) {
                end.fetch_min(index, Relaxed);
            }
        });
        end.into_inner() - first.index
    }

    /// The first unchanged part that starts in `chunk` after the offset of `last`, which tells how far
    /// the parts before had shifted.
    pub fn sight(&self, chunk: &Chunk, last: Sighting, bench: &mut Workbench) -> Option<Sighting> {
        let (bytes, cuts) = (chunk.bytes(), &self.partition.cuts[..self.partition.len()]);
        let from = chunk.start().max(last.offset + 1);
        let anchor_at = |offset: u64| anchor(&bytes[(offset - chunk.start()) as usize..]);
        // After an edit that keeps the length the shift is as before, and after the last it is that of the end.
        let shifts = [
            (last.offset, self.partition.cuts[last.index].offset),
            (self.document.length()?, self.partition.cuts.last()?.offset),
        ];
        let shifted = shifts.into_iter().flat_map(|(new, old)| {
            let first = cuts.partition_point(|cut| cut.offset + new < from + old).max(1);
            let sightings = (first..cuts.len())
                .map(move |index| Sighting { offset: cuts[index].offset + new - old, index });
            sightings.take_while(|sighting| sighting.offset < chunk.end()).take(TRIES_PER_CHUNK)
        });
        let is_likely = |sighting: &Sighting| {
            let (known, found) =
                (self.partition.records[sighting.index].anchor, anchor_at(sighting.offset));
            known == 0 || found == 0 || known == found
        };
        let anchored = memchr::memchr_iter(b'<', chunk.text().as_bytes()).filter_map(|at| {
            let offset = chunk.start() + at as u64;
            let is_candidate = offset >= from && self.openings.contains(&opening(&bytes[at..]));
            let parts = is_candidate.then(|| self.anchors.get(&anchor_at(offset)))??;
            let later = parts.get(parts.partition_point(|&index| index <= last.index));
            Some(Sighting { offset, index: *later.or(parts.last())? })
        });
        let mut sightings: Vec<Sighting> =
            shifted.filter(is_likely).chain(anchored.take(TRIES_PER_CHUNK)).collect();
        sightings.sort_unstable();
        sightings.dedup();
        sightings.into_iter().find(|&sighting| self.is_there(sighting, bench))
    }

    /// Whether the part's bytes are there, and its last text does not go on after them.
    fn is_there(&self, Sighting { offset, index }: Sighting, bench: &mut Workbench) -> bool {
        let Record { length, hash, .. } = self.partition.records[index];
        if self.document.length().is_none_or(|end| offset + length > end) {
            return false;
        }
        bench.buffer.resize(length as usize + "<![".len(), 0);
        let count = self.document.read_at(offset, &mut bench.buffer).unwrap_or(0);
        bench.buffer[..count].split_at_checked(length as usize).is_some_and(|(part, next)| {
            (next.is_empty() || find_cut(next) == Some(0))
                && self.partition.header.hash(part) == hash
        })
    }
}
