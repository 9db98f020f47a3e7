//! Fills the cache, keeps it current, and empties it. Each job here is a pass on the [scheduler](crate::scheduler).
//!
//! A large document has its partition, its packed parts and its index in its own entry. The small files of a folder are
//! indexed in the folder's entry, each as one unit, so that a look-up opens none that cannot match.

mod build;
pub mod document_index;
pub mod folder_index;
mod packing;
mod partitions;
mod purge;

use std::io;

pub use build::{Wanted, build_index, index, partition_and_pack, refresh_folders};
pub(crate) use packing::current_packed;
pub use partitions::{AccessPath, full_trees, partitions, stored_documents};
pub(crate) use partitions::{documents, fits_one_part};
pub use purge::{derive, forget, purge_folders};
use xcleave_store::StoreEntry;

use crate::RunError;

/// Why parts are packed or indexed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum BuildReason {
    /// It is what the run is for, so it counts as its progress.
    Asked,
    /// They have changed.
    Upkeep,
}

fn unwritable_index(entry: &StoreEntry, source: io::Error) -> RunError {
    let action = format!("cannot store the index of {} in the cache", entry.source().display());
    RunError::System { action, source }
}

/// What stays out of the cache is read from the input, which also brings out any fault of that. So a failure of upkeep
/// is at most a note.
fn note_failed_upkeep(entry: &StoreEntry, outcome: Result<(), RunError>) {
    if let Err(RunError::System { source, .. }) = outcome {
        entry.note_failure(&source);
    }
}
