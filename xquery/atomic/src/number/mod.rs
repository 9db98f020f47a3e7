//! Numbers: reading, printing, conversion, arithmetic and rounding.

mod arithmetic;
mod convert;
mod digits;
mod parse;
mod print;
mod round;

pub(crate) use arithmetic::{calculate, divide_integers};
pub(crate) use convert::Promoted;
pub(crate) use digits::Digits;
pub use parse::parse_double;
pub(crate) use parse::{parse_decimal, parse_floating, parse_integer};
pub(crate) use print::{write_decimal, write_floating};
pub use round::Rounding;
