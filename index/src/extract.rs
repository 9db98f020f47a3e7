//! Walks the tree of one unit, and notes what an index keeps of it.

use std::sync::Arc;

use foldhash::HashMap;
use xcleave_atomic::parse_double;
use xcleave_atomic::words::{is_word_char, words};
use xcleave_xml::project::{Automaton, StateId, StepKind};
use xcleave_xml::{NodeKind, NodeRef, QName};

use crate::contexts::{ContextId, ContextKind, ContextStep, ContextTable, DOCUMENT};
use crate::key::{Posting, SHORT_VALUE, StructuralId, TermKey};
use crate::lists::{PostingWithData, by_slice};
use crate::summary::{ContextSummary, SummaryField, SummaryFlags};
use crate::{IndexDefinition, IndexStrategy};

/// The most postings that are remembered in order to drop their repetitions at once.
const MOST_RECENT: usize = 1 << 16;

/// The entries of one unit, with contexts of its own numbering.
#[derive(Clone, Debug, Default)]
pub struct UnitPostings {
    pub(crate) steps: Vec<ContextStep>,
    /// Those of each context.
    pub(crate) flags: Vec<SummaryFlags>,
    /// Each with the length of its share of `summary_bytes`.
    pub(crate) summaries: Vec<(Posting, u8)>,
    pub(crate) summary_bytes: Vec<u8>,
    pub(crate) units: Vec<Posting>,
    pub(crate) ids: Vec<PostingWithData>,
}

impl UnitPostings {
    /// Of a unit about which nothing is known, and which every search therefore finds.
    pub fn opaque() -> Self {
        Self::default()
    }

    /// Of a tree that has all nodes. Those before `first_own` started in an earlier unit.
    pub fn of(root: NodeRef<'_>, first_own: u32, definition: &IndexDefinition) -> Self {
        let tree = root.tree();
        let recent = (tree.memory() / 8).next_power_of_two().min(MOST_RECENT);
        let mut extractor = Extractor {
            strategy: definition.strategy,
            first_own,
            automaton: Automaton::new(Arc::clone(&definition.scope)),
            paths: Vec::new(),
            path_numbers: HashMap::default(),
            contexts: ContextTable::default(),
            summaries: vec![ContextSummary::default()],
            recent: vec![Posting(u64::MAX); recent],
            postings: Self::default(),
        };
        let fits = !definition.strategy.has_ids() || tree.node_count() <= StructuralId::MOST_NODES;
        if fits && extractor.all(root).is_some() { extractor.finish() } else { Self::opaque() }
    }

    pub(crate) fn is_opaque(&self) -> bool {
        self.flags.is_empty()
    }

    /// The bytes that it holds on to.
    pub(crate) fn memory(&self) -> usize {
        size_of::<Self>()
            + self.summaries.len() * size_of::<PostingWithData>()
            + self.summary_bytes.len()
            + size_of_val(&self.units[..])
            + size_of_val(&self.ids[..])
    }
}

/// The nodes of the unit that have the same ancestors' names.
struct UnitPath {
    context: ContextId,
    state: StateId,
    is_in_scope: bool,
    /// Where the parent of its last node starts.
    last_parent: Option<u32>,
}

/// An element, or the document, that the walk is in.
#[derive(Clone, Copy)]
struct OpenNode {
    path: usize,
    id: StructuralId,
    /// Whether its value has a key, and is that of its only text node.
    is_plain: bool,
}

struct Extractor<'t> {
    strategy: IndexStrategy,
    first_own: u32,
    automaton: Automaton,
    paths: Vec<UnitPath>,
    path_numbers: HashMap<(usize, ContextKind, &'t QName), usize>,
    contexts: ContextTable,
    summaries: Vec<ContextSummary<'t>>,
    recent: Vec<Posting>,
    postings: UnitPostings,
}

