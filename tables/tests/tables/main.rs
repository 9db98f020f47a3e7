//! Records on their way through raw batches to each format.

mod elements;
mod support;
mod values;
