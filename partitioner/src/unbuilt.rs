//! Makes a part of what lies between two cuts. A long one is projected at once, fragment by fragment.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use xcleave_xml::project::PositionDetail;
use xcleave_xml::scan::OpenElement;
use xcleave_xml::storage::{temporary_file, temporary_folder};
use xcleave_xml::{Tree, TreeBuilder};

use crate::chunk_pool::Segment;
use crate::part::{PartLayout, SourceText};
use crate::stored_part::UnreadPart;
use crate::{Document, Error, Part, WorkerState, lock};

/// Scanned source that is ready to be projected: a part, or a fragment of a long one.
pub struct UnbuiltPart {
    document: Arc<Document>,
    ancestors: Vec<Arc<OpenElement>>,
    is_first: bool,
    /// The offset after its last byte, once it is being built.
    end: u64,
    pub(crate) segments: Vec<Segment>,
    pub(crate) closed: Vec<(u64, u64)>,
    /// The part that it is a fragment of, and its number there.
    pub(crate) fragmented_part: Option<(Arc<FragmentedPart>, usize)>,
    pub(crate) ends_part: bool,
    /// The stored part that it is, in place of segments.
    pub(crate) unread: Option<UnreadPart>,
    /// The stored parts that make up its part.
    pub(crate) stored: Option<Range<usize>>,
}

/// A long part whose fragments are projected on any thread, and joined in order.
#[derive(Default)]
pub(crate) struct FragmentedPart(Mutex<JoinedFragments>);

#[derive(Default)]
struct JoinedFragments {
    joined: Option<(TreeBuilder, PartLayout)>,
    first_own: u32,
    count: usize,
    waiting: BTreeMap<usize, (TreeBuilder, UnbuiltPart)>,
}

impl UnbuiltPart {
    pub(crate) fn new(
        document: Arc<Document>,
        ancestors: Vec<Arc<OpenElement>>,
        is_first: bool,
    ) -> Self {
        Self {
            document,
            ancestors,
            is_first,
            end: 0,
            segments: Vec::new(),
            closed: Vec::new(),
            fragmented_part: None,
            ends_part: true,
            unread: None,
            stored: None,
        }
    }

    /// The thread whose cache holds most of it, if it has been read.
    pub fn preferred_thread(&self) -> Option<std::thread::ThreadId> {
        Segment::preferred_thread(&self.segments)
    }

    pub(crate) fn length(&self) -> u64 {
        let ends = self.segments.first().zip(self.segments.last());
        ends.map_or(0, |(first, last)| last.offsets().end - first.offsets().start)
    }

    /// Whether its nodes are wanted, and not just its source.
    pub fn is_evaluated(&self) -> bool {
        !self.unread.as_ref().is_some_and(UnreadPart::is_copied)
    }

    /// Reads the stored part that it is, if it is one. Where that needs no source, it gives the tree, with the elements
    /// open that are open at its end, and the index of its first own node.
    fn read(&mut self, worker: &mut WorkerState) -> Result<Option<(TreeBuilder, u32)>, Error> {
        if let Some(unread) = self.unread.take() {
            self.end = unread.end();
            if let Some(built) = unread.build_without_source(&self.document, worker) {
                return Ok(Some(built));
            }
            self.segments.push(unread.scan(&self.document, worker)?);
        }
        self.end = self.segments.last().map_or(self.end, |last| self.end.max(last.offsets().end));
        Ok(None)
    }

    /// A part that has the source of the stored part, and owns no node.
    fn copy(self, unread: &UnreadPart, worker: &mut WorkerState) -> Result<Part, Error> {
        let source =
            SourceText::Unscanned(Box::new(unread.read(&self.document, worker)?), self.is_first);
        let layout = PartLayout { is_first: false, end: unread.end(), closed: self.closed, source };
        Ok(Part::new(self.document, Vec::new(), layout, None, worker))
    }

