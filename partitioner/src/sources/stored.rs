//! The parts of a stored partition. They need no chain, so any thread can read any of them.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::input::{RestartPoints, SkippingReader};

use crate::stored_part::{PartReader, UnreadPart};
use crate::stream_ranges::StreamRanges;
use crate::unbuilt::FragmentedPart;
use crate::{Document, Error, PartSource, Partition, ReadAs, UnbuiltPart, Work};

/// Hands out some groups of stored parts, each group as one part.
pub struct StoredSource {
    document: Arc<Document>,
    reader: Arc<PartReader>,
    groups: VecDeque<Range<usize>>,
    read_as: ReadAs,
    copies_the_rest: bool,
    /// For a stream: where decoding can restart, and then what reads its parts from there.
    restart_points: Option<RestartPoints>,
    stream_ranges: Option<Arc<StreamRanges>>,
    /// The index after the last part that was handed out, and how many were.
    next: usize,
    handed_out: usize,
    fragmented_part: Arc<FragmentedPart>,
    is_over: bool,
}

impl StoredSource {
    /// Gives the parts of `groups`, which ascend. `discard` is called if one is not as it was recorded.
    pub fn new(
        document: Arc<Document>,
        partition: Arc<Partition>,
        groups: Vec<Range<usize>>,
        read_as: ReadAs,
        discard: impl Fn() + Send + Sync + 'static,
    ) -> Self {
        partition.record_seen_names(&document);
        Self {
            document,
            reader: Arc::new(PartReader { partition, discard: Box::new(discard) }),
            groups: groups.into(),
            read_as,
            copies_the_rest: false,
            restart_points: None,
            stream_ranges: None,
            next: 0,
            handed_out: 0,
            fragmented_part: Arc::default(),
            is_over: false,
        }
    }

    /// Gives the other parts too, as source without nodes, for an update to copy.
    pub fn copying_the_rest(self) -> Self {
        Self { copies_the_rest: true, ..self }
    }

    /// Has a stream decode each part from the restart point before it.
    pub fn restarting_at(self, restart_points: Option<RestartPoints>) -> Self {
        Self { restart_points, ..self }
    }

    /// Lets the ranges of an object be fetched ahead, and those of a stream be decoded ahead.
    fn announce_reads(&mut self) {
        let partition = &self.reader.partition;
        let whole = partition.range(0..partition.len());
        let ranges = match (self.copies_the_rest, &self.read_as) {
            (true, _) => vec![whole.clone()],
            (false, ReadAs::Nothing) => return,
            _ => self.groups.iter().map(|group| partition.range(group.clone())).collect(),
        };
        if !self.document.is_stream() {
            return self.document.expect(ranges);
        }
        let points = self.restart_points.take().unwrap_or_else(|| RestartPoints::none(whole.end));
        let input = self.document.input();
        let reader = SkippingReader::new(Arc::clone(input), points, ranges);
        self.stream_ranges = Some(Arc::new(StreamRanges::new(reader, input.threads().clone())));
    }

    fn has_part(&self) -> bool {
        !self.groups.is_empty() || (self.copies_the_rest && self.next < self.reader.partition.len())
    }

    fn next_part(&mut self) -> UnbuiltPart {
        let group = self.groups.front().cloned();
        let group = group.filter(|group| !self.copies_the_rest || group.start <= self.next);
        let index = group.as_ref().map_or(self.next, |group| group.start.max(self.next));
        (self.next, self.handed_out) = (index + 1, self.handed_out + 1);
        let part = self.reader.partition.part(index);
        let (document, ancestors) = (Arc::clone(&self.document), part.ancestors().to_vec());
        let mut unbuilt = UnbuiltPart::new(document, ancestors, part.is_first());
        unbuilt.closed = part.closed();
        unbuilt.unread = Some(UnreadPart {
            reader: Arc::clone(&self.reader),
            index,
            read_as: if group.is_some() { self.read_as.clone() } else { ReadAs::Bytes },
            is_whole: group.as_ref().is_some_and(|group| group.len() == 1),
            claim: self.stream_ranges.as_ref().map(|ranges| ranges.claim(part.range())),
        });
        if let Some(group) = group {
            unbuilt.ends_part = self.next == group.end;
            unbuilt.fragmented_part =
                (group.len() > 1).then(|| (Arc::clone(&self.fragmented_part), index - group.start));
            if unbuilt.ends_part {
                self.groups.pop_front();
                self.fragmented_part = Arc::default();
            }
            unbuilt.stored = Some(group);
        }
        unbuilt
    }
}

impl PartSource for StoredSource {
    fn document(&self) -> &Arc<Document> {
        &self.document
    }

    fn can_start(&self) -> bool {
        !self.is_over
    }

    fn start(&mut self, work: &mut Vec<Work>) {
        if self.handed_out == 0 {
            self.announce_reads();
        }
        work.extend(self.has_part().then(|| Work::Build(self.next_part())));
        if !self.has_part() {
            self.is_over = true;
            work.push(Work::End(Ok(())));
        }
    }

    fn bytes_read(&self) -> u64 {
        self.document.content_start()
    }

    fn finish(&self) -> Result<(), Error> {
        self.document.check_unchanged()
    }

    fn skips_parts(&self) -> bool {
        self.handed_out < self.reader.partition.len()
    }
}
