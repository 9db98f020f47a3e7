//! XQuery Update.
//!
//! An updating expression changes nothing: it adds [`Primitive`]s to the [`PendingUpdates`] of its
//! context. [`PendingUpdates::check`] puts them in document order and looks for conflicts. The
//! result tells what happens to each node, as an [`Edit`], and can rebuild a tree accordingly.

mod check;
mod content;
mod copy;
mod edit;
mod evaluate;
mod primitive;
mod rebind;
mod rebuild;
mod target;

pub use check::CheckedUpdates;
pub use content::{Content, Piece};
pub use edit::{Attribute, Edit, Fate};
pub(crate) use evaluate::evaluate;
pub use primitive::{Change, Inheritance, PendingUpdates, Primitive, Put};

pub use crate::ir::InsertPosition;
