//! Builds what lies between two cuts into a projected tree.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use xcleave_dataguide::Sampler;
use xcleave_xml::project::{Census, Detail, Projection, Projector};
use xcleave_xml::scan::{Kernel, OpenElement, Scanner};
use xcleave_xml::storage::read_file_at;
use xcleave_xml::{Node, NodeRef, Tree, TreeBuilder};

use crate::packed::Unpacker;
use crate::partition::Pending;
use crate::pool::Pooled;
use crate::{ChunkPool, Document, Error, lock};

/// What one thread needs to scan ranges and build parts.
pub struct Workbench {
    pub(crate) scanner: Scanner,
    pub(crate) pool: ChunkPool,
    pub(crate) memory: u64,
    pub(crate) census: Option<(Census, Sampler)>,
    pub(crate) buffer: Vec<u8>,
    pub(crate) bytes_read: u64,
    pub(crate) projection: Arc<Projection>,
    pub(crate) projector: Projector,
    /// Made when the first packed part comes.
    pub(crate) unpacker: Option<Unpacker>,
    pub(crate) detail: Detail,
    spare: Option<Tree>,
}

impl Workbench {
    /// A workbench for trees of at most `memory` bytes. With [`Detail::Spans`], parts keep their source.
    pub fn new(projection: Arc<Projection>, detail: Detail, pool: ChunkPool, memory: u64) -> Self {
        let scanner = Scanner::new(Kernel::chosen(), Arc::default(), None);
        Self {
            scanner,
            pool,
            memory,
            projector: Projector::new(Arc::clone(&projection), Arc::default(), detail),
            projection,
            unpacker: None,
            detail,
            spare: None,
            census: None,
            buffer: Vec::new(),
            bytes_read: 0,
        }
    }

    /// The bytes that it has read for stored parts since the last call.
    pub fn take_bytes_read(&mut self) -> u64 {
        std::mem::take(&mut self.bytes_read)
    }

    /// An empty builder for a part of `document`.
    pub(crate) fn builder(&mut self, document: &Document) -> TreeBuilder {
        let mut builder = TreeBuilder::reusing(self.spare.take().unwrap_or_default(), document.id);
        builder.set_base_uri(document.uri.clone());
        builder.set_document_uri(document.uri.clone());
        builder
    }

    /// Takes the memory of a part's tree for the next, unless a result still refers to it.
    pub fn recycle(&mut self, root: Node) {
        self.spare = root.into_tree().filter(|tree| tree.memory() < 16 << 20);
    }
}

/// Some of a chunk's tokens, each with the text after it.
#[derive(Debug)]
pub(crate) struct Segment {
    pub chunk: Arc<Pooled>,
    pub tokens: Range<usize>,
}

impl Segment {
    /// The thread that scanned the most of these segments.
    pub fn home(segments: &[Self]) -> Option<std::thread::ThreadId> {
        segments.iter().max_by_key(|segment| segment.tokens.len()).map(|segment| segment.chunk.home)
    }

    pub fn offsets(&self) -> Range<u64> {
        let start = if self.tokens.start == 0 {
            self.chunk.start()
        } else {
            self.chunk.token_offset(self.tokens.start)
        };
        start..self.chunk.token_offset(self.tokens.end)
    }

    pub fn text(&self) -> &str {
        let (offsets, base) = (self.offsets(), self.chunk.start());
        &self.chunk.text()[(offsets.start - base) as usize..(offsets.end - base) as usize]
    }
}

/// Scanned source that is ready to be projected: a part, or a fragment of a long one.
#[derive(Debug)]
pub struct Stretch {
    document: Arc<Document>,
    ancestors: Vec<Arc<OpenElement>>,
    is_first: bool,
    /// The offset after its last byte, once it is being built.
    end: u64,
    pub(crate) segments: Vec<Segment>,
    pub(crate) closed: Vec<(u64, u64)>,
    /// The part that it is a fragment of, and its number there.
    pub(crate) assembly: Option<(Arc<Assembly>, usize)>,
    pub(crate) ends_part: bool,
    /// The stored part that it is, in place of segments.
    pub(crate) pending: Option<Pending>,
    /// The stored parts that make up its part.
    pub(crate) stored: Option<Range<usize>>,
}

/// A long part whose fragments are projected on any thread, and joined in order.
#[derive(Debug, Default)]
pub(crate) struct Assembly(Mutex<Assembling>);

#[derive(Debug, Default)]
struct Assembling {
    joined: Option<(TreeBuilder, Outline)>,
    count: usize,
    waiting: BTreeMap<usize, (TreeBuilder, Stretch)>,
}

