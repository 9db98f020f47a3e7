//! Reads and writes objects in S3, through the object_store crate.
//!
//! [`S3`] is the [`Service`](xcleave_xml::storage::Service) of one run. Its calls block, while the requests run on
//! threads of their own, which start with the first request. Reads are pinned to a version and fetched ahead; writes
//! are multipart uploads.
//!
//! This crate depends on `xcleave-xml` alone. It is internal, and its interface may change in any release.

mod bucket;
mod cache;
mod error;
mod identity;
mod object;
mod prefetcher;
mod profile;
mod rewrite;
mod service;
mod settings;
mod task;
mod transport;
mod upload;
mod variables;

pub use service::S3;
