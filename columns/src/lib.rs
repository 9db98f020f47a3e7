//! Evaluates a scan on columns that are read from a part's tape, with no tree and no item for each value.
//!
//! [`ColumnScan::plan`] turns the expressions of a scan into *kernels*. A kernel gives the value of its expression for
//! all rows at once: in `//row[@Score > 20]/@Id`, the rows are first all `row` elements, and then those that pass.
//! An expression without a kernel stays with the general evaluator, which gets its operands from kernels row by row.
//!
//! A kernel never raises an error. If it meets one, or anything else unusual, [`ColumnScan::run`] gives `None`, and the
//! general evaluator takes the whole part. So a kernel may evaluate more than that would, but never less.
//!
//! Internal to xcleave: no stable interface. Of the workspace it may depend on all up to `xcleave-combiner`.

mod kernel;
mod plan;
mod run;
mod vector;

pub use kernel::ColumnScan;
pub use run::{BoundRows, ScanRows, Texts};