/// What a part is, apart from its tree.
#[derive(Debug)]
struct Outline {
    first_own: u32,
    end: u64,
    closed: Vec<(u64, u64)>,
    source: Source,
}

/// The source of a part, for an update.
#[derive(Debug)]
enum Source {
    Segments(Vec<Segment>),
    /// A stored part that is not scanned, and whether it is the first.
    Unscanned(Box<Pooled>, bool),
    /// Ranges of the document's file, or for a stream, of a temporary one.
    Ranges(Option<File>, Vec<Range<u64>>),
}

/// A well-formed piece of a document, as a projected tree.
#[derive(Debug)]
pub struct Part {
    document: Arc<Document>,
    root: Node,
    outline: Outline,
    stored: Option<Range<usize>>,
}

impl Stretch {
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
            assembly: None,
            ends_part: true,
            pending: None,
            stored: None,
        }
    }

    /// The thread whose cache holds most of it, if it has been read.
    pub fn home(&self) -> Option<std::thread::ThreadId> {
        Segment::home(&self.segments)
    }

    pub(crate) fn length(&self) -> u64 {
        self.segments
            .first()
            .zip(self.segments.last())
            .map_or(0, |(first, last)| last.offsets().end - first.offsets().start)
    }

    /// Whether its nodes are wanted, and not just its source.
    pub fn is_evaluated(&self) -> bool {
        !self.pending.as_ref().is_some_and(Pending::is_copied)
    }

    /// Its tree, with the elements open that are open at its end, and the index of its first own node.
    pub(crate) fn project(&mut self, bench: &mut Workbench) -> Result<(TreeBuilder, u32), Error> {
        if let Some(pending) = self.pending.take() {
            self.end = pending.end();
            if let Some(unpacked) = pending.unpack(&self.document, bench) {
                return Ok(unpacked);
            }
            self.segments.push(pending.scan(&self.document, bench)?);
        }
        let builder = bench.builder(&self.document);
        bench.projector.set_dtd(&self.document.dtd);
        let mut tree = bench.projector.start(builder, &self.ancestors);
        let first_own = if self.is_first { 0 } else { tree.node_count() as u32 };
        for segment in &self.segments {
            tree.add(&segment.chunk, segment.tokens.clone());
            self.end = self.end.max(segment.offsets().end);
        }
        let builder = tree.into_builder();
        self.document.seen_names.add(bench.projector.take_new_names());
        Ok((builder, first_own))
    }

    /// A part that has the source of the stretch, and owns no node.
    fn copy(self, pending: &Pending, bench: &mut Workbench) -> Result<Part, Error> {
        let source =
            Source::Unscanned(Box::new(pending.read(&self.document, bench)?), self.is_first);
        let builder = bench.builder(&self.document);
        let root = bench.projector.start(builder, &[]).into_builder().finish();
        let outline = Outline { first_own: 1, end: pending.end(), closed: self.closed, source };
        Ok(Part { document: self.document, root, outline, stored: None })
    }

    /// Projects the stretch. Of the fragments of one part, the one that is done last gives the part.
    pub fn build(mut self, bench: &mut Workbench) -> Result<Option<Part>, Error> {
        if let Some(pending) = self.pending.take_if(|pending| pending.is_copied()) {
            return self.copy(&pending, bench).map(Some);
        }
        let (document, stored) = (Arc::clone(&self.document), self.stored.take());
        let (builder, first_own) = self.project(bench)?;
        if bench.detail != Detail::Spans {
            self.segments.clear();
        }
        let whole = match self.assembly.take() {
            None => Some((
                builder,
                Outline {
                    first_own,
                    end: self.end,
                    closed: self.closed,
                    source: Source::Segments(self.segments),
                },
            )),
            Some((assembly, index)) => {
                let mut assembling = lock(&assembly.0);
                if index == 0 {
                    let outline = Outline {
                        first_own,
                        end: 0,
                        closed: Vec::new(),
                        source: Source::Ranges(None, Vec::new()),
                    };
                    assembling.joined =
                        Some((TreeBuilder::reusing(Tree::default(), document.id), outline));
                }
                assembling.add(index, builder, self, bench)?
            }
        };
        Ok(whole.map(|(builder, outline)| Part {
            document,
            root: builder.finish(),
            outline,
            stored,
        }))
    }
}

