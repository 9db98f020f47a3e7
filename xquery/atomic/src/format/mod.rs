//! Formatting numbers, dates and times by picture strings. The language is English.

mod date;
mod decimal_format;
mod english;
mod family;
mod integer;
mod number;
mod numbering;
mod pattern;

pub use date::DateStyle;
pub use decimal_format::DecimalFormat;
pub use integer::format_integer;
