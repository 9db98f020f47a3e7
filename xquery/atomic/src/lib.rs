//! The atomic types of XQuery 3.1 and their operations.
