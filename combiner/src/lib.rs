//! Puts the results of parts together, in memory that does not follow the size of the input.
//!
//! Each operator has a worker side, a batch that any thread fills with the rows of one part, and an
//! ordered side, which absorbs the batches in document order. Results depend neither on where the
//! batches end nor on the budget. The operators know values, but not expressions or threads.
//!
//! Internal to xcleave: no stable interface. Of the workspace it may depend on `xcleave-xml`,
//! `xcleave-atomic` and `xcleave-xquery`.

// Values as bytes, and where those are kept.
mod codec;
mod key;
mod saved;
mod sort_keys;
mod storage;

// Containers that spill.
mod sorter;
mod table;

// The operators of a query.
mod group;
mod join_index;
mod sort;

// Documents that are written from their source: with updates, and as the files of a split.
pub mod parts;
pub mod splice;

pub use codec::{Codec, Decoder, Encoder, ExternalRefs, NodeEncoding, Payload};
pub use group::{
    Aggregate, Collected, CollectedItems, GroupBatch, GroupColumn, GroupRow, GroupSpec, Grouping,
    Groups,
};
pub use join_index::{
    ComparisonKind, IndexBatch, IndexSpec, JoinCondition, JoinIndex, KeyFamilies, MatchCursor,
    Matches, RowNumbers,
};
pub use saved::{Save, SavedBatch};
pub use sort::{Sort, SortBatch, SortSpec, SortedRows};
pub use sort_keys::SortKey;
pub use sorter::{SortRecord, Sorted, Sorter, SorterBatch};
pub use storage::{Budget, SpillError, SpillFolder, Storage};
pub use table::{Fifo, RowTable, TableBatch, TableCursor};
pub use xcleave_xml::NodeExtent;
