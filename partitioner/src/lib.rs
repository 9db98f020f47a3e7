//! Turns inputs into parts.
//!
//! A [`Collection`] opens [`Document`]s. A [`PartSource`] hands out the [`Work`] that makes [`Part`]s of one: ranges to
//! scan, and parts to build. It can record a [`Partition`] on the way, from which a later source takes the same parts
//! without chaining. The runner's scheduler does that work on its threads, and the store keeps partitions in files.
//!
//! This crate depends on `xcleave-xml` and `xcleave-dataguide`. It is internal, and its interface may change in any
//! release.

mod chunk_pool;
mod collection;
mod cutter;
mod division;
mod document;
mod error;
mod extent;
mod lines;
mod listing;
mod names;
mod part;
mod partition;
mod range;
mod record;
mod sources;
mod stamp;
mod stored_part;
mod stream_ranges;
mod stream_window;
mod tree_maker;
mod unbuilt;
mod work;
mod worker;

pub use chunk_pool::ChunkPool;
pub use collection::{
    Collection, DocumentsPerInput, FolderGroup, InputSpec, Opener, Overlap, ReadOptions,
};
pub use division::{Division, LargeNode, LargeNodes};
pub use document::{Document, PIPE_LOOK_BACK};
pub use error::{Error, InputFault};
pub use extent::{Extent, ResumePoint, TagSummary};
pub use listing::{ListedFile, canonical, files_in};
pub use names::SeenNames;
pub use part::{Part, SourceChunks};
pub use partition::{IndexedPath, PartKey, Partition, PartitionHeader, PathIndex, StoredPart};
pub use range::{LONGEST_RANGE, RangeStart, ScannedRange};
pub use record::{PartToRecord, PathCounts, Recording};
pub use sources::{
    ChunkWriter, RangeSource, RefreshSource, StoredSource, UpdateOutputSource, WrittenChunk,
};
pub use stamp::Stamp;
pub use stored_part::{ReadAs, Unpack};
pub use unbuilt::UnbuiltPart;
pub use work::{PartSource, ScanTask, Work};
pub use worker::{PerThread, WorkerState};
use xcleave_xml::lock;
