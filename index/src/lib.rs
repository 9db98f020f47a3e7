//! Content indexes, which tell in which parts a tree pattern may match. `docs/internals/indexes.md` has the format.
//!
//! What is indexed is a *unit*: a part, or a small file of a folder. A unit is known by a key that changes
//! with its content, so an index is never out of date; it only lacks units. Any thread makes the [`UnitPostings`]
//! of a unit, an [`IndexBuilder`] sorts them into volumes, and an [`Index`] searches those.
//!
//! This crate depends on `xcleave-xml`, `xcleave-atomic`, `xcleave-static-analyzer`, `xcleave-partitioner`
//! and `xcleave-store`. It is internal, and its interface may change in any release.

mod builder;
mod contexts;
mod definition;
mod extract;
mod index;
mod key;
mod lists;
mod probe;
mod purge;
mod search;
mod summary;
mod twig;
mod volume;

pub use builder::IndexBuilder;
pub use definition::{IndexDefinition, IndexStrategy};
pub use extract::UnitPostings;
pub use index::{Index, PendingUnits, UnitCoverage};
pub use search::SearchStats;
pub use volume::FileDependency;

/// Equal for units that have the same nodes.
pub type UnitKey = xcleave_partitioner::PartKey;
