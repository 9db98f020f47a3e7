//! Schedules the parts of a plan over threads.
