//! A projection as a deterministic automaton over element names, built as the names turn up.

use std::sync::Arc;

use foldhash::HashMap;

use super::path_table::StepKind;
use super::paths::{NameTest, Need, Projection, ProjectionPathId, Reach, Test};
use crate::QName;

/// The paths that lead to an element, and so what is kept in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StateId(u32);

const UNKNOWN: StateId = StateId(u32::MAX);

/// Stands for all the names that pass the same tests.
#[derive(Clone, Copy, Debug)]
pub struct NameClass(u32);

/// What becomes of the text directly in an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextRule {
    Dropped,
    /// Only a string value needs it, so it may join the text before it under any ancestor.
    Merged,
    /// A query can see the text nodes themselves.
    Exact,
}

/// Where in an element something can be kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Interest {
    Anywhere,
    /// Only at or in children whose names the projection mentions.
    NamedChildren,
    /// Only at or in such descendants.
    NamedDescendants,
}

/// What becomes of an element and of what it directly holds.
#[derive(Clone, Copy, Debug)]
#[repr(align(8))]
pub struct Rules {
    pub(super) interest: Interest,
    pub kept: bool,
    /// Whether anything inside it may be kept.
    pub entered: bool,
    pub whole: bool,
    pub attributes: bool,
    pub text: TextRule,
    pub comments: bool,
    pub instructions: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct ActivePaths {
    /// The paths that select the element.
    here: Vec<ProjectionPathId>,
    /// The paths whose last step looks at all descendants of it or of an ancestor.
    searching: Vec<ProjectionPathId>,
    /// The most that it or an ancestor needs, and whether that ancestor's text nodes are selected.
    inherited: Need,
    below_exact_text: bool,
}

#[derive(Debug)]
struct AutomatonState {
    active: ActivePaths,
    rules: Rules,
    attribute_paths: Vec<ProjectionPathId>,
    /// Whether it keeps only attributes whose local names the projection mentions.
    names_attributes: bool,
    /// By class, as far as it is known.
    kept_attributes: Vec<bool>,
    next: Vec<StateId>,
}

/// Follows the paths of a [`Projection`] down a document. Each thread needs its own.
#[derive(Debug)]
pub struct Automaton {
    projection: Arc<Projection>,
    /// For each class, whether its names pass the test of each path.
    classes: Vec<Vec<bool>>,
    class_ids: HashMap<Vec<bool>, NameClass>,
    states: Vec<AutomatonState>,
    state_ids: HashMap<ActivePaths, StateId>,
}

impl Automaton {
    /// The state of the document node.
    pub const DOCUMENT: StateId = StateId(0);

    /// An automaton that knows only its first state.
    pub fn new(projection: Arc<Projection>) -> Self {
        let (class_ids, state_ids) = Default::default();
        let mut automaton =
            Self { projection, classes: vec![], class_ids, states: vec![], state_ids };
        let start = ActivePaths {
            here: vec![Projection::DOCUMENT],
            searching: vec![],
            inherited: Need::Node,
            below_exact_text: false,
        };
        automaton.intern_state(start, None);
        automaton
    }

    /// The state of a child element with this name.
    pub fn child(&mut self, parent: StateId, name: &QName) -> StateId {
        let class = self.class(name);
        self.next(parent, class)
    }

    /// Whether a child or an attribute of a node in the state `parent` is kept for its own sake.
    pub fn keeps(&mut self, parent: StateId, kind: StepKind, name: &QName) -> bool {
        let class = self.class(name);
        match kind {
            StepKind::Element => {
                let state = self.next(parent, class);
                self.rules(state).kept
            }
            StepKind::Attribute => self.keeps_attribute(parent, class),
            StepKind::Comment => self.rules(parent).comments,
            StepKind::Instruction => self.rules(parent).instructions,
        }
    }

    /// Whether the text directly in an element in this state is kept.
    pub fn keeps_text(&self, state: StateId) -> bool {
        self.rules(state).text != TextRule::Dropped
    }

    /// Whether a partitioning path selects the nodes in this state.
    pub fn is_whole(&self, state: StateId) -> bool {
        self.rules(state).whole
    }

    /// How many states have turned up.
    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    /// An automaton for the same projection that has forgotten them.
    pub fn restarted(&self) -> Self {
        Self::new(Arc::clone(&self.projection))
    }

    /// The class of a name. Finding it is slow, so callers remember it.
    pub fn class(&mut self, name: &QName) -> NameClass {
        let passes = |path| match self.projection.last_step(path).1 {
            Test::Node => true,
            Test::Named(test) => NameTest::matches(test, name),
            _ => false,
        };
        let passed: Vec<bool> = self.projection.ids().map(passes).collect();
        *self.class_ids.entry(passed).or_insert_with_key(|passed| {
            self.classes.push(passed.clone());
            NameClass(self.classes.len() as u32 - 1)
        })
    }

    /// What is kept of an element in this state.
    #[inline]
    pub fn rules(&self, state: StateId) -> Rules {
        self.states[state.0 as usize].rules
    }

    /// Whether an element in this state keeps its attributes of this class.
    #[inline]
    pub fn keeps_attribute(&mut self, state: StateId, class: NameClass) -> bool {
        let known = self.states[state.0 as usize].kept_attributes.get(class.0 as usize).copied();
        known.unwrap_or_else(|| self.classify_attributes(state)[class.0 as usize])
    }

