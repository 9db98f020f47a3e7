//! Puts the results of parts together.
