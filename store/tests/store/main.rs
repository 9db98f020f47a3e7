//! Tests of stored partitions and packed parts.

#[allow(dead_code, reason = "damaged documents are for the partitioner's tests")]
#[path = "../../../partitioner/tests/partitioner/documents.rs"]
mod documents;
mod packing;
mod stored;
#[allow(dead_code, reason = "some of it is for the partitioner's tests")]
#[path = "../../../partitioner/tests/partitioner/support.rs"]
mod support;
