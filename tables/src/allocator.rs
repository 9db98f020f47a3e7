//! Keeps the system's allocator from returning the buffers of batches between one batch and the next.

/// glibc gives free memory back to the system once there is twice as much as the largest block that it has unmapped.
/// With blocks the size of a batch it does so all the time, and the page faults cost up to a sixth of an export.
pub(crate) fn keep_freed_buffers() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
}
