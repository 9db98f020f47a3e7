//! Reads one part of a stored partition.

use std::sync::Arc;

use xcleave_xml::TreeBuilder;
use xcleave_xml::input::as_fault;
use xcleave_xml::scan::ChunkEnding;

use crate::chunk_pool::{PooledChunk, Segment};
use crate::stream_ranges::ClaimedRange;
use crate::{Document, Error, Partition, StoredPart, WorkerState};

/// Another way to the tree of a stored part than through its source.
pub trait Unpack: Send + Sync {
    /// Adds the part's own nodes to `builder`, in which its ancestors are open, as the projector would. Gives the
    /// number of bytes that it has read, and whether it has succeeded. If not, the source is read instead.
    ///
    /// `is_whole` tells that the part is evaluated by itself, and not joined with its neighbours.
    fn unpack(
        &self,
        part: StoredPart<'_>,
        is_whole: bool,
        builder: &mut TreeBuilder,
    ) -> (u64, bool);
}

/// What is read of a stored part.
#[derive(Clone)]
pub enum ReadAs {
    /// Its nodes, from its source.
    Tree,
    /// Its nodes, from its source only if they cannot be unpacked.
    Unpacked(Arc<dyn Unpack>),
    /// Only its bytes, to copy them.
    Bytes,
    /// Nothing. The part has no nodes, and its operator reads stored data itself.
    Nothing,
}

/// What the parts of one pass over a partition share.
pub(crate) struct PartReader {
    pub partition: Arc<Partition>,
    /// Called when a part does not have the bytes that were recorded.
    pub discard: Box<dyn Fn() + Send + Sync>,
}

/// A stored part that has not been read.
pub(crate) struct UnreadPart {
    pub reader: Arc<PartReader>,
    pub index: usize,
    pub read_as: ReadAs,
    /// See [`Unpack::unpack`].
    pub is_whole: bool,
    /// Keeps a stream from passing over its bytes.
    pub claim: Option<ClaimedRange>,
}

impl UnreadPart {
    fn part(&self) -> StoredPart<'_> {
        self.reader.partition.part(self.index)
    }

    pub fn end(&self) -> u64 {
        self.part().range().end
    }

    /// Whether only its source is wanted.
    pub fn is_copied(&self) -> bool {
        matches!(self.read_as, ReadAs::Bytes)
    }

    /// Its tree and its first own node, if they can be had without the source.
    pub fn build_without_source(
        &self,
        document: &Document,
        worker: &mut WorkerState,
    ) -> Option<(TreeBuilder, u32)> {
        let unpack = match &self.read_as {
            ReadAs::Unpacked(unpack) => unpack,
            ReadAs::Nothing => return Some((worker.builder_under(document, &[]), 1)),
            ReadAs::Tree | ReadAs::Bytes => return None,
        };
        let part = self.part();
        let mut builder = worker.builder_under(document, part.ancestors());
        let first_own = if part.is_first() { 0 } else { builder.tree().node_count() as u32 };
        let (bytes_read, is_unpacked) = unpack.unpack(part, self.is_whole, &mut builder);
        worker.bytes_read += bytes_read;
        is_unpacked.then_some((builder, first_own))
    }

    /// Its bytes, which the hash shows to be those that were found well-formed.
    pub fn read(
        &self,
        document: &Document,
        worker: &mut WorkerState,
    ) -> Result<PooledChunk, Error> {
        let (part, mut chunk) = (self.part(), worker.pool.take());
        chunk.reset(part.range().start);
        worker.bytes_read += chunk.fill(part.length() as usize, |room| match &self.claim {
            Some(claim) => claim.read(room).map_err(|error| {
                // The next run then reads the whole stream, and tells where any damage is.
                as_fault(&error).into_iter().for_each(|_| (self.reader.discard)());
                Error::reading(document.name(), error)
            }),
            None => document.read_at(part.range().start, room),
        })? as u64;
        if !part.has_bytes(chunk.bytes()) {
            (self.reader.discard)();
            return Err(Error::changed(document.name()));
        }
        Ok(chunk)
    }

    /// Its tokens.
    pub fn scan(&self, document: &Document, worker: &mut WorkerState) -> Result<Segment, Error> {
        let mut chunk = self.read(document, worker)?;
        let length = chunk.bytes().len();
        worker.scanner.set_document(&document.dtd, document.doctype.clone());
        worker.scanner.scan(&mut chunk, length, ChunkEnding::Input);
        match chunk.fault() {
            Some(_) => Err(Error::changed(document.name())),
            None => Ok(Segment { tokens: 0..chunk.token_count(), chunk: Arc::new(chunk) }),
        }
    }
}
