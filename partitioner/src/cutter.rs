//! Takes the scanned ranges of a document in order, and decides where its parts end.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::project::{Automaton, Projection, StateId};
use xcleave_xml::scan::{Chain, OpenElement};

use crate::part::{Assembly, Segment, Stretch};
use crate::partition::{Piece, Recorder, Recording};
use crate::pool::Pooled;
use crate::{Document, Error, Extent, Scanned, Start};

/// What the ranges so far allow to be done next.
#[derive(Debug)]
pub enum Cut {
    /// Build this stretch.
    Stretch(Stretch),
    /// Record this part of the partition that is to be stored.
    Piece(Piece),
    /// Scan this range again from its [known](Start::Known) start, as the guess was wrong.
    Again(Range<u64>),
    /// Nothing follows.
    End(Result<(), Error>),
}

/// The most bytes that one range covers, whatever the part size: offsets in a chunk have 32 bits.
pub(crate) const LONGEST_RANGE: u64 = 1 << 30;
/// An indivisible subtree is held as source for up to this many part sizes. A longer one is
/// projected stretch by stretch, so that it costs only what the query keeps of it.
const PARTS_CARRIED: u64 = 4;

/// The serial step of cutting. Its work is a few tags for each range.
#[derive(Debug)]
pub struct Cutter {
    document: Arc<Document>,
    part_size: u64,
    chain: Chain,
    automaton: Automaton,
    /// The state of each open element, down to the first indivisible one.
    states: Vec<StateId>,
    /// Where the next range to be handed out starts.
    handed_out: u64,
    /// The ranges that are out, by where they end; each is present once it is back.
    ranges: BTreeMap<u64, Option<Result<Scanned, Error>>>,
    /// Where the next chunk must start.
    confirmed: u64,
    /// How many bytes have been found sound.
    sound: u64,
    /// What has been read since the last cut.
    carried: Stretch,
    assembly: Option<(Arc<Assembly>, usize)>,
    recorder: Option<Recorder>,
    /// Where the extent ends that is being cut, unless the whole document is.
    limit: Option<u64>,
    /// The extents after that one.
    extents: VecDeque<Extent>,
    finished: bool,
}

impl Cutter {
    /// A cutter that keeps the subtrees on the partitioning paths of `projection` whole.
    pub fn new(document: Arc<Document>, projection: Arc<Projection>, part_size: u64) -> Self {
        let start = document.head.len() as u64;
        Self {
            part_size: part_size.clamp(1, LONGEST_RANGE),
            chain: Chain::new(Arc::clone(&document.dtd)),
            automaton: Automaton::new(projection),
            states: vec![Automaton::DOCUMENT],
            handed_out: start,
            ranges: BTreeMap::new(),
            confirmed: start,
            sound: start,
            carried: Stretch::new(Arc::clone(&document), Vec::new(), true),
            assembly: None,
            recorder: None,
            limit: None,
            extents: VecDeque::new(),
            finished: false,
            document,
        }
    }

    /// Cuts only these extents, of which there must be one. None may start in an indivisible subtree. With
    /// `recording`, it also gives the pieces of the first.
    pub fn within(mut self, extents: &[Extent], recording: Option<Arc<Recording>>) -> Self {
        self.document.expect(extents.iter().map(|extent| extent.start.offset..extent.end));
        self.extents = extents.iter().cloned().collect();
        self.next_extent();
        self.recorder = recording
            .map(|recording| Recorder::at(recording, self.confirmed, self.chain.open().to_vec()));
        self
    }

    /// What it would record to.
    pub fn into_recording(self) -> Option<Arc<Recording>> {
        Some(Arc::clone(self.recorder?.recording()))
    }

    /// False means that there is none.
    fn next_extent(&mut self) -> bool {
        let Some(Extent { start, end }) = self.extents.pop_front() else { return false };
        self.chain = start.chain(&self.document);
        self.states.truncate(1);
        self.ranges.clear();
        (self.handed_out, self.confirmed) = (start.offset, start.offset);
        self.limit = Some(end);
        let is_first = start.offset == self.document.content_start();
        self.carried =
            Stretch::new(Arc::clone(&self.document), self.chain.open().to_vec(), is_first);
        true
    }

    /// Also gives the pieces of `recording`, if there is one.
    pub fn recording(self, recording: Option<Arc<Recording>>) -> Self {
        Self {
            recorder: recording.map(|recording| Recorder::new(recording, 0, Vec::new())),
            ..self
        }
    }

    /// The document that is being cut.
    pub fn document(&self) -> &Arc<Document> {
        &self.document
    }

    /// How many ranges are handed out and not yet cut.
    pub fn ranges_out(&self) -> usize {
        self.ranges.len()
    }

    /// How many bytes have been found sound.
    pub fn sound(&self) -> u64 {
        self.sound
    }

    /// Whether [`Self::next_range`] would give one.
    pub fn has_range(&self) -> bool {
        !self.finished
            && (self.ranges.is_empty()
                || (self.limit.or(self.document.length()))
                    .is_none_or(|length| self.handed_out.max(self.confirmed) < length))
    }

    /// The next range to scan.
    pub fn next_range(&mut self) -> Option<(Range<u64>, Start)> {
        if !self.has_range() {
            return None;
        }
        let start = self.handed_out.max(self.confirmed);
        self.handed_out =
            range_end(&self.document, start, self.part_size).min(self.limit.unwrap_or(u64::MAX));
        self.ranges.insert(self.handed_out, None);
        Some((
            start..self.handed_out,
            if start == self.confirmed { Start::Known } else { Start::Guessed },
        ))
    }