    #[cold]
    fn classify_attributes(&mut self, state: StateId) -> &[bool] {
        let AutomatonState { active, attribute_paths, kept_attributes, .. } =
            &mut self.states[state.0 as usize];
        let keeps = |passed: &Vec<bool>| {
            active.inherited == Need::Subtree || attribute_paths.iter().any(|path| passed[path.0])
        };
        kept_attributes.extend(self.classes[kept_attributes.len()..].iter().map(keeps));
        kept_attributes
    }

    /// Whether an element in this state keeps only attributes whose local names the projection mentions.
    #[inline]
    pub(super) fn names_attributes(&self, state: StateId) -> bool {
        self.states[state.0 as usize].names_attributes
    }

    /// The state of a child element of this class.
    #[inline]
    pub fn next(&mut self, parent: StateId, class: NameClass) -> StateId {
        match self.states[parent.0 as usize].next.get(class.0 as usize) {
            Some(&known) if known != UNKNOWN => known,
            _ => self.discover(parent, class),
        }
    }

    #[cold]
    fn discover(&mut self, parent: StateId, class: NameClass) -> StateId {
        let from = &self.states[parent.0 as usize];
        let passed = &self.classes[class.0 as usize];
        let child = ActivePaths {
            here: self.steps_down(&from.active).filter(|path| passed[path.0]).collect(),
            below_exact_text: from.rules.text == TextRule::Exact
                && from.active.inherited == Need::Text,
            ..from.active.clone()
        };
        let found = self.intern_state(child, Some(class));
        let next = &mut self.states[parent.0 as usize].next;
        next.resize(self.classes.len(), UNKNOWN);
        next[class.0 as usize] = found;
        found
    }

    /// The paths whose last step looks at the children of a node.
    fn steps_down<'a>(&'a self, active: &'a ActivePaths) -> impl Iterator<Item = ProjectionPathId> {
        self.steps(&active.here, Reach::Child).chain(active.searching.iter().copied())
    }

    fn steps<'a>(
        &'a self,
        from: &'a [ProjectionPathId],
        reach: Reach,
    ) -> impl Iterator<Item = ProjectionPathId> {
        let all = from.iter().flat_map(|&path| &self.projection.path(path).children);
        all.copied().filter(move |&path| self.projection.path(path).reach == reach)
    }

    /// Completes the active paths with the steps that stay on the node, and gives its state.
    fn intern_state(&mut self, mut active: ActivePaths, class: Option<NameClass>) -> StateId {
        let projection = &*self.projection;
        let mut done = 0;
        while let Some(&path) = active.here.get(done) {
            done += 1;
            active.inherited = active.inherited.max(projection.need(path));
            for &step in &projection.path(path).children {
                let (reach, test) = projection.last_step(step);
                let passes = class
                    .map_or(*test == Test::Node, |class| self.classes[class.0 as usize][step.0]);
                if matches!(reach, Reach::Itself | Reach::DescendantOrSelf)
                    && passes
                    && !active.here.contains(&step)
                {
                    active.here.push(step);
                }
                if matches!(reach, Reach::Descendant | Reach::DescendantOrSelf) {
                    active.searching.push(step);
                }
            }
        }
        for paths in [&mut active.here, &mut active.searching] {
            paths.sort_unstable();
            paths.dedup();
        }
        if let Some(&known) = self.state_ids.get(&active) {
            return known;
        }
        let id = StateId(self.states.len() as u32);
        self.state_ids.insert(active.clone(), id);
        let attribute_paths: Vec<ProjectionPathId> =
            self.steps(&active.here, Reach::Attribute).collect();
        let rules = self.rules_for(&active, !attribute_paths.is_empty());
        let names_attributes = active.inherited != Need::Subtree
            && attribute_paths.iter().all(|&path| self.is_named(path));
        self.states.push(AutomatonState {
            active,
            rules,
            attribute_paths,
            names_attributes,
            kept_attributes: Vec::new(),
            next: Vec::new(),
        });
        id
    }

    fn rules_for(&self, active: &ActivePaths, has_attribute_paths: bool) -> Rules {
        let all = active.inherited == Need::Subtree;
        let selects =
            |kind: Test| all || self.steps_down(active).any(|path| self.keeps_leaf(path, &kind));
        let text = match active.inherited {
            _ if selects(Test::Text) || active.below_exact_text => TextRule::Exact,
            Need::Text => TextRule::Merged,
            _ => TextRule::Dropped,
        };
        let interest = match active.searching.is_empty() {
            _ if text != TextRule::Dropped
                || !self.steps_down(active).all(|path| self.is_named(path)) =>
            {
                Interest::Anywhere
            }
            true => Interest::NamedChildren,
            false => Interest::NamedDescendants,
        };
        Rules {
            interest,
            kept: all || active.here.iter().any(|&path| self.projection.need(path) > Need::Passage),
            entered: text != TextRule::Dropped || self.steps_down(active).next().is_some(),
            whole: active.here.iter().any(|&path| self.projection.is_whole(path)),
            attributes: all || has_attribute_paths,
            text,
            comments: selects(Test::Comment),
            instructions: selects(Test::Instruction),
        }
    }

    fn is_named(&self, path: ProjectionPathId) -> bool {
        matches!(self.projection.last_step(path).1, Test::Named(test) if test.local.is_some())
    }

    /// Whether a childless node of this kind that is in reach of `path` is kept for it.
    fn keeps_leaf(&self, path: ProjectionPathId, kind: &Test) -> bool {
        let step = self.projection.path(path);
        let stays = |&child: &ProjectionPathId| {
            matches!(self.projection.path(child).reach, Reach::Itself | Reach::DescendantOrSelf)
                && self.keeps_leaf(child, kind)
        };
        (step.test == Test::Node || step.test == *kind)
            && (step.need > Need::Passage || step.children.iter().any(stays))
    }
}
