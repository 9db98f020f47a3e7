//! The built-in functions. Each module declares its own in a table named `FUNCTIONS`.
//!
//! They call the evaluator and the compiler. Those two do not import them: the compiler is given their declarations,
//! and an environment their code.

mod accessors;
mod aggregates;
mod arrays;
mod collated;
mod dates;
mod deep_equal;
mod diagnostics;
mod documents;
mod dynamic;
mod formats;
mod higher_order;
mod identifiers;
mod json;
mod maps;
mod nodes;
mod numbers;
mod options;
mod patterns;
mod qnames;
mod random;
mod sequences;
mod serialize;
mod sort;
mod strings;
mod text;
mod uris;

use std::sync::{Arc, LazyLock};

use crate::compile::FunctionRegistry;
use crate::eval::Builtin;
use crate::{BuiltinId, BuiltinRef, Environment, Inputs, Program};

/// All the tables.
#[rustfmt::skip]
static TABLES: &[&[Builtin]] = &[
    accessors::FUNCTIONS,
    aggregates::FUNCTIONS,
    arrays::FUNCTIONS,
    collated::FUNCTIONS,
    dates::FUNCTIONS,
    deep_equal::FUNCTIONS,
    diagnostics::FUNCTIONS,
    documents::FUNCTIONS,
    dynamic::FUNCTIONS,
    formats::FUNCTIONS,
    higher_order::FUNCTIONS,
    identifiers::FUNCTIONS,
    json::FUNCTIONS,
    maps::FUNCTIONS,
    nodes::FUNCTIONS,
    numbers::FUNCTIONS,
    patterns::FUNCTIONS,
    qnames::FUNCTIONS,
    random::FUNCTIONS,
    sequences::FUNCTIONS,
    serialize::FUNCTIONS,
    sort::FUNCTIONS,
    strings::FUNCTIONS,
    text::FUNCTIONS,
    uris::FUNCTIONS,
];

static LIBRARY: LazyLock<Vec<Builtin>> = LazyLock::new(|| TABLES.concat());

pub(crate) static REGISTRY: LazyLock<FunctionRegistry> =
    LazyLock::new(|| FunctionRegistry::new(LIBRARY.iter().map(|builtin| &builtin.declaration)));

impl Environment {
    /// The environment for one run of a program, with the built-in functions.
    pub fn new(program: Arc<Program>, inputs: Inputs) -> Arc<Environment> {
        Environment::with_library(&LIBRARY, program, inputs)
    }
}

impl BuiltinRef {
    /// The function with this identifier, if it takes `arity` arguments.
    pub fn of(id: BuiltinId, arity: usize) -> Option<BuiltinRef> {
        REGISTRY.by_id(id, arity)
    }

    /// Every function in each of its arities, or the text of a signature that is malformed. One that repeats a
    /// parameter comes with its least arity only.
    pub fn all() -> impl Iterator<Item = Result<BuiltinRef, &'static str>> {
        REGISTRY.declarations().enumerate().flat_map(|(index, own)| {
            let arities = own.arities().take(if own.is_variadic() { 1 } else { usize::MAX });
            arities.map(move |arity| REGISTRY.get(index, arity).ok_or(own.text))
        })
    }
}

/// What most modules of functions use.
mod prelude {
    pub(super) use xcleave_atomic::{Atomic, AtomicType};
    pub(super) use xcleave_xml::{Node, QName};

    pub(super) use crate::eval::{Args, Builtin};
    pub(super) use crate::{
        Array, BuiltinId as Id, Context, Cursor, Effect, Error, Flags, FocusUse, Function, Item,
        Map, Reads, Result, Returns, Sequence, SequenceBuilder, SequenceType, Stability,
    };
}
