//! Numbers the paths of a raw batch of elements as it is made, and tells which of them have records.

use std::ops::{Index, IndexMut};

use foldhash::HashMap;
use xcleave_dataguide::{MatchState, RecordMatcher, ValueType};
use xcleave_xml::QName;

use super::paths::{PathRole, put_path, put_type};
use crate::raw::BatchSections;

/// The path of the document, which is the first.
pub(super) const TOP: u32 = 0;

pub(super) struct PathTable {
    records: Option<RecordMatcher>,
    paths: Vec<PathFacts>,
    /// By parent, by whether they are attributes, and by name. Records and their ancestors also differ by their
    /// prefixes, which a record path may ask for and `#name` has.
    by_name: HashMap<(u32, bool, QName), Vec<u32>>,
}

pub(super) struct PathFacts {
    parent: u32,
    pub role: PathRole,
    /// As its first node has it, and as its last.
    name: QName,
    last_name: QName,
    /// The paths that last came first in its elements, and those that last came after its nodes. One is nearly always
    /// the next.
    guesses: [[u32; 2]; 2],
    /// For an ancestor, where the record path goes on.
    state: Option<MatchState>,
    /// The number of the parent of its last element.
    pub last_parent: usize,
    pub repeats: bool,
    pub value_type: ValueType,
}

impl PathTable {
    pub fn new(records: Option<RecordMatcher>) -> Self {
        let state = records.as_ref().map(RecordMatcher::start);
        let top = PathFacts::new(u32::MAX, PathRole::Ancestor, &QName::unqualified(""), state);
        Self { records, paths: vec![top], by_name: HashMap::default() }
    }

    /// The path of the next node in an element on the path `parent`. `last` is that of the node before it there, or
    /// else `parent`.
    #[inline(always)]
    pub fn next(&mut self, parent: u32, last: u32, is_attribute: bool, name: &QName) -> u32 {
        let slot = usize::from(last != parent);
        let guesses = self[last].guesses[slot];
        for guess in guesses {
            let path = &self[guess];
            if path.last_name.is_clone_of(name)
                && (path.role == PathRole::Attribute) == is_attribute
            {
                return guess;
            }
        }
        let found = self.look_up(parent, is_attribute, name);
        self[last].guesses[slot] = [found, guesses[0]];
        found
    }

    #[inline(never)]
    fn look_up(&mut self, parent: u32, is_attribute: bool, name: &QName) -> u32 {
        let Self { records, paths, by_name } = self;
        let alike = by_name.entry((parent, is_attribute, name.clone())).or_default();
        let above = &paths[parent as usize];
        let is_inside = above.role != PathRole::Ancestor;
        let is_same = |&&id: &&u32| is_inside || paths[id as usize].name.prefix() == name.prefix();
        if let Some(&id) = alike.iter().find(is_same) {
            if !paths[id as usize].last_name.is_clone_of(name) {
                paths[id as usize].last_name = name.clone();
            }
            return id;
        }
        let matcher = records.as_ref().zip(above.state.as_ref());
        let state = matcher.and_then(|(records, state)| records.enter(state, name));
        let role = match state {
            _ if is_attribute => PathRole::Attribute,
            _ if is_inside => PathRole::Element,
            Some(_) => PathRole::Ancestor,
            None => PathRole::Record,
        };
        alike.push(paths.len() as u32);
        paths.push(PathFacts::new(parent, role, name, state));
        paths.len() as u32 - 1
    }

    /// Moves all paths into a batch.
    pub fn finish(&mut self, sections: &mut BatchSections) {
        for path in self.paths.drain(1..) {
            put_path(&mut sections.paths, path.parent, path.role, &path.name);
            put_type(&mut sections.types, path.repeats, path.value_type);
        }
        self.by_name.clear();
        self[TOP].guesses = [[TOP; 2]; 2];
    }
}

impl PathFacts {
    fn new(parent: u32, role: PathRole, name: &QName, state: Option<MatchState>) -> Self {
        Self {
            parent,
            role,
            name: name.clone(),
            last_name: name.clone(),
            guesses: [[TOP; 2]; 2],
            state,
            last_parent: usize::MAX,
            repeats: false,
            value_type: ValueType::Empty,
        }
    }
}

impl Index<u32> for PathTable {
    type Output = PathFacts;

    #[inline(always)]
    fn index(&self, id: u32) -> &PathFacts {
        &self.paths[id as usize]
    }
}

impl IndexMut<u32> for PathTable {
    #[inline(always)]
    fn index_mut(&mut self, id: u32) -> &mut PathFacts {
        &mut self.paths[id as usize]
    }
}
