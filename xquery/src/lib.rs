//! The XQuery compiler and evaluator.
