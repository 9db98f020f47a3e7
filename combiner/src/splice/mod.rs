//! Writes pending updates into the bytes of their document, and copies every other byte.
//!
//! Workers turn primitives into [`Edits`], which hold source positions and ready-made XML but no
//! trees. One [`Splicer`] takes those with the source, in order. Where targets come in any order, a
//! [`Backlog`] sorts them first.

mod attributes;
mod backlog;
mod crowd;
mod declared;
mod edits;
mod element;
mod extent;
mod prepare;
mod queue;
mod record;
mod shield;
mod splicer;
mod stretch;
mod summary;
mod top;
mod writer;

pub use backlog::{Backlog, CheckedBacklog};
pub use edits::Edits;
pub use splicer::Splicer;
pub use summary::{ChangeKind, Sample, Summary};
