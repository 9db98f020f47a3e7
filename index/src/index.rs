//! The volumes of one input in its cache entry, and what they lack.

use std::io;

use foldhash::{HashMap, HashSet};
use xcleave_store::{FileFormat, StoreEntry};

use crate::volume::{FileDependency, IndexVolume};
use crate::{IndexDefinition, UnitKey};

/// Holds the definition, and so says that the input is to be kept indexed even when its volumes are lost.
const DEFINITION: &str = "index";
const DEFINITION_FORMAT: FileFormat = FileFormat { magic: *b"XCLVINDX", version: 1 };
/// How the name of a volume ends.
pub(crate) const SUFFIX: &str = ".index";
/// Each change adds a small volume. When there are more than this, their units are indexed again as one.
const MOST_SMALL: usize = 8;
/// A volume is small if the largest is this many times its size.
const SMALL: u64 = 8;
/// A volume is replaced when less than this fraction of its units is still in use.
const MOSTLY_UNUSED: usize = 4;

/// An open index.
#[derive(Debug)]
pub struct Index {
    pub(crate) entry: StoreEntry,
    definition: IndexDefinition,
    /// Largest first, but for those that were added since it was opened.
    pub(crate) volumes: Vec<IndexVolume>,
}

/// Whether a list has all the units of an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnitCoverage {
    /// It has, so others are out of date.
    Complete,
    /// It has just some.
    Partial,
}

/// What it takes to bring an index up to date.
#[derive(Debug, Default)]
pub struct PendingUnits {
    /// The units to add, by their position in the list, in order.
    pub missing: Vec<usize>,
    /// The volumes that are then of no more use.
    retired: Vec<String>,
}

impl Index {
    /// Declares that the input of `entry` is to be kept indexed, in the place of any index that it has.
    pub fn request(entry: &StoreEntry, definition: &IndexDefinition) -> io::Result<Self> {
        let encoded = definition.encode();
        entry.write(DEFINITION, DEFINITION_FORMAT, &encoded)?;
        Ok(Self::of(entry, definition.clone(), volumes(entry, entry.names())))
    }

    /// The index of an input that is kept indexed. Volumes that are damaged or of no use are removed.
    pub fn open(entry: &StoreEntry) -> Option<Self> {
        let names = entry.names();
        let is_defined = names.iter().any(|name| name == DEFINITION);
        let volumes = volumes(entry, names);
        let decode = |file| IndexDefinition::decode(&DEFINITION_FORMAT.read_at(&file, 0)?);
        let stored = || entry.load(DEFINITION, decode);
        let definition = is_defined.then(stored).flatten().or_else(|| {
            let encoded = &volumes.first()?.head.definition;
            let definition = IndexDefinition::decode(encoded)?;
            _ = entry.write(DEFINITION, DEFINITION_FORMAT, encoded);
            Some(definition)
        })?;
        Some(Self::of(entry, definition, volumes))
    }

    fn of(entry: &StoreEntry, definition: IndexDefinition, mut volumes: Vec<IndexVolume>) -> Self {
        let encoded = definition.encode();
        let is_useless = |volume: &mut IndexVolume| {
            let holds =
                |dependency: &FileDependency| FileDependency::of(&dependency.path) == *dependency;
            volume.head.definition != encoded || !volume.head.dependencies.iter().all(holds)
        };
        volumes.extract_if(.., is_useless).for_each(|volume| entry.remove(&volume.name));
        Self { entry: entry.clone(), definition, volumes }
    }

    /// Whether the file of an entry with this name says only what is to be indexed.
    pub fn is_request(name: &str) -> bool {
        name == DEFINITION
    }

    /// What it holds.
    pub fn definition(&self) -> &IndexDefinition {
        &self.definition
    }

    /// Where it is stored.
    pub fn entry(&self) -> &StoreEntry {
        &self.entry
    }

    /// The size of its volumes.
    pub fn bytes(&self) -> u64 {
        self.volumes.iter().map(|volume| volume.length).sum()
    }

