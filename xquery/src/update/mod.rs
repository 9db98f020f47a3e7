//! XQuery Update.
//!
//! An updating expression changes nothing: it adds [`Primitive`]s to the [`PendingUpdates`] of its
//! context. [`PendingUpdates::check`] puts them in document order and looks for conflicts. The
//! result tells what happens to each node, as an [`Edit`], and can rebuild a tree accordingly.

mod check;
mod edit;
mod rebuild;

pub use check::CheckedUpdates;
pub(crate) use check::describe;
pub use edit::{Attribute, Edit, NodeOutcome};
pub(crate) use rebuild::rebuild;

pub use crate::pending_updates::{
    Change, Content, Inheritance, InsertPosition, NewChild, PendingUpdates, Primitive, Put,
};
