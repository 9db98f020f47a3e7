//! Walks the tree of one unit, and notes what an index keeps of it.

use std::sync::Arc;

use foldhash::HashMap;
use xcleave_atomic::parse_double;
use xcleave_atomic::words::{is_word_char, words};
use xcleave_xml::project::{Automaton, PathKind, StateId};
use xcleave_xml::{NodeKind, NodeRef, QName};

use crate::contexts::{Context, DOCUMENT, Kind, Numbering, Step};
use crate::key::{Id, Key, Posting, SHORT_VALUE};
use crate::lists::{Placed, by_slice};
use crate::summary::{Aspect, Marks, Summary};
use crate::{Definition, Strategy};

/// The most postings that are remembered in order to drop their repetitions at once.
const MOST_RECENT: usize = 1 << 16;

/// The entries of one unit, with contexts of its own numbering.
#[derive(Clone, Debug, Default)]
pub struct Extract {
    pub(crate) steps: Vec<Step>,
    /// Those of each context.
    pub(crate) marks: Vec<Marks>,
    /// Each with the length of its share of `summary_bytes`.
    pub(crate) summaries: Vec<(Posting, u8)>,
    pub(crate) summary_bytes: Vec<u8>,
    pub(crate) units: Vec<Posting>,
    pub(crate) ids: Vec<Placed>,
}

impl Extract {
    /// Of a unit about which nothing is known, and which every search therefore finds.
    pub fn opaque() -> Self {
        Self::default()
    }

    /// Of a tree that has all nodes. Those before `first_own` started in an earlier unit.
    pub fn of(root: NodeRef<'_>, first_own: u32, definition: &Definition) -> Self {
        let tree = root.tree();
        let recent = (tree.memory() / 8).next_power_of_two().min(MOST_RECENT);
        let mut walk = Walk {
            strategy: definition.strategy,
            first_own,
            automaton: Automaton::new(Arc::clone(&definition.scope)),
            paths: Vec::new(),
            path_numbers: HashMap::default(),
            contexts: Numbering::default(),
            summaries: vec![Summary::default()],
            recent: vec![Posting(u64::MAX); recent],
            extract: Self::default(),
        };
        let fits = !definition.strategy.has_ids() || tree.node_count() <= Id::MOST_NODES;
        if fits && walk.all(root).is_some() { walk.finish() } else { Self::opaque() }
    }

    pub(crate) fn is_opaque(&self) -> bool {
        self.marks.is_empty()
    }

    /// The bytes that it holds on to.
    pub(crate) fn memory(&self) -> usize {
        size_of::<Self>()
            + self.summaries.len() * size_of::<Placed>()
            + self.summary_bytes.len()
            + size_of_val(&self.units[..])
            + size_of_val(&self.ids[..])
    }
}

/// The nodes of the unit that have the same ancestors' names.
struct Path {
    context: Context,
    state: StateId,
    is_in_scope: bool,
    /// Where the parent of its last node starts.
    last_parent: Option<u32>,
}

/// An element, or the document, that the walk is in.
#[derive(Clone, Copy)]
struct Open {
    path: usize,
    id: Id,
    /// Whether its value has a key, and is that of its only text node.
    is_plain: bool,
}

struct Walk<'t> {
    strategy: Strategy,
    first_own: u32,
    automaton: Automaton,
    paths: Vec<Path>,
    path_numbers: HashMap<(usize, Kind, &'t QName), usize>,
    contexts: Numbering,
    summaries: Vec<Summary<'t>>,
    recent: Vec<Posting>,
    extract: Extract,
}

impl<'t> Walk<'t> {
    /// `None` if the tree is too deep or too varied.
    fn all(&mut self, root: NodeRef<'t>) -> Option<()> {
        let state = Automaton::DOCUMENT;
        let is_in_scope = self.automaton.keeps_text(state);
        self.paths.push(Path { context: DOCUMENT, state, is_in_scope, last_parent: None });
        let mut open = vec![self.element(root, 0, 0)];
        // If the last text ended in a word: how many of the nodes around it are still open.
        let mut joint: Option<usize> = None;
        // How many of the open nodes are known to have a word that runs across markup.
        let mut joined = 0;
        for node in root.subtree().skip(1) {
            while open.pop_if(|last| last.id.start + last.id.size <= node.index()).is_some() {}
            (joint, joined) = (joint.map(|count| count.min(open.len())), joined.min(open.len()));
            let parent = *open.last()?;
            match node.kind() {
                NodeKind::Element => {
                    let path = self
                        .path(parent, Kind::Element, node.name()?)
                        .filter(|_| open.len() < Id::DEEPEST)?;
                    let last_parent = self.paths[path].last_parent.replace(parent.id.start);
                    if last_parent == Some(parent.id.start) || parent.id.start < self.first_own {
                        self.mark(path, Marks::SEVERAL);
                    }
                    open.push(self.element(node, path, open.len() as u32));
                }
                NodeKind::Attribute => {
                    let path = self.path(parent, Kind::Attribute, node.name()?)?;
                    self.attribute(node.name()?, node.string_value(), path, parent.id);
                }
                NodeKind::Text if !node.string_value().is_empty() => {
                    let text = node.string_value();
                    if let Some(count) = joint.filter(|_| text.starts_with(is_word_char)) {
                        open.iter()
                            .take(count)
                            .skip(joined)
                            .for_each(|outer| self.mark(outer.path, Marks::JOINED));
                        joined = joined.max(count);
                    }
                    joint = text.ends_with(is_word_char).then_some(open.len());
                    self.text(text, parent);
                }
                _ => {}
            }
        }
        Some(())
    }

