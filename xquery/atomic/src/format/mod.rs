//! Formatting numbers, dates and times by picture strings. The language is English.

mod date;
mod decimal_format;
mod english;
mod family;
mod number;
mod numbering;
mod pattern;

pub use date::DateStyle;
pub use decimal_format::DecimalFormat;
pub use numbering::format_integer;
