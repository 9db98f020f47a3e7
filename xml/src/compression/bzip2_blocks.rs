//! Decodes bzip2 on the pool, whether it is one stream or many.
//!
//! Blocks are independent, but only a 48-bit marker at any bit offset says where one starts. The
//! reader cuts at the markers, and any thread decodes each block as a stream of its own. Compressed data
//! can look like a marker by chance; the block then fails, and is tried again with what follows it.
//!
//! Each block is a restart point, without a state.

use std::io::{self, Cursor, Read};

use super::block_queue::BlockQueue;
use super::pipe_buffer::Readiness;
use crate::ThreadPool;
use crate::restart::{DecoderStart, RestartLog, RestartPoint};
use crate::stream::{Lookahead, Stream};

const BLOCK_MARKER: u64 = 0x3141_5926_5359;
const END_MARKER: u64 = 0x1772_4538_5090;
const MARKER_BITS: usize = 48;
const CHECKSUM_BITS: usize = 32;

/// No block is this long, even one that grew by being compressed.
const LONGEST_BLOCK: usize = 4 << 20;
/// How many false markers one block may hold.
const MOST_JOINS: usize = 3;
/// In a file of many small streams every second segment is an end, and takes no work.
const SEGMENTS_PER_THREAD: usize = 4;
/// No block is decoded ahead until this much text has been read: a run that has a stored partition reads only the
/// prolog from here.
const READ_BEFORE_AHEAD: u64 = 256 << 10;

/// The bits from one marker to the next.
struct Bzip2Segment {
    bytes: Vec<u8>,
    /// The bit offsets of its ends in `bytes`.
    start: usize,
    end: usize,
    /// The offset of `bytes` in the stream.
    offset: u64,
    is_last: bool,
}

type DecodedSegment = (Bzip2Segment, Option<Vec<u8>>);

pub(super) struct ParallelBzip2 {
    segments: Bzip2Splitter,
    source: Readiness,
    queue: BlockQueue<Bzip2Segment, DecodedSegment>,
    /// Why no segment follows those in the queue.
    error: Option<io::Error>,
    block: Cursor<Vec<u8>>,
    /// The length of the text up to the end of `block`.
    written: u64,
    log: RestartLog,
    /// Unknown in the stream in which decoding has restarted.
    stream_checksum: Option<u32>,
    is_done: bool,
}

impl ParallelBzip2 {
    /// `stream` has the bytes from `start` on.
    pub fn new(
        stream: Stream,
        start: &DecoderStart,
        source: Readiness,
        threads: &ThreadPool,
    ) -> Self {
        let queue = BlockQueue::new(threads, |segment: Bzip2Segment| {
            let decoded = segment.decode();
            (segment, decoded)
        });
        let (first_marker, stream_checksum) = match start {
            DecoderStart::Beginning(_) => (8 * "BZh9".len(), Some(0)),
            DecoderStart::Point(bit, _) => ((bit % 8) as usize, None),
        };
        let position = SplitterPosition::Start(first_marker);
        let segments = Bzip2Splitter { window: Lookahead::new(stream), offset: 0, position };
        Self {
            segments,
            source,
            queue,
            error: None,
            block: Cursor::default(),
            written: 0,
            log: start.log(),
            stream_checksum,
            is_done: false,
        }
    }

    fn next_segment(&mut self) -> io::Result<DecodedSegment> {
        let reads_ahead = || self.written >= READ_BEFORE_AHEAD && self.source.is_ready();
        while self.error.is_none()
            && !self.queue.holds_more_than(if reads_ahead() { SEGMENTS_PER_THREAD } else { 0 })
        {
            match self.segments.next_segment() {
                Ok(segment) => self.queue.push(segment),
                Err(error) => self.error = Some(error),
            }
        }
        self.queue.pop()?.ok_or_else(|| self.error.take().unwrap_or_else(truncated))
    }

