//! The limit on the distinct paths that are held in memory. Documents that have data in their names have no end of them.

use std::fmt;

use xcleave_xml::project::PathTable;

/// The memory that is allowed for one path, with its text and its samples, and for the field of a table that it becomes.
const PATH_MEMORY: u64 = 2 << 10;
/// A name or a namespace counts once more for each this many of its bytes.
const NAME_BYTES: usize = 256;

/// The most paths of elements and attributes, and namespaces, that a DataGuide or the shape of some records may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PathLimit(usize);

impl PathLimit {
    /// No limit.
    pub const NONE: Self = Self(usize::MAX);

    /// That for a memory budget.
    pub fn of_budget(bytes: u64) -> Self {
        Self(usize::try_from(bytes / PATH_MEMORY).unwrap_or(usize::MAX).max(PathTable::MOST_PATHS))
    }

    /// Refuses this many paths, if they are more.
    pub fn check(self, paths: usize) -> Result<(), TooManyPaths> {
        if paths > self.0 { Err(TooManyPaths(self)) } else { Ok(()) }
    }
}

/// What a path or a namespace counts as, whose name is made of `texts`.
pub(crate) fn size_of_name(texts: [&str; 2]) -> usize {
    1 + texts.map(str::len).iter().sum::<usize>() / NAME_BYTES
}

/// A [`PathLimit`] has been passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManyPaths(PathLimit);

impl fmt::Display for TooManyPaths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(PathLimit(most)) = self;
        write!(
            f,
            "there are more distinct paths and namespaces than the limit of {most} for this memory budget"
        )
    }
}

impl std::error::Error for TooManyPaths {}
