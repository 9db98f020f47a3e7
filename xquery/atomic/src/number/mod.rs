//! Numbers of all types: reading, conversion and rounding.

mod convert;
mod parse;
mod round;

pub(crate) use convert::Promoted;
pub use parse::parse_double;
pub(crate) use parse::{parse_floating, parse_integer};
