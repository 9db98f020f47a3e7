//! The XQuery 3.1 and XQuery Update parser: query text in, syntax tree out.
//!
//! It checks the grammar and the rules that need nothing but the text. Names stay unresolved, so
//! every rule about namespaces, scopes and types is the compiler's.
//!
//! Internal to xcleave. Depends on `xcleave-xml` for the XML character classes, and on nothing else.

pub mod ast;
mod error;

pub use ast::Span;
pub use error::SyntaxError;
