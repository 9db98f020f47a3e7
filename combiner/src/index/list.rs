//! Row numbers sorted by key, in memory or on disk, with a sparse directory in memory.

use std::ops::ControlFlow;

use xcleave_atomic::CompareOp;
use xcleave_xquery::Result;

use crate::codec::damaged;
use crate::storage::{Lease, Log, Tenure, Window};
use crate::{Sorter, Storage};

/// The bytes of the row number that ends an entry.
const ROW_SIZE: usize = 6;
/// The bytes between two marks of the directory, as long as it has room.
const SMALLEST_BLOCK: u64 = 128;
/// Up to this many rows with one key are read along with the search for it.
const FEW_ROWS: usize = 32;

/// Takes row numbers until it breaks.
pub(super) type Visit<'a> = dyn FnMut(u64) -> Result<ControlFlow<()>> + 'a;

/// The place before an entry.
#[derive(Clone, Copy, Default)]
struct Place {
    rank: u64,
    offset: u64,
}

/// The entries that a value matches, which belong to different rows.
pub(super) enum Stretch<'a> {
    Read(Vec<u64>),
    Unread { entries: &'a Log, offset: u64, len: u64 },
}

impl Stretch<'_> {
    pub fn len(&self) -> u64 {
        match self {
            Self::Read(rows) => rows.len() as u64,
            Self::Unread { len, .. } => *len,
        }
    }

    pub fn each(&self, visit: &mut Visit<'_>) -> Result<ControlFlow<()>> {
        let (mut read, mut window) =
            (0, Window::new((self.len() as usize).saturating_mul(32).min(64 << 10)));
        for index in 0..self.len() {
            let row = match self {
                Self::Read(rows) => rows[index as usize],
                Self::Unread { entries, offset, .. } => {
                    let mut at = offset + read;
                    let (_, row) = entry(entries, &mut at, &mut window)?;
                    read = at - offset;
                    row
                }
            };
            if visit(row)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

/// The key and the row of the entry at `offset`, which moves on to the next.
#[inline]
fn entry<'a>(
    entries: &'a Log,
    offset: &mut u64,
    window: &'a mut Window,
) -> Result<(&'a [u8], u64)> {
    let (key, row) =
        entries.record(offset, window)?.split_last_chunk::<ROW_SIZE>().ok_or_else(damaged)?;
    let mut number = [0; 8];
    number[..ROW_SIZE].copy_from_slice(row);
    Ok((key, u64::from_le_bytes(number)))
}

pub(super) struct List {
    entries: Log,
    len: u64,
    directory: Directory,
    /// Entries without keys, for the rows with a value that is in doubt.
    doubts: Log,
    doubt_count: u64,
    _lease: Lease,
}

impl List {
    pub fn doubts(&self) -> Stretch<'_> {
        Stretch::Unread { entries: &self.doubts, offset: 0, len: self.doubt_count }
    }

    /// The entries whose keys stand to `key` as `op` says.
    pub fn find(&self, op: CompareOp, key: &[u8]) -> Result<Stretch<'_>> {
        let window = &mut Window::new(self.directory.block as usize * 3 / 2);
        let (start, end) = (Place::default(), Place { rank: self.len, offset: self.entries.len() });
        let (from, to) = match op {
            CompareOp::Lt => (start, self.seek(window, |own| own < key)?),
            CompareOp::Le => (start, self.seek(window, |own| own <= key)?),
            CompareOp::Gt => (self.seek(window, |own| own <= key)?, end),
            CompareOp::Ge => (self.seek(window, |own| own < key)?, end),
            CompareOp::Ne => (start, start),
            CompareOp::Eq => {
                let from = self.seek(window, |own| own < key)?;
                if let Some(rows) = self.read_few(from, key, window)? {
                    return Ok(Stretch::Read(rows));
                }
                (from, self.seek(window, |own| own <= key)?)
            }
        };
        Ok(Stretch::Unread {
            entries: &self.entries,
            offset: from.offset,
            len: to.rank - from.rank,
        })
    }

    /// The place of the first entry for whose key `is_before` does not hold.
    #[inline]
    fn seek(&self, window: &mut Window, is_before: impl Fn(&[u8]) -> bool) -> Result<Place> {
        let mut place = self.directory.last_before(&is_before);
        let mut next = place.offset;
        while place.rank < self.len && is_before(entry(&self.entries, &mut next, window)?.0) {
            place = Place { rank: place.rank + 1, offset: next };
        }
        Ok(place)
    }

    fn read_few(
        &self,
        mut place: Place,
        key: &[u8],
        window: &mut Window,
    ) -> Result<Option<Vec<u64>>> {
        let mut rows = Vec::new();
        for _ in place.rank..self.len {
            match entry(&self.entries, &mut place.offset, window)? {
                (own, _) if own != key => break,
                _ if rows.len() == FEW_ROWS => return Ok(None),
                (_, row) => rows.push(row),
            }
        }
        Ok(Some(rows))
    }
}

