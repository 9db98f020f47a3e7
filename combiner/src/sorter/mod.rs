//! A stable external sort of records by the bytes of their keys.
//!
//! Workers sort their batches into runs. Runs wait in memory until the budget refuses, and are then
//! merged into one run on disk. At the end, all runs are merged as they are read.

mod batch;
mod merge;
mod run;

use std::mem;

use xcleave_xquery::Result;

pub use batch::SorterBatch;
use merge::RunMerger;
pub use run::SortRecord;
use run::{RunWriter, SortedRun};

use crate::Storage;
use crate::storage::{MemoryReservation, ReservationKind};

/// Smaller runs are sorted again with their neighbours, since a merge of very many is slow.
const SMALL_RUN: usize = 16 << 10;
/// The least that is worth reading from a run on disk at a time.
const SMALL_READ: usize = 32 << 10;
const MOST_MERGED: usize = 1024;

/// The ordered side of a sort.
pub struct Sorter {
    storage: Storage,
    /// In order of arrival: the runs on disk, those in memory, and records that are not yet sorted.
    spilled: Vec<SortedRun>,
    resident: Vec<SortedRun>,
    staged: SorterBatch,
    writer: Option<RunWriter>,
    resident_size: usize,
    longest_record: usize,
    reservation: MemoryReservation,
    len: u64,
}

impl Sorter {
    /// An empty sorter.
    pub fn new(storage: &Storage) -> Self {
        Self {
            storage: storage.clone(),
            spilled: Vec::new(),
            resident: Vec::new(),
            staged: SorterBatch::default(),
            writer: None,
            resident_size: 0,
            longest_record: 0,
            reservation: storage.budget().reserve(ReservationKind::Spillable),
            len: 0,
        }
    }

    /// Adds one record.
    pub fn push(&mut self, key: &[u8], payload: &[u8]) -> Result<()> {
        self.len += 1;
        self.stage(SortRecord { key, payload, ordinal: self.len - 1 })
    }

    /// Adds the records of a batch.
    pub fn absorb(&mut self, batch: SorterBatch) -> Result<()> {
        let base = self.len;
        self.len += batch.len() as u64;
        for bytes in batch.into_runs() {
            if bytes.len() >= SMALL_RUN.min(self.storage.budget().buffer_size()) {
                self.seal_staged()?;
                // Allocators keep a heap for each thread, and each heap stays as large as it ever
                // was. With the copy, only this thread's grows to the budget.
                self.add_run(SortedRun::in_memory(bytes.to_vec(), base))?;
            } else {
                for record in run::records(&bytes) {
                    self.stage(SortRecord { ordinal: base + record.ordinal, ..record })?;
                }
            }
        }
        Ok(())
    }

    /// The records by key, and those with equal keys in the order in which they were added.
    pub fn finish(mut self) -> Result<Sorted> {
        self.seal_staged()?;
        // Whoever reads the result may need memory of its own.
        let limit = self.storage.budget().limit();
        if self.resident_size > limit / 2 {
            self.spill()?;
        }
        self.writer = None;
        let for_buffers = limit / 8;
        let most = (for_buffers / self.longest_record.max(SMALL_READ)).clamp(2, MOST_MERGED);
        let buffer = (for_buffers / self.spilled.len().clamp(1, most))
            .min(self.storage.budget().buffer_size());
        self.reservation.set(self.resident_size + buffer * self.spilled.len().min(most));
        let mut runs = mem::take(&mut self.spilled);
        while runs.len() > most {
            runs = self.merge_level(runs, most, buffer)?;
        }
        runs.append(&mut self.resident);
        let merge = RunMerger::new(runs, buffer)?;
        Ok(Sorted { merge, taken: false, _reservation: self.reservation })
    }

    fn stage(&mut self, record: SortRecord<'_>) -> Result<()> {
        self.staged.push_record(record);
        if self.staged.memory() >= 4 * self.storage.budget().buffer_size() {
            self.seal_staged()?;
        }
        Ok(())
    }

    fn seal_staged(&mut self) -> Result<()> {
        let runs = mem::take(&mut self.staged).into_runs();
        runs.into_iter().try_for_each(|bytes| self.add_run(SortedRun::in_memory(bytes, 0)))
    }

    fn add_run(&mut self, run: SortedRun) -> Result<()> {
        self.resident_size += run.memory();
        self.resident.push(run);
        if self.reservation.try_set(self.resident_size) { Ok(()) } else { self.spill() }
    }

    fn spill(&mut self) -> Result<()> {
        let writer = match &mut self.writer {
            Some(writer) => writer,
            None => self.writer.insert(RunWriter::new(&self.storage)?),
        };
        self.spilled.push(writer.write(RunMerger::new(mem::take(&mut self.resident), 0)?)?);
        self.longest_record = writer.longest_record();
        self.resident_size = 0;
        self.reservation.set(0);
        Ok(())
    }

    /// Merges neighbours, `most` at a time, but no more than it takes to leave `most` runs.
    fn merge_level(
        &self,
        runs: Vec<SortedRun>,
        most: usize,
        buffer: usize,
    ) -> Result<Vec<SortedRun>> {
        let mut writer = RunWriter::new(&self.storage)?;
        let mut excess = runs.len() - most;
        let (mut runs, mut merged) = (runs.into_iter(), Vec::new());
        while excess > 0 && runs.len() > 1 {
            let neighbours: Vec<_> = runs.by_ref().take(most.min(excess + 1)).collect();
            excess -= neighbours.len() - 1;
            merged.push(writer.write(RunMerger::new(neighbours, buffer)?)?);
        }
        merged.extend(runs);
        Ok(merged)
    }
}

/// The result of a [`Sorter`].
pub struct Sorted {
    merge: RunMerger,
    /// Whether the first record of the merge has been handed out.
    taken: bool,
    _reservation: MemoryReservation,
}

impl Sorted {
    /// Takes the next record.
    #[expect(clippy::should_implement_trait, reason = "the record borrows from the reader")]
    #[inline]
    pub fn next(&mut self) -> Result<Option<SortRecord<'_>>> {
        self.peek()?;
        self.taken = true;
        Ok(self.merge.first())
    }

    /// The next record, without taking it.
    #[inline]
    pub fn peek(&mut self) -> Result<Option<SortRecord<'_>>> {
        if mem::take(&mut self.taken) {
            self.merge.advance()?;
        }
        Ok(self.merge.first())
    }
}
