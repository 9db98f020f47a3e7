//! The runner's own errors.

/// A failure of the runner or of the suite's files, as opposed to a failing case.
pub type Result<T, E = Box<dyn std::error::Error + Send + Sync>> = std::result::Result<T, E>;
