//! Cuts XML documents into parts.
//!
//! A [`Collection`] opens [`Document`]s. Any thread [scans a range](Document::scan) of one, guessing
//! where markup starts; a [`Cutter`] takes the ranges in order, confirms the guesses and decides on
//! the cuts; and any thread [builds](Stretch::build) what lies between two cuts into a [`Part`].
//! Nothing here starts a thread.
//!
//! This crate depends on `xcleave-xml` alone. It is internal, and its interface may change in any
//! release.

mod collection;
mod cutter;
mod document;
mod error;
mod excerpts;
mod extent;
mod flow;
mod lines;
mod listing;
mod names;
pub mod packed;
mod parallel;
mod part;
mod partition;
mod pool;
mod range;
mod source;
mod store;

pub use collection::{Collection, Opener, Origin, Overlap, Reading, Section, Split};
pub use cutter::{Cut, Cutter};
pub use document::{Document, PIPE_LOOK_BACK};
pub use error::{Error, InputFault};
pub use extent::{Extent, Landmark, Outline};
pub use flow::{Chunks, Flow, Passage, Relay};
pub use listing::{Member, canonical, files_in};
pub use names::SeenNames;
pub use part::{Part, Stretch, Workbench};
pub use partition::{
    Consultation, Demand, Found, Guide, GuidePath, PartKey, Partition, Piece, Recording, Replay,
    StoredPart, Unpack,
};
pub use pool::ChunkPool;
pub use range::{Scanned, Start};
pub use store::{Entry, Format, Listed, NewFile, Stamp, Store, checksum, has_checksum};
use xcleave_xml::lock;
