//! Keeps deep recursion from overflowing the stack of any thread.

/// More than the frames between two calls of [`grow`] take, in an unoptimized build too.
const RED_ZONE: usize = 256 * 1024;
const SEGMENT: usize = 4 * 1024 * 1024;

/// Runs `body`, on a new stack segment if little of the present one is left.
#[inline(always)]
pub(crate) fn grow<T>(body: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE, SEGMENT, body)
}
