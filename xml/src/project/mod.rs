//! Builds, from the tapes of chunks, a tree of just the nodes that a query needs.
//!
//! The tree owns a decoded copy of the text it keeps. A result that outlives its part then holds
//! on to what the projection names, not to the part's bytes, and trees of neighbouring chunks can
//! be joined.

mod automaton;
mod census;
mod name_filter;
mod names;
mod path_table;
mod paths;
mod projector;

pub use automaton::{Automaton, NameClass, Rules, StateId, TextRule};
pub use census::{Census, CounterId, NodeCounts, PartCensus, PathCounter, ValueObserver};
pub use path_table::{PathStep, PathTable, StepKind};
pub use paths::{NameTest, Need, Projection, ProjectionPathId, Reach, Test};
pub use projector::{PositionDetail, ProjectedTreeBuilder, Projector};
