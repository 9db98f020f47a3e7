//! Numbers of all types: reading, printing, conversion and rounding.

mod convert;
mod parse;
mod print;
mod round;

pub(crate) use convert::Promoted;
pub use parse::parse_double;
pub(crate) use parse::{parse_floating, parse_integer};
pub(crate) use print::write_floating;
