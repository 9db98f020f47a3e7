//! The evaluator, which interprets the IR.
//!
//! An expression can be asked for its value ([`Context::eval`]), its effective boolean value ([`Context::boolean`]),
//! a cursor ([`Context::open`]), or to write itself to an output ([`Context::write`]). Each of the four handles the
//! kinds of expression that gain from it, and leaves the others to `eval`.

mod accumulate;
mod blame;
mod boolean;
mod builtin;
mod call;
mod cast;
mod compare;
mod construct;
mod context;
mod control;
mod cursor;
mod environment;
mod filter;
mod flwor;
mod function_item;
mod global;
mod group;
mod names;
mod open;
mod operator;
mod order;
mod path;
mod screen;
mod sets;
mod step;
mod value;
mod window;
mod write;

pub use call::MAX_CALL_DEPTH;
pub(crate) use construct::{check_comment, check_instruction, joined};
pub use context::{Context, Focus, Host};
pub use cursor::{Cursor, Stream};
pub(crate) use environment::Home;
pub use environment::{Environment, Inputs};
pub use flwor::Tuples;
pub(crate) use function_item::constructor_function;
pub(crate) use names::is_forbidden_binding;
