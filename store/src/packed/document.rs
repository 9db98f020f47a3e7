//! The packed parts of one document, in its cache entry.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use xcleave_partitioner::PartKey;
use xcleave_xml::project::Projection;

use super::{PackVolume, PartInVolume, scope};
use crate::{FileFormat, StoreEntry};

/// Holds the scope, and so says that the document is to be kept packed even when its volumes are lost.
const SCOPE: &str = "packed";
const SCOPE_FORMAT: FileFormat = FileFormat { magic: *b"XCLVSCOP", version: 1 };
/// How the name of a volume ends.
pub(super) const SUFFIX: &str = ".pack";

/// What a run has done with packed parts.
#[derive(Debug, Default)]
pub struct PackingStats {
    /// The parts that it has packed.
    pub packed: AtomicU64,
    /// The parts that it has built without their source.
    pub unpacked: AtomicU64,
}

/// The open volumes of a document.
pub struct PackedDocument {
    pub(super) entry: StoreEntry,
    pub(super) scope: Arc<Projection>,
    /// With their names, largest first.
    pub(super) volumes: Vec<(String, PackVolume)>,
    pub(super) counts: Arc<PackingStats>,
}

impl PackedDocument {
    /// Those of a document that is kept packed. Volumes that are damaged, or of another scope, are removed.
    pub fn open(entry: &StoreEntry, counts: &Arc<PackingStats>) -> Option<Self> {
        let names = entry.names().into_iter().filter(|name| name.ends_with(SUFFIX));
        let open = |name: String| entry.load(&name, PackVolume::open).map(|volume| (name, volume));
        let mut volumes: Vec<_> = names.filter_map(open).collect();
        volumes.sort_by_key(|(_, volume)| std::cmp::Reverse(volume.bytes()));
        let scope = entry.read(SCOPE, SCOPE_FORMAT).or_else(|| {
            let scope = volumes.first()?.1.scope.clone();
            _ = entry.write(SCOPE, SCOPE_FORMAT, &scope);
            Some(scope)
        })?;
        let of_other_scope = volumes.extract_if(.., |(_, volume)| volume.scope != scope);
        of_other_scope.for_each(|(name, _)| entry.remove(&name));
        let (scope, counts) = (Arc::new(scope::decode(&scope)?), Arc::clone(counts));
        Some(Self { entry: entry.clone(), scope, volumes, counts })
    }

    /// Declares that the columns which `scope` needs are to be kept packed for the input of `entry`.
    pub fn request(entry: &StoreEntry, scope: &Projection) -> std::io::Result<()> {
        entry.write(SCOPE, SCOPE_FORMAT, &scope::encode(scope))
    }

    /// The scope that the input of `entry` is kept packed with.
    pub fn requested(entry: &StoreEntry) -> Option<Projection> {
        scope::decode(&entry.read(SCOPE, SCOPE_FORMAT)?)
    }

    /// Whether the file of an entry with this name says only what is to be packed.
    pub fn is_request(name: &str) -> bool {
        name == SCOPE
    }

    /// The index of the first volume that has the part, and the part.
    pub(super) fn find(&self, key: PartKey) -> Option<(usize, PartInVolume<'_>)> {
        (0..).zip(&self.volumes).find_map(|(index, (_, volume))| Some((index, volume.get(key)?)))
    }
}
