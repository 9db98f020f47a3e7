//! Row numbers sorted by key, in memory or on disk, with a sparse index in memory.

use std::ops::ControlFlow;

use xcleave_atomic::CompareOp;
use xcleave_xquery::Result;

use crate::codec::damaged;
use crate::storage::{MemoryReservation, ReadBuffer, ReservationKind, SpillLog};
use crate::{Sorter, Storage};

/// The bytes of the row number that ends an entry.
const ROW_SIZE: usize = 6;
/// The bytes between two marks of the sparse index, as long as it has room.
const SMALLEST_BLOCK: u64 = 128;
/// Up to this many rows with one key are read along with the search for it.
const FEW_ROWS: usize = 32;

/// Takes row numbers until it breaks.
pub(super) type RowVisitor<'a> = dyn FnMut(u64) -> Result<ControlFlow<()>> + 'a;

/// The position before an entry.
#[derive(Clone, Copy, Default)]
struct ListPosition {
    rank: u64,
    offset: u64,
}

/// The entries that a value matches, which belong to different rows.
pub(super) enum MatchRange<'a> {
    Read(Vec<u64>),
    Unread { entries: &'a SpillLog, offset: u64, len: u64 },
}

impl MatchRange<'_> {
    pub fn len(&self) -> u64 {
        match self {
            Self::Read(rows) => rows.len() as u64,
            Self::Unread { len, .. } => *len,
        }
    }

    pub fn each(&self, visit: &mut RowVisitor<'_>) -> Result<ControlFlow<()>> {
        let (entries, mut offset, len) = match *self {
            Self::Read(ref rows) => return until_break(rows.iter().copied(), visit),
            Self::Unread { entries, offset, len } => (entries, offset, len),
        };
        let mut window = ReadBuffer::new((len as usize).saturating_mul(32).min(8 << 10));
        until_break(0..len, |_| visit(entry(entries, &mut offset, &mut window)?.1))
    }
}

pub(super) fn until_break<T>(
    items: impl Iterator<Item = T>,
    mut visit: impl FnMut(T) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    for item in items {
        if visit(item)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// The key and the row of the entry at `offset`, which moves on to the next.
#[inline]
fn entry<'a>(
    entries: &'a SpillLog,
    offset: &mut u64,
    window: &'a mut ReadBuffer,
) -> Result<(&'a [u8], u64)> {
    let (key, row) =
        entries.record(offset, window)?.split_last_chunk::<ROW_SIZE>().ok_or_else(damaged)?;
    let mut number = [0; 8];
    number[..ROW_SIZE].copy_from_slice(row);
    Ok((key, u64::from_le_bytes(number)))
}

pub(super) struct SortedKeyList {
    entries: SpillLog,
    len: u64,
    directory: SparseIndex,
    /// Entries without keys, for the rows with a value that is in doubt.
    doubts: SpillLog,
    doubt_count: u64,
    _reservation: MemoryReservation,
}

impl SortedKeyList {
    pub fn doubts(&self) -> MatchRange<'_> {
        MatchRange::Unread { entries: &self.doubts, offset: 0, len: self.doubt_count }
    }

    /// The entries whose keys stand to `key` as `op` says.
    pub fn find(&self, op: CompareOp, key: &[u8]) -> Result<MatchRange<'_>> {
        let window = &mut ReadBuffer::new(self.directory.block as usize * 3 / 2);
        let (start, end) =
            (ListPosition::default(), ListPosition { rank: self.len, offset: self.entries.len() });
        let (from, to) = match op {
            CompareOp::Lt => (start, self.seek(window, |own| own < key)?),
            CompareOp::Le => (start, self.seek(window, |own| own <= key)?),
            CompareOp::Gt => (self.seek(window, |own| own <= key)?, end),
            CompareOp::Ge => (self.seek(window, |own| own < key)?, end),
            CompareOp::Ne => (start, start),
            CompareOp::Eq => {
                let from = self.seek(window, |own| own < key)?;
                if let Some(rows) = self.read_few(from, key, window)? {
                    return Ok(MatchRange::Read(rows));
                }
                (from, self.seek(window, |own| own <= key)?)
            }
        };
        let len = to.rank - from.rank;
        Ok(MatchRange::Unread { entries: &self.entries, offset: from.offset, len })
    }

    /// The position of the first entry for whose key `is_before` does not hold.
    #[inline]
    fn seek(
        &self,
        window: &mut ReadBuffer,
        is_before: impl Fn(&[u8]) -> bool,
    ) -> Result<ListPosition> {
        let mut position = self.directory.last_before(&is_before);
        let mut next = position.offset;
        while position.rank < self.len && is_before(entry(&self.entries, &mut next, window)?.0) {
            position = ListPosition { rank: position.rank + 1, offset: next };
        }
        Ok(position)
    }

    fn read_few(
        &self,
        mut position: ListPosition,
        key: &[u8],
        window: &mut ReadBuffer,
    ) -> Result<Option<Vec<u64>>> {
        let mut rows = Vec::new();
        for _ in position.rank..self.len {
            match entry(&self.entries, &mut position.offset, window)? {
                (own, _) if own != key => break,
                _ if rows.len() == FEW_ROWS => return Ok(None),
                (_, row) => rows.push(row),
            }
        }
        Ok(Some(rows))
    }
}

