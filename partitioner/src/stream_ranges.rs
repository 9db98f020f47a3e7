//! Some ranges of a stream, for threads that ask for them in about the order in which they come.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use xcleave_xml::input::Input;
use xcleave_xml::try_lock;

use crate::lock;

/// Opens the stream only when a range is read, and keeps only the ranges that are claimed.
pub(crate) struct StreamRanges {
    input: Arc<Input>,
    /// By their start.
    claims: Mutex<BTreeMap<u64, Claimed>>,
    /// With the offset that it has come to.
    stream: Mutex<Option<(Box<dyn Read + Send>, u64)>>,
}

/// The end of a range, and its bytes once the stream has passed them.
type Claimed = (u64, Option<Vec<u8>>);

/// A range that may be read.
pub(crate) struct ClaimedRange {
    stream_ranges: Arc<StreamRanges>,
    range: Range<u64>,
}

impl StreamRanges {
    pub fn new(input: Arc<Input>) -> Self {
        Self { input, claims: Mutex::default(), stream: Mutex::default() }
    }

    pub fn claim(self: &Arc<Self>, range: Range<u64>) -> ClaimedRange {
        lock(&self.claims).insert(range.start, (range.end, None));
        ClaimedRange { stream_ranges: Arc::clone(self), range }
    }
}

impl ClaimedRange {
    /// Fills `room`, which has the length of the range.
    pub fn read(&self, room: &mut [u8]) -> io::Result<usize> {
        let StreamRanges { input, claims, stream } = &*self.stream_ranges;
        while try_lock(stream).is_none() && input.threads().help() {}
        let mut stream = lock(stream);
        if let Some(bytes) =
            lock(claims).get_mut(&self.range.start).and_then(|(_, bytes)| bytes.take())
        {
            return bytes.as_slice().read(room);
        }
        let open = stream.take().filter(|&(_, position)| position <= self.range.start);
        let (mut reader, mut position) = match open {
            Some(open) => open,
            None => (input.reader()?, 0),
        };
        loop {
            let passed = position..self.range.start;
            let earlier = lock(claims).range(passed).next().map(|(&start, &(end, _))| start..end);
            let start = earlier.as_ref().map_or(self.range.start, |range| range.start);
            io::copy(&mut reader.by_ref().take(start - position), &mut io::sink())?;
            let Some(earlier) = earlier else { break };
            let mut bytes = vec![0; (earlier.end - start) as usize];
            reader.read_exact(&mut bytes)?;
            lock(claims).entry(start).and_modify(|(_, slot)| *slot = Some(bytes));
            position = earlier.end;
        }
        reader.read_exact(room)?;
        *stream = Some((reader, self.range.end));
        Ok(room.len())
    }
}

impl Drop for ClaimedRange {
    fn drop(&mut self) {
        lock(&self.stream_ranges.claims).remove(&self.range.start);
    }
}
