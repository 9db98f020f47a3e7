//! What to build when an input is indexed.

pub use xcleave_runner::IndexStrategy;

use crate::Query;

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