/// The key and the place of one entry in each block.
struct Directory {
    keys: Vec<u8>,
    marks: Vec<Mark>,
    block: u64,
}

struct Mark {
    key: std::ops::Range<usize>,
    place: Place,
}

impl Directory {
    fn new(block: u64) -> Self {
        Self { keys: Vec::new(), marks: Vec::new(), block }
    }

    fn memory(&self) -> usize {
        self.keys.len() + size_of_val(self.marks.as_slice())
    }

    /// Notes an entry if it starts a block.
    fn offer(&mut self, key: &[u8], place: Place) {
        if place.offset >= self.marks.last().map_or(0, |mark| mark.place.offset) + self.block {
            self.marks.push(Mark { key: self.keys.len()..self.keys.len() + key.len(), place });
            self.keys.extend_from_slice(key);
        }
    }

    /// The same directory for blocks of twice the size.
    fn thinned(&self) -> Self {
        let mut thinned = Self::new(2 * self.block);
        self.marks.iter().for_each(|mark| thinned.offer(&self.keys[mark.key.clone()], mark.place));
        thinned
    }

    #[inline]
    fn last_before(&self, is_before: impl Fn(&[u8]) -> bool) -> Place {
        let count = self.marks.partition_point(|mark| is_before(&self.keys[mark.key.clone()]));
        self.marks[..count].last().map_or(Place::default(), |mark| mark.place)
    }
}

pub(super) struct ListBuilder {
    sorter: Sorter,
    doubts: Log,
    doubt_count: u64,
}

impl ListBuilder {
    pub fn new(storage: &Storage) -> Self {
        Self { sorter: Sorter::new(storage), doubts: Log::new(storage), doubt_count: 0 }
    }

    pub fn add(&mut self, key: &[u8], row: u64) -> Result<()> {
        self.sorter.push(key, &row.to_le_bytes()[..ROW_SIZE])
    }

    pub fn add_doubt(&mut self, row: u64) -> Result<()> {
        self.doubt_count += 1;
        self.doubts.append_record(&[&row.to_le_bytes()[..ROW_SIZE]])
    }

    pub fn finish(self) -> Result<List> {
        let Self { sorter, doubts, doubt_count } = self;
        let storage = doubts.storage();
        // Even under the smallest budget a search must not become a scan.
        let room = (storage.budget().limit() / 32).max(8 * size_of::<Mark>());
        let (mut entries, mut directory) = (Log::new(storage), Directory::new(SMALLEST_BLOCK));
        let (mut sorted, mut len) = (sorter.finish()?, 0);
        while let Some(record) = sorted.next()? {
            directory.offer(record.key, Place { rank: len, offset: entries.len() });
            if directory.memory() > room && directory.marks.len() > 4 {
                directory = directory.thinned();
            }
            entries.append_record(&[record.key, record.payload])?;
            len += 1;
        }
        directory.keys.shrink_to_fit();
        directory.marks.shrink_to_fit();
        let mut lease = storage.budget().lease(Tenure::Lasting);
        lease.set(directory.memory());
        Ok(List { entries, len, directory, doubts, doubt_count, _lease: lease })
    }
}
