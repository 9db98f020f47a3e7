//! The XQuery 3.1 and XQuery Update engine: compiler, evaluator, functions and pending updates.
//!
//! [`compile`] turns text into a [`Program`], which is plain data. An [`Environment`] joins it with the inputs of one
//! run, and each thread evaluates pieces of it in a [`Context`] of its own. The crate knows nothing about parts or
//! threads: a [`Host`] supplies the operators that do.
//!
//! Internal to xcleave: no stable interface. Of the workspace it may depend on `xcleave-xml`, `xcleave-atomic` and
//! `xcleave-syntax`.

// Each module imports only from those in the paragraphs above it, and from its own without a circle.

// Names, text and the static context.
mod json;
pub mod namespaces;
mod source;
mod stack;
mod static_context;
pub mod text;
pub mod uri;

// The data model.
mod builtin;
mod pending_updates;
mod types;
mod value;

// What a query is given, and its compiled form.
pub mod ir;
mod options;
mod resources;

// What becomes of results.
pub mod output;
pub mod update;

// The compiler and the evaluator, of which neither imports the other.
mod compile;
mod eval;

// The built-in functions.
mod functions;
pub mod regex;

pub use builtin::{BuiltinId, BuiltinRef, Effect, Flags, FocusUse, Reads, Returns, Stability};
pub use eval::{
    Context, Cursor, Environment, Host, Inputs, MAX_CALL_DEPTH, NewNodes, NodePaths, PathResult,
    Stream, Tuples, contains,
};
pub use ir::Program;
pub use options::{CompileOptions, LocalModules, ModuleResolver};
pub use resources::{HostDocuments, LocalResources, Resources, TextResource};
pub use source::ModuleSource;
pub use static_context::StaticContext;
pub use types::{ItemType, Occurrence, SchemaType, SequenceType, Signature};
pub(crate) use value::Locate;
pub use value::{
    Array, Column, Error, ErrorKind, FileLocation, Focus, Function, GrowingValue, GrowthProbe,
    Item, Items, Map, NodeLocation, Result, Sequence, SequenceBuilder, Values, typed_value,
};
pub use xcleave_atomic::{Atomic, AtomicType};

/// Compiles a main module and the modules that it imports.
pub fn compile(text: &str, options: &CompileOptions) -> Result<Program> {
    compile::compile_main(text, options, &functions::REGISTRY)
}
