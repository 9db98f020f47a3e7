//! The places at which decoding can start in a file that is compressed, or not in UTF-8.
//!
//! A decoder offers them to a [`RestartLog`] as it passes them. A later run has them as [`RestartPoints`].

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, Mutex};

use crate::sync::lock;

/// After each this many points, the points lie twice as far apart, so that their list stays small.
const POINTS_PER_SPACING: usize = 8192;
/// A state of more bytes than this is large. A window of gzip has up to 32 KiB.
const SMALL_STATE: usize = 1 << 10;
/// Points with a large state lie this many times further apart.
const LARGE_STATE_SPACING: u64 = 8;

/// A place at which decoding can start. It may need a *state* as well: bytes that only the decoder understands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RestartPoint {
    /// Its offset in the text, as UTF-8.
    pub offset: u64,
    /// Its offset in the file, in bits.
    pub bit: u64,
}

/// Gives the state of the point with an index, unless that is lost.
type LoadState = dyn Fn(usize) -> Option<Vec<u8>> + Send + Sync;

/// Some restart points of a file. Its start always serves as one more.
pub struct RestartPoints {
    points: Vec<RestartPoint>,
    text_length: u64,
    load_state: Box<LoadState>,
}

impl RestartPoints {
    /// The `points` must ascend. A state is loaded only when decoding starts at its point.
    pub fn new(
        points: Vec<RestartPoint>,
        text_length: u64,
        load_state: impl Fn(usize) -> Option<Vec<u8>> + Send + Sync + 'static,
    ) -> Self {
        Self { points, text_length, load_state: Box::new(load_state) }
    }

    /// Those of a file that can be decoded only from its start.
    pub fn none(text_length: u64) -> Self {
        Self::new(Vec::new(), text_length, |_| None)
    }

    /// All of them, ascending.
    pub fn all(&self) -> &[RestartPoint] {
        &self.points
    }

    /// The length of the whole text, as UTF-8.
    pub fn text_length(&self) -> u64 {
        self.text_length
    }

    /// The state of the point with this index, unless it is lost.
    pub fn state(&self, index: usize) -> Option<Vec<u8>> {
        (self.load_state)(index)
    }

    /// The last point at or before `offset` whose state is not lost.
    pub fn before(&self, offset: u64) -> Option<(RestartPoint, Vec<u8>)> {
        let loaded = |index| Some((self.points[index], self.state(index)?));
        (0..self.count_up_to(offset)).rev().find_map(loaded)
    }

    /// The first point after `offset`.
    pub fn after(&self, offset: u64) -> Option<RestartPoint> {
        self.points.get(self.count_up_to(offset)).copied()
    }

    /// How many points are at or before `offset`.
    pub fn count_up_to(&self, offset: u64) -> usize {
        self.points.partition_point(|point| point.offset <= offset)
    }
}

type KeepPoint = dyn FnMut(RestartPoint, &[u8]) + Send;

/// Takes the restart points that one reader passes, from when it is [started](Self::start). Clones share them.
#[derive(Clone, Default)]
pub struct RestartLog(Arc<Mutex<LogState>>);

#[derive(Default)]
struct LogState {
    keep: Option<Box<KeepPoint>>,
    spacing: u64,
    /// The offset of the last point that was taken, and how many were.
    last: u64,
    count: usize,
    /// For a file that is not in UTF-8: the points whose offsets still count bytes of its own encoding.
    untranslated: Option<VecDeque<(RestartPoint, Vec<u8>)>>,
}

impl RestartLog {
    /// From here on, `keep` gets points that are at least `spacing` bytes apart, each with its state.
    pub fn start(&self, spacing: u64, keep: impl FnMut(RestartPoint, &[u8]) + Send + 'static) {
        let mut log = lock(&self.0);
        log.keep = Some(Box::new(keep));
        log.spacing = spacing.max(1);
    }

    #[cfg_attr(not(feature = "compression"), expect(dead_code))]
    pub(crate) fn is_started(&self) -> bool {
        lock(&self.0).keep.is_some()
    }

    /// Takes the point if it is far enough from the last. Its `state` has about `state_length` bytes. A decoder must
    /// offer a point before it has given out any byte after it.
    pub(crate) fn offer(
        &self,
        point: RestartPoint,
        state_length: usize,
        state: impl FnOnce() -> Vec<u8>,
    ) {
        let log = &mut *lock(&self.0);
        let factor = if state_length > SMALL_STATE { LARGE_STATE_SPACING } else { 1 };
        let spacing =
            log.spacing.saturating_mul(factor << (log.count / POINTS_PER_SPACING).min(32));
        let Some(keep) = &mut log.keep else { return };
        if point.offset.saturating_sub(log.last) >= spacing {
            (log.last, log.count) = (point.offset, log.count + 1);
            match &mut log.untranslated {
                Some(untranslated) => untranslated.push_back((point, state())),
                None => keep(point, &state()),
            }
        }
    }

    /// Holds each point back until it is [translated](Self::translate).
    pub(crate) fn await_translation(&self) {
        lock(&self.0).untranslated = Some(VecDeque::new());
    }

    /// Learns that the first `consumed` bytes in the file's encoding have given `offset` bytes of UTF-8, or `None` if
    /// they end inside a character. Tells how many more bytes come before the next point that is known.
    pub(crate) fn translate(&self, consumed: u64, offset: Option<u64>) -> Option<u64> {
        let log = &mut *lock(&self.0);
        let (untranslated, keep) = log.untranslated.as_mut().zip(log.keep.as_mut())?;
        while let Some((point, state)) = untranslated.pop_front_if(|(it, _)| it.offset <= consumed)
        {
            if let Some(offset) = offset.filter(|_| point.offset == consumed) {
                keep(RestartPoint { offset, ..point }, &state);
            }
        }
        untranslated.front().map(|(point, _)| point.offset - consumed)
    }
}

/// Reads a file that is not compressed, in which each byte is a restart point.
pub(crate) struct LoggingReader<R> {
    file: R,
    log: RestartLog,
    offset: u64,
}

impl<R> LoggingReader<R> {
    pub fn new(file: R, log: RestartLog) -> Self {
        Self { file, log, offset: 0 }
    }
}

impl<R: Read> Read for LoggingReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.log.offer(RestartPoint { offset: self.offset, bit: 8 * self.offset }, 0, Vec::new);
        self.file.read(out).inspect(|&length| self.offset += length as u64)
    }
}

/// Where a decoder starts.
#[derive(Clone)]
pub(crate) enum DecoderStart {
    /// At the start of the file. It offers its restart points to the log.
    Beginning(RestartLog),
    /// At the restart point with this bit offset, which has this state.
    #[cfg_attr(not(feature = "compression"), expect(dead_code))]
    Point(u64, Vec<u8>),
}

impl Default for DecoderStart {
    fn default() -> Self {
        Self::Beginning(RestartLog::default())
    }
}

impl DecoderStart {
    /// The offset of the first byte of the file that it needs.
    pub fn byte(&self) -> u64 {
        match self {
            Self::Beginning(_) => 0,
            Self::Point(bit, _) => bit / 8,
        }
    }

    /// After a restart, this is a log that is never started.
    pub fn log(&self) -> RestartLog {
        match self {
            Self::Beginning(log) => log.clone(),
            Self::Point(..) => RestartLog::default(),
        }
    }
}
