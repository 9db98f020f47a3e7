//! What the parser reports.

use std::fmt;

use crate::Span;

/// A fault in the text of a query.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    /// The local name of the W3C error: `XPST0003` unless a more specific one applies.
    pub code: &'static str,
    /// What is wrong, without the code or the place.
    pub message: String,
    /// Where it is wrong.
    pub span: Span,
}

impl SyntaxError {
    /// The text does not follow the grammar.
    pub(crate) fn grammar(message: impl Into<String>, span: Span) -> Self {
        Self::new("XPST0003", message, span)
    }

    pub(crate) fn new(code: &'static str, message: impl Into<String>, span: Span) -> Self {
        Self { code, message: message.into(), span }
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code, self.message)
    }
}

impl std::error::Error for SyntaxError {}

pub(crate) type Result<T> = std::result::Result<T, SyntaxError>;
