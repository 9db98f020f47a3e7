//! The DataGuide: every path that occurs in some documents, with what is known of the nodes on it.
//!
//! Any thread [summarizes a part](DataGuide::of_part), and the summaries are [appended](DataGuide::append) in
//! document order. The result does not depend on the cuts. A pass that builds no such trees gets the same
//! from a census of the tapes, through a [`CensusMerger`]. A [`RecordPath`] says which elements are
//! records, and can be [guessed](DataGuide::likely_records).
//!
//! Of the workspace it may depend on `xcleave-xml`, and on `xcleave-atomic` for the calendar. It is internal, and its
//! interface may change in any release.

mod guess;
mod guide;
mod limit;
mod numbers;
mod records;
mod summarize;
mod type_check;
mod types;

pub use guide::{CensusMerger, DataGuide, GuidePath, PathId, PathKind, ValueSampler};
pub use limit::{PathLimit, TooManyPaths};
pub use numbers::{DECIMAL_DIGITS, NumberType, Numbers, unscaled};
pub use records::{MatchState, RecordMatcher, RecordPath, Unprefixed};
pub use summarize::projection;
pub use types::{ValueType, days_since_epoch, microseconds_since_epoch};
