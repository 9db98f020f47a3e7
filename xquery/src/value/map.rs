//! Maps.

use std::sync::Arc;
use std::{fmt, mem};

use xcleave_atomic::{Atomic, MapKey};

use super::Sequence;

/// Up to this many entries are searched one by one, and copied on a change.
const LONGEST_LIST: usize = 12;

/// A map that keeps its keys in order of insertion. Changing a clone copies only a small part of it.
#[derive(Clone, Default)]
pub struct Map(Arc<Entries>);

/// Each value is stored with its number in the order of insertion.
type Trie = rpds::HashTrieMapSync<MapKey, (u64, Sequence)>;

#[derive(Clone)]
enum Entries {
    List(Vec<(Atomic, Sequence)>),
    Trie { trie: Option<Trie>, inserted: u64 },
}

impl Default for Entries {
    fn default() -> Entries {
        Entries::List(Vec::new())
    }
}

impl Drop for Entries {
    /// Maps can nest deeper than any stack.
    fn drop(&mut self) {
        crate::stack::grow(|| match self {
            Entries::List(list) => list.clear(),
            Entries::Trie { trie, .. } => *trie = None,
        });
    }
}

impl Map {
    pub fn new() -> Map {
        Map::default()
    }

    pub fn len(&self) -> usize {
        match &*self.0 {
            Entries::List(list) => list.len(),
            Entries::Trie { trie, .. } => trie.as_ref().map_or(0, Trie::size),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        match &*self.0 {
            Entries::List(list) => {
                list.iter().find(|(own, _)| own.same_key(key)).map(|(_, value)| value)
            }
            Entries::Trie { trie, .. } => {
                trie.as_ref()?.get(&MapKey(key.clone())).map(|(_, value)| value)
            }
        }
    }

    pub fn contains_key(&self, key: &Atomic) -> bool {
        self.get(key).is_some()
    }

    /// Sets an entry, and returns the value that it replaces. A replaced entry keeps its place but takes the new key.
    pub fn insert(&mut self, key: Atomic, value: Sequence) -> Option<Sequence> {
        let entries = Arc::make_mut(&mut self.0);
        match entries {
            Entries::List(list) => {
                if let Some(entry) = list.iter_mut().find(|(own, _)| own.same_key(&key)) {
                    return Some(mem::replace(entry, (key, value)).1);
                }
                list.push((key, value));
                if list.len() > LONGEST_LIST {
                    let inserted = list.len() as u64;
                    let numbered = list.drain(..).zip(0..);
                    let trie = numbered.map(|((key, value), order)| (MapKey(key), (order, value)));
                    *entries = Entries::Trie { trie: Some(trie.collect()), inserted };
                }
                None
            }
            Entries::Trie { trie, inserted } => {
                let (trie, key) = (trie.get_or_insert_default(), MapKey(key));
                let (order, replaced) = trie.get(&key).cloned().unzip();
                trie.insert_mut(key, (order.unwrap_or(*inserted), value));
                *inserted += 1;
                replaced
            }
        }
    }

    /// Removes an entry, and returns its value.
    pub fn remove(&mut self, key: &Atomic) -> Option<Sequence> {
        let removed = self.get(key)?.clone();
        match Arc::make_mut(&mut self.0) {
            Entries::List(list) => list.retain(|(own, _)| !own.same_key(key)),
            Entries::Trie { trie, .. } => drop(trie.as_mut()?.remove_mut(&MapKey(key.clone()))),
        }
        Some(removed)
    }

    /// The entries in order of insertion.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&Atomic, &Sequence)> {
        let (list, mut sorted) = match &*self.0 {
            Entries::List(list) => (list.as_slice(), Vec::new()),
            Entries::Trie { trie, .. } => (&[][..], trie.iter().flatten().collect()),
        };
        sorted.sort_unstable_by_key(|(_, (order, _))| *order);
        let sorted = sorted.into_iter().map(|(key, (_, value))| (&key.0, value));
        list.iter().map(|(key, value)| (key, value)).chain(sorted)
    }
}

impl FromIterator<(Atomic, Sequence)> for Map {
    /// Of entries with the same key, the last one wins.
    fn from_iter<I: IntoIterator<Item = (Atomic, Sequence)>>(entries: I) -> Map {
        let mut map = Map::new();
        for (key, value) in entries {
            map.insert(key, value);
        }
        map
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
