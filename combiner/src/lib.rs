//! Puts the results of parts together.

pub mod splice;
