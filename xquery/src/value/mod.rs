//! The values of XQuery: sequences of items. All are cheap to clone, and threads can share them.

mod array;
mod function;
mod item;
mod map;
mod sequence;

pub use array::Array;
pub(crate) use function::Callable;
pub use function::Function;
pub(crate) use item::is_untyped;
pub use item::{Item, typed_value};
pub use map::Map;
pub use sequence::{Items, Sequence, SequenceBuilder};
