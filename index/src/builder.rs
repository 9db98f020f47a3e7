//! Gathers the postings of units until its share of the budget is used, and then writes them as a volume.

use std::io::{self, BufWriter, Write};

use xcleave_store::{EntryWriter, checksum};
use xcleave_xml::ThreadPool;
use xcleave_xml::wire::put_bytes;

use crate::contexts::{ContextId, ContextStep, ContextTable, DOCUMENT};
use crate::index::SUFFIX;
use crate::key::{Posting, PostingTable, UnitId};
use crate::lists::{PostingBlock, PostingWithData, SLICES, SortEntry, encode, put_ids};
use crate::summary::{SummaryField, SummaryFlags};
use crate::volume::{FileDependency, VolumeHead};
use crate::{Index, UnitKey, UnitPostings};

/// The entries of a volume may take this fraction of the budget. The rest is for sorting and for the units under way.
const SHARE: u64 = 3;
/// Whatever the budget. A search reads a little of each volume, so they should be few.
const LEAST_HELD: u64 = 1 << 20;
const MOST_HELD: u64 = 512 << 20;
/// Each sorts a copy of one slice.
const MOST_THREADS: usize = 16;
/// What a context costs in memory, roughly.
const CONTEXT_BYTES: usize = 256;

/// Adds units to an index.
pub struct IndexBuilder<'i> {
    index: &'i mut Index,
    threads: ThreadPool,
    /// The budget of the run, in bytes.
    memory: u64,
    dependencies: Vec<FileDependency>,
    pending: PendingVolume,
}

/// The units of the next volume, with its numbers for units and contexts.
#[derive(Default)]
struct PendingVolume {
    head: VolumeHead,
    contexts: ContextTable,
    /// Each with the offset and the length of its bytes.
    summaries: Vec<PostingWithData>,
    summary_bytes: Vec<u8>,
    units: Vec<Vec<Posting>>,
    ids: Vec<Vec<PostingWithData>>,
    memory: usize,
}

impl Index {
    /// A builder whose units hold only while the files of `dependencies` stay as they are. `memory` is the budget of
    /// the run. It fails at once if the cache cannot be written.
    pub fn builder(
        &mut self,
        threads: &ThreadPool,
        memory: u64,
        dependencies: Vec<FileDependency>,
    ) -> io::Result<IndexBuilder<'_>> {
        drop(self.entry.create(SUFFIX)?);
        let (threads, pending) = (threads.clone(), PendingVolume::default());
        Ok(IndexBuilder { index: self, threads, memory, dependencies, pending })
    }
}

impl IndexBuilder<'_> {
    /// Adds a unit.
    pub fn add(&mut self, key: UnitKey, unit_postings: UnitPostings) -> io::Result<()> {
        let PendingVolume { head, contexts, memory, .. } = &self.pending;
        let held = memory + unit_postings.memory() + contexts.steps.len() * CONTEXT_BYTES;
        if held as u64 > (self.memory / SHARE).clamp(LEAST_HELD, MOST_HELD)
            || head.units.len() == usize::from(UnitId::MAX)
            || contexts.steps.len() + unit_postings.steps.len() > usize::from(ContextId::MAX)
        {
            self.flush()?;
        }
        self.pending.add(key, unit_postings);
        Ok(())
    }

    /// Writes the units that are left.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush()
    }

    fn flush(&mut self) -> io::Result<()> {
        let PendingVolume { mut head, contexts, summaries, summary_bytes, units, ids, memory } =
            std::mem::take(&mut self.pending);
        if head.units.is_empty() {
            return Ok(());
        }
        (head.definition, head.dependencies, head.steps) =
            (self.index.definition().encode(), self.dependencies.clone(), contexts.steps);
        let name = self.free_name(&head);
        let width =
            if (memory as u64) < LEAST_HELD { 1 } else { self.threads.jobs().min(MOST_THREADS) };
        let (out, threads) = (BufWriter::new(self.index.entry.create(&name)?), &self.threads);
        let mut file = VolumeOutput { out, head, threads, width };
        let summary = |entries: &[PostingWithData], out: &mut Vec<u8>| {
            let (offset, length) = ((entries[0].1 >> 8) as usize, usize::from(entries[0].1 as u8));
            put_bytes(out, &summary_bytes[offset..][..length]);
        };
        file.blocks(PostingTable::Summaries, encode(summaries, summary))?;
        file.table(PostingTable::Units, units, |entries| encode(entries, |_, _| ()))?;
        file.table(PostingTable::Ids, ids, |entries| {
            let mut bytes = Vec::new();
            encode(entries, |entries, out| {
                bytes.clear();
                put_ids(entries, &mut bytes);
                put_bytes(out, &bytes);
            })
        })?;
        file.head.finish(&mut file.out)?;
        file.out.flush()?;
        file.out.into_inner()?.commit()?;
        self.index.open_new_volume(name);
        Ok(())
    }

    /// Processes that index the same units at once choose the same name, and so leave one volume.
    fn free_name(&self, head: &VolumeHead) -> String {
        let keys = head.units.iter().flat_map(|(key, _)| key.0.to_le_bytes());
        let taken = self.index.volumes.iter().flat_map(|volume| volume.name.bytes());
        let bytes: Vec<u8> = keys.chain(taken).chain(head.definition.iter().copied()).collect();
        format!("{:016x}{SUFFIX}", checksum(&bytes))
    }
}

