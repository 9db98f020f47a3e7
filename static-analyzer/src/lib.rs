//! From a query to its paths, its projection and its plan.
