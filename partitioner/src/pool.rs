//! Keeps the memory of chunks that are done with, so that it stays in the processor's caches.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex};

use xcleave_xml::scan::Chunk;

use crate::lock;

/// Spare chunks, shared by the threads of a pass.
#[derive(Clone, Debug)]
pub struct ChunkPool {
    spare: Arc<Mutex<Vec<Chunk>>>,
    /// A chunk that one long text has blown up beyond this is not kept.
    largest: usize,
}

/// A chunk that goes back to its pool when it is dropped.
#[derive(Debug)]
pub(crate) struct Pooled {
    chunk: Chunk,
    pool: ChunkPool,
}

impl ChunkPool {
    /// A pool for chunks of about `part_size` bytes.
    pub fn new(part_size: u64) -> Self {
        Self {
            spare: Arc::default(),
            largest: (part_size as usize).saturating_mul(12).max(1 << 20),
        }
    }

    pub(crate) fn take(&self) -> Pooled {
        Pooled { chunk: lock(&self.spare).pop().unwrap_or_default(), pool: self.clone() }
    }
}

impl Deref for Pooled {
    type Target = Chunk;

    fn deref(&self) -> &Chunk {
        &self.chunk
    }
}

impl DerefMut for Pooled {
    fn deref_mut(&mut self) -> &mut Chunk {
        &mut self.chunk
    }
}

impl Drop for Pooled {
    fn drop(&mut self) {
        if self.chunk.memory() <= self.pool.largest {
            lock(&self.pool.spare).push(std::mem::take(&mut self.chunk));
        }
    }
}
