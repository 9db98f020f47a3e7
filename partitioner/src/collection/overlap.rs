//! Gives a file that is in several collections of one query the same identifier in all of them.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::Collection;
use crate::canonical;

/// The files that some collections have in common.
#[derive(Clone, Debug, Default)]
pub struct Overlap {
    /// For each such file, the number of each collection that has it, and its index there.
    files: Vec<Vec<(usize, usize)>>,
}

impl Overlap {
    /// Finds them.
    pub fn of(collections: &[Arc<Collection>]) -> Self {
        if collections.len() < 2 {
            return Self::default();
        }
        // To follow the links in a path takes long, and only files of one length can be the same.
        let mut by_length: HashMap<Option<u64>, Vec<(usize, usize)>> = HashMap::new();
        for (index, collection) in collections.iter().enumerate() {
            for file in 0..collection.len() {
                by_length.entry(collection.stored_length(file)).or_default().push((index, file));
            }
        }
        let is_shared = |places: &Vec<(usize, usize)>| places.iter().any(|it| it.0 != places[0].0);
        let mut by_path: HashMap<PathBuf, Vec<(usize, usize)>> = HashMap::new();
        for (index, file) in by_length.into_values().filter(is_shared).flatten() {
            let path = collections[index].path(file).and_then(canonical);
            if let Some(places) = path.map(|path| by_path.entry(path).or_default())
                // An input that is named twice is read twice.
                && places.iter().all(|place| place.0 != index)
            {
                places.push((index, file));
            }
        }
        Self { files: by_path.into_values().filter(is_shared).collect() }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    /// Makes each of them one file of all its collections. They take its identifier from the largest, so that one
    /// within another keeps its order, and its content from the first, which must be the command's input if there is
    /// one.
    pub fn unify(&self, collections: &mut [Arc<Collection>]) {
        let length = |index: usize| collections[index].len();
        let mut unified = self.renumbered(collections, |index| (length(index), usize::MAX - index));
        // The files of the input must stay in the order in which they were named.
        if unified.get(&0).is_some_and(|input| !input.is_in_order()) {
            unified =
                self.renumbered(collections, |index| (usize::from(index == 0), length(index)));
        }
        for (index, mut collection) in unified {
            if !collection.is_in_order() {
                collection.entries.sort_by_key(|entry| entry.id);
                collection.folders.clear();
            }
            collections[index] = Arc::new(collection);
        }
    }

    /// The collections that change if each file has the identifier that it has in the one of the highest rank.
    fn renumbered(
        &self,
        collections: &[Arc<Collection>],
        rank: impl Fn(usize) -> (usize, usize),
    ) -> HashMap<usize, Collection> {
        let mut changed = HashMap::new();
        for places in &self.files {
            let places: Vec<_> =
                (places.iter()).map(|&(index, file)| (index, &*collections[index], file)).collect();
            let Some(&(giver, from, at)) = places.iter().max_by_key(|it| rank(it.0)) else {
                continue;
            };
            let (id, first) = (from.id_of(at), &places[0].1.entries[places[0].2]);
            for &(index, collection, file) in &places {
                if index == giver && (index == places[0].0 || first.kept.is_none()) {
                    continue;
                }
                let own = changed.entry(index).or_insert_with(|| collection.with_own_ids());
                let entry = &mut own.entries[file];
                entry.id = Some(id);
                entry.members.clone_from(&first.members);
                entry.kept = first.kept.clone().or(entry.kept.take());
            }
        }
        changed
    }
}

impl Collection {
    /// The length of the file or the object at an index, as it is stored.
    fn stored_length(&self, file: usize) -> Option<u64> {
        match self.entries[file].kept.as_deref() {
            None => Some(self.stamp(file)?.length()),
            Some(inputs) => inputs.first()?.blob()?.length().ok(),
        }
    }

    /// The same, with the identifier of each file in its entry.
    fn with_own_ids(&self) -> Self {
        let mut own = self.with_inputs(HashMap::new());
        (0..self.len()).for_each(|file| own.entries[file].id = Some(self.id_of(file)));
        own
    }

    fn is_in_order(&self) -> bool {
        self.entries.is_sorted_by_key(|entry| entry.id)
    }
}
