//! Evaluates a plan. The remainder runs on the caller's thread and pulls from the stages; the workers
//! evaluate the scans on parts.

mod blame;
mod columns;
mod counts;
mod feed;
mod kept;
mod operators;
mod owned;
mod places;
mod queue;
mod recall;
mod remainder;
pub(crate) mod remote;
mod results;
mod run;
mod scans;
mod spread;
mod steps;
mod text_order;
mod twins;
mod unmatched;
mod update;

pub(crate) use counts::counted_path;
pub(crate) use kept::Kept;
pub(crate) use remainder::Remainder;
pub(crate) use twins::{Board, Twins};
pub use update::{Destination, InputInfo};