impl Assembling {
    fn add(
        &mut self,
        index: usize,
        builder: TreeBuilder,
        stretch: Stretch,
        bench: &mut Workbench,
    ) -> Result<Option<(TreeBuilder, Outline)>, Error> {
        self.waiting.insert(index, (builder, stretch));
        while let Some((tree, outline)) = &mut self.joined
            && let Some((next, stretch)) = self.waiting.remove(&self.count)
        {
            let (so_far, more) = (tree.tree(), next.tree());
            if (so_far.memory() + more.memory()) as u64 > bench.memory
                || so_far.node_count() + more.node_count() > TreeBuilder::MAX_NODES
            {
                self.joined = None;
                return Err(Error::Memory(format!(
                    "the tree that the query needs of {}",
                    stretch.document.name()
                )));
            }
            if self.count == 0 {
                *tree = next;
            } else {
                tree.graft(&next);
                bench.spare = Some(next.into_tree());
            }
            self.count += 1;
            outline.end = outline.end.max(stretch.end);
            outline.closed.extend(&stretch.closed);
            outline.source.note(&stretch).map_err(|source| Error::System {
                action: format!(
                    "keep a long stretch of {} in {}",
                    stretch.document.name(),
                    std::env::temp_dir().display()
                ),
                source,
            })?;
            if stretch.ends_part {
                return Ok(self.joined.take());
            }
        }
        Ok(None)
    }
}

impl Source {
    fn note(&mut self, stretch: &Stretch) -> io::Result<()> {
        let Self::Ranges(copy, ranges) = self else { return Ok(()) };
        for segment in &stretch.segments {
            if stretch.document.is_stream() {
                let file = match copy {
                    Some(file) => file,
                    None => copy.insert(tempfile::tempfile()?),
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

impl Part {
    /// The document that it is a part of.
    pub fn document(&self) -> &Arc<Document> {
        &self.document
    }

    /// The document node of its tree.
    pub fn root(&self) -> &Node {
        &self.root
    }

    /// Whether it is the first part of its document, and so owns the document node.
    pub fn is_first(&self) -> bool {
        self.outline.first_own == 0
    }

    /// Whether a node of its tree starts in it, and is not just a repeated ancestor.
    #[inline]
    pub fn owns(&self, node: NodeRef<'_>) -> bool {
        node.index() >= self.outline.first_own
    }

    /// The parts of the stored partition that it was built from, if it was.
    pub fn stored(&self) -> Option<Range<usize>> {
        self.stored.clone()
    }

    /// The offset after its last byte.
    pub fn end(&self) -> u64 {
        self.outline.end
    }

    /// The offsets of the start tag and after the end tag, for at least every element that starts
    /// in an earlier part and ends in this one.
    pub fn closed(&self) -> &[(u64, u64)] {
        &self.outline.closed
    }

    /// Gives its source to `each`, in slices that end where markup starts. It is there only with
    /// [`Detail::Spans`].
    pub fn source<E: From<Error>>(
        &self,
        mut each: impl FnMut(&str) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.is_first() || matches!(self.outline.source, Source::Unscanned(_, true)) {
            each(&self.document.head)?;
        }
        let (copy, ranges) = match &self.outline.source {
            Source::Segments(segments) => {
                return segments.iter().try_for_each(|segment| each(segment.text()));
            }
            Source::Unscanned(chunk, _) => {
                return each(
                    str::from_utf8(chunk.bytes())
                        .map_err(|_| Error::changed(self.document.name()))?,
                );
            }
            Source::Ranges(copy, ranges) => (copy, ranges),
        };
        let (mut bytes, name) = (Vec::new(), self.document.name());
        for range in ranges {
            bytes.resize((range.end - range.start) as usize, 0);
            let count = match copy {
                Some(file) => read_file_at(file, range.start, &mut bytes)
                    .map_err(|error| Error::reading(name, error))?,
                None => self.document.read_at(range.start, &mut bytes)?,
            };
            each(
                str::from_utf8(&bytes)
                    .ok()
                    .filter(|_| count == bytes.len())
                    .ok_or_else(|| Error::changed(name))?,
            )?;
        }
        Ok(())
    }

    /// The chunks that its [source](Self::source) is a slice of, where it is held so.
    pub fn chunks(&self) -> crate::Chunks {
        match &self.outline.source {
            Source::Segments(segments) => {
                crate::Chunks(segments.iter().map(|segment| Arc::clone(&segment.chunk)).collect())
            }
            _ => crate::Chunks::default(),
        }
    }

    /// Leaves it with its source alone, and gives a part that has its tree, for the sake of that memory.
    pub fn shed_tree(&mut self) -> Self {
        let mut empty = TreeBuilder::reusing(Tree::default(), self.document.id);
        empty.start_document();
        let root = std::mem::replace(&mut self.root, empty.finish());
        let outline =
            Outline { source: Source::Segments(Vec::new()), closed: Vec::new(), ..self.outline };
        Self { document: Arc::clone(&self.document), root, outline, stored: None }
    }

    /// Gives up all but the tree.
    pub fn into_root(self) -> Node {
        self.root
    }
}
