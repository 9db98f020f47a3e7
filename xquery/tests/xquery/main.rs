//! Queries and their results.

mod atomic_functions;
mod constructors;
mod embedding;
mod flwor;
mod function_calls;
mod limits;
mod operators;
mod output;
mod paths;
mod pieces;
mod prolog;
mod resources;
mod support;
mod types;
mod updates;
