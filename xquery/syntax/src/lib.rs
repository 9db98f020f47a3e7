//! The XQuery 3.1 and XQuery Update parser: query text in, syntax tree out.
//!
//! It checks the grammar and the rules that need nothing but the text. Names stay unresolved, so
//! every rule about namespaces, scopes and types is the compiler's.
//!
//! Internal to xcleave. It takes the XML character classes and the axes from `xcleave-xml`, the operators from
//! `xcleave-atomic`, and depends on nothing else.

pub mod ast;
mod depth;
mod error;
mod literal;
mod parser;
mod token;

pub use ast::Span;
pub use depth::MAX_DEPTH;
pub use error::SyntaxError;

use parser::Parser;

/// Parses a main or library module.
pub fn parse(text: &str) -> Result<ast::Module, SyntaxError> {
    depth::with_enough_stack(|limit| Parser::whole(text, limit, Parser::module))
}

/// Parses a sequence type on its own, such as `xs:string?`.
pub fn parse_sequence_type(text: &str) -> Result<ast::SequenceType, SyntaxError> {
    depth::with_enough_stack(|limit| Parser::whole(text, limit, Parser::sequence_type))
}
