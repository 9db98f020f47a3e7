//! Compresses gzip and bzip2 on the pool, in blocks of a fixed length.
//!
//! The blocks of gzip make up one member, since not every reader goes on after the first. Those of
//! bzip2 are streams of their own, as in Wikipedia's dumps.

use std::io::{self, Write};

use bzip2::write::BzEncoder;
use flate2::Crc;
use flate2::write::DeflateEncoder;

use super::block_queue::BlockQueue;
use crate::ThreadPool;

/// Just under the largest block of bzip2.
const BLOCK_LENGTH: usize = 890_000;

/// Deflate, with no name and no time, from an unknown system.
const GZIP_HEADER: [u8; 10] = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 0xFF];
const LAST_DEFLATE_BLOCK: [u8; 2] = [3, 0];

type Compressed = io::Result<Vec<u8>>;

pub(super) struct BlockWriter<W> {
    out: W,
    block: Vec<u8>,
    queue: BlockQueue<Vec<u8>, Compressed>,
    /// The checksum for the end of a gzip member.
    gzip_checksum: Option<Crc>,
}

impl<W: Write> BlockWriter<W> {
    pub fn gzip(mut out: W, threads: &ThreadPool) -> io::Result<Self> {
        out.write_all(&GZIP_HEADER)?;
        Ok(Self { gzip_checksum: Some(Crc::new()), ..Self::new(out, threads, deflate) })
    }

    pub fn bzip2(out: W, threads: &ThreadPool) -> Self {
        Self::new(out, threads, |block| {
            let mut encoder = BzEncoder::new(Vec::new(), bzip2::Compression::best());
            encoder.write_all(&block)?;
            encoder.finish()
        })
    }

    fn new(out: W, threads: &ThreadPool, compress: fn(Vec<u8>) -> Compressed) -> Self {
        let queue = BlockQueue::new(threads, compress);
        Self { out, block: Vec::new(), queue, gzip_checksum: None }
    }

    /// Takes bytes up to the end of the current block.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.block.len() == BLOCK_LENGTH {
            self.submit(2)?;
        }
        let length = bytes.len().min(BLOCK_LENGTH - self.block.len());
        self.block.extend_from_slice(&bytes[..length]);
        Ok(length)
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.submit(0)?;
        if let Some(checksum) = self.gzip_checksum {
            self.out.write_all(&LAST_DEFLATE_BLOCK)?;
            self.out.write_all(&checksum.sum().to_le_bytes())?;
            self.out.write_all(&checksum.amount().to_le_bytes())?;
        }
        Ok(self.out)
    }

    /// Hands over the current block, and writes out blocks until `kept_per_thread` for each thread are left.
    fn submit(&mut self, kept_per_thread: usize) -> io::Result<()> {
        if let Some(checksum) = &mut self.gzip_checksum {
            checksum.update(&self.block);
        }
        let block = std::mem::replace(&mut self.block, Vec::with_capacity(BLOCK_LENGTH));
        self.queue.push(block);
        while self.queue.holds_more_than(kept_per_thread)
            && let Some(compressed) = self.queue.pop()?
        {
            self.out.write_all(&compressed?)?;
        }
        Ok(())
    }
}

/// A flush ends on a whole byte without ending the stream, so the results can be concatenated.
fn deflate(block: Vec<u8>) -> Compressed {
    let mut encoder = DeflateEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(&block)?;
    encoder.flush()?;
    Ok(std::mem::take(encoder.get_mut()))
}
