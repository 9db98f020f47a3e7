//! The paths, or just the names, that the nodes of a unit or a volume have.

use foldhash::HashMap;
use xcleave_static_analyzer::pattern::{Edge, EdgeAxis};
use xcleave_xml::QName;
use xcleave_xml::project::NameTest;

use crate::IndexStrategy;

/// The number of a path or a name.
pub(crate) type ContextId = u16;

/// The context of the document node, and of words that are filed without one.
pub(crate) const DOCUMENT: ContextId = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ContextKind {
    Element,
    Attribute,
}

/// A context other than the document's. Without paths, the parent is always the document.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ContextStep {
    pub parent: ContextId,
    pub kind: ContextKind,
    pub name: QName,
}

/// Numbers steps from 1, each after its parent.
#[derive(Debug, Default)]
pub(crate) struct ContextTable {
    pub steps: Vec<ContextStep>,
    numbers: HashMap<ContextStep, ContextId>,
}

impl ContextTable {
    /// `None` once the numbers are used up.
    pub fn number(&mut self, step: ContextStep) -> Option<ContextId> {
        if let Some(&known) = self.numbers.get(&step) {
            return Some(known);
        }
        let number = ContextId::try_from(self.steps.len() + 1).ok()?;
        self.steps.push(step.clone());
        self.numbers.insert(step, number);
        Some(number)
    }
}

/// Some of the contexts of a volume.
#[derive(Clone)]
pub(crate) struct ContextSet<'a> {
    steps: &'a [ContextStep],
    strategy: IndexStrategy,
    members: Vec<bool>,
}

impl<'a> ContextSet<'a> {
    /// Just that of the document.
    pub fn document(steps: &'a [ContextStep], strategy: IndexStrategy) -> Self {
        let mut members = vec![false; steps.len() + 1];
        members[usize::from(DOCUMENT)] = true;
        Self { steps, strategy, members }
    }

    pub fn contains(&self, context: ContextId) -> bool {
        self.members.get(usize::from(context)) == Some(&true)
    }

    pub fn iter(&self) -> impl Iterator<Item = ContextId> {
        (0..=ContextId::MAX)
            .zip(&self.members)
            .filter(|(_, is_in)| **is_in)
            .map(|(context, _)| context)
    }

    /// The name of each; the document has none.
    pub fn names(&self) -> impl Iterator<Item = Option<&'a QName>> {
        self.iter().map(|context| Some(&self.steps[usize::from(context).checked_sub(1)?].name))
    }

    /// Those in which an edge from one of these may end.
    pub fn along(&self, Edge { direction, name }: &Edge) -> Self {
        let mut next = self.below(ContextKind::Element, *direction != EdgeAxis::Child);
        for (is_in, &was_in) in next.members.iter_mut().zip(&self.members) {
            match direction {
                EdgeAxis::Itself => *is_in = was_in,
                EdgeAxis::DescendantOrSelf => *is_in |= was_in,
                EdgeAxis::Child | EdgeAxis::Descendant => {}
            }
        }
        next.named(name)
    }

    /// Those of the attributes with these names.
    pub fn attributes(&self, name: &NameTest) -> Self {
        self.below(ContextKind::Attribute, false).named(name)
    }

    /// Those of these nodes and all elements in them.
    pub fn subtrees(&self) -> Self {
        self.along(&Edge { direction: EdgeAxis::DescendantOrSelf, name: NameTest::default() })
    }

    /// These, and that of the words which are filed without one.
    pub fn or_anywhere(mut self) -> Self {
        self.members[usize::from(DOCUMENT)] = true;
        self
    }

    fn below(&self, kind: ContextKind, at_any_depth: bool) -> Self {
        let mut members = vec![false; self.members.len()];
        for (number, step) in (1..).zip(self.steps) {
            let parent = usize::from(step.parent);
            let is_below = !self.strategy.has_paths()
                || self.members[parent]
                || (at_any_depth && members[parent]);
            members[number] = is_below && step.kind == kind;
        }
        Self { members, ..*self }
    }

    fn named(mut self, name: &NameTest) -> Self {
        self.members[usize::from(DOCUMENT)] &= *name == NameTest::default();
        for (is_in, step) in self.members[1..].iter_mut().zip(self.steps) {
            *is_in = *is_in && name.matches(&step.name);
        }
        self
    }
}
