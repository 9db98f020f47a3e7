//! The DataGuide: every path that occurs in some documents, with what is known of the nodes on it.
//!
//! Any thread [summarizes a part](Guide::of_part), and the summaries are [appended](Guide::append) in
//! document order. The result does not depend on the cuts. A run that builds no such trees gets the same
//! from the census that it takes for its partition, through a [`Ledger`]. A [`RecordPath`] says which elements are
//! records, and can be [guessed](Guide::likely_records).
//!
//! This crate depends on `xcleave-xml` alone. It is internal, and its interface may change in any
//! release.

mod glance;
mod guess;
mod guide;
mod numbers;
mod records;
mod summarize;
mod types;

pub use guide::{Guide, Ledger, Path, PathId, PathKind, Sampler};
pub use numbers::{DECIMAL_DIGITS, NumberType, Numbers, unscaled};
pub use records::{Matcher, RecordPath, Unprefixed};
pub use summarize::projection;
pub use types::{ValueType, days_since_epoch, microseconds_since_epoch};
