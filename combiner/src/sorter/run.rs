//! Sorted series of records, in memory or on disk.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::wire;
use xcleave_xquery::Result;

use super::merge::RunMerger;
use crate::Storage;
use crate::codec::damaged;
use crate::storage::SpillFile;

/// What is sorted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SortRecord<'a> {
    /// The bytes that are compared.
    pub key: &'a [u8],
    /// The bytes that go along.
    pub payload: &'a [u8],
    /// The number of records that were added before this one.
    pub ordinal: u64,
}

impl<'a> SortRecord<'a> {
    fn header(self) -> [u64; 3] {
        [self.key.len() as u64, self.payload.len() as u64, self.ordinal]
    }

    pub(super) fn size(self) -> usize {
        self.header().into_iter().map(wire::width).sum::<usize>()
            + self.key.len()
            + self.payload.len()
    }

    #[inline]
    pub(super) fn write(self, out: &mut Vec<u8>) {
        self.header().into_iter().for_each(|number| wire::put(out, number));
        out.extend_from_slice(self.key);
        out.extend_from_slice(self.payload);
    }

    #[inline]
    fn read(input: &mut &'a [u8]) -> Option<Self> {
        let (key, payload): (usize, usize) = (wire::take_as(input)?, wire::take_as(input)?);
        let ordinal = wire::take(input)?;
        Some(Self { key: input.split_off(..key)?, payload: input.split_off(..payload)?, ordinal })
    }
}

/// The records of a run in memory.
pub(super) fn records(mut bytes: &[u8]) -> impl Iterator<Item = SortRecord<'_>> {
    std::iter::from_fn(move || SortRecord::read(&mut bytes))
}

/// The first bytes of a key and then its length, which decide most comparisons in a register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct KeyPrefix(u128);

impl KeyPrefix {
    /// Comes after the prefix of every key.
    pub const END: Self = Self(u128::MAX);
    const BYTES: usize = 15;
    /// In place of the length of a key that does not fit.
    const LONGER: u8 = 16;

    #[inline]
    pub fn of(key: &[u8]) -> Self {
        let mut bytes = [0; Self::BYTES + 1];
        match key.first_chunk() {
            Some(first) => bytes = *first,
            None => bytes[..key.len()].copy_from_slice(key),
        }
        bytes[Self::BYTES] = key.len().min(Self::LONGER.into()) as u8;
        Self(u128::from_be_bytes(bytes))
    }

    /// The order of two keys. `whole` is asked only if their prefixes do not tell.
    #[inline]
    pub fn compare(self, other: Self, whole: impl FnOnce() -> Ordering) -> Ordering {
        if self == other && self.0 as u8 == Self::LONGER { whole() } else { self.0.cmp(&other.0) }
    }
}

/// A run, and the place that its reader has reached.
pub(super) struct SortedRun {
    /// All of a run in memory, or a range of one on disk.
    buffer: Vec<u8>,
    /// The file and its bytes that have not been read.
    rest: Option<(Arc<SpillFile>, Range<u64>)>,
    /// What the ordinals in the bytes count from.
    base: u64,
    /// The present record: its key, the end of its payload, and its ordinal.
    key: Range<usize>,
    end: usize,
    ordinal: u64,
}

impl SortedRun {
    pub fn in_memory(buffer: Vec<u8>, base: u64) -> Self {
        Self { buffer, rest: None, base, key: 0..0, end: 0, ordinal: 0 }
    }

    pub fn memory(&self) -> usize {
        self.buffer.capacity() + 2 * size_of::<Self>()
    }

    #[inline]
    pub fn key(&self) -> &[u8] {
        &self.buffer[self.key.clone()]
    }

    #[inline]
    pub fn record(&self) -> SortRecord<'_> {
        let payload = &self.buffer[self.key.end..self.end];
        SortRecord { key: self.key(), payload, ordinal: self.ordinal }
    }

    /// Moves to the next record and gives its prefix, reading `ahead` bytes of a disk at a time.
    #[inline]
    pub fn advance(&mut self, ahead: usize) -> Result<KeyPrefix> {
        loop {
            let mut input = &self.buffer[self.end..];
            if let Some(record) = SortRecord::read(&mut input) {
                self.end = self.buffer.len() - input.len();
                let key_end = self.end - record.payload.len();
                self.key = key_end - record.key.len()..key_end;
                self.ordinal = self.base + record.ordinal;
                return Ok(KeyPrefix::of(record.key));
            }
            if !self.refill(ahead)? {
                return Ok(KeyPrefix::END);
            }
        }
    }

    /// Reads more after the bytes that are left, and tells whether there was more.
    fn refill(&mut self, ahead: usize) -> Result<bool> {
        let kept = self.buffer.len() - self.end;
        let Some((file, rest)) = self.rest.as_mut().filter(|(_, rest)| !rest.is_empty()) else {
            *self = Self::in_memory(Vec::new(), 0);
            return if kept == 0 { Ok(false) } else { Err(damaged()) };
        };
        // A record longer than the buffer doubles it.
        let more = (ahead.saturating_sub(kept).max(kept).max(1) as u64).min(rest.end - rest.start);
        let len = kept + more as usize;
        self.buffer.copy_within(self.end.., 0);
        self.buffer.reserve_exact(len.saturating_sub(self.buffer.len()));
        self.buffer.resize(len, 0);
        self.buffer.shrink_to(2 * len);
        self.end = 0;
        file.read_at(&mut self.buffer[kept..], rest.start)?;
        rest.start += more;
        Ok(true)
    }
}

/// Writes runs one after the other into one file.
pub(super) struct RunWriter {
    file: Arc<SpillFile>,
    len: u64,
    buffer_size: usize,
    longest_record: usize,
}

impl RunWriter {
    pub fn new(storage: &Storage) -> Result<Self> {
        let (file, buffer_size) = (storage.folder().create()?, storage.budget().buffer_size());
        Ok(Self { file: Arc::new(file), len: 0, buffer_size, longest_record: 0 })
    }

    pub fn longest_record(&self) -> usize {
        self.longest_record
    }

    pub fn write(&mut self, mut merge: RunMerger) -> Result<SortedRun> {
        let (start, mut buffer) = (self.len, Vec::new());
        while let Some(record) = merge.first() {
            self.longest_record = self.longest_record.max(record.key.len() + record.payload.len());
            record.write(&mut buffer);
            merge.advance()?;
            if buffer.len() >= self.buffer_size || merge.is_finished() {
                self.file.write_at(&buffer, self.len)?;
                self.len += buffer.len() as u64;
                buffer.clear();
            }
        }
        let rest = Some((Arc::clone(&self.file), start..self.len));
        Ok(SortedRun { rest, ..SortedRun::in_memory(Vec::new(), 0) })
    }
}
