//! Room on the stack for deeply nested data.

/// Runs one level of a recursion that follows the nesting of a user's data.
#[inline]
pub(crate) fn with_stack<T>(body: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, body)
}