    fn advance(&mut self) -> io::Result<()> {
        let (mut segment, mut decoded) = self.next_segment()?;
        if segment.marker() == END_MARKER {
            return self.end_stream(&segment);
        }
        for _ in 0..MOST_JOINS {
            if decoded.is_some() || segment.is_last {
                break;
            }
            segment.join(self.next_segment()?.0);
            decoded = segment.decode();
        }
        let Some(block) = decoded else {
            let is_cut_short = segment.is_last && !segment.holds_end();
            return Err(if is_cut_short {
                truncated()
            } else {
                io::Error::other("a block is corrupt")
            });
        };
        self.stream_checksum =
            self.stream_checksum.map(|sum| sum.rotate_left(1) ^ segment.checksum());
        let bit = 8 * segment.offset + segment.start as u64;
        self.log.offer(RestartPoint { offset: self.written, bit }, 0, Vec::new);
        self.written += block.len() as u64;
        self.block = Cursor::new(block);
        Ok(())
    }

    fn end_stream(&mut self, segment: &Bzip2Segment) -> io::Result<()> {
        let end = segment.start + MARKER_BITS + CHECKSUM_BITS;
        if end > segment.end {
            return Err(truncated());
        }
        if self.stream_checksum.replace(0).is_some_and(|sum| sum != segment.checksum()) {
            return Err(io::Error::other("the checksum of a stream is wrong"));
        }
        match (&segment.bytes[end.div_ceil(8)..], segment.is_last) {
            ([b'B', b'Z', b'h', b'1'..=b'9'], false) => Ok(()),
            (rest, true) if rest.iter().all(|&byte| byte == 0) => {
                self.is_done = true;
                Ok(())
            }
            ([b'B', rest @ ..], true) if rest.len() < 9 => Err(truncated()),
            _ => Err(io::Error::other("other data follows the end of a stream")),
        }
    }
}

impl Read for ParallelBzip2 {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !self.is_done && self.block.position() == self.block.get_ref().len() as u64 {
            self.advance()?;
        }
        self.block.read(out)
    }
}

fn truncated() -> io::Error {
    io::ErrorKind::UnexpectedEof.into()
}

/// Cuts a stream at its markers.
struct Bzip2Splitter {
    window: Lookahead<Stream>,
    /// That of the window in the stream.
    offset: u64,
    position: SplitterPosition,
}

enum SplitterPosition {
    /// Before the first marker, which must have this bit offset.
    Start(usize),
    /// At a marker, with this bit offset in the window.
    Marker(usize),
    End,
}

impl Bzip2Splitter {
    fn next_segment(&mut self) -> io::Result<Bzip2Segment> {
        let start = match std::mem::replace(&mut self.position, SplitterPosition::End) {
            SplitterPosition::Start(start) => self.first_marker(start)?,
            SplitterPosition::Marker(start) => start,
            // Only a reader that has not met the end of a stream asks for more.
            SplitterPosition::End => return Err(truncated()),
        };
        let (mut from, offset) = (start + MARKER_BITS, self.offset);
        loop {
            let bytes = self.window.bytes();
            if let Some(end) = find_marker(bytes, from) {
                let bytes = bytes[..end.div_ceil(8)].to_vec();
                self.window.consume(end / 8);
                self.offset += (end / 8) as u64;
                self.position = SplitterPosition::Marker(end % 8);
                return Ok(Bzip2Segment { bytes, start, end, offset, is_last: false });
            } else if self.window.at_end() {
                let last = Bzip2Segment {
                    bytes: bytes.to_vec(),
                    start,
                    end: bytes.len() * 8,
                    offset,
                    is_last: true,
                };
                return self.window.error.take().map_or(Ok(last), Err);
            } else if bytes.len() > LONGEST_BLOCK {
                return Err(io::Error::other("a block has no end"));
            }
            from = from.max((bytes.len() * 8).saturating_sub(MARKER_BITS));
            self.window.grow();
        }
    }

    fn first_marker(&mut self, start: usize) -> io::Result<usize> {
        self.window.grow();
        let bytes = self.window.bytes();
        if bytes.len() * 8 < start + MARKER_BITS {
            return Err(self.window.error.take().unwrap_or_else(truncated));
        }
        if ![BLOCK_MARKER, END_MARKER].contains(&bits(bytes, start, MARKER_BITS)) {
            return Err(io::Error::other("the first block has no marker"));
        }
        Ok(start)
    }
}

