//! Blocks that any thread converts, and whose results are taken in order.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex};

use crate::ThreadPool;
use crate::sync::{lock, try_lock};

/// More threads get no more blocks, since each takes several megabytes.
const MOST_THREADS: usize = 16;

/// Turns each `B` into an `R`. Dropping the queue cancels the blocks that have not been started.
pub struct BlockQueue<B, R> {
    threads: ThreadPool,
    convert: fn(B) -> R,
    /// A block is locked while it is converted.
    blocks: VecDeque<Arc<Mutex<QueuedBlock<B, R>>>>,
}

struct QueuedBlock<B, R> {
    input: Option<B>,
    result: Option<R>,
}

impl<B, R> QueuedBlock<B, R> {
    fn run(&mut self, convert: fn(B) -> R) {
        if let Some(input) = self.input.take() {
            self.result = Some(convert(input));
        }
    }
}

impl<B: Send + 'static, R: Send + 'static> BlockQueue<B, R> {
    /// An empty queue.
    pub fn new(threads: &ThreadPool, convert: fn(B) -> R) -> Self {
        Self { threads: threads.clone(), convert, blocks: VecDeque::new() }
    }

    /// Whether it holds more than `per_thread` blocks for each thread.
    pub fn holds_more_than(&self, per_thread: usize) -> bool {
        self.blocks.len() > per_thread * self.threads.jobs().min(MOST_THREADS)
    }

    /// The number of blocks whose results have not been taken.
    pub fn queued(&self) -> usize {
        self.blocks.len()
    }

    /// Adds a block at the end.
    pub fn push(&mut self, input: B) {
        let block = Arc::new(Mutex::new(QueuedBlock { input: Some(input), result: None }));
        let (queued, convert) = (Arc::downgrade(&block), self.convert);
        self.blocks.push_back(block);
        self.threads.spawn_background(move || {
            if let Some(mut block) = queued.upgrade().as_deref().and_then(try_lock) {
                block.run(convert);
            }
        });
    }

    /// Cancels the oldest blocks, until at most `count` are left.
    pub fn keep_newest(&mut self, count: usize) {
        self.blocks.drain(..self.blocks.len().saturating_sub(count));
    }

    /// The result of the oldest block. If nobody has started that, this thread converts it; while another does,
    /// this one helps with later blocks.
    pub fn pop(&mut self) -> io::Result<Option<R>> {
        let Some(block) = self.blocks.pop_front() else { return Ok(None) };
        while try_lock(&block).is_none() && self.threads.help() {}
        let mut block = lock(&block);
        block.run(self.convert);
        block.result.take().map(Some).ok_or_else(panicked)
    }
}

/// The error for work that ended in a panic on another thread.
pub(super) fn panicked() -> io::Error {
    io::Error::other("a worker thread stopped")
}
