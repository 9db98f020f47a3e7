//! Keeps the memory of chunks that are done with, so that it stays in the processor's caches.

use std::ops::{Deref, DerefMut, Range};
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use xcleave_xml::scan::Chunk;

use crate::lock;

/// With this many spare chunks, a thread that has none of its own takes another's and not a new one.
const LEAST_SPARE_TO_STEAL: usize = 12;

/// Spare chunks, shared by the threads of a pass. A thread gets back those that it filled: writing
/// to memory that another core has in its cache makes reading a file three times slower.
#[derive(Clone, Debug)]
pub struct ChunkPool {
    spare: Arc<Mutex<Vec<(ThreadId, Chunk)>>>,
    /// A chunk that has grown beyond this many bytes, for one long text, is not kept.
    largest: usize,
}

/// A chunk that goes back to its pool when it is dropped.
#[derive(Debug)]
pub(crate) struct PooledChunk {
    chunk: Chunk,
    pool: ChunkPool,
    /// The thread that took it.
    pub home: ThreadId,
}

impl ChunkPool {
    /// A pool for chunks of about `part_size` bytes.
    pub fn new(part_size: u64) -> Self {
        let largest = (part_size as usize).saturating_mul(12).max(1 << 20);
        Self { spare: Arc::default(), largest }
    }

    pub(crate) fn take(&self) -> PooledChunk {
        let (home, mut spare) = (thread::current().id(), lock(&self.spare));
        let own = spare.iter().rposition(|(last, _)| *last == home);
        let found = own.or((spare.len() >= LEAST_SPARE_TO_STEAL).then_some(0));
        let chunk = found.map(|index| spare.remove(index).1).unwrap_or_default();
        PooledChunk { chunk, pool: self.clone(), home }
    }
}

impl Deref for PooledChunk {
    type Target = Chunk;

    fn deref(&self) -> &Chunk {
        &self.chunk
    }
}

impl DerefMut for PooledChunk {
    fn deref_mut(&mut self) -> &mut Chunk {
        &mut self.chunk
    }
}

impl Drop for PooledChunk {
    fn drop(&mut self) {
        if self.chunk.memory() <= self.pool.largest {
            lock(&self.pool.spare).push((self.home, std::mem::take(&mut self.chunk)));
        }
    }
}

/// Some of a chunk's tokens, each with the text after it.
#[derive(Debug)]
pub(crate) struct Segment {
    pub chunk: Arc<PooledChunk>,
    pub tokens: Range<usize>,
}

impl Segment {
    /// The thread that scanned the most of these segments.
    pub fn preferred_thread(segments: &[Self]) -> Option<ThreadId> {
        segments.iter().max_by_key(|segment| segment.tokens.len()).map(|segment| segment.chunk.home)
    }

    pub fn as_tokens(&self) -> (&Chunk, Range<usize>) {
        (&self.chunk, self.tokens.clone())
    }

    pub fn offsets(&self) -> Range<u64> {
        let Self { chunk, tokens } = self;
        let start =
            if tokens.start == 0 { chunk.start() } else { chunk.token_offset(tokens.start) };
        start..chunk.token_offset(tokens.end)
    }

    pub fn text(&self) -> &str {
        let (offsets, base) = (self.offsets(), self.chunk.start());
        &self.chunk.text()[(offsets.start - base) as usize..(offsets.end - base) as usize]
    }
}
