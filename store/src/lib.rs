//! The cache: what one run learns about an input for the next.
//!
//! A [`Store`] has a [`StoreEntry`] for each input. A [`PartitionLookup`] decides whether the partition in it is still
//! valid, and gives a [`StoredDocument`]. The same entry holds the document's DataGuide, its restart points, its
//! [`packed`] parts and the volumes of its content index. Nothing here reads a document or starts a thread.
//!
//! This crate depends on `xcleave-xml`, `xcleave-dataguide` and `xcleave-partitioner`. It is internal, and its
//! interface may change in any release.

mod data_guide;
mod entries;
mod format;
mod lookup;
pub mod packed;
mod partition;
mod restart_points;

pub use entries::{EntryInfo, EntryWriter, Store, StoreEntry};
pub use format::{FileFormat, checksum, has_checksum};
pub use lookup::{LookupResult, NewPartition, PartitionLookup};
pub use partition::StoredDocument;
