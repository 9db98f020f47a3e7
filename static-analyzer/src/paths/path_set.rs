//! What is known, before the run, about the items of an expression.

use std::collections::BTreeSet;

use xcleave_xml::project::ProjectionPathId;

use crate::plan::{SourceId, StageId};

/// A kind of tree that nodes of the input can be in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TreeId {
    /// The parts of a scan.
    Parts(StageId),
    /// The one tree of a source.
    Held(SourceId),
}

bitflags::bitflags! {
    /// Things that may be true of some of the items.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
    pub(super) struct Traits: u16 {
        /// It was reached by going up or sideways, since it was scanned or first stored.
        const ABOVE = 1;
        /// It is the result of a stage, or was reached from one.
        const STORED = 1 << 1;
        /// It is a node that a scan starts from, so its parent may belong to another part.
        const OUTERMOST = 1 << 2;
        /// It is, or came out of, a map, an array or a function, where nodes cannot be followed.
        const OPAQUE = 1 << 3;
        /// It is a new node, or part of one.
        const NEW = 1 << 4;
        /// It is a new node that was not made in the order of the query.
        const NEW_OUT_OF_ORDER = 1 << 5;
        /// It is an attribute or a namespace node that is not in the input.
        const NEW_ATTRIBUTE = 1 << 6;
        /// There is more than one item.
        const MANY = 1 << 7;
        /// It was found inside another node, and so belongs to a later part if that is large.
        const INNER = 1 << 8;
    }
}

/// The paths that the input nodes among some items are on, and the items' traits.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PathSet {
    pub paths: BTreeSet<(TreeId, ProjectionPathId)>,
    traits: Traits,
}

impl PathSet {
    /// Items that are not in the input.
    pub fn of(traits: Traits) -> Self {
        Self { paths: BTreeSet::new(), traits }
    }

    /// Whatever comes out of a map, an array or a function.
    pub fn opaque() -> Self {
        Self::of(Traits::OPAQUE | Traits::NEW | Traits::MANY)
    }

    /// Whether it has any of `traits`.
    pub fn may_be(&self, traits: Traits) -> bool {
        self.traits.intersects(traits)
    }

    pub fn with(self, traits: Traits) -> Self {
        Self { traits: self.traits | traits, ..self }
    }

    pub fn without(self, traits: Traits) -> Self {
        Self { traits: self.traits - traits, ..self }
    }

    /// One of the items.
    pub fn one(self) -> Self {
        self.without(Traits::MANY)
    }

    pub fn at(&self, paths: BTreeSet<(TreeId, ProjectionPathId)>) -> Self {
        Self { paths, traits: self.traits }
    }

    /// The items of either.
    pub fn or(mut self, mut other: Self) -> Self {
        if self.paths.len() < other.paths.len() {
            std::mem::swap(&mut self.paths, &mut other.paths);
        }
        self.paths.extend(other.paths);
        self.with(other.traits)
    }
}
