//! Builds, from the tapes of chunks, a tree of just the nodes that a query needs.
//!
//! The tree owns a decoded copy of the text it keeps. A result that outlives its part then holds
//! on to what the projection names, not to the part's bytes, and trees of neighbouring chunks can
//! be joined.

mod automaton;
mod census;
mod names;
mod path_table;
mod paths;
mod projector;
mod sieve;

pub use automaton::{Automaton, Class, Rules, StateId, TextRule};
pub use census::{Census, Counted, Inspector, Line, Sums};
pub use path_table::{PathKind, PathStep, PathTable};
pub use paths::{NameTest, Need, PathId, Projection, Reach, Test};
pub use projector::{Detail, Projecting, Projector};
