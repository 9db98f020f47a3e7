//! The XQuery 3.1 and XQuery Update parser.
