//! Tests of scanning and cutting.

mod cutting;
mod documents;
mod faults;
mod kernels;
mod outlines;
mod projections;
mod support;
