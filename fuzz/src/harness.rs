//! What the targets share.

use std::num::NonZeroUsize;

use xcleave::Run;

/// Takes one input, and panics if it finds a fault.
pub type FuzzTarget = Box<dyn Fn(&[u8]) + Send + Sync>;

/// A run on one thread, so that its coverage depends on the input alone.
pub fn run() -> Run {
    Run::new().jobs(NonZeroUsize::MIN).memory(256 << 20)
}
