//! The built-in functions. Each module declares its own in a table named `FUNCTIONS`.

mod accessors;
mod aggregates;
mod arrays;
mod booleans;
mod collated;
mod dates;
mod deep_equal;
mod diagnostics;
mod documents;
mod durations;
mod dynamic;
mod formats;
mod higher_order;
mod identifiers;
mod json;
mod maps;
mod math;
mod nodes;
mod numbers;
mod options;
mod patterns;
pub(crate) mod put;
mod qnames;
mod random;
mod sequences;
mod serialize;
mod settings;
mod sort;
mod strings;
mod text;
mod uris;
mod words;

use crate::Builtin;

/// All the tables.
#[rustfmt::skip]
pub(crate) static LIBRARY: &[&[Builtin]] = &[
    accessors::FUNCTIONS,
    aggregates::FUNCTIONS,
    arrays::FUNCTIONS,
    booleans::FUNCTIONS,
    collated::FUNCTIONS,
    dates::FUNCTIONS,
    deep_equal::FUNCTIONS,
    diagnostics::FUNCTIONS,
    documents::FUNCTIONS,
    durations::FUNCTIONS,
    dynamic::FUNCTIONS,
    formats::FUNCTIONS,
    higher_order::FUNCTIONS,
    identifiers::FUNCTIONS,
    json::FUNCTIONS,
    maps::FUNCTIONS,
    math::FUNCTIONS,
    nodes::FUNCTIONS,
    numbers::FUNCTIONS,
    patterns::FUNCTIONS,
    put::FUNCTIONS,
    qnames::FUNCTIONS,
    random::FUNCTIONS,
    sequences::FUNCTIONS,
    serialize::FUNCTIONS,
    settings::FUNCTIONS,
    sort::FUNCTIONS,
    strings::FUNCTIONS,
    text::FUNCTIONS,
    uris::FUNCTIONS,
    words::FUNCTIONS,
];

/// What most modules of functions use.
mod prelude {
    pub(super) use xcleave_atomic::{Atomic, AtomicType};
    pub(super) use xcleave_xml::{Node, QName};

    pub(super) use crate::{
        Args, Array, Builtin, Context, Cursor, Effect, Error, FocusUse, Function, Item, Map, Reads,
        Result, Sequence, SequenceBuilder, SequenceType,
    };
}
