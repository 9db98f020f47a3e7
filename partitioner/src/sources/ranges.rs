//! The parts that result from cutting a document: its ranges are scanned on all threads, and chained in order.

use std::collections::VecDeque;
use std::sync::Arc;

use xcleave_xml::input::RestartPoints;
use xcleave_xml::project::Projection;

use super::range_queue::{ConfirmedChunk, RangeQueue};
use crate::cutter::{AfterChunk, Cutter};
use crate::record::Recorder;
use crate::{
    Division, Document, Error, Extent, LargeNode, PartSource, Recording, ResumePoint, Work,
};

/// Cuts a file, an object or a stream.
pub struct RangeSource {
    cutter: Cutter,
    /// Absent once the document has ended.
    ranges: Option<RangeQueue<()>>,
    /// The extents after the one that is being cut.
    extents: VecDeque<Extent>,
    bytes_read: u64,
}

impl RangeSource {
    /// Cuts all of `document`, and keeps the subtrees on the partitioning paths of `projection` whole.
    pub fn new(document: Arc<Document>, projection: Arc<Projection>, part_size: u64) -> Self {
        let (bytes_read, cutter) =
            (document.content_start(), Cutter::new(document, projection, part_size));
        Self { ranges: Some(ranges(&cutter, None)), cutter, extents: VecDeque::new(), bytes_read }
    }

    /// Cuts by size, if there is a `division`. It then starts at the node that this is within.
    pub fn dividing(mut self, division: Option<Division>) -> Self {
        let within = division.as_ref().and_then(|division| division.within.as_ref());
        // The document and its root start where every pass does.
        if let Some([above @ .., own]) = within.map(LargeNode::elements)
            && !above.is_empty()
        {
            let open = above.iter().map(|open| (open.offset, open.tag.to_string())).collect();
            let start = ResumePoint { offset: own.offset, open };
            let document = Arc::clone(&self.cutter.document);
            document.expect(document.length().map(|length| start.offset..length));
            document.release(start.offset);
            self.cutter.jump_to(start.offset, start.chain(&document));
        }
        self.cutter.division = division;
        self
    }

    /// Cuts only these extents, of which there must be at least one. None may start in an indivisible subtree.
    pub fn within(mut self, extents: &[Extent]) -> Self {
        self.cutter.document.expect(extents.iter().map(|extent| extent.start.offset..extent.end));
        self.extents = extents.iter().cloned().collect();
        self.next_extent();
        self
    }

    /// Has a stream decode its extents from these restart points, and not all that comes before and between them.
    pub fn restarting_at(self, points: RestartPoints, extents: &[Extent]) -> Self {
        self.cutter.document.restart_at(points, extents.iter().map(Extent::bytes_read));
        self
    }

    /// Also records the partition of the document, or of its first extent, if there is a `recording`.
    pub fn recording(mut self, recording: Option<Arc<Recording>>) -> Self {
        let (position, open) = (self.cutter.position, self.cutter.open().to_vec());
        self.cutter.recorder = recording.map(|recording| Recorder::at(recording, position, open));
        self
    }

    /// Moves on to the next extent, and tells whether there is one.
    fn next_extent(&mut self) -> bool {
        let Some(Extent { start, end }) = self.extents.pop_front() else { return false };
        self.cutter.document.release(start.offset);
        self.cutter.jump_to(start.offset, start.chain(&self.cutter.document));
        (self.cutter.recorder, self.ranges) = (None, Some(ranges(&self.cutter, Some(end))));
        true
    }

    /// Links the chunks that are there, and gives the outcome of the document if it has ended.
    fn link_chunks(&mut self, work: &mut Vec<Work>) -> Option<Result<(), Error>> {
        loop {
            let ranges = self.ranges.as_mut()?;
            let ConfirmedChunk { chunk, reached_end, .. } =
                match ranges.next(self.cutter.position, work)? {
                    Ok(confirmed) => confirmed,
                    Err(error) => return Some(Err(error)),
                };
            let start = chunk.start();
            let is_last = ranges.is_at_limit(chunk.end());
            let after = if is_last { AfterChunk::Stop } else { AfterChunk::Continue };
            let outcome = self.cutter.link(chunk, reached_end, after, work);
            self.bytes_read += self.cutter.position - start;
            if is_last {
                self.cutter.end_recorded_part(work);
            }
            if outcome.is_some() || (is_last && !self.next_extent()) {
                return outcome.or_else(|| Some(self.cutter.document.check_unchanged()));
            }
        }
    }
}

fn ranges(cutter: &Cutter, limit: Option<u64>) -> RangeQueue<()> {
    let document = Arc::clone(&cutter.document);
    RangeQueue::new(&cutter.document, cutter.part_size, limit, move |range, start, worker| {
        Ok((document.scan(range, start, worker)?, ()))
    })
}

impl PartSource for RangeSource {
    fn document(&self) -> &Arc<Document> {
        &self.cutter.document
    }

    fn can_start(&self) -> bool {
        self.ranges.as_ref().is_some_and(|ranges| ranges.has_range(self.cutter.position))
    }

    fn start(&mut self, work: &mut Vec<Work>) {
        self.ranges.iter_mut().for_each(|ranges| ranges.start(self.cutter.position, work));
    }

    fn advance(&mut self, work: &mut Vec<Work>) {
        if let Some(outcome) = self.link_chunks(work) {
            self.ranges = None;
            work.push(Work::End(outcome));
        }
    }

    fn scans_under_way(&self) -> usize {
        self.ranges.as_ref().map_or(0, RangeQueue::len)
    }

    fn bytes_read(&self) -> u64 {
        self.bytes_read
    }
}