impl<'t> Extractor<'t> {
    /// `None` if the tree is too deep or too varied.
    fn all(&mut self, root: NodeRef<'t>) -> Option<()> {
        let state = Automaton::DOCUMENT;
        let is_in_scope = self.automaton.keeps_text(state);
        self.paths.push(UnitPath { context: DOCUMENT, state, is_in_scope, last_parent: None });
        let mut open = vec![self.element(root, 0, 0)];
        // If the last text ended in a word: how many of the nodes around it are still open.
        let mut word_depth: Option<usize> = None;
        // How many of the open nodes are known to have a word that runs across markup.
        let mut joined = 0;
        for node in root.subtree().skip(1) {
            while open.pop_if(|last| last.id.start + last.id.size <= node.index()).is_some() {}
            (word_depth, joined) =
                (word_depth.map(|count| count.min(open.len())), joined.min(open.len()));
            let parent = *open.last()?;
            match node.kind() {
                NodeKind::Element => {
                    (open.len() < StructuralId::DEEPEST).then_some(())?;
                    let path = self.path(parent, ContextKind::Element, node.name()?)?;
                    let last_parent = self.paths[path].last_parent.replace(parent.id.start);
                    if last_parent == Some(parent.id.start) || parent.id.start < self.first_own {
                        self.set_flags(path, SummaryFlags::SEVERAL);
                    }
                    open.push(self.element(node, path, open.len() as u32));
                }
                NodeKind::Attribute => {
                    let path = self.path(parent, ContextKind::Attribute, node.name()?)?;
                    self.attribute(node.name()?, node.string_value(), path, parent.id);
                }
                NodeKind::Text if !node.string_value().is_empty() => {
                    let text = node.string_value();
                    if let Some(count) = word_depth.filter(|_| text.starts_with(is_word_char)) {
                        for outer in open.iter().take(count).skip(joined) {
                            self.set_flags(outer.path, SummaryFlags::JOINED);
                        }
                        joined = joined.max(count);
                    }
                    word_depth = text.ends_with(is_word_char).then_some(open.len());
                    self.text(text, parent);
                }
                _ => {}
            }
        }
        Some(())
    }

    #[inline]
    fn path(&mut self, parent: OpenNode, kind: ContextKind, name: &'t QName) -> Option<usize> {
        if let Some(&known) = self.path_numbers.get(&(parent.path, kind, name)) {
            return Some(known);
        }
        let UnitPath { context, state, is_in_scope, .. } = self.paths[parent.path];
        let (state, is_chosen) = match kind {
            ContextKind::Element => {
                let state = self.automaton.child(state, name);
                (state, self.automaton.keeps_text(state))
            }
            ContextKind::Attribute => {
                (state, self.automaton.keeps(state, StepKind::Attribute, name))
            }
        };
        let outer = if self.strategy.has_paths() { context } else { DOCUMENT };
        let context =
            self.contexts.number(ContextStep { parent: outer, kind, name: name.clone() })?;
        self.summaries.resize(self.contexts.steps.len() + 1, ContextSummary::default());
        self.path_numbers.insert((parent.path, kind, name), self.paths.len());
        let is_in_scope = is_in_scope || is_chosen;
        self.paths.push(UnitPath { context, state, is_in_scope, last_parent: None });
        Some(self.paths.len() - 1)
    }

    #[inline]
    fn element(&mut self, node: NodeRef<'t>, path: usize, depth: u32) -> OpenNode {
        let id =
            StructuralId { start: node.index(), size: node.subtree_end() - node.index(), depth };
        let UnitPath { context, is_in_scope, .. } = self.paths[path];
        if self.strategy.has_ids() {
            self.add_id(TermKey::elements(node.name()), context, id);
        }
        let is_nested = match node.subtree_end() - node.first_child_index() {
            0 => false,
            1 => node.at(node.first_child_index()).kind() != NodeKind::Text,
            _ => true,
        };
        let is_open = id.start < self.first_own;
        let mut flags = SummaryFlags::empty();
        flags.set(SummaryFlags::NESTED, is_nested);
        flags.set(SummaryFlags::OPEN, is_open);
        flags.set(SummaryFlags::OUTSIDE, !is_in_scope);
        self.set_flags(path, flags);
        if is_in_scope && !is_open {
            self.value(node.string_value(), is_nested, context, id);
        }
        OpenNode { path, id, is_plain: !is_nested && !is_open }
    }

