//! Queries and their results.

mod atomic_functions;
mod constructors;
mod embedding;
mod flwor;
mod function_calls;
mod limits;
mod operators;
mod paths;
mod prolog;
mod support;
mod types;
mod updates;