/// The key and the place of one entry in each block.
struct SparseIndex {
    keys: Vec<u8>,
    marks: Vec<SparseEntry>,
    block: u64,
}

struct SparseEntry {
    key: std::ops::Range<usize>,
    position: ListPosition,
}

impl SparseIndex {
    fn new(block: u64) -> Self {
        Self { keys: Vec::new(), marks: Vec::new(), block }
    }

    fn memory(&self) -> usize {
        self.keys.len() + size_of_val(self.marks.as_slice())
    }

    /// Notes an entry if it starts a block.
    fn offer(&mut self, key: &[u8], position: ListPosition) {
        if position.offset >= self.marks.last().map_or(0, |mark| mark.position.offset) + self.block
        {
            self.marks
                .push(SparseEntry { key: self.keys.len()..self.keys.len() + key.len(), position });
            self.keys.extend_from_slice(key);
        }
    }

    /// The same sparse index for blocks of twice the size.
    fn thinned(&self) -> Self {
        let mut thinned = Self::new(2 * self.block);
        self.marks
            .iter()
            .for_each(|mark| thinned.offer(&self.keys[mark.key.clone()], mark.position));
        thinned
    }

    #[inline]
    fn last_before(&self, is_before: impl Fn(&[u8]) -> bool) -> ListPosition {
        let count = self.marks.partition_point(|mark| is_before(&self.keys[mark.key.clone()]));
        self.marks[..count].last().map_or(ListPosition::default(), |mark| mark.position)
    }
}

pub(super) struct KeyListBuilder {
    sorter: Sorter,
    doubts: SpillLog,
    doubt_count: u64,
}

impl KeyListBuilder {
    pub fn new(storage: &Storage) -> Self {
        Self { sorter: Sorter::new(storage), doubts: SpillLog::new(storage), doubt_count: 0 }
    }

    pub fn add(&mut self, key: &[u8], row: u64) -> Result<()> {
        self.sorter.push(key, &row.to_le_bytes()[..ROW_SIZE])
    }

    pub fn add_doubt(&mut self, row: u64) -> Result<()> {
        self.doubt_count += 1;
        self.doubts.append_record(&[&row.to_le_bytes()[..ROW_SIZE]])
    }

    pub fn finish(self) -> Result<SortedKeyList> {
        let Self { sorter, doubts, doubt_count } = self;
        let storage = doubts.storage();
        // Even under the smallest budget a search must not become a scan.
        let room = (storage.budget().limit() / 32).max(8 * size_of::<SparseEntry>());
        let (mut entries, mut directory) =
            (SpillLog::new(storage), SparseIndex::new(SMALLEST_BLOCK));
        let (mut sorted, mut len) = (sorter.finish()?, 0);
        while let Some(record) = sorted.next()? {
            directory.offer(record.key, ListPosition { rank: len, offset: entries.len() });
            if directory.memory() > room && directory.marks.len() > 4 {
                directory = directory.thinned();
            }
            entries.append_record(&[record.key, record.payload])?;
            len += 1;
        }
        directory.keys.shrink_to_fit();
        directory.marks.shrink_to_fit();
        let mut reservation = storage.budget().reserve(ReservationKind::Pinned);
        reservation.set(directory.memory());
        Ok(SortedKeyList {
            entries,
            len,
            directory,
            doubts,
            doubt_count,
            _reservation: reservation,
        })
    }
}