    /// Reads every block, and discards the volumes that are damaged.
    pub fn verify(&mut self) {
        let damaged = self.volumes.extract_if(.., |volume| !volume.verify());
        damaged.for_each(|volume| self.entry.discard(&volume.name));
    }

    /// What there is to do for it to have these units.
    pub fn pending_units(&self, keys: &[UnitKey], listing: UnitCoverage) -> PendingUnits {
        let locations = self.locate(keys);
        if !locations.contains(&None) {
            return PendingUnits::default();
        }
        let mut in_use = vec![0; self.volumes.len()];
        locations.iter().flatten().for_each(|&(volume, _)| in_use[volume] += 1);
        let largest = self.volumes.iter().map(|volume| volume.length).max().unwrap_or(0);
        let is_small = |volume: &&IndexVolume| volume.length < largest / SMALL;
        let are_many = self.volumes.iter().filter(is_small).count() >= MOST_SMALL;
        let is_retired = |volume: usize| {
            let (in_use, volume) = (in_use[volume], &self.volumes[volume]);
            listing == UnitCoverage::Complete
                && (in_use * MOSTLY_UNUSED < volume.head.units.len()
                    || (are_many && is_small(&volume)))
        };
        let mut seen = HashSet::default();
        let is_missing = |&unit: &usize| {
            locations[unit].is_none_or(|(volume, _)| is_retired(volume)) && seen.insert(keys[unit])
        };
        let retired = (0..self.volumes.len()).filter(|&volume| is_retired(volume));
        PendingUnits {
            missing: (0..keys.len()).filter(is_missing).collect(),
            retired: retired.map(|volume| self.volumes[volume].name.clone()).collect(),
        }
    }

    /// Removes what the pending units replace, once they are added.
    pub fn retire(&mut self, pending: &PendingUnits) {
        let retired = self.volumes.extract_if(.., |volume| pending.retired.contains(&volume.name));
        retired.for_each(|volume| self.entry.remove(&volume.name));
    }

    /// For each key, a volume that has the unit, and its number there.
    pub(crate) fn locate(&self, keys: &[UnitKey]) -> Vec<Option<(usize, usize)>> {
        self.locate_in_order(keys).unwrap_or_else(|| self.locate_by_hash(keys))
    }

    /// Until the input changes, each unit is the next of some volume, and a look-up need not fill a map.
    fn locate_in_order(&self, keys: &[UnitKey]) -> Option<Vec<Option<(usize, usize)>>> {
        let (mut next, mut volume) = (vec![0; self.volumes.len()], 0);
        let mut locations = Vec::with_capacity(keys.len());
        for key in keys {
            let is_next = |&volume: &usize| {
                self.volumes[volume].head.units.get(next[volume]).is_some_and(|(own, _)| own == key)
            };
            volume = (volume..next.len()).chain(0..volume).find(is_next)?;
            locations.push(Some((volume, next[volume])));
            next[volume] += 1;
        }
        Some(locations)
    }

    fn locate_by_hash(&self, keys: &[UnitKey]) -> Vec<Option<(usize, usize)>> {
        let mut locations = HashMap::default();
        locations.reserve(self.volumes.iter().map(|volume| volume.head.units.len()).sum());
        for (number, volume) in self.volumes.iter().enumerate().rev() {
            let units = (0..).zip(&volume.head.units);
            locations.extend(units.map(|(unit, &(key, _))| (key, (number, unit))));
        }
        keys.iter().map(|key| locations.get(key).copied()).collect()
    }

    /// Opens a volume that has just been written.
    pub(crate) fn open_new_volume(&mut self, name: String) {
        self.volumes.extend(self.entry.open(&name).and_then(|blob| IndexVolume::open(name, blob)));
    }
}

fn volumes(entry: &StoreEntry, names: Vec<String>) -> Vec<IndexVolume> {
    let open = |name: String| entry.load(&name, |blob| IndexVolume::open(name.clone(), blob));
    let mut volumes: Vec<_> =
        names.into_iter().filter(|name| name.ends_with(SUFFIX)).filter_map(open).collect();
    volumes.sort_by_key(|volume| std::cmp::Reverse(volume.length));
    volumes
}
