//! Reads stored parts, and builds their trees.

use std::sync::Arc;

use smol_str::SmolStr;
use xcleave_xml::TreeBuilder;
use xcleave_xml::scan::Ending;

use super::{Partition, StoredPart, codec};
use crate::excerpts::Claim;
use crate::parallel::in_parallel;
use crate::part::Segment;
use crate::pool::Pooled;
use crate::{Document, Error, Stretch, Workbench};

/// An attribute without which a part gives a pass nothing.
#[derive(Clone, Debug)]
pub struct Demand {
    /// Its local name.
    pub name: SmolStr,
    /// It has one of these values.
    pub values: Vec<String>,
}

/// Another way to the tree of a stored part than through its source.
pub trait Unpack: Send + Sync {
    /// Builds the part in the empty `builder` as the projector would, and gives the index of its first
    /// own node. `None` means that the source must be read; the builder is then thrown away.
    /// A part that fails one of `demands` may be built without its nodes.
    fn unpack(
        &self,
        part: StoredPart<'_>,
        demands: &[Demand],
        builder: &mut TreeBuilder,
        bench: &mut Workbench,
    ) -> Option<u32>;
}

/// What a pass wants of a stored part.
pub(crate) enum Use {
    /// Its nodes, from its source.
    Nodes,
    /// Its nodes, from the source only if they cannot be unpacked.
    Unpacked(Arc<dyn Unpack>, Arc<[Demand]>),
    /// Only its bytes, to copy them.
    Source,
}

/// A stored part that has not been read.
pub(crate) struct Pending {
    partition: Arc<Partition>,
    index: usize,
    purpose: Use,
    /// Keeps a stream from passing over its bytes.
    claim: Option<Claim>,
}

impl Pending {
    pub fn new(document: &Document, partition: Arc<Partition>, index: usize, purpose: Use) -> Self {
        Self { claim: document.claim(partition.part(index).range()), partition, index, purpose }
    }

    pub fn end(&self) -> u64 {
        self.partition.part(self.index).range().end
    }

    /// Whether only its source is wanted.
    pub fn is_copied(&self) -> bool {
        matches!(self.purpose, Use::Source)
    }

    /// Its tree and its first own node, if they can be had without the source.
    pub fn unpack(&self, document: &Document, bench: &mut Workbench) -> Option<(TreeBuilder, u32)> {
        let Use::Unpacked(unpack, demands) = &self.purpose else { return None };
        let mut builder = bench.builder(document);
        let first_own =
            unpack.unpack(self.partition.part(self.index), demands, &mut builder, bench)?;
        Some((builder, first_own))
    }

    /// Its bytes, which the hash shows to be those that were found well-formed.
    pub fn read(&self, document: &Document, bench: &mut Workbench) -> Result<Pooled, Error> {
        let (part, mut chunk) = (self.partition.part(self.index), bench.pool.take());
        chunk.reset(part.range().start);
        bench.bytes_read += chunk.fill(part.record().length as usize, |room| match &self.claim {
            Some(claim) => claim.read(room).map_err(|error| Error::reading(document.name(), error)),
            None => document.read_at(part.range().start, room),
        })? as u64;
        if self.partition.header.hash(chunk.bytes()) != part.record().hash {
            self.partition.entry.remove(codec::NAME);
            return Err(Error::changed(document.name()));
        }
        Ok(chunk)
    }

    /// Its tokens.
    pub fn scan(&self, document: &Document, bench: &mut Workbench) -> Result<Segment, Error> {
        let mut chunk = self.read(document, bench)?;
        let length = chunk.bytes().len();
        bench.scanner.set_document(&document.dtd, document.doctype.clone());
        bench.scanner.scan(&mut chunk, length, Ending::Input);
        match chunk.fault() {
            Some(_) => Err(Error::changed(document.name())),
            None => Ok(Segment { tokens: 0..chunk.token_count(), chunk: Arc::new(chunk) }),
        }
    }
}

impl std::fmt::Debug for Pending {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Pending").field("index", &self.index).finish_non_exhaustive()
    }
}

impl Partition {
    /// Builds each of `parts` alone, on one thread for each bench, and gives `work` its tree, with the
    /// elements open that are open at its end, and the index of its first own node.
    ///
    /// The parts must ascend, and a compressed document is read once only if they do from call to call.
    pub fn visit<T: Send>(
        self: &Arc<Self>,
        document: &Arc<Document>,
        parts: &[usize],
        benches: &mut [Workbench],
        work: impl Fn(StoredPart<'_>, TreeBuilder, u32) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        let stretches = parts.iter().map(|&index| {
            let part = self.part(index);
            let mut stretch =
                Stretch::new(Arc::clone(document), part.ancestors().to_vec(), part.is_first());
            stretch.pending = Some(Pending::new(document, Arc::clone(self), index, Use::Nodes));
            (part, stretch)
        });
        let visit = |(part, mut stretch): (StoredPart<'_>, Stretch), bench: &mut Workbench| {
            let (builder, first_own) = stretch.project(bench)?;
            drop(stretch);
            Ok(work(part, builder, first_own))
        };
        in_parallel(benches, stretches, visit).into_iter().collect()
    }
}
