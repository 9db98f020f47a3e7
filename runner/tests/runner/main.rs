//! Tests of the runner: whatever the parts, threads and budget, it gives what the engine gives on the whole tree.

mod agreement;
mod cached;
mod columns;
mod generate;
mod random;
mod reference;
mod regressions;
