//! The [filters](crate::plan::PartFilter), one to a file.

mod index;
mod paths;

pub use index::IndexFilter;
pub use paths::PathFilter;
