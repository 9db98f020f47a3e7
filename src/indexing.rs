//! What to build when an input is indexed.

use std::fmt;

use crate::Query;

/// How much detail a content index has. More detail rules out more, and takes more room.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndexStrategy {
    /// From names, values and words to parts.
    Lu,
    /// From names, values and words, each with its path, to parts.
    #[default]
    Lup,
    /// From names, values and words to single elements, which a twig join matches.
    Lui,
    /// [`Lup`](Self::Lup) first, and then [`Lui`](Self::Lui) on what is left.
    TwoLupi,
}

/// A content index to build with [`Run::index_content`](crate::Run::index_content).
#[derive(Clone, Debug, Default)]
pub struct Indexing {
    pub(crate) strategy: IndexStrategy,
    pub(crate) paths: Vec<Query>,
    pub(crate) packs: bool,
}

impl Indexing {
    /// An index of this strategy over the whole input.
    pub fn new(strategy: IndexStrategy) -> Indexing {
        Indexing { strategy, ..Indexing::default() }
    }

    /// Limits the values and words that are indexed to those in what these paths select.
    pub fn paths(self, paths: impl IntoIterator<Item = Query>) -> Indexing {
        Indexing { paths: paths.into_iter().collect(), ..self }
    }

    /// Sets whether to [pack](crate::Run::pack) the same paths too.
    pub fn pack(self, packs: bool) -> Indexing {
        Indexing { packs, ..self }
    }
}

impl IndexStrategy {
    const ALL: [Self; 4] = [Self::Lu, Self::Lup, Self::Lui, Self::TwoLupi];

    pub(crate) fn of(inner: xcleave_runner::IndexStrategy) -> Option<Self> {
        Self::ALL.into_iter().find(|strategy| strategy.inner() == inner)
    }

    pub(crate) fn inner(self) -> xcleave_runner::IndexStrategy {
        match self {
            Self::Lu => xcleave_runner::IndexStrategy::Lu,
            Self::Lup => xcleave_runner::IndexStrategy::Lup,
            Self::Lui => xcleave_runner::IndexStrategy::Lui,
            Self::TwoLupi => xcleave_runner::IndexStrategy::TwoLupi,
        }
    }
}

impl fmt::Display for IndexStrategy {
    /// The name that `--strategy` takes.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner().fmt(f)
    }
}
