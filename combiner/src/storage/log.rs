//! Bytes that are appended, and read at any offset.

use xcleave_xml::wire;
use xcleave_xquery::Result;

use super::{MemoryReservation, ReservationKind, SpillFile, Storage};
use crate::codec::damaged;

/// Lies in memory until the budget refuses, and from then on in a file, apart from its newest
/// bytes. What is appended in one call lies wholly in the one or the other.
pub(crate) struct SpillLog {
    storage: Storage,
    file: Option<SpillFile>,
    /// The length of the file, which `tail` follows.
    flushed: u64,
    tail: Vec<u8>,
    reservation: MemoryReservation,
}

/// One reader's copy of a range of a [`SpillLog`]'s file.
pub(crate) struct ReadBuffer {
    start: u64,
    bytes: Vec<u8>,
    /// The least to read at a time.
    ahead: usize,
}

impl ReadBuffer {
    pub fn new(ahead: usize) -> Self {
        Self { start: 0, bytes: Vec::new(), ahead }
    }
}

impl SpillLog {
    pub fn new(storage: &Storage) -> Self {
        let reservation = storage.budget().reserve(ReservationKind::Pinned);
        Self { storage: storage.clone(), file: None, flushed: 0, tail: Vec::new(), reservation }
    }

    pub fn storage(&self) -> &Storage {
        &self.storage
    }

    pub fn len(&self) -> u64 {
        self.flushed + self.tail.len() as u64
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.make_room(bytes.len())?;
        self.tail.extend_from_slice(bytes);
        Ok(())
    }

    /// Appends the record that consists of `parts`, for [`Self::record`].
    pub fn append_record(&mut self, parts: &[&[u8]]) -> Result<()> {
        let len = parts.iter().map(|part| part.len()).sum::<usize>();
        self.make_room(wire::LONGEST_NUMBER + len)?;
        wire::put(&mut self.tail, len as u64);
        parts.iter().for_each(|part| self.tail.extend_from_slice(part));
        Ok(())
    }

    /// Forgets all bytes. `window` must be the only one on them.
    pub fn clear(&mut self, window: &mut ReadBuffer) {
        window.bytes.clear();
        self.tail.clear();
        self.flushed = 0;
    }

    #[inline]
    fn make_room(&mut self, more: usize) -> Result<()> {
        if self.tail.capacity() - self.tail.len() >= more { Ok(()) } else { self.grow(more) }
    }

    fn grow(&mut self, more: usize) -> Result<()> {
        let wanted = self.tail.len() + more.max(self.tail.len() / 4).max(64);
        if self.file.is_none() && self.reservation.try_set(wanted) {
            self.tail.reserve_exact(wanted - self.tail.len());
            return Ok(());
        }
        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(self.storage.folder().create()?),
        };
        file.write_at(&self.tail, self.flushed)?;
        self.flushed = self.len();
        self.tail.clear();
        let capacity = more.max(self.storage.budget().buffer_size());
        if !(capacity..=2 * capacity).contains(&self.tail.capacity()) {
            self.tail = Vec::with_capacity(capacity);
            self.reservation.set(capacity);
        }
        Ok(())
    }

    /// The bytes from `offset` on: at least `len` of them, if they were appended together.
    #[inline]
    pub fn read<'a>(
        &'a self,
        offset: u64,
        len: usize,
        window: &'a mut ReadBuffer,
    ) -> Result<&'a [u8]> {
        let Some(file) = self.file.as_ref().filter(|_| offset < self.flushed) else {
            return self.tail.get((offset - self.flushed) as usize..).ok_or_else(damaged);
        };
        let left = usize::try_from(self.flushed - offset).unwrap_or(usize::MAX);
        let window_end = window.start + window.bytes.len() as u64;
        if offset < window.start || offset + len.min(left) as u64 > window_end {
            window.start = offset;
            window.bytes.resize(len.max(window.ahead).min(left), 0);
            file.read_at(&mut window.bytes, offset).inspect_err(|_| window.bytes.clear())?;
        }
        Ok(&window.bytes[(offset - window.start) as usize..])
    }

    /// The record at `offset`, which moves on to the next.
    #[inline]
    pub fn record<'a>(&'a self, offset: &mut u64, window: &'a mut ReadBuffer) -> Result<&'a [u8]> {
        let len = wire::take(&mut self.read(*offset, wire::LONGEST_NUMBER, window)?)
            .ok_or_else(damaged)?;
        let (start, header) = (*offset, wire::width(len));
        let end = (len as usize).saturating_add(header);
        *offset = start.saturating_add(end as u64);
        self.read(start, end, window)?.get(header..end).ok_or_else(damaged)
    }

    /// As [`Self::record`], or `None` at the end.
    #[inline]
    pub fn next_record<'a>(
        &'a self,
        offset: &mut u64,
        window: &'a mut ReadBuffer,
    ) -> Result<Option<&'a [u8]>> {
        (*offset < self.len()).then(|| self.record(offset, window)).transpose()
    }
}
