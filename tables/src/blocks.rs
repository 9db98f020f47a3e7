//! Blocks of raw batches, in memory or in a temporary file from which any thread reads them.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use xcleave_xml::storage::{is_in_memory, read_file_at, temporary_file, temporary_folder};

use crate::raw::RawBatch;

/// Smaller batches are gathered, so that a block is worth a task.
const LEAST_BLOCK: usize = 128 << 10;
/// The file gives up its space in stretches of about this length.
const STRETCH: u64 = 8 << 20;

/// The most that is kept on a tmpfs, where there is another way.
const MOST_IN_MEMORY: u64 = 64 << 20;

/// Whole raw batches.
#[derive(Debug)]
#[cfg_attr(not(feature = "arrow"), expect(dead_code, reason = "only Arrow groups rows"))]
pub struct RawBlock {
    pub(crate) rows: usize,
    pub(crate) weight: usize,
    place: Place,
}

#[derive(Debug)]
enum Place {
    Memory(Vec<u8>),
    File { stretch: Arc<Stretch>, offset: u64, length: usize },
}

/// Some blocks in a row. Once all have been used, the output can have their space on the disk and their pages of memory.
#[derive(Debug)]
struct Stretch {
    file: Arc<File>,
    start: u64,
    end: AtomicU64,
}

#[cfg(target_os = "linux")]
impl Drop for Stretch {
    fn drop(&mut self) {
        use rustix::fs::{FallocateFlags, fallocate};

        let flags = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
        // Where a file can have no holes, all of it goes at the end.
        _ = fallocate(&self.file, flags, self.start, *self.end.get_mut() - self.start);
    }
}

impl RawBlock {
    /// The block of these batches.
    pub fn new(mut batches: Vec<u8>) -> io::Result<Self> {
        // A few records of a part have had room for all of it, and may wait for many more.
        batches.shrink_to_fit();
        let (rows, weight) = measure(&batches)?;
        Ok(Self { rows, weight, place: Place::Memory(batches) })
    }

    /// Whether it waits in memory, and not in a file.
    #[cfg(feature = "parquet")]
    pub(crate) fn is_held(&self) -> bool {
        matches!(self.place, Place::Memory(_))
    }

    /// Its batches, which are read into `buffer` if need be.
    pub(crate) fn read<'a>(&'a self, buffer: &'a mut Vec<u8>) -> io::Result<&'a [u8]> {
        match self.place {
            Place::Memory(ref batches) => Ok(batches),
            Place::File { ref stretch, offset, length } => {
                buffer.resize(buffer.len().max(length), 0);
                read_exactly(&stretch.file, offset, &mut buffer[..length])
                    .map(|()| &buffer[..length])
            }
        }
    }
}

/// The rows and the weight of some batches.
fn measure(batches: &[u8]) -> io::Result<(usize, usize)> {
    RawBatch::all(batches).try_fold((0, 0), |(rows, weight), batch| {
        batch.map(|batch| (rows + batch.rows, weight + batch.weight))
    })
}

/// The length, the rows and the weight of a block, which come before it in the file.
type BlockHeader = [[u8; size_of::<usize>()]; 3];

/// Takes batches in order, and then gives them back as blocks. A few need no file.
#[derive(Debug, Default)]
pub struct StoredBlocks {
    file: Option<Arc<File>>,
    /// Whether the file is on a tmpfs.
    is_in_memory: bool,
    /// The offsets of the blocks that are written and not yet given back.
    unread: std::ops::Range<u64>,
    /// That of the last block which was given back.
    stretch: Option<Arc<Stretch>>,
    /// The batches after those in the file.
    last: Vec<u8>,
}

impl StoredBlocks {
    /// Whether it has no records.
    pub fn is_empty(&self) -> bool {
        self.unread.is_empty() && self.last.is_empty()
    }

    pub(crate) fn push(&mut self, batches: &[u8]) -> io::Result<()> {
        if batches.len() < LEAST_BLOCK && self.last.len() < LEAST_BLOCK {
            self.last.extend_from_slice(batches);
            return Ok(());
        }
        let (before, added) = (measure(&self.last)?, measure(batches)?);
        let length = self.last.len() + batches.len();
        let header: BlockHeader =
            [length, before.0 + added.0, before.1 + added.1].map(usize::to_le_bytes);
        let mut file = match &self.file {
            Some(file) => &**file,
            None => {
                self.is_in_memory = is_in_memory(&temporary_folder());
                self.file.insert(Arc::new(temporary_file().map_err(unstorable)?))
            }
        };
        self.last.splice(..0, header.as_flattened().iter().copied());
        file.write_all(&self.last).and_then(|()| file.write_all(batches)).map_err(unstorable)?;
        self.unread.end += (size_of::<BlockHeader>() + length) as u64;
        self.last.clear();
        Ok(())
    }

    /// Whether its file has taken more of the disk than is left, or much of what is really memory, as far as that is known.
    pub(crate) fn takes_too_much(&self) -> bool {
        if self.is_in_memory && self.unread.end > MOST_IN_MEMORY {
            return true;
        }
        #[cfg(unix)]
        if let Some(disk) = self.file.as_ref().and_then(|file| rustix::fs::fstatvfs(file).ok()) {
            return disk.f_blocks > 0
                && self.unread.end > disk.f_bavail.saturating_mul(disk.f_frsize);
        }
        false
    }

    fn next_in(&mut self, file: Arc<File>) -> io::Result<RawBlock> {
        let (mut header, start) = (BlockHeader::default(), self.unread.start);
        // Nothing follows an error.
        self.unread.start = self.unread.end;
        read_exactly(&file, start, header.as_flattened_mut())?;
        let [length, rows, weight] = header.map(usize::from_le_bytes);
        let offset = start + size_of::<BlockHeader>() as u64;
        self.unread.start = offset + length as u64;
        let stretch = self.stretch.take().filter(|stretch| start - stretch.start < STRETCH);
        let stretch =
            stretch.unwrap_or_else(|| Arc::new(Stretch { file, start, end: start.into() }));
        stretch.end.store(self.unread.start, Relaxed);
        self.stretch = Some(Arc::clone(&stretch));
        Ok(RawBlock { rows, weight, place: Place::File { stretch, offset, length } })
    }
}

impl Iterator for StoredBlocks {
    type Item = io::Result<RawBlock>;

    fn next(&mut self) -> Option<Self::Item> {
        match self.file.clone().filter(|_| !self.unread.is_empty()) {
            Some(file) => Some(self.next_in(file)),
            None => (!self.last.is_empty()).then(|| RawBlock::new(std::mem::take(&mut self.last))),
        }
    }
}

fn read_exactly(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    let is_whole = read_file_at(file, offset, buffer).map_err(unstorable)? == buffer.len();
    is_whole.then_some(()).ok_or_else(|| unstorable(io::ErrorKind::UnexpectedEof.into()))
}

fn unstorable(error: io::Error) -> io::Error {
    let folder = temporary_folder().display().to_string();
    let message =
        format!("the records cannot be kept in {folder} until their fields are known: {error}");
    io::Error::new(error.kind(), message)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tmpfs_holds_only_a_small_spool() {
        let holding = |bytes| StoredBlocks {
            is_in_memory: true,
            unread: 0..bytes,
            ..StoredBlocks::default()
        };
        assert!(!holding(1).takes_too_much());
        assert!(holding(MOST_IN_MEMORY + 1).takes_too_much());
    }
}
