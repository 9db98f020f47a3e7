//! Takes the chunks of a document in order, matches their tags, and decides where its parts end.

use std::sync::Arc;

use xcleave_xml::project::{Automaton, Projection, StateId};
use xcleave_xml::scan::{Chain, OpenElement};

use crate::chunk_pool::{PooledChunk, Segment};
use crate::range::LONGEST_RANGE;
use crate::record::Recorder;
use crate::unbuilt::FragmentedPart;
use crate::{Division, Document, Error, UnbuiltPart, Work};

/// An indivisible subtree is held as source for up to this many part sizes. A longer one is
/// projected fragment by fragment, so that it costs only what the query keeps of it.
const MOST_PENDING_PARTS: u64 = 4;

/// The serial step of cutting. Its work is a few tags for each chunk.
pub(crate) struct Cutter {
    pub document: Arc<Document>,
    pub part_size: u64,
    /// Where the next chunk must start.
    pub position: u64,
    /// Present while a partition is recorded.
    pub recorder: Option<Recorder>,
    /// Present if sizes decide what is indivisible, and not the projection.
    pub division: Option<Division>,
    chain: Chain,
    automaton: Automaton,
    /// The state of each open element, down to the first indivisible one.
    states: Vec<StateId>,
    /// What has been read since the last cut.
    pending: UnbuiltPart,
    fragmented_part: Option<(Arc<FragmentedPart>, usize)>,
}

/// What follows a chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AfterChunk {
    /// The next chunk.
    Continue,
    /// No chunk starts where it ends, so the recorded part must include all of it.
    Stop,
}

impl Cutter {
    /// A cutter that keeps the subtrees on the partitioning paths of `projection` whole.
    pub fn new(document: Arc<Document>, projection: Arc<Projection>, part_size: u64) -> Self {
        Self {
            part_size: part_size.clamp(1, LONGEST_RANGE),
            position: document.content_start(),
            recorder: None,
            division: None,
            chain: Chain::new(Arc::clone(&document.dtd)),
            automaton: Automaton::new(projection),
            states: vec![Automaton::DOCUMENT],
            pending: UnbuiltPart::new(Arc::clone(&document), Vec::new(), true),
            fragmented_part: None,
            document,
        }
    }

    /// The elements that are open at its position.
    pub fn open(&self) -> &[Arc<OpenElement>] {
        self.chain.open()
    }

    /// Continues at `position`, which must not be in an indivisible subtree. `chain` has the elements open there.
    pub fn jump_to(&mut self, position: u64, chain: Chain) {
        (self.position, self.chain) = (position, chain);
        self.states.truncate(1);
        let is_first = position == self.document.content_start();
        self.pending = UnbuiltPart::new(Arc::clone(&self.document), self.open().to_vec(), is_first);
    }

    /// Ends the recorded part at its position.
    pub fn end_recorded_part(&mut self, work: &mut Vec<Work>) {
        let part = self.recorder.as_mut().and_then(|recorder| recorder.flush(self.chain.open()));
        work.extend(part.map(Work::Record));
    }

    /// Takes the next chunk. `reached_end` is the length of the document if that is the last. Gives the outcome of
    /// the document if it has ended, or has a fault.
    pub fn link(
        &mut self,
        mut chunk: PooledChunk,
        reached_end: Option<u64>,
        after: AfterChunk,
        work: &mut Vec<Work>,
    ) -> Option<Result<(), Error>> {
        let link = self.chain.link(&mut chunk);
        self.position = chunk.end();
        self.pending.closed.extend(&link.closed);
        let unfinished = || self.chain.finish(reached_end?).err();
        let fault = chunk.fault().cloned().or_else(unfinished);
        let is_over = fault.is_some() || reached_end.is_some();
        let reached = reached_end.unwrap_or(u64::MAX);
        let error = if is_over { self.document.first_error(fault, reached) } else { None };

        let (chunk, open) = (Arc::new(chunk), self.chain.open().to_vec());
        let count = chunk.token_count();
        let segment = |tokens| Segment { chunk: Arc::clone(&chunk), tokens };
        match (!is_over || error.is_some()).then(|| self.indivisible(link.kept)).flatten() {
            None => {
                self.pending.segments.push(segment(0..count));
                self.cut(open, work);
            }
            Some(Some(depth)) if depth >= link.kept => {
                let token = open[depth].token;
                self.pending.segments.extend((token > 0).then(|| segment(0..token)));
                if !self.pending.segments.is_empty() || self.fragmented_part.is_some() {
                    self.cut(open[..depth].to_vec(), work);
                }
                self.pending.segments.push(segment(token..count));
            }
            Some(_) => {
                self.pending.segments.push(segment(0..count));
                let is_long = self.pending.length() >= MOST_PENDING_PARTS * self.part_size;
                if !is_over && (is_long || self.fragmented_part.is_some()) {
                    self.emit_fragment(open, work);
                }
            }
        }
        let recorded = match self.recorder.take_if(|_| is_over && after == AfterChunk::Continue) {
            Some(recorder) => error.is_none().then(|| recorder.finish(&chunk, &link)).flatten(),
            None => self.recorder.as_mut().and_then(|recorder| match after {
                AfterChunk::Continue => recorder.cut(&chunk, &link, self.chain.open()),
                AfterChunk::Stop => {
                    recorder.extend_part(&chunk, &link);
                    None
                }
            }),
        };
        work.extend(recorded.map(Work::Record));
        is_over.then(|| error.map_or(Ok(()), Err))
    }

    /// The outermost indivisible node that is open: the document, or an element by its depth.
    fn indivisible(&mut self, kept: usize) -> Option<Option<usize>> {
        if let Some(division) = &self.division {
            return division.indivisible(&self.document, self.position, self.chain.open());
        }
        self.states.truncate(kept + 1);
        loop {
            let (depth, &state) = (self.states.len() - 1, self.states.last()?);
            if self.automaton.is_whole(state) {
                return Some(depth.checked_sub(1));
            }
            self.states.push(self.automaton.child(state, &self.chain.open().get(depth)?.name));
        }
    }

    /// Gives what has been read since the last cut, after which `ancestors` are open.
    fn take_pending(&mut self, ancestors: Vec<Arc<OpenElement>>) -> UnbuiltPart {
        let next = UnbuiltPart::new(Arc::clone(&self.document), ancestors, false);
        std::mem::replace(&mut self.pending, next)
    }

    /// Ends the part here.
    fn cut(&mut self, ancestors: Vec<Arc<OpenElement>>, work: &mut Vec<Work>) {
        let mut unbuilt = self.take_pending(ancestors);
        unbuilt.fragmented_part = self.fragmented_part.take();
        work.push(Work::Build(unbuilt));
    }

    fn emit_fragment(&mut self, ancestors: Vec<Arc<OpenElement>>, work: &mut Vec<Work>) {
        let mut unbuilt = self.take_pending(ancestors);
        let (fragmented_part, index) = self.fragmented_part.get_or_insert_default();
        (unbuilt.fragmented_part, unbuilt.ends_part) =
            (Some((Arc::clone(fragmented_part), *index)), false);
        *index += 1;
        work.push(Work::Build(unbuilt));
    }
}
