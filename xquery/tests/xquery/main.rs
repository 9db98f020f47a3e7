//! Queries and their results.

mod atomic_functions;
mod constructors;
mod embedding;
mod flwor;
mod function_calls;
mod limits;
mod maps_and_arrays;
mod node_functions;
mod operators;
mod output;
mod paths;
mod patterns;
mod prolog;
mod resources;
mod segments;
mod sequences;
mod strings;
mod support;
mod types;
mod updates;