    /// Takes back the range that ends at `end`, and appends to `cuts` what that makes possible.
    pub fn accept(&mut self, end: u64, scanned: Result<Scanned, Error>, cuts: &mut Vec<Cut>) {
        if let Some(slot) = self.ranges.get_mut(&end) {
            *slot = Some(scanned);
        }
        while let Some(mut first) = self.ranges.first_entry()
            && let Some(scanned) = first.get_mut().take()
        {
            let end = *first.key();
            match scanned {
                _ if end <= self.confirmed => drop(first.remove()),
                Ok(Scanned { chunk: Some(chunk), reached_end, .. })
                    if chunk.start() == self.confirmed =>
                {
                    first.remove();
                    self.link(chunk, reached_end, cuts);
                }
                Ok(_) => return cuts.push(Cut::Again(self.confirmed..end)),
                Err(error) => self.finish(Err(error), cuts),
            }
            self.document.release(end);
        }
    }

    pub(crate) fn link(
        &mut self,
        mut chunk: Pooled,
        reached_end: Option<u64>,
        cuts: &mut Vec<Cut>,
    ) {
        let link = self.chain.link(&mut chunk);
        self.confirmed = chunk.end();
        self.sound += chunk.end() - chunk.start();
        self.carried.closed.extend(&link.closed);
        let fault = chunk
            .fault()
            .cloned()
            .or_else(|| reached_end.and_then(|end| self.chain.finish(end).err()));
        let is_over = fault.is_some() || reached_end.is_some();
        let error = if is_over {
            self.document.first_error(fault, reached_end.unwrap_or(u64::MAX))
        } else {
            None
        };

        let (chunk, open) = (Arc::new(chunk), self.chain.open().to_vec());
        let count = chunk.token_count();
        let segment = |tokens| Segment { chunk: Arc::clone(&chunk), tokens };
        match self.indivisible(link.kept).filter(|_| !is_over || error.is_some()) {
            None => {
                self.carried.segments.push(segment(0..count));
                self.cut(open, cuts);
            }
            Some(Some(depth)) if depth >= link.kept => {
                let token = open[depth].token;
                self.carried.segments.extend((token > 0).then(|| segment(0..token)));
                if !self.carried.segments.is_empty() || self.assembly.is_some() {
                    self.cut(open[..depth].to_vec(), cuts);
                }
                self.carried.segments.push(segment(token..count));
            }
            Some(_) => {
                self.carried.segments.push(segment(0..count));
                if !is_over
                    && (self.assembly.is_some()
                        || self.carried.length() >= PARTS_CARRIED * self.part_size)
                {
                    self.hand_over_fragment(open, cuts);
                }
            }
        }
        let ends_extent = self.limit.is_some_and(|limit| self.confirmed >= limit);
        let piece = match self.recorder.take_if(|_| is_over || ends_extent) {
            Some(mut recorder) if ends_extent => {
                recorder.carry(&chunk, &link);
                recorder.flush(self.chain.open())
            }
            Some(recorder) if error.is_none() => recorder.finish(&chunk, &link),
            _ => self
                .recorder
                .as_mut()
                .and_then(|recorder| recorder.cut(&chunk, &link, self.chain.open())),
        };
        cuts.extend(piece.map(Cut::Piece));
        if is_over {
            self.finish(error.map_or(Ok(()), Err), cuts);
        } else if ends_extent && !self.next_extent() {
            self.finish(self.document.first_error(None, u64::MAX).map_or(Ok(()), Err), cuts);
        }
    }

    /// The outermost indivisible node that is open: the document, or an element by its depth.
    fn indivisible(&mut self, kept: usize) -> Option<Option<usize>> {
        self.states.truncate(kept + 1);
        loop {
            let (depth, &state) = (self.states.len() - 1, self.states.last()?);
            if self.automaton.is_whole(state) {
                return Some(depth.checked_sub(1));
            }
            self.states.push(self.automaton.child(state, &self.chain.open().get(depth)?.name));
        }
    }

    /// Ends the part here, where `ancestors` are open.
    fn cut(&mut self, ancestors: Vec<Arc<OpenElement>>, cuts: &mut Vec<Cut>) {
        let mut stretch = std::mem::replace(
            &mut self.carried,
            Stretch::new(Arc::clone(&self.document), ancestors, false),
        );
        stretch.assembly = self.assembly.take();
        cuts.push(Cut::Stretch(stretch));
    }

    fn hand_over_fragment(&mut self, ancestors: Vec<Arc<OpenElement>>, cuts: &mut Vec<Cut>) {
        let mut stretch = std::mem::replace(
            &mut self.carried,
            Stretch::new(Arc::clone(&self.document), ancestors, false),
        );
        let (assembly, index) = self.assembly.get_or_insert_default();
        (stretch.assembly, stretch.ends_part) = (Some((Arc::clone(assembly), *index)), false);
        *index += 1;
        cuts.push(Cut::Stretch(stretch));
    }

    fn finish(&mut self, outcome: Result<(), Error>, cuts: &mut Vec<Cut>) {
        self.finished = true;
        self.ranges.clear();
        cuts.push(Cut::End(outcome));
    }
}

/// Ranges keep to one grid, so that the cuts do not depend on which thread was first.
pub(crate) fn range_end(document: &Document, start: u64, part_size: u64) -> u64 {
    let after_doctype = document.doctype.as_ref().map_or(0, |doctype| doctype.end);
    (start + 1).max(after_doctype).next_multiple_of(part_size)
}