    /// Makes it a part. Of the fragments of one part, the one that is done last gives the part.
    pub fn build(mut self, worker: &mut WorkerState) -> Result<Option<Part>, Error> {
        if let Some(unread) = self.unread.take_if(|unread| unread.is_copied()) {
            return self.copy(&unread, worker).map(Some);
        }
        let (document, stored) = (Arc::clone(&self.document), self.stored.take());
        let unpacked = self.read(worker)?;
        let Some((fragmented_part, index)) = self.fragmented_part.take() else {
            let is_first = unpacked.as_ref().map_or(self.is_first, |(_, own)| *own == 0);
            let (end, source) = (self.end, SourceText::Segments(self.segments));
            let layout = PartLayout { is_first, end, closed: self.closed, source };
            let part = Part::new(document, self.ancestors, layout, stored, worker);
            return Ok(Some(unpacked.into_iter().fold(part, Part::with_tree)));
        };
        let (builder, first_own) = unpacked.unwrap_or_else(|| {
            let tokens = self.segments.iter().map(Segment::as_tokens);
            let (builder, repeated) =
                lock(&worker.trees).project(&document, &self.ancestors, tokens);
            (builder, if self.is_first { 0 } else { repeated })
        });
        if worker.detail != PositionDetail::Spans {
            self.segments.clear();
        }
        let mut fragments = lock(&fragmented_part.0);
        if index == 0 {
            let (is_first, source) = (first_own == 0, SourceText::Ranges(None, Vec::new()));
            let layout = PartLayout { is_first, end: 0, closed: Vec::new(), source };
            fragments.joined = Some((TreeBuilder::reusing(Tree::default(), document.id), layout));
            fragments.first_own = first_own;
        }
        Ok(fragments.add(index, builder, self, worker)?.map(|(builder, layout)| {
            let part = Part::new(document, Vec::new(), layout, stored, worker);
            part.with_tree((builder, fragments.first_own))
        }))
    }
}

impl JoinedFragments {
    fn add(
        &mut self,
        index: usize,
        builder: TreeBuilder,
        fragment: UnbuiltPart,
        worker: &mut WorkerState,
    ) -> Result<Option<(TreeBuilder, PartLayout)>, Error> {
        self.waiting.insert(index, (builder, fragment));
        while let Some((tree, layout)) = &mut self.joined
            && let Some((next, fragment)) = self.waiting.remove(&self.count)
        {
            let (so_far, more, name) = (tree.tree(), next.tree(), fragment.document.name());
            if (so_far.memory() + more.memory()) as u64 > worker.memory
                || so_far.node_count() + more.node_count() > TreeBuilder::MAX_NODES
            {
                self.joined = None;
                return Err(Error::Memory(format!("the tree that the query needs of {name}")));
            }
            if self.count == 0 {
                *tree = next;
            } else {
                tree.graft(&next);
                lock(&worker.trees).spare = Some(next.into_tree());
            }
            self.count += 1;
            layout.end = layout.end.max(fragment.end);
            layout.closed.extend(&fragment.closed);
            layout.source.append(&fragment).map_err(|source| Error::System {
                action: format!(
                    "keep a long stretch of {name} in {}",
                    temporary_folder().display()
                ),
                source,
            })?;
            if fragment.ends_part {
                return Ok(self.joined.take());
            }
        }
        Ok(None)
    }
}

impl SourceText {
    fn append(&mut self, fragment: &UnbuiltPart) -> io::Result<()> {
        let Self::Ranges(copy, ranges) = self else { return Ok(()) };
        for segment in &fragment.segments {
            if fragment.document.is_stream() {
                let file = match copy {
                    Some(file) => file,
                    None => copy.insert(temporary_file()?),
                };
                file.write_all(segment.text().as_bytes())?;
                let start = ranges.last().map_or(0, |last| last.end);
                ranges.push(start..start + segment.text().len() as u64);
            } else {
                ranges.push(segment.offsets());
            }
        }
        Ok(())
    }
}
