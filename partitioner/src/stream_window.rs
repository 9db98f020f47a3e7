//! The bytes of a document that is a stream, as UTF-8, for reading at any offset from any thread.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};

use xcleave_xml::input::{SkippingReader, TextPosition};
use xcleave_xml::{ThreadPool, try_lock};

use crate::lock;

pub(crate) const BLOCK: usize = 128 << 10;

/// The range of a stream that has been read and is still needed.
pub(crate) struct StreamWindow {
    /// Locked apart from the blocks, so that those can be looked at while a read waits for a pipe.
    stream: Mutex<WindowStream>,
    blocks: Mutex<Blocks>,
    threads: ThreadPool,
    released: AtomicU64,
    /// Set once the stream has ended or failed.
    length: OnceLock<u64>,
}

enum WindowStream {
    Whole(Box<dyn Read + Send>),
    /// It jumps over what has been released unread.
    Skipping(Box<SkippingReader>),
}

struct Blocks {
    /// Each holds [`BLOCK`] bytes, but the last.
    full: VecDeque<Vec<u8>>,
    spare: Option<Vec<u8>>,
    /// The place of the first block in the input, and its offset in the document.
    position: TextPosition,
    start: u64,
    end: u64,
    failure: Option<io::Error>,
    /// Whether lines have been passed uncounted, which makes `position` wrong.
    has_jumped: bool,
}

impl StreamWindow {
    /// A window on a document that starts at `position` in its input.
    pub fn new(stream: Box<dyn Read + Send>, position: TextPosition, threads: ThreadPool) -> Self {
        let blocks = Blocks {
            full: VecDeque::new(),
            spare: None,
            position,
            start: 0,
            end: 0,
            failure: None,
            has_jumped: false,
        };
        Self {
            stream: Mutex::new(WindowStream::Whole(stream)),
            blocks: Mutex::new(blocks),
            threads,
            released: AtomicU64::new(0),
            length: OnceLock::new(),
        }
    }

    /// Goes on with another reader of the same document.
    pub fn read_from(&self, reader: SkippingReader) {
        *lock(&self.stream) = WindowStream::Skipping(Box::new(reader));
    }

    /// If so, it knows no [`position`](Self::position).
    pub fn has_jumped(&self) -> bool {
        lock(&self.blocks).has_jumped
    }

    pub fn length(&self) -> Option<u64> {
        self.length.get().copied()
    }

    /// Why the stream ended where it did, if it failed.
    pub fn take_failure(&self) -> Option<io::Error> {
        lock(&self.blocks).failure.take()
    }

    /// Promises that nothing before `offset` is read again, but for an excerpt.
    pub fn release(&self, offset: u64) {
        self.released
            .fetch_max(offset.saturating_sub(crate::error::EXCERPT as u64), Ordering::Relaxed);
    }

    /// Fills `buffer` from `offset` on, as far as the stream goes. A failure counts as its end.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> usize {
        let end = offset + buffer.len() as u64;
        while lock(&self.blocks).end < end && self.length().is_none() {
            // The thread that has the stream may be waiting for a block that this one can decompress.
            match try_lock(&self.stream) {
                Some(mut stream) => self.extend_to(end, &mut stream),
                None if self.threads.help() => {}
                None => self.extend_to(end, &mut lock(&self.stream)),
            }
        }
        self.read_held(offset, buffer)
    }

    fn extend_to(&self, end: u64, stream: &mut WindowStream) {
        let (mut blocks, released) = (lock(&self.blocks), self.released.load(Ordering::Relaxed));
        blocks.drop_before(released);
        let stream: &mut dyn Read = match stream {
            WindowStream::Whole(stream) => stream,
            WindowStream::Skipping(reader) => {
                blocks.jump_to(released);
                reader.move_to(blocks.end);
                reader
            }
        };
        while blocks.end < end && self.length.get().is_none() {
            let mut block = blocks.empty_block();
            drop(blocks);
            let failure = stream.take(BLOCK as u64).read_to_end(&mut block).err();
            blocks = lock(&self.blocks);
            if !blocks.push(block, failure) {
                self.length.get_or_init(|| blocks.end);
            }
        }
    }

    /// Fills `buffer` from `offset` on, as far as those bytes are in the window. It never waits for the stream.
    pub fn read_held(&self, offset: u64, buffer: &mut [u8]) -> usize {
        let mut filled = 0;
        for piece in lock(&self.blocks).from(offset) {
            let count = piece.len().min(buffer.len() - filled);
            buffer[filled..filled + count].copy_from_slice(&piece[..count]);
            filled += count;
        }
        filled
    }

    /// The place in the input of an offset that is not released.
    pub fn position(&self, offset: u64) -> TextPosition {
        let blocks = lock(&self.blocks);
        let mut left = offset.saturating_sub(blocks.start) as usize;
        blocks.full.iter().fold(blocks.position, |position, block| {
            let count = left.min(block.len());
            left -= count;
            position.after(&block[..count])
        })
    }
}

impl Blocks {
    fn drop_before(&mut self, offset: u64) {
        while self.start + BLOCK as u64 <= offset
            && let Some(block) = self.full.pop_front_if(|block| block.len() == BLOCK)
        {
            (self.position, self.start) = (self.position.after(&block), self.start + BLOCK as u64);
            self.spare = Some(block);
        }
    }

    fn jump_to(&mut self, offset: u64) {
        if offset > self.end {
            self.full.clear();
            (self.start, self.end, self.has_jumped) = (offset, offset, true);
        }
    }

    fn empty_block(&mut self) -> Vec<u8> {
        let capacity = if self.end == 0 { 0 } else { BLOCK };
        let mut block = self.spare.take().unwrap_or_else(|| Vec::with_capacity(capacity));
        block.clear();
        block
    }

    /// Takes what a read has given, and tells whether the stream may go on.
    fn push(&mut self, block: Vec<u8>, failure: Option<io::Error>) -> bool {
        self.failure = failure;
        self.end += block.len() as u64;
        let goes_on = block.len() == BLOCK && self.failure.is_none();
        self.full.push_back(block);
        goes_on
    }

    fn from(&self, offset: u64) -> impl Iterator<Item = &[u8]> {
        let skipped = offset.checked_sub(self.start).map_or(usize::MAX, |skipped| skipped as usize);
        let pieces = self.full.iter().skip(skipped / BLOCK).enumerate();
        pieces.map(move |(index, block)| {
            block.get(if index == 0 { skipped % BLOCK } else { 0 }..).unwrap_or_default()
        })
    }
}
