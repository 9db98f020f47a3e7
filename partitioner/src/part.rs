//! A part: a well-formed piece of a document, as a projected tree and, for an update, as its source.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use xcleave_xml::storage::read_file_at;
use xcleave_xml::{Node, NodeRef, Tree, TreeBuilder};

use crate::chunk_pool::{PooledChunk, Segment};
use crate::{Document, Error};

/// A well-formed piece of a document, as a projected tree.
#[derive(Debug)]
pub struct Part {
    pub(crate) document: Arc<Document>,
    pub(crate) root: Node,
    pub(crate) layout: PartLayout,
    pub(crate) stored: Option<Range<usize>>,
}

/// Where a part lies in its document.
#[derive(Debug)]
pub(crate) struct PartLayout {
    /// The index of the first node that is no repeated ancestor.
    pub first_own: u32,
    pub end: u64,
    pub closed: Vec<(u64, u64)>,
    pub source: SourceText,
}

/// The source of a part, for an update.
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
        self.layout.first_own == 0
    }

    /// Whether a node of its tree starts in it, and is not just a repeated ancestor.
    #[inline]
    pub fn owns(&self, node: NodeRef<'_>) -> bool {
        node.index() >= self.layout.first_own
    }

    /// The index of the first node of its tree that it [owns](Self::owns).
    pub fn first_own(&self) -> u32 {
        self.layout.first_own
    }

    /// The parts of the stored partition that it was built from, if it was.
    pub fn stored(&self) -> Option<Range<usize>> {
        self.stored.clone()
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
        match &self.layout.source {
            SourceText::Segments(segments) => {
                SourceChunks(segments.iter().map(|segment| Arc::clone(&segment.chunk)).collect())
            }
            _ => SourceChunks::default(),
        }
    }

    /// Moves its tree into a new part, so that the memory can be reused. This part keeps its source.
    pub fn take_tree(&mut self) -> Self {
        let mut empty = TreeBuilder::reusing(Tree::default(), self.document.id);
        empty.start_document();
        let root = std::mem::replace(&mut self.root, empty.finish());
        let source = SourceText::Segments(Vec::new());
        let layout = PartLayout { source, closed: Vec::new(), ..self.layout };
        Self { document: Arc::clone(&self.document), root, layout, stored: None }
    }

    /// Gives up all but the tree.
    pub fn into_root(self) -> Node {
        self.root
    }
}
