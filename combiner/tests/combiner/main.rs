//! Each operator against a plain model, for random batches and budgets.

mod codec;
mod group;
mod index;
mod sort;
mod sorter;
mod storage;
mod splice;
mod support;
mod table;
