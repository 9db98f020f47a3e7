//! Works out which columns of a part a projection needs.

use std::sync::Arc;

use foldhash::HashMap;
use xcleave_xml::QName;
use xcleave_xml::project::{Automaton, NameClass, Projection, StateId, TextRule};
use xcleave_xml::scan::OpenElement;
use xcleave_xml::wire::{put, put_bytes, take, take_bytes, take_str};

use super::directory::{ColumnKind, Directory};

/// Past this many names and states, they are forgotten between parts.
const MOST_REMEMBERED: usize = 1 << 15;

/// What the nodes of a column are to a projection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ColumnUse {
    Unneeded,
    /// An element that is built only if something in it is.
    Ancestor,
    /// Text that only a string value needs.
    Merged,
    Kept,
}

/// What becomes of the nodes on one path.
#[derive(Clone, Copy, Debug)]
pub(super) struct ColumnChoice {
    state: StateId,
    pub usage: ColumnUse,
    /// How many elements that are read are open around the children of such a node.
    pub depth: u32,
}

/// Follows a projection down the directories of parts. Each thread needs its own.
#[derive(Debug)]
pub(super) struct ColumnSelector {
    automaton: Automaton,
    /// Every name that was met, by its stored form, and its index in `known`.
    indexes: HashMap<Box<[u8]>, u32>,
    known: Vec<(QName, NameClass)>,
    ancestor_classes: HashMap<QName, NameClass>,
    /// The names of the present part, as indexes in `known`.
    names: Vec<u32>,
    pub directory: Directory,
    /// For each path of the present part.
    pub choices: Vec<ColumnChoice>,
}

/// Writes the names of a part, which come before its directory.
pub(super) fn put_names(names: &[QName], out: &mut Vec<u8>) {
    put(out, names.len() as u64);
    let mut stored = Vec::new();
    for name in names {
        stored.clear();
        put_bytes(&mut stored, name.prefix().as_bytes());
        put_bytes(&mut stored, name.uri().as_bytes());
        stored.extend(name.local().bytes());
        put_bytes(out, &stored);
    }
}

impl ColumnSelector {
    pub fn new(projection: Arc<Projection>) -> Self {
        Self::with(Automaton::new(projection))
    }

    fn with(automaton: Automaton) -> Self {
        let (indexes, known, ancestor_classes, names, directory, choices) = Default::default();
        Self { automaton, indexes, known, ancestor_classes, names, directory, choices }
    }

    /// How many names the present part has.
    pub fn name_count(&self) -> usize {
        self.names.len()
    }

    /// A name of the present part.
    pub fn name(&self, name: u32) -> &QName {
        &self.known[self.names[name as usize] as usize].0
    }

    /// Turns to the part with these names and directory, and makes the choices for it.
    pub fn select(&mut self, mut input: &[u8], ancestors: &[Arc<OpenElement>]) -> Option<()> {
        if self.known.len() + self.ancestor_classes.len() + self.automaton.state_count()
            > MOST_REMEMBERED
        {
            *self = Self::with(self.automaton.restarted());
        }
        self.read_names(&mut input)?;
        self.directory.read(&mut input, self.names.len())?;
        (self.directory.ancestors as usize == ancestors.len()).then_some(())?;
        self.choose(ancestors);
        self.add_ancestors();
        Some(())
    }

    fn read_names(&mut self, input: &mut &[u8]) -> Option<()> {
        self.names.clear();
        for _ in 0..take(input)? {
            let stored = take_bytes(input)?;
            let index = match self.indexes.get(stored) {
                Some(&index) => index,
                None => {
                    let mut rest = stored;
                    let (prefix, uri) = (take_str(&mut rest)?, take_str(&mut rest)?);
                    let name = QName::new(prefix, uri, str::from_utf8(rest).ok()?);
                    let (index, class) = (self.known.len() as u32, self.automaton.class(&name));
                    self.known.push((name, class));
                    self.indexes.insert(stored.into(), index);
                    index
                }
            };
            self.names.push(index);
        }
        Some(())
    }

    fn choose(&mut self, ancestors: &[Arc<OpenElement>]) {
        let Self { automaton, known, ancestor_classes, names, directory, choices, .. } = self;
        let mut choice =
            ColumnChoice { state: Automaton::DOCUMENT, usage: ColumnUse::Kept, depth: 0 };
        choices.clear();
        choices.push(choice);
        for ancestor in ancestors {
            let class = *ancestor_classes
                .entry(ancestor.name.clone())
                .or_insert_with(|| automaton.class(&ancestor.name));
            (choice.state, choice.depth) = (automaton.next(choice.state, class), choice.depth + 1);
            choices.push(choice);
        }
        for column in &directory.columns {
            let mut state = choices[column.parent as usize].state;
            let (rules, class) =
                (automaton.rules(state), || known[names[column.name as usize] as usize].1);
            let is_kept = match column.kind {
                ColumnKind::Element => {
                    state = automaton.next(state, class());
                    automaton.rules(state).kept
                }
                ColumnKind::Text => rules.text == TextRule::Exact,
                ColumnKind::Attribute | ColumnKind::IdAttribute | ColumnKind::IdRefsAttribute => {
                    automaton.keeps_attribute(state, class())
                }
                ColumnKind::Namespace => false,
                ColumnKind::Comment => rules.comments,
                ColumnKind::Instruction => rules.instructions,
            };
            let usage = match column.kind {
                _ if is_kept => ColumnUse::Kept,
                ColumnKind::Text if rules.text == TextRule::Merged => ColumnUse::Merged,
                _ => ColumnUse::Unneeded,
            };
            choices.push(ColumnChoice { state, usage, depth: 0 });
        }
    }

    /// Adds the ancestors of what is kept and of the end of the part, and the namespaces of all elements that are read.
    fn add_ancestors(&mut self) {
        let Self { directory, choices, .. } = self;
        let pass = |choice: &mut ColumnChoice| {
            if choice.usage == ColumnUse::Unneeded {
                choice.usage = ColumnUse::Ancestor;
            }
        };
        pass(&mut choices[directory.open as usize]);
        let columns = (directory.first_path()..choices.len()).zip(&directory.columns);
        for (path, column) in columns.clone().rev() {
            if matches!(choices[path].usage, ColumnUse::Ancestor | ColumnUse::Kept) {
                pass(&mut choices[column.parent as usize]);
            }
        }
        for (path, column) in columns {
            let (parent, choice) = (choices[column.parent as usize], &mut choices[path]);
            if column.kind == ColumnKind::Namespace && parent.usage != ColumnUse::Unneeded {
                choice.usage = ColumnUse::Kept;
            }
            let is_open = column.kind == ColumnKind::Element && choice.usage != ColumnUse::Unneeded;
            choice.depth = parent.depth + u32::from(is_open);
        }
    }
}
