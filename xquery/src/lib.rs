//! The XQuery 3.1 and XQuery Update engine: compiler, evaluator, functions and pending updates.
//!
//! [`compile`] turns text into a [`Program`], which is plain data. An [`Environment`] joins it with the inputs of one
//! run, and each thread evaluates pieces of it in a [`Context`] of its own. The crate knows nothing about parts or
//! threads: a [`Host`] supplies the operators that do.
//!
//! Internal to xcleave: no stable interface. Of the workspace it may depend on `xcleave-xml`, `xcleave-atomic` and
//! `xcleave-syntax`.

mod compile;
mod error;
mod eval;
mod functions;
pub mod ir;
pub mod json;
pub mod namespaces;
pub mod output;
mod place;
mod regex;
mod registry;
mod resources;
mod stack;
mod static_context;
mod types;
pub mod update;
pub mod uri;
mod value;

pub use compile::{CompileOptions, LocalModules, ModuleResolver, ModuleSource, compile};
pub use error::{Error, ErrorKind, Result};
pub use eval::{Context, Cursor, Environment, Focus, Host, Inputs, MAX_CALL_DEPTH, Stream, Tuples};
pub use ir::Program;
pub use place::{FilePlace, NodePlace};
pub use registry::{Args, Builtin, BuiltinRef, Effect, FocusUse, Reads};
pub use resources::{HostDocuments, LocalResources, Resources, TextResource};
pub use static_context::StaticContext;
pub use types::{ItemType, Occurrence, SchemaType, SequenceType, Signature};
pub use value::{Array, Function, Item, Items, Map, Sequence, SequenceBuilder, typed_value};
pub use xcleave_atomic::{Atomic, AtomicType};
