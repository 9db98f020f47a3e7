//! A part: a well-formed piece of a document, as its tapes, as a projected tree and, for an update, as its source.

use std::fs::File;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use xcleave_xml::scan::{Chunk, OpenElement};
use xcleave_xml::storage::read_file_at;
use xcleave_xml::view::{TapeNode, TapeView};
use xcleave_xml::{Node, NodeRef, TreeBuilder};

use crate::chunk_pool::{PooledChunk, Segment};
use crate::tree_maker::TreeMaker;
use crate::{Document, Error, WorkerState, lock};

/// A well-formed piece of a document. One that has its tapes builds its tree only when that is asked for.
pub struct Part {
    document: Arc<Document>,
    ancestors: Vec<Arc<OpenElement>>,
    layout: PartLayout,
    stored: Option<Range<usize>>,
    trees: Arc<Mutex<TreeMaker>>,
    /// Its tree, and the index there of the first node that is no repeated ancestor.
    tree: OnceLock<(Node, u32)>,
    /// The trees that have been built of just some of its nodes.
    excerpts: Mutex<Vec<Node>>,
    /// The tape of the start tags of its ancestors.
    tags: OnceLock<Arc<Chunk>>,
}

/// Where a part lies in its document.
#[derive(Debug)]
pub(crate) struct PartLayout {
    pub is_first: bool,
    pub end: u64,
    pub closed: Vec<(u64, u64)>,
    pub source: SourceText,
}

/// The source of a part.
#[derive(Debug)]
pub(crate) enum SourceText {
    Segments(Vec<Segment>),
    /// A stored part that is not scanned, and whether it is the first.
    Unscanned(Box<PooledChunk>, bool),
    /// Ranges of the document's file, or for a stream, of a temporary one.
    Ranges(Option<File>, Vec<Range<u64>>),
}

/// The chunks in which the source of a part lies.
#[derive(Debug, Default)]
pub struct SourceChunks(pub(crate) Vec<Arc<PooledChunk>>);

impl Part {
    pub(crate) fn new(
        document: Arc<Document>,
        ancestors: Vec<Arc<OpenElement>>,
        layout: PartLayout,
        stored: Option<Range<usize>>,
        worker: &WorkerState,
    ) -> Self {
        let (trees, (tree, excerpts, tags)) = (Arc::clone(&worker.trees), Default::default());
        Self { document, ancestors, layout, stored, trees, tree, excerpts, tags }
    }

    /// The part with a tree that has been built already, and the index of its first own node.
    pub(crate) fn with_tree(self, (builder, first_own): (TreeBuilder, u32)) -> Self {
        Self { tree: (builder.finish(), first_own).into(), ..self }
    }

    /// The document that it is a part of.
    pub fn document(&self) -> &Arc<Document> {
        &self.document
    }

    /// The elements that are open at its start, outermost first. A long part that is projected in fragments has none.
    pub fn ancestors(&self) -> &[Arc<OpenElement>] {
        &self.ancestors
    }

    fn segments(&self) -> &[Segment] {
        if let SourceText::Segments(segments) = &self.layout.source { segments } else { &[] }
    }

    #[inline]
    fn tree(&self) -> &(Node, u32) {
        self.tree.get_or_init(|| {
            let tokens = self.segments().iter().map(Segment::as_tokens);
            let (builder, repeated) =
                lock(&self.trees).project(&self.document, &self.ancestors, tokens);
            (builder.finish(), if self.is_first() { 0 } else { repeated })
        })
    }

    /// The document node of its tree.
    pub fn root(&self) -> &Node {
        &self.tree().0
    }

