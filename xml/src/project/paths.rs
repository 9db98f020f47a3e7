//! A projection: the downward paths that a query uses, and what it needs of the nodes on them.

use std::fmt;

use smol_str::SmolStr;

use crate::QName;

/// Where a step looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Reach {
    Child,
    Descendant,
    DescendantOrSelf,
    Itself,
    Attribute,
}

/// A test on a name. A part that is `None` matches anything.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NameTest {
    /// The namespace; empty for none.
    pub uri: Option<SmolStr>,
    /// The local name.
    pub local: Option<SmolStr>,
}

impl NameTest {
    /// The test for just this name.
    pub fn exactly(uri: &str, local: &str) -> Self {
        Self { uri: Some(uri.into()), local: Some(local.into()) }
    }

    /// Whether `name` passes.
    pub fn matches(&self, name: &QName) -> bool {
        self.local.as_ref().is_none_or(|local| local == name.local())
            && self.uri.as_ref().is_none_or(|uri| uri == name.uri())
    }
}

/// Which of the nodes in reach a step takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Test {
    /// All.
    Node,
    /// Attributes where the reach is [`Reach::Attribute`], and elements elsewhere.
    Named(NameTest),
    /// Text nodes.
    Text,
    /// Comments.
    Comment,
    /// Processing instructions.
    Instruction,
}

/// How much of a node is kept. Each includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Need {
    /// Nothing, unless a node below it is kept.
    #[default]
    Passage,
    /// The node, with its name and namespaces; of a node that is no element, also its value.
    Node,
    /// Its string value.
    Text,
    /// All that it contains.
    Subtree,
}

/// One path of a [`Projection`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProjectionPathId(pub(super) usize);

#[derive(Clone, Debug)]
pub(super) struct ProjectionPath {
    pub parent: ProjectionPathId,
    pub reach: Reach,
    pub test: Test,
    pub need: Need,
    pub whole: bool,
    pub children: Vec<ProjectionPathId>,
}

impl ProjectionPath {
    fn new(parent: ProjectionPathId, reach: Reach, test: Test, need: Need) -> Self {
        Self { parent, reach, test, need, whole: false, children: vec![] }
    }
}

/// A tree of paths from the document node.
#[derive(Clone, Debug)]
pub struct Projection {
    paths: Vec<ProjectionPath>,
}

impl Default for Projection {
    /// The projection that keeps the document node alone.
    fn default() -> Self {
        let document = ProjectionPath::new(Self::DOCUMENT, Reach::Itself, Test::Node, Need::Node);
        Self { paths: vec![document] }
    }
}

impl Projection {
    /// The empty path, which selects the document node.
    pub const DOCUMENT: ProjectionPathId = ProjectionPathId(0);

    /// The projection that keeps every node.
    pub fn everything() -> Self {
        let mut projection = Self::default();
        projection.require(Self::DOCUMENT, Need::Subtree);
        projection
    }

    /// The path that goes one step on from `from`.
    pub fn step(&mut self, from: ProjectionPathId, reach: Reach, test: Test) -> ProjectionPathId {
        let known =
            self.path(from).children.iter().find(|&&child| self.last_step(child) == (reach, &test));
        known.copied().unwrap_or_else(|| {
            let id = ProjectionPathId(self.paths.len());
            self.paths.push(ProjectionPath::new(from, reach, test, Need::Passage));
            self.paths[from.0].children.push(id);
            id
        })
    }

    /// Keeps at least this much of the nodes on `path`. Content can only be had from a whole subtree.
    pub fn require(&mut self, path: ProjectionPathId, need: Need) {
        self.paths[path.0].need = self.need(path).max(need);
        if need > Need::Node {
            self.keep_whole(path);
        }
    }

    /// Makes `path` a partitioning path: no cut falls inside an element that it selects.
    pub fn keep_whole(&mut self, path: ProjectionPathId) {
        self.paths[path.0].whole |= !self.is_leaf(path);
    }

    /// Adds all that `other` asks for.
    pub fn include(&mut self, other: &Self) {
        self.include_below(Self::DOCUMENT, other);
    }

    /// The same, with the nodes on `top` in the place of its document.
    pub fn include_below(&mut self, top: ProjectionPathId, other: &Self) {
        let mut here = Vec::with_capacity(other.paths.len());
        for (index, path) in other.paths.iter().enumerate() {
            let id = if index == 0 {
                top
            } else {
                self.step(here[path.parent.0], path.reach, path.test.clone())
            };
            self.require(id, path.need);
            self.paths[id.0].whole |= path.whole;
            here.push(id);
        }
    }

    /// All paths, each after the one that it goes on from.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = ProjectionPathId> + use<> {
        (0..self.paths.len()).map(ProjectionPathId)
    }

    /// The path without its last step.
    pub fn parent(&self, path: ProjectionPathId) -> Option<ProjectionPathId> {
        (path != Self::DOCUMENT).then(|| self.path(path).parent)
    }

    /// The last step of the path.
    pub fn last_step(&self, path: ProjectionPathId) -> (Reach, &Test) {
        (self.path(path).reach, &self.path(path).test)
    }

    /// How much is kept of the nodes on the path.
    pub fn need(&self, path: ProjectionPathId) -> Need {
        self.path(path).need
    }

    /// Whether the path is a partitioning path.
    pub fn is_whole(&self, path: ProjectionPathId) -> bool {
        self.path(path).whole
    }

    /// Whether the path selects only nodes that cannot have children.
    pub fn is_leaf(&self, path: ProjectionPathId) -> bool {
        match self.last_step(path) {
            (Reach::Attribute, _) | (_, Test::Text | Test::Comment | Test::Instruction) => true,
            (Reach::Itself | Reach::DescendantOrSelf, _) => {
                self.parent(path).is_some_and(|parent| self.is_leaf(parent))
            }
            _ => false,
        }
    }

    /// The path as a query would write it.
    pub fn describe(&self, path: ProjectionPathId) -> String {
        let mut steps: Vec<ProjectionPathId> =
            std::iter::successors(Some(path), |&path| self.parent(path)).collect();
        steps.pop();
        let written = steps.iter().rev().map(|&step| match self.last_step(step) {
            (Reach::Child, test) => format!("/{test}"),
            (Reach::Descendant, test) => format!("//{test}"),
            (Reach::DescendantOrSelf, test) => format!("/descendant-or-self::{test}"),
            (Reach::Itself, test) => format!("/self::{test}"),
            (Reach::Attribute, test) => format!("/@{test}"),
        });
        if steps.is_empty() { "/".into() } else { written.collect() }
    }

    pub(super) fn path(&self, path: ProjectionPathId) -> &ProjectionPath {
        &self.paths[path.0]
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Node => f.write_str("node()"),
            Self::Text => f.write_str("text()"),
            Self::Comment => f.write_str("comment()"),
            Self::Instruction => f.write_str("processing-instruction()"),
            Self::Named(NameTest { uri, local }) => match (uri.as_deref(), local.as_deref()) {
                (None, None) => f.write_str("*"),
                (None, Some(local)) => write!(f, "*:{local}"),
                (Some(""), Some(local)) => f.write_str(local),
                (Some(uri), local) => write!(f, "Q{{{uri}}}{}", local.unwrap_or("*")),
            },
        }
    }
}
