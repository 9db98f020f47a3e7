//! Finds the parts of an earlier version of a document in the present one.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use xcleave_xml::scan::{Chunk, find_cut};

use crate::partition::{anchor, anchor_prefix};
use crate::{Document, Partition, PathCounts, WorkerState};

/// Records may all start alike, and each try reads a part.
const TRIES_PER_CHUNK: usize = 4;

/// An old part, and the offset at which it may lie in the document.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PartMatch {
    pub offset: u64,
    pub index: usize,
}

pub(super) struct EarlierPartition {
    pub partition: Arc<Partition>,
    pub path_counts: PathCounts,
    document: Arc<Document>,
    /// The parts with each anchor, in order.
    anchors: HashMap<u64, Vec<usize>>,
    anchor_prefixes: HashSet<u32, foldhash::fast::RandomState>,
}

impl EarlierPartition {
    pub fn new(
        partition: Arc<Partition>,
        path_counts: PathCounts,
        document: Arc<Document>,
    ) -> Self {
        let mut anchors = HashMap::<_, Vec<_>>::new();
        let entries = partition.entries.iter().enumerate().skip(1);
        for (index, entry) in entries.filter(|(_, entry)| entry.anchor != 0) {
            anchors.entry(entry.anchor).or_default().push(index);
        }
        let anchor_prefixes = anchors.keys().map(|&anchor| anchor as u32).collect();
        Self { partition, path_counts, document, anchors, anchor_prefixes }
    }

    /// The first unchanged part that starts in `chunk` after the offset of `last`, which tells how far
    /// the parts before had shifted.
    pub fn find_in(
        &self,
        chunk: &Chunk,
        last: PartMatch,
        worker: &mut WorkerState,
    ) -> Option<PartMatch> {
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
            let matches = (first..cuts.len())
                .map(move |index| PartMatch { offset: cuts[index].offset + new - old, index });
            matches.take_while(|candidate| candidate.offset < chunk.end()).take(TRIES_PER_CHUNK)
        });
        let is_likely = |candidate: &PartMatch| {
            let (known, found) =
                (self.partition.entries[candidate.index].anchor, anchor_at(candidate.offset));
            known == 0 || found == 0 || known == found
        };
        let anchored = memchr::memchr_iter(b'<', chunk.text().as_bytes()).filter_map(|at| {
            let offset = chunk.start() + at as u64;
            let is_candidate =
                offset >= from && self.anchor_prefixes.contains(&anchor_prefix(&bytes[at..]));
            let parts = is_candidate.then(|| self.anchors.get(&anchor_at(offset)))??;
            let later = parts.get(parts.partition_point(|&index| index <= last.index));
            Some(PartMatch { offset, index: *later.or(parts.last())? })
        });
        let mut matches: Vec<PartMatch> =
            shifted.filter(is_likely).chain(anchored.take(TRIES_PER_CHUNK)).collect();
        matches.sort_unstable();
        matches.dedup();
        matches.into_iter().find(|&candidate| self.is_unchanged(candidate, worker))
    }

    /// Whether the part's bytes are there, and its last text does not go on after them.
    pub fn is_unchanged(&self, candidate: PartMatch, worker: &mut WorkerState) -> bool {
        let PartMatch { offset, index } = candidate;
        let part = self.partition.part(index);
        let length = part.length();
        if self.document.length().is_none_or(|end| offset + length > end) {
            return false;
        }
        worker.buffer.resize(length as usize + "<![".len(), 0);
        let count = self.document.read_at(offset, &mut worker.buffer).unwrap_or(0);
        worker.buffer[..count].split_at_checked(length as usize).is_some_and(|(bytes, next)| {
            (next.is_empty() || find_cut(next) == Some(0)) && part.has_bytes(bytes)
        })
    }
}