/// For each value of a marker's second and third byte, the shifts (bit 0 to 7) that give it.
const SHIFTS: [[u8; 256]; 2] = {
    let mut shifts = [[0; 256]; 2];
    let mut index = 0;
    while index < 16 {
        let shift = index % 8;
        let shifted = ([BLOCK_MARKER, END_MARKER][index / 8] << (16 - shift)).to_be_bytes();
        shifts[0][shifted[1] as usize] |= 1 << shift;
        shifts[1][shifted[2] as usize] |= 1 << shift;
        index += 1;
    }
    shifts
};

/// The bit offset of the first whole marker at or after `from`.
fn find_marker(bytes: &[u8], from: usize) -> Option<usize> {
    for (index, three) in bytes.windows(3).enumerate().skip(from / 8) {
        let mut shifts = SHIFTS[0][usize::from(three[1])] & SHIFTS[1][usize::from(three[2])];
        while shifts != 0 {
            let at = index * 8 + shifts.trailing_zeros() as usize;
            shifts &= shifts - 1;
            let is_whole = at >= from && at + MARKER_BITS <= bytes.len() * 8;
            if is_whole && [BLOCK_MARKER, END_MARKER].contains(&bits(bytes, at, MARKER_BITS)) {
                return Some(at);
            }
        }
    }
    None
}

/// The number in `count` bits (1 to 56) at a bit offset. Bits past the end are zero.
fn bits(bytes: &[u8], at: usize, count: usize) -> u64 {
    let word = std::array::from_fn(|index| bytes.get(at / 8 + index).copied().unwrap_or(0));
    (u64::from_be_bytes(word) << (at % 8)) >> (64 - count)
}

impl Bzip2Segment {
    fn marker(&self) -> u64 {
        bits(&self.bytes, self.start, MARKER_BITS)
    }

    fn checksum(&self) -> u32 {
        bits(&self.bytes, self.start + MARKER_BITS, CHECKSUM_BITS) as u32
    }

    /// Whether the last marker in it is that of the end of a stream.
    fn holds_end(&self) -> bool {
        let next = |at: &usize| find_marker(&self.bytes, at + MARKER_BITS);
        let last = std::iter::successors(Some(self.start), next).last();
        last.is_some_and(|at| bits(&self.bytes, at, MARKER_BITS) == END_MARKER)
    }

    fn join(&mut self, next: Self) {
        self.bytes.truncate(self.end / 8);
        self.end = self.bytes.len() * 8 + next.end;
        self.bytes.extend(next.bytes);
        self.is_last = next.is_last;
    }

    /// Decodes it as the only block of a stream, whose checksum is then the block's own.
    fn decode(&self) -> Option<Vec<u8>> {
        if self.marker() != BLOCK_MARKER {
            return None;
        }
        let (whole_bytes, odd_bits) = ((self.end - self.start) / 8, (self.end - self.start) % 8);
        let mut stream = b"BZh9".to_vec();
        let source = &self.bytes[self.start / 8..];
        stream.extend((0..whole_bytes).map(|index| {
            let pair = [source[index], source.get(index + 1).copied().unwrap_or(0)];
            (u16::from_be_bytes(pair) << (self.start % 8)).to_be_bytes()[0]
        }));
        let odd = bits(&self.bytes, self.end - odd_bits, 8) >> (8 - odd_bits);
        let tail = (u128::from(odd) << MARKER_BITS | u128::from(END_MARKER)) << CHECKSUM_BITS
            | u128::from(self.checksum());
        let tail_bits = odd_bits + MARKER_BITS + CHECKSUM_BITS;
        stream.extend(&(tail << (128 - tail_bits)).to_be_bytes()[..tail_bits.div_ceil(8)]);

        let mut block = Vec::with_capacity(1 << 20);
        bzip2::bufread::BzDecoder::new(stream.as_slice()).read_to_end(&mut block).ok()?;
        Some(block)
    }
}
