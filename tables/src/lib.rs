//! Records as Arrow record batches, Parquet, JSON Lines, CSV and TSV.
//!
//! A worker puts the records of a part into a raw batch, which needs no schema: [`encode_view`] or
//! [`encode_tree`] for an export, and the [`ENCODERS`] for a query. An [`ElementSpool`] or a [`Spool`] keeps the batches and learns what they hold. A
//! [`RecordShape`] then gives every field one type, a [`RecordLayout`] lays that out for a format, and a
//! [`RecordWriter`] has the threads convert the batches. Where the shape is known first, nothing is kept.
//!
//! Internal to xcleave: no stable interface. Of the workspace it may depend on `xcleave-xml`,
//! `xcleave-dataguide`, `xcleave-atomic` and `xcleave-xquery`.

// What all layers use.
mod allocator;
mod json;
mod names;
mod raw;
mod schema;
mod stack;

// Records to raw batches, and back to the fields of a schema.
mod blocks;
mod elements;
mod encoder;
mod shape;
mod spool;
mod values;

// Tables.
#[cfg(feature = "arrow")]
mod arrow;
mod formats;

#[cfg(feature = "arrow")]
pub use arrow::{ArrowBatches, ArrowLayout};
pub use blocks::{RawBlock, StoredBlocks};
pub use elements::{encode_tree, encode_view};
pub use encoder::ENCODERS;
pub use formats::{EncodedRecords, Formulas, RecordFormat, RecordLayout, RecordWriter};
pub use names::Renamed;
use schema::RecordSchema;
pub use schema::{MOST_COLUMNS, TooWide, Typing};
pub use shape::RecordShape;
pub use spool::{ElementSpool, Spool, Spooled, SpooledShape};
pub use values::{InferredItems, ValueMapping};
