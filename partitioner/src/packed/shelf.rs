//! The packed parts of one document, in its cache entry.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use xcleave_xml::TreeBuilder;
use xcleave_xml::dtd::Dtd;
use xcleave_xml::project::{Detail, Projection};
use xcleave_xml::scan::OpenElement;

use super::{Miss, Setting, Slot, Unpacker, Volume, scope};
use crate::{Demand, Document, Entry, Format, PartKey, StoredPart, Unpack, Workbench};

/// Holds the scope, and so says that the document is to be kept packed even when its volumes are lost.
const SCOPE: &str = "packed";
const SCOPE_FORMAT: Format = Format { magic: *b"XCLVSCOP", version: 1 };
/// How the name of a volume ends.
pub(super) const SUFFIX: &str = ".pack";

/// What a run has done with packed parts.
#[derive(Debug, Default)]
pub struct Counts {
    /// The parts that it has packed.
    pub packed: AtomicU64,
    /// The parts that it has built without their source.
    pub unpacked: AtomicU64,
}

/// The open volumes of a document.
pub struct Shelf {
    pub(super) entry: Entry,
    pub(super) scope: Arc<Projection>,
    /// With their names, largest first.
    pub(super) volumes: Vec<(String, Volume)>,
    pub(super) counts: Arc<Counts>,
    dtd: Arc<Dtd>,
}

impl Shelf {
    /// The shelf of a document that is kept packed. Volumes that are damaged, or of another scope, are removed.
    pub fn open(entry: &Entry, document: &Document, counts: &Arc<Counts>) -> Option<Self> {
        let mut volumes = Vec::new();
        for name in entry.names().into_iter().filter(|name| name.ends_with(SUFFIX)) {
            match entry.open(&name).map(Volume::open) {
                Some(Some(volume)) => volumes.push((name, volume)),
                Some(None) => entry.discard(&name),
                None => {}
            }
        }
        volumes.sort_by_key(|(_, volume)| std::cmp::Reverse(volume.bytes()));
        let scope = entry.read(SCOPE, SCOPE_FORMAT).or_else(|| {
            let scope = volumes.first()?.1.scope.clone();
            _ = entry.write(SCOPE, SCOPE_FORMAT, &scope);
            Some(scope)
        })?;
        volumes
            .extract_if(.., |(_, volume)| volume.scope != scope)
            .for_each(|(name, _)| entry.remove(&name));
        let (scope, counts, dtd) =
            (Arc::new(scope::decode(&scope)?), Arc::clone(counts), Arc::clone(document.dtd()));
        Some(Self { entry: entry.clone(), scope, volumes, counts, dtd })
    }

    /// Declares that the columns which `scope` needs are to be kept packed for the input of `entry`.
    pub fn request(entry: &Entry, scope: &Projection) -> std::io::Result<()> {
        entry.write(SCOPE, SCOPE_FORMAT, &scope::encode(scope))
    }

    /// The scope that the input of `entry` is kept packed with.
    pub fn requested(entry: &Entry) -> Option<Projection> {
        scope::decode(&entry.read(SCOPE, SCOPE_FORMAT)?)
    }

    /// Whether the file of an entry with this name says only what is to be packed.
    pub fn is_request(name: &str) -> bool {
        name == SCOPE
    }

    /// The index of the first volume that has the part, and the part.
    pub(super) fn find(&self, key: PartKey) -> Option<(usize, Slot<'_>)> {
        self.volumes
            .iter()
            .enumerate()
            .find_map(|(index, (_, volume))| Some((index, volume.get(key)?)))
    }
}

impl Workbench {
    /// Its unpacker, which is made when the first packed part comes.
    pub(super) fn unpacker(&mut self) -> Option<&mut Unpacker> {
        match &mut self.unpacker {
            Some(unpacker) => Some(unpacker),
            none => Some(none.insert(Unpacker::new(Arc::clone(&self.projection)).ok()?)),
        }
    }
}

impl Unpack for Shelf {
    fn unpack(
        &self,
        part: StoredPart<'_>,
        demands: &[Demand],
        builder: &mut TreeBuilder,
        bench: &mut Workbench,
    ) -> Option<u32> {
        let (volume, slot) = self.find(part.key()).filter(|_| bench.detail == Detail::Starts)?;

        bench.projector.set_dtd(&self.dtd);
        *builder = bench.projector.start(std::mem::take(builder), part.ancestors()).into_builder();
        let first_own = if part.is_first() { 0 } else { builder.tree().node_count() as u32 };
        let unpacker = bench.unpacker()?;
        // The attributes of ancestors are in no column of the part.
        let is_inside = |demand: &&Demand| {
            let may_have = |ancestor: &Arc<OpenElement>| ancestor.tag.contains(&*demand.name);
            !part.is_first()
                && !self.dtd.has_attribute_rules()
                && !part.ancestors().iter().any(may_have)
        };
        let outcome =
            unpacker.unpack_if(&slot, Setting::of(part), demands.iter().filter(is_inside), builder);
        let bytes_read = unpacker.take_bytes_read();
        bench.bytes_read += bytes_read;
        if outcome == Err(Miss::Damaged) {
            self.entry.discard(&self.volumes[volume].0);
        }
        outcome.ok()?;
        self.counts.unpacked.fetch_add(1, Relaxed);
        Some(first_own)
    }
}
