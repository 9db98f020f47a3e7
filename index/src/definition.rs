//! What an index holds, and in how much detail.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;
use xcleave_store::packed::scope;
use xcleave_xml::project::Projection;

/// How much detail a content index has. More detail rules out more, and takes more room. It displays and serializes as
/// the name that `--strategy` takes.
// The `xcleave` library exports this type, and its discriminant is what is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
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
    #[serde(rename = "2lupi")]
    TwoLupi,
}

/// What is asked of an index.
#[derive(Clone, Debug)]
pub struct IndexDefinition {
    /// Its detail.
    pub strategy: IndexStrategy,
    /// Keeps the nodes whose values and words are indexed. Names always are.
    pub scope: Arc<Projection>,
}

impl IndexStrategy {
    /// All of them, from the coarsest.
    #[doc(hidden)]
    pub const ALL: [Self; 4] = [Self::Lu, Self::Lup, Self::Lui, Self::TwoLupi];

    /// Whether a node's context is its whole path, and not just its name.
    pub(crate) fn has_paths(self) -> bool {
        matches!(self, Self::Lup | Self::TwoLupi)
    }

    /// Whether it lists the units of each key apart from any identifiers.
    pub(crate) fn has_units(self) -> bool {
        self != Self::Lui
    }

    /// Whether it lists the nodes of each key.
    pub(crate) fn has_ids(self) -> bool {
        matches!(self, Self::Lui | Self::TwoLupi)
    }
}

impl IndexDefinition {
    pub(crate) fn encode(&self) -> Vec<u8> {
        [vec![self.strategy as u8], scope::encode(&self.scope)].concat()
    }

    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let (&strategy, scope) = bytes.split_first()?;
        let strategy = *IndexStrategy::ALL.get(usize::from(strategy))?;
        Some(Self { strategy, scope: Arc::new(scope::decode(scope)?) })
    }
}

impl fmt::Display for IndexStrategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
