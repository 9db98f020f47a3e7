//! Each operator against a plain model, for random batches and budgets.

mod codec;
mod group;
mod join_index;
mod sort;
mod sorter;
mod splice;
mod storage;
mod support;
mod table;