    /// Its nodes as they lie on its tapes. A long or a packed part has only a tree.
    pub fn view(&self) -> Option<TapeView<'_>> {
        let segments = Some(self.segments()).filter(|segments| !segments.is_empty())?;
        let tags =
            self.tags.get_or_init(|| lock(&self.trees).scan_tags(&self.document, &self.ancestors));
        let own = segments.iter().map(Segment::as_tokens);
        TapeView::new((&self.ancestors, tags), own, &self.document.dtd, self.is_first())
    }

    /// The document node of a tree that has at least `nodes` of its view, which are in document order, with their
    /// subtrees and the tags of their ancestors.
    pub fn excerpt(&self, view: &TapeView<'_>, nodes: &[TapeNode]) -> Node {
        let tokens = self.tree.get().is_none().then(|| view.excerpt(nodes));
        let Some(tokens) = tokens.flatten() else { return self.root().clone() };
        let root = lock(&self.trees).project(&self.document, &self.ancestors, tokens).0.finish();
        lock(&self.excerpts).push(root.clone());
        root
    }

    /// Visits the document node of each tree that has been built of it.
    pub fn try_for_each_tree<E>(&self, visit: impl FnMut(&Node) -> Result<(), E>) -> Result<(), E> {
        let whole = self.tree.get().map(|(root, _)| root);
        lock(&self.excerpts).iter().chain(whole).try_for_each(visit)
    }

    /// Adds all names on its tapes to those that the run has seen, as building its tree adds the ones that it meets.
    pub fn note_names(&self, view: &TapeView<'_>) {
        self.document.seen_names.add(view.names());
    }

    /// Whether it is the first part of its document, and so owns the document node.
    pub fn is_first(&self) -> bool {
        self.layout.is_first
    }

    /// Whether a node of its tree starts in it, and is not just a repeated ancestor.
    #[inline]
    pub fn owns(&self, node: NodeRef<'_>) -> bool {
        node.index() >= self.first_own()
    }

    /// The index of the first node of its tree that it [owns](Self::owns).
    #[inline]
    pub fn first_own(&self) -> u32 {
        self.tree().1
    }

    /// The parts of the stored partition that it was built from, if it was.
    pub fn stored(&self) -> Option<Range<usize>> {
        self.stored.clone()
    }

    /// The offset of the element at this depth that it lies in from its start to its end, if there is one.
    pub fn enclosing(&self, depth: usize) -> Option<u64> {
        let offset = self.ancestors.get(depth)?.offset;
        self.closed().iter().all(|&(start, _)| start != offset).then_some(offset)
    }

    /// The offset after its last byte.
    pub fn end(&self) -> u64 {
        self.layout.end
    }

    /// The offsets of the start tag and after the end tag, for at least every element that starts
    /// in an earlier part and ends in this one.
    pub fn closed(&self) -> &[(u64, u64)] {
        &self.layout.closed
    }

    /// Gives its source to `each`, in slices that end where markup starts. It is there only if the part was built with
    /// spans.
    pub fn source<E: From<Error>>(
        &self,
        mut each: impl FnMut(&str) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.is_first() || matches!(self.layout.source, SourceText::Unscanned(_, true)) {
            each(&self.document.head)?;
        }
        let name = self.document.name();
        let (copy, ranges) = match &self.layout.source {
            SourceText::Segments(segments) => {
                return segments.iter().try_for_each(|segment| each(segment.text()));
            }
            SourceText::Unscanned(chunk, _) => {
                return each(str::from_utf8(chunk.bytes()).map_err(|_| Error::changed(name))?);
            }
            SourceText::Ranges(copy, ranges) => (copy, ranges),
        };
        let mut bytes = Vec::new();
        for range in ranges {
            bytes.resize((range.end - range.start) as usize, 0);
            let count = match copy {
                Some(file) => read_file_at(file, range.start, &mut bytes)
                    .map_err(|error| Error::reading(name, error))?,
                None => self.document.read_at(range.start, &mut bytes)?,
            };
            let text = str::from_utf8(&bytes).ok().filter(|_| count == bytes.len());
            each(text.ok_or_else(|| Error::changed(name))?)?;
        }
        Ok(())
    }

    /// The chunks that its [source](Self::source) is a slice of, where it is held so.
    pub fn chunks(&self) -> SourceChunks {
        SourceChunks(self.segments().iter().map(|segment| Arc::clone(&segment.chunk)).collect())
    }

    /// Gives the memory of its trees to the parts that come next. It keeps its source.
    pub fn release_trees(&mut self) {
        let (excerpts, whole) = (std::mem::take(&mut *lock(&self.excerpts)), self.tree.take());
        for root in excerpts.into_iter().chain(whole.map(|(root, _)| root)) {
            lock(&self.trees).recycle(root);
        }
    }

    /// Gives up all but the tree.
    pub fn into_root(self) -> Node {
        self.root().clone()
    }
}
