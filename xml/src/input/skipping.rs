//! Reads some ranges of a text that must be decoded, and decodes only from the restart point before each.
//!
//! The ranges are divided at the restart points into *spans*, which the pool decodes side by side. The first span, a
//! long one, and whatever was not announced are decoded as they are read.

use std::collections::VecDeque;
use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::sync::Arc;

use super::Input;
use crate::ThreadPool;
use crate::compression::BlockQueue;
use crate::restart::RestartPoints;
use crate::stream::Stream;

/// The most text in the spans that are decoded ahead. Two of the blocks that `xz -T` writes by default fit in.
const MOST_QUEUED: u64 = 48 << 20;
const LONGEST_QUEUED: u64 = MOST_QUEUED / 2;
const SPANS_PER_THREAD: usize = 2;

/// The text of an input as UTF-8, from any offset on.
pub struct SkippingReader {
    text: Arc<RestartableText>,
    position: u64,
    current: Option<OpenText>,
    /// The spans to come. The first `queued` of them are in the queue.
    spans: VecDeque<Range<u64>>,
    queued: usize,
    queue: BlockQueue<(Arc<RestartableText>, Range<u64>), io::Result<OpenText>>,
}

struct RestartableText {
    input: Arc<Input>,
    points: RestartPoints,
}

/// A stream, and the range of the text that is left in it.
struct OpenText {
    stream: Stream,
    range: Range<u64>,
}

impl SkippingReader {
    /// A reader that will be asked for `ranges`, whose starts ascend. It can read any others too.
    pub fn new(
        input: Arc<Input>,
        points: RestartPoints,
        ranges: impl IntoIterator<Item = Range<u64>>,
    ) -> Self {
        let queue = BlockQueue::new(input.threads(), |(text, span): (Arc<RestartableText>, _)| {
            text.decode(span)
        });
        let spans = spans(&points, ranges);
        let text = Arc::new(RestartableText { input, points });
        Self { text, position: 0, current: None, spans, queued: 0, queue }
    }

    /// The offset of the next byte that it reads.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Moves to `offset`. Nothing is decoded until it is read.
    pub fn move_to(&mut self, offset: u64) {
        self.position = offset;
    }

    /// Something that holds the text at its position.
    fn open(&mut self) -> io::Result<OpenText> {
        while self.spans.pop_front_if(|span| span.end <= self.position).is_some() {
            self.queued = self.queued.saturating_sub(1);
            self.queue.keep_newest(self.queued);
        }
        let announced = self.spans.pop_front_if(|span| span.start <= self.position);
        if announced.is_some()
            && let Some(decoded) = self.queue.pop()?
        {
            self.queued -= 1;
            self.fill_queue();
            return decoded;
        }
        self.fill_queue();
        // The pool reads ahead in this stream only if the queue will not keep it busy.
        let reads_ahead =
            self.queued == 0 || announced.is_some_and(|span| length(&span) > LONGEST_QUEUED);
        let threads = if reads_ahead { self.text.input.threads() } else { &ThreadPool::single() };
        self.text.open(self.position, threads)
    }

    fn fill_queue(&mut self) {
        let mut total: u64 = self.spans.iter().take(self.queued).map(length).sum();
        while self.text.input.threads().jobs() > 1
            && !self.queue.holds_more_than(SPANS_PER_THREAD)
            && let Some(span) = self.spans.get(self.queued)
            && length(span) <= LONGEST_QUEUED
            && total + length(span) <= MOST_QUEUED
        {
            (total, self.queued) = (total + length(span), self.queued + 1);
            self.queue.push((Arc::clone(&self.text), span.clone()));
        }
    }
}

impl Read for SkippingReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.position >= self.text.points.text_length() {
            return Ok(0);
        }
        let current = self.current.take().filter(|open| open.range.contains(&self.position));
        let mut open = current.map_or_else(|| self.open(), Ok)?;
        open.skip_to(self.position)?;
        let length = open.stream.by_ref().take(open.range.end - self.position).read(out)?;
        self.position += length as u64;
        open.range.start = self.position;
        self.current = Some(open);
        Ok(length)
    }
}

impl RestartableText {
    /// The text from the restart point before `offset` to the one after it.
    fn open(&self, offset: u64, threads: &ThreadPool) -> io::Result<OpenText> {
        let (before, after) = (self.points.before(offset), self.points.after(offset));
        let start = before.as_ref().map_or(0, |(point, _)| point.offset);
        let end = after.map_or(self.points.text_length(), |point| point.offset);
        Ok(OpenText {
            stream: self.input.reader_between(before, after, threads)?,
            range: start..end,
        })
    }

    fn decode(&self, span: Range<u64>) -> io::Result<OpenText> {
        let mut open = self.open(span.start, &ThreadPool::single())?;
        open.skip_to(span.start)?;
        let mut text = vec![0; length(&span) as usize];
        open.stream.read_exact(&mut text)?;
        Ok(OpenText { stream: Box::new(Cursor::new(text)), range: span })
    }
}

impl OpenText {
    fn skip_to(&mut self, offset: u64) -> io::Result<()> {
        // Decoders are slow in the small steps of `io::copy`.
        let mut skipped = vec![0; (offset - self.range.start).min(128 << 10) as usize];
        while self.range.start < offset {
            let length = (offset - self.range.start).min(skipped.len() as u64);
            self.stream.read_exact(&mut skipped[..length as usize])?;
            self.range.start += length;
        }
        Ok(())
    }
}

fn length(span: &Range<u64>) -> u64 {
    span.end - span.start
}

/// From the first to the last byte of `ranges` between each two restart points.
fn spans(
    points: &RestartPoints,
    ranges: impl IntoIterator<Item = Range<u64>>,
) -> VecDeque<Range<u64>> {
    let (mut spans, mut next_point) = (VecDeque::<Range<u64>>::new(), 0);
    for range in ranges {
        let mut start = range.start.max(spans.back().map_or(0, |span| span.end));
        while start < range.end.min(points.text_length()) {
            if start >= next_point {
                next_point = points.after(start).map_or(points.text_length(), |point| point.offset);
                spans.push_back(start..start);
            }
            start = range.end.min(next_point);
            spans.back_mut().into_iter().for_each(|span| span.end = start);
        }
    }
    spans
}
