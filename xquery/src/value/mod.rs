//! The values of XQuery: sequences of items. All are cheap to clone, and threads can share them.
//!
//! Errors are here too, since each contains the other: an error of `fn:error` carries a value, and a function item
//! gives a value or an error.

mod array;
mod column;
mod convert;
mod error;
mod function;
mod growth;
mod item;
mod map;
mod matching;
mod sequence;

pub use array::Array;
pub use column::{Column, Values};
pub(crate) use error::Locate;
pub use error::{Error, ErrorKind, FileLocation, NodeLocation, Result};

pub(crate) use function::{Callable, Caller, OwningRun};
pub use function::{Function, FunctionId};
pub use growth::{GrowingValue, GrowthProbe};
pub(crate) use item::is_untyped;
pub use item::{Focus, Item, typed_value};

pub use map::Map;
pub use sequence::{Items, Sequence, SequenceBuilder};