impl PendingVolume {
    /// There must be room for the unit and for its contexts.
    fn add(&mut self, key: UnitKey, mut unit_postings: UnitPostings) {
        let unit = self.head.units.len() as UnitId;
        self.head.units.push((key, unit_postings.is_opaque()));
        self.memory += unit_postings.memory();
        let mut numbers = vec![DOCUMENT];
        for step in unit_postings.steps {
            let parent = numbers[usize::from(step.parent)];
            numbers.extend(self.contexts.number(ContextStep { parent, ..step }));
        }
        self.head.flags.resize(self.contexts.steps.len() + 1, SummaryFlags::empty());
        for (&number, flags) in numbers.iter().zip(unit_postings.flags) {
            self.head.flags[usize::from(number)] |= flags;
        }
        let context = |posting: Posting| numbers[usize::from(posting.context())];
        let mut offset = self.summary_bytes.len() as u64;
        for (posting, length) in unit_postings.summaries {
            let key = SummaryField::moved(posting.key(), context(posting));
            let moved = Posting::new(key, context(posting), unit);
            self.summaries.push((moved, offset << 8 | u64::from(length)));
            offset += u64::from(length);
        }
        self.summary_bytes.append(&mut unit_postings.summary_bytes);
        let with_ids = unit_postings.ids.iter_mut().map(|(posting, _)| posting);
        for posting in unit_postings.units.iter_mut().chain(with_ids) {
            *posting = Posting::new(posting.key(), context(*posting), unit);
        }
        self.units.push(unit_postings.units);
        self.ids.push(unit_postings.ids);
    }
}

struct VolumeOutput<'a> {
    out: BufWriter<EntryWriter>,
    head: VolumeHead,
    threads: &'a ThreadPool,
    /// How many slices are sorted at a time.
    width: usize,
}

impl VolumeOutput<'_> {
    /// Sorts and writes the entries of all units, with a thread for each of a few slices at a time.
    fn table<E: SortEntry>(
        &mut self,
        table: PostingTable,
        units: Vec<Vec<E>>,
        encode: impl Fn(Vec<E>) -> Vec<PostingBlock> + Sync,
    ) -> io::Result<()> {
        let work = |slice: usize| {
            let of_unit = |entries: &'_ Vec<E>| {
                let before = |slice| entries.partition_point(|entry| entry.slice() < slice);
                before(slice)..before(slice + 1)
            };
            encode(Vec::from_iter(units.iter().map(|entries| &entries[of_unit(entries)])).concat())
        };
        for first in (0..SLICES).step_by(self.width) {
            let slices = self.threads.map((first..SLICES.min(first + self.width)).collect(), work);
            slices.into_iter().try_for_each(|blocks| self.blocks(table, blocks))?;
        }
        Ok(())
    }

    fn blocks(&mut self, table: PostingTable, blocks: Vec<PostingBlock>) -> io::Result<()> {
        blocks.iter().try_for_each(|block| self.head.add(table, block, &mut self.out))
    }
}
