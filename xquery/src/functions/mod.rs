//! The built-in functions. Each module declares its own in a table named `FUNCTIONS`.

mod aggregates;
mod dates;
mod documents;
mod durations;
mod dynamic;
mod formats;
mod json;
mod math;
mod numbers;
mod options;
mod put;
mod qnames;
mod random;
mod serialize;
mod text;

use crate::Builtin;

/// All the tables.
#[rustfmt::skip]
pub(crate) static LIBRARY: &[&[Builtin]] = &[
    documents::FUNCTIONS,
    aggregates::FUNCTIONS,
    dates::FUNCTIONS,
    durations::FUNCTIONS,
    formats::FUNCTIONS,
    math::FUNCTIONS,
    numbers::FUNCTIONS,
    qnames::FUNCTIONS,
    random::FUNCTIONS,
    dynamic::FUNCTIONS,
    json::FUNCTIONS,
    serialize::FUNCTIONS,
    text::FUNCTIONS,
    put::FUNCTIONS,
];

/// What most modules of functions use.
#[allow(unused_imports)]
mod prelude {
    pub(super) use xcleave_atomic::{Atomic, AtomicType};
    pub(super) use xcleave_xml::{Node, QName};

    pub(super) use crate::{
        Args, Array, Builtin, Context, Cursor, Effect, Error, FocusUse, Function, Item, Map, Reads,
        Result, Sequence, SequenceBuilder, SequenceType,
    };
}
