//! Some ranges of a stream, for threads that ask for them in about the order in which they come.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use xcleave_xml::input::SkippingReader;
use xcleave_xml::{ThreadPool, try_lock};

use crate::lock;

/// Decodes only when a range is read, and keeps only the ranges that are claimed.
pub(crate) struct StreamRanges {
    /// By their start.
    claims: Mutex<BTreeMap<u64, Claimed>>,
    reader: Mutex<SkippingReader>,
    threads: ThreadPool,
}

/// The end of a range, and its bytes once the stream has passed them.
type Claimed = (u64, Option<Vec<u8>>);

/// A range that may be read.
pub(crate) struct ClaimedRange {
    stream_ranges: Arc<StreamRanges>,
    range: Range<u64>,
}

impl StreamRanges {
    pub fn new(reader: SkippingReader, threads: ThreadPool) -> Self {
        Self { claims: Mutex::default(), reader: Mutex::new(reader), threads }
    }

    pub fn claim(self: &Arc<Self>, range: Range<u64>) -> ClaimedRange {
        lock(&self.claims).insert(range.start, (range.end, None));
        ClaimedRange { stream_ranges: Arc::clone(self), range }
    }
}

impl ClaimedRange {
    /// Fills `room`, which has the length of the range.
    pub fn read(&self, room: &mut [u8]) -> io::Result<usize> {
        let StreamRanges { claims, reader, threads } = &*self.stream_ranges;
        while try_lock(reader).is_none() && threads.help() {}
        let mut reader = lock(reader);
        if let Some(bytes) =
            lock(claims).get_mut(&self.range.start).and_then(|(_, bytes)| bytes.take())
        {
            return bytes.as_slice().read(room);
        }
        loop {
            let passed = reader.position().min(self.range.start)..self.range.start;
            let earlier = lock(claims).range(passed).next().map(|(&start, &(end, _))| start..end);
            let Some(earlier) = earlier else { break };
            let mut bytes = vec![0; (earlier.end - earlier.start) as usize];
            reader.move_to(earlier.start);
            reader.read_exact(&mut bytes)?;
            lock(claims).entry(earlier.start).and_modify(|(_, slot)| *slot = Some(bytes));
        }
        reader.move_to(self.range.start);
        reader.read_exact(room)?;
        Ok(room.len())
    }
}

impl Drop for ClaimedRange {
    fn drop(&mut self) {
        lock(&self.stream_ranges.claims).remove(&self.range.start);
    }
}
