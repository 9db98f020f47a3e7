//! Records as JSON Lines, CSV, TSV and Parquet.
//!
//! A [`Shape`] gives every field one type for the whole input. A [`Source`], an element or a query's
//! value, is walked along it. On any thread a [`Layout`] turns some records into a [`Batch`], and a
//! [`RecordWriter`] takes the batches in order.
//!
//! Internal to xcleave: no stable interface. Of the workspace it may depend on `xcleave-xml`,
//! `xcleave-dataguide`, `xcleave-atomic` and `xcleave-xquery`.

mod elements;
mod formats;
mod json;
mod shape;
mod source;
mod spool;
mod stack;
mod values;

pub use elements::Elements;
pub use formats::{Batch, Formulas, Layout, RecordFormat, RecordWriter, Renamed, TooWide};
pub use shape::{MOST_COLUMNS, Shape, Typing};
pub use source::Source;
pub use spool::{Spool, Spooled, StoredValues};
pub use values::{Declared, ENCODERS, Values};