    #[inline]
    fn path(&mut self, parent: Open, kind: Kind, name: &'t QName) -> Option<usize> {
        if let Some(&known) = self.path_numbers.get(&(parent.path, kind, name)) {
            return Some(known);
        }
        let Path { context, state, is_in_scope, .. } = self.paths[parent.path];
        let (state, is_chosen) = match kind {
            Kind::Element => {
                let state = self.automaton.child(state, name);
                (state, self.automaton.keeps_text(state))
            }
            Kind::Attribute => (state, self.automaton.keeps(state, PathKind::Attribute, name)),
        };
        let outer = if self.strategy.has_paths() { context } else { DOCUMENT };
        let context = self.contexts.number(Step { parent: outer, kind, name: name.clone() })?;
        self.summaries.resize(self.contexts.steps.len() + 1, Summary::default());
        self.path_numbers.insert((parent.path, kind, name), self.paths.len());
        self.paths.push(Path {
            context,
            state,
            is_in_scope: is_in_scope || is_chosen,
            last_parent: None,
        });
        Some(self.paths.len() - 1)
    }

    #[inline]
    fn element(&mut self, node: NodeRef<'t>, path: usize, depth: u32) -> Open {
        let id = Id { start: node.index(), size: node.subtree_end() - node.index(), depth };
        let Path { context, is_in_scope, .. } = self.paths[path];
        if self.strategy.has_ids() {
            self.add_id(Key::elements(node.name()), context, id);
        }
        let is_nested = match node.subtree_end() - node.first_child_index() {
            0 => false,
            1 => node.at(node.first_child_index()).kind() != NodeKind::Text,
            _ => true,
        };
        let is_open = id.start < self.first_own;
        for (applies, marks) in
            [(is_nested, Marks::NESTED), (is_open, Marks::OPEN), (!is_in_scope, Marks::OUTSIDE)]
        {
            self.mark(path, if applies { marks } else { Marks::NONE });
        }
        if is_in_scope && !is_open {
            self.value(node.string_value(), is_nested, context, id);
        }
        Open { path, id, is_plain: !is_nested && !is_open }
    }

    fn attribute(&mut self, name: &QName, value: &'t str, path: usize, id: Id) {
        let Path { context, is_in_scope, .. } = self.paths[path];
        if self.strategy.has_ids() {
            self.add_id(Key::attributes(name), context, id);
        }
        if !is_in_scope {
            return self.mark(path, Marks::OUTSIDE);
        }
        self.value(value, false, context, id);
        for word in words(value).filter(|word| word.len() < value.len()) {
            self.add(Key::word(word), context, id);
        }
    }

    #[inline]
    fn value(&mut self, text: &'t str, is_nested: bool, context: Context, id: Id) {
        let (number, summary) = (parse_double(text), &mut self.summaries[usize::from(context)]);
        summary.add_number(text, number);
        if !is_nested {
            summary.add_text(text);
        }
        let own = (!is_nested || text.len() <= SHORT_VALUE).then(|| Key::of_value(text, number));
        let as_number = number.map(Key::number).filter(|&key| Some(key) != own);
        own.into_iter().chain(as_number).for_each(|key| self.add(key, context, id));
    }

    /// A word that is a whole value is found by the key of that.
    #[inline]
    fn text(&mut self, text: &str, parent: Open) {
        let Path { context, is_in_scope: true, .. } = self.paths[parent.path] else { return };
        let context = if self.strategy.has_paths() { context } else { DOCUMENT };
        for word in words(text).filter(|word| word.len() < text.len() || !parent.is_plain) {
            let key = Key::word(word);
            self.add_unit(key, context);
            if self.strategy.has_ids() {
                self.add_id(key, DOCUMENT, parent.id);
            }
        }
    }

    #[inline]
    fn add(&mut self, key: Key, context: Context, id: Id) {
        self.add_unit(key, context);
        if self.strategy.has_ids() {
            self.add_id(key, context, id);
        }
    }

    #[inline]
    fn add_unit(&mut self, key: Key, context: Context) {
        let posting = Posting::new(key, context, 0);
        let slot = ((key.0 >> 1) as usize + usize::from(context)) & (self.recent.len() - 1);
        if self.strategy.has_units()
            && std::mem::replace(&mut self.recent[slot], posting) != posting
        {
            self.extract.units.push(posting);
        }
    }

    #[inline]
    fn add_id(&mut self, key: Key, context: Context, id: Id) {
        self.extract.ids.push((Posting::new(key, context, 0), id.pack()));
    }

    #[inline]
    fn mark(&mut self, path: usize, marks: Marks) {
        self.summaries[usize::from(self.paths[path].context)].mark(marks);
    }

    fn finish(self) -> Extract {
        let Self { mut extract, summaries, contexts, .. } = self;
        for (context, summary) in (0..=Context::MAX).zip(&summaries) {
            for aspect in [Aspect::Marks, Aspect::Numbers, Aspect::Texts] {
                let before = extract.summary_bytes.len();
                summary.put(aspect, &mut extract.summary_bytes);
                let length = (extract.summary_bytes.len() - before) as u8;
                extract.summaries.extend(
                    (length > 0).then(|| (Posting::new(aspect.key(context), context, 0), length)),
                );
            }
        }
        Extract {
            steps: contexts.steps,
            marks: summaries.iter().map(|summary| summary.marks).collect(),
            units: by_slice(&extract.units),
            ids: by_slice(&extract.ids),
            ..extract
        }
    }
}
