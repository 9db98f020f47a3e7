//! Decodes xz, which can restart at each block. `xz -T` and `pixz` write many blocks, and plain `xz` before 5.6 one.
//!
//! A stream is a header, blocks, an index of their sizes and a footer. liblzma does not say where a block ends, so
//! the blocks are taken from the indexes. Decoding the whole file checks those.

use std::io::{self, Cursor, Read};
use std::ops::Range;

use liblzma::bufread::XzDecoder;

use super::read::buffered;
use crate::restart::{RestartLog, RestartPoint};
use crate::storage::Blob;
use crate::stream::{FileCursor, Stream};
use crate::wire;

/// The length of a stream's header, and of its footer.
const HEADER_LENGTH: usize = 12;
/// A file whose indexes are longer than this together gets no restart points. A block takes about eight bytes there.
const LONGEST_INDEXES: u64 = 4 << 20;

/// One stream of a file.
struct XzStream {
    header: [u8; HEADER_LENGTH],
    /// The offsets in the file of its first block, of its index, and of the next stream or the end.
    blocks_start: u64,
    index_start: u64,
    next_start: u64,
    /// The length of each block in the file and in the text.
    blocks: Vec<(u64, u64)>,
}

/// A block, and the rest of its stream.
struct XzBlock {
    point: RestartPoint,
    header: [u8; HEADER_LENGTH],
    /// The index's start, the next stream's start, and the length of the text up to there.
    rest: [u64; 3],
}

/// Offers the blocks of a file to a log as `decoder` reaches them.
pub(super) struct XzBlockLogger {
    decoder: Stream,
    file: Blob,
    log: RestartLog,
    /// Those that are still to come, last first. They are listed once the log is started.
    blocks: Option<Vec<XzBlock>>,
    offset: u64,
}

impl XzBlockLogger {
    pub fn new(decoder: Stream, file: &Blob, log: RestartLog) -> Self {
        Self { decoder, file: file.fork(), log, blocks: None, offset: 0 }
    }
}

impl Read for XzBlockLogger {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.blocks.is_none() && self.log.is_started() {
            self.blocks = Some(list_blocks(&self.file).unwrap_or_default());
        }
        let length = self.decoder.read(out)?;
        self.offset += length as u64;
        while let Some(blocks) = &mut self.blocks
            && let Some(block) = blocks.pop_if(|block| block.point.offset < self.offset)
        {
            let mut state = block.header.to_vec();
            block.rest.into_iter().for_each(|number| wire::put(&mut state, number));
            self.log.offer(block.point, state.len(), || state);
        }
        Ok(length)
    }
}

/// Decodes `bytes` of `file`, which start with the block that has this `state`.
///
/// To liblzma, the stream's header followed by that block is the start of a stream. It must not see the index, which
/// lists the earlier blocks too.
pub(super) fn restart(file: &Blob, bytes: Range<u64>, mut state: &[u8]) -> Option<Stream> {
    let header: [u8; HEADER_LENGTH] = wire::take_array(&mut state)?;
    let mut number = || wire::take(&mut state);
    let (index_start, next_start, text_length) = (number()?, number()?, number()?);
    let blocks = FileCursor::within(file, bytes.start..bytes.end.min(index_start));
    let rest_of_stream = XzDecoder::new(buffered(Cursor::new(header).chain(blocks)));
    let later =
        XzDecoder::new_multi_decoder(buffered(FileCursor::within(file, next_start..bytes.end)));
    Some(Box::new(rest_of_stream.take(text_length).chain(later)))
}

/// The blocks of all streams, last first.
fn list_blocks(file: &Blob) -> Option<Vec<XzBlock>> {
    let (mut streams, mut end, mut room) = (Vec::new(), file.length().ok()?, LONGEST_INDEXES);
    while end > 0 {
        let stream = stream_before(file, end, &mut room)?;
        end = stream.blocks_start - HEADER_LENGTH as u64;
        streams.push(stream);
    }
    let (mut blocks, mut offset) = (Vec::new(), 0u64);
    for stream in streams.into_iter().rev() {
        let mut lengths = stream.blocks.iter().map(|&(_, text)| text);
        let (mut at, text_end) = (stream.blocks_start, lengths.try_fold(offset, u64::checked_add)?);
        for (stored, text) in stream.blocks {
            let rest = [stream.index_start, stream.next_start, text_end - offset];
            let point = RestartPoint { offset, bit: 8 * at };
            blocks.push(XzBlock { point, header: stream.header, rest });
            (at, offset) = (at + stored, offset + text);
        }
    }
    blocks.reverse();
    Some(blocks)
}

/// The stream that ends at `next_start`, but for zeros in fours. Those and its index are taken from `room`.
fn stream_before(file: &Blob, next_start: u64, room: &mut u64) -> Option<XzStream> {
    let mut read_before = |end: u64, length: u64| {
        *room = room.checked_sub(length)?;
        let mut bytes = vec![0; length as usize];
        (file.read_at(end.checked_sub(length)?, &mut bytes).ok()? == bytes.len()).then_some(bytes)
    };
    let mut end = next_start;
    let index_length = loop {
        match read_before(end, HEADER_LENGTH as u64)?[4..] {
            [.., 0, 0, 0, 0] => end -= 4,
            [a, b, c, d, _, _, b'Y', b'Z'] => {
                break 4 * (u64::from(u32::from_le_bytes([a, b, c, d])) + 1);
            }
            _ => return None,
        }
    };
    let index_end = end - HEADER_LENGTH as u64;
    let index = read_before(index_end, index_length)?;
    // Its numbers are written as ours are. A block is padded to a multiple of four bytes.
    let blocks = wire::take_all(&mut index.strip_prefix(&[0])?, |input| {
        Some((wire::take_amount(input)?.next_multiple_of(4), wire::take_amount(input)?))
    })?;
    let index_start = index_end - index_length;
    let blocks_start = blocks.iter().try_fold(index_start, |at, block| at.checked_sub(block.0))?;
    let header = read_before(blocks_start, HEADER_LENGTH as u64)?.try_into().ok()?;
    Some(XzStream { header, blocks_start, index_start, next_start, blocks })
}
