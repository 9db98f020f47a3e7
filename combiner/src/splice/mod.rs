//! Writes pending updates into the bytes of their document, and copies every other byte.
//!
//! Workers turn primitives into [`Edits`], which hold source positions and ready-made XML but no
//! trees. One [`Splicer`] takes those with the source, in order. Where targets come in any order, a
//! [`UpdateSorter`] sorts them first. Changes to nodes on the tape need no primitives: each [`TapeChange`] becomes a
//! patch of the source.

mod attributes;
mod default_namespace;
mod dtd_rules;
mod edits;
mod element;
mod extent;
mod patches;
mod prepare;
mod queue;
mod record;
mod slice;
mod spilled_insertions;
mod splicer;
mod summary;
mod tape_changes;
mod top;
mod update_sorter;
mod writer;

pub use edits::Edits;
pub use splicer::Splicer;
pub use summary::{ChangeKind, ChangeSummary, Sample};
pub use tape_changes::TapeChange;
pub use update_sorter::{SortedUpdates, UpdateSorter};
