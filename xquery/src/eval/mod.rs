//! The evaluator, which interprets the IR.
//!
//! An expression can be asked for its value ([`Context::eval`]), its effective boolean value ([`Context::boolean`]),
//! a cursor ([`Context::open`]), or to write itself to an output ([`Context::write`]). Each of the four handles the
//! kinds of expression that gain from it, and leaves the others to `eval`.

mod accumulate;
mod args;
mod boolean;
mod builtin;
mod call;
mod compare;
mod construct;
mod context;
mod control;
mod cursor;
mod definition;
mod environment;
mod error_node;
mod filter;
mod flwor;
mod function_item;
mod global;
mod group;
mod growth;
mod names;
mod node_loops;
mod node_path;
mod one_level;
mod open;
mod operator;
mod order;
mod path;
mod path_result;
mod prefilter;
mod sets;
mod staircase;
mod step;
mod update;
mod value;
mod window;
mod write;

pub(crate) use args::Args;
pub use call::MAX_CALL_DEPTH;
pub use context::{Context, Host};
pub use cursor::{Cursor, Stream};
pub(crate) use definition::Builtin;
pub use environment::{Environment, Inputs};
pub use flwor::Tuples;
pub use node_path::NodePaths;
pub use path_result::PathResult;
pub use sets::contains;
pub use update::NewNodes;
