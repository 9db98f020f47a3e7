//! The [sources of parts](crate::plan::PlannedSource) that the planner chooses from, one to a file.

mod cached;
mod census;
mod ranges;

pub(crate) use cached::Cached;
pub(crate) use census::Census;
pub(crate) use ranges::Ranges;
