//! Records as JSON Lines, CSV, TSV and Parquet.
//!
//! A [`RecordSchema`] gives every field one type for the whole input. It comes from a DataGuide for elements
//! ([`ElementMapping`]), and from the values themselves for a query's maps ([`ValueMapping`]). On any thread a
//! [`RecordLayout`] turns a [`RecordSource`] into [`EncodedRecords`], and a [`RecordWriter`] takes those in order.
//! The output formats are in `formats/`.
//!
//! Internal to xcleave: no stable interface. Of the workspace it may depend on `xcleave-xml`,
//! `xcleave-dataguide`, `xcleave-atomic` and `xcleave-xquery`.

mod elements;
mod formats;
mod json;
mod schema;
mod source;
mod spool;
mod stack;
mod values;

pub use elements::ElementMapping;
pub use formats::{
    EncodedRecords, Formulas, RecordFormat, RecordLayout, RecordWriter, Renamed, TooWide,
};
pub use schema::{MOST_COLUMNS, RecordSchema, Typing};
pub use source::RecordSource;
pub use spool::{Spool, Spooled, StoredValues};
pub use values::{ENCODERS, InferredItems, ValueMapping};