    fn attribute(&mut self, name: &QName, value: &'t str, path: usize, id: StructuralId) {
        let UnitPath { context, is_in_scope, .. } = self.paths[path];
        if self.strategy.has_ids() {
            self.add_id(TermKey::attributes(name), context, id);
        }
        if !is_in_scope {
            return self.set_flags(path, SummaryFlags::OUTSIDE);
        }
        self.value(value, false, context, id);
        for word in words(value).filter(|word| word.len() < value.len()) {
            self.add(TermKey::word(word), context, id);
        }
    }

    #[inline]
    fn value(&mut self, text: &'t str, is_nested: bool, context: ContextId, id: StructuralId) {
        let (number, summary) = (parse_double(text), &mut self.summaries[usize::from(context)]);
        summary.add_number(text, number);
        if !is_nested {
            summary.add_text(text);
        }
        let own =
            (!is_nested || text.len() <= SHORT_VALUE).then(|| TermKey::of_value(text, number));
        let as_number = number.map(TermKey::number).filter(|&key| Some(key) != own);
        own.into_iter().chain(as_number).for_each(|key| self.add(key, context, id));
    }

    /// A word that is a whole value is found by the key of that.
    #[inline]
    fn text(&mut self, text: &str, parent: OpenNode) {
        let UnitPath { context, is_in_scope: true, .. } = self.paths[parent.path] else { return };
        let context = if self.strategy.has_paths() { context } else { DOCUMENT };
        for word in words(text).filter(|word| word.len() < text.len() || !parent.is_plain) {
            let key = TermKey::word(word);
            self.add_unit(key, context);
            if self.strategy.has_ids() {
                self.add_id(key, DOCUMENT, parent.id);
            }
        }
    }

    #[inline]
    fn add(&mut self, key: TermKey, context: ContextId, id: StructuralId) {
        self.add_unit(key, context);
        if self.strategy.has_ids() {
            self.add_id(key, context, id);
        }
    }

    #[inline]
    fn add_unit(&mut self, key: TermKey, context: ContextId) {
        let posting = Posting::new(key, context, 0);
        let slot = ((key.0 >> 1) as usize + usize::from(context)) & (self.recent.len() - 1);
        if self.strategy.has_units()
            && std::mem::replace(&mut self.recent[slot], posting) != posting
        {
            self.postings.units.push(posting);
        }
    }

    #[inline]
    fn add_id(&mut self, key: TermKey, context: ContextId, id: StructuralId) {
        self.postings.ids.push((Posting::new(key, context, 0), id.pack()));
    }

    #[inline]
    fn set_flags(&mut self, path: usize, flags: SummaryFlags) {
        self.summaries[usize::from(self.paths[path].context)].flags |= flags;
    }

    fn finish(self) -> UnitPostings {
        let Self { mut postings, summaries, contexts, .. } = self;
        for (context, summary) in (0..=ContextId::MAX).zip(&summaries) {
            for field in [SummaryField::Flags, SummaryField::Numbers, SummaryField::Texts] {
                let before = postings.summary_bytes.len();
                summary.put(field, &mut postings.summary_bytes);
                let length = (postings.summary_bytes.len() - before) as u8;
                let posting = Posting::new(field.key(context), context, 0);
                postings.summaries.extend((length > 0).then_some((posting, length)));
            }
        }
        UnitPostings {
            steps: contexts.steps,
            flags: summaries.iter().map(|summary| summary.flags).collect(),
            units: by_slice(&postings.units),
            ids: by_slice(&postings.ids),
            ..postings
        }
    }
}
