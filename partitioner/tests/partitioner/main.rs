//! Tests of scanning and cutting.

mod cutting;
mod documents;
mod faults;
mod kernels;
mod projections;
mod support;
mod tag_summaries;
