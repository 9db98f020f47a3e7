//! Puts the results of parts together, in memory that does not follow the size of the input.
//!
//! Each operator has a worker side, a batch that any thread fills with the rows of one part, and an
//! ordered side, which absorbs the batches in document order. Results depend neither on where the
//! batches end nor on the budget. The operators know values, but not expressions or threads.
//!
//! Internal to xcleave: no stable interface. Of the workspace it may depend on `xcleave-xml`,
//! `xcleave-atomic` and `xcleave-xquery`.

mod codec;
mod group;
mod index;
mod key;
pub mod parts;
mod saved;
mod sort;
mod sort_keys;
mod sorter;
pub mod splice;
mod storage;
mod table;

pub use codec::{Codec, Decoder, Encoder, Nodes, Payload, Ties};
pub use group::{
    Aggregate, Collected, CollectedItems, Column, Group, GroupBatch, GroupRow, GroupSpec, Groups,
};
pub use index::{
    ComparisonKind, Condition, Families, Index, IndexBatch, IndexSpec, Matches, RowNumbers,
};
pub use saved::{Save, Saved};
pub use sort::{Sort, SortBatch, SortSpec, SortedRows};
pub use sort_keys::SortKey;
pub use sorter::{Record, Sorted, Sorter, SorterBatch};
pub use storage::{Budget, SpillError, SpillFolder, Storage};
pub use table::{Fifo, Table, TableBatch, TableCursor};
pub use xcleave_xml::Reach;
