//! Numbers the paths of a raw batch of elements as it is made, and tells which of them have records.

use std::ops::{Index, IndexMut};

use foldhash::HashMap;
use smol_str::SmolStr;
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
    by_name: HashMap<(u32, bool, QName, Option<SmolStr>), u32>,
}

pub(super) struct PathFacts {
    pub parent: u32,
    pub role: PathRole,
    /// As its first node has it, and as its last.
    name: QName,
    last_name: QName,
    /// The paths that last came first in its elements, and those that last came after its nodes. One is nearly always
    /// the next.
    guesses: [[u32; 2]; 2],
    /// For an ancestor, where the record path goes on.
    state: Option<MatchState>,
    /// Of its last element: a number that no other has, the path of its last attribute or child or else its own, and
    /// whether it has had more than white space.
    pub number: usize,
    pub last: u32,
    pub has_text: bool,
    /// The number of the parent of that element.
    pub last_parent: usize,
    pub repeats: bool,
    pub value_type: ValueType,
}

impl PathTable {
    pub fn new(records: Option<RecordMatcher>) -> Self {
        let state = records.as_ref().map(RecordMatcher::start);
        let top = PathFacts::new(TOP, PathRole::Ancestor, &QName::unqualified(""), state);
        Self { records, paths: vec![top], by_name: HashMap::default() }
    }

    /// The path of the next node in the open element on the path `parent`.
    #[inline(always)]
    pub fn next(&mut self, parent: u32, is_attribute: bool, name: &QName) -> u32 {
        let last = self[parent].last;
        let slot = usize::from(last != parent);
        let [first, second] = self[last].guesses[slot];
        let is_right = |guess| {
            let path: &PathFacts = &self[guess];
            path.last_name.is_clone_of(name) && (path.role == PathRole::Attribute) == is_attribute
        };
        let found = if is_right(first) {
            first
        } else if is_right(second) {
            second
        } else {
            let found = self.look_up(parent, is_attribute, name);
            self[last].guesses[slot] = [found, first];
            found
        };
        self[parent].last = found;
        found
    }

    #[inline(never)]
    fn look_up(&mut self, parent: u32, is_attribute: bool, name: &QName) -> u32 {
        let Self { records, paths, by_name } = self;
        let (above, new) = (&paths[parent as usize], paths.len() as u32);
        let is_inside = above.role != PathRole::Ancestor;
        let prefix = (!is_inside).then(|| name.prefix().into());
        let id = *by_name.entry((parent, is_attribute, name.clone(), prefix)).or_insert(new);
        if id != new {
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
        paths.push(PathFacts::new(parent, role, name, state));
        id
    }

    /// Moves all paths into a batch.
    pub fn finish(&mut self, sections: &mut BatchSections) {
        for path in self.paths.drain(1..) {
            put_path(&mut sections.paths, path.parent, path.role, &path.name);
            put_type(&mut sections.types, path.repeats, path.value_type);
        }
        self.by_name.clear();
        (self[TOP].guesses, self[TOP].last) = ([[TOP; 2]; 2], TOP);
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
            number: 0,
            last: TOP,
            has_text: false,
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
