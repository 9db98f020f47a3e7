//! The error that operations on atomic values raise.

use std::fmt;

/// The result of an operation on atomic values.
pub type Result<T> = std::result::Result<T, Error>;

/// A dynamic or type error with its W3C code. One pointer wide, so that results stay small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<(&'static str, String)>);

impl Error {
    /// An error whose `code` is a local name in the W3C error namespace, such as `FORG0001`.
    #[cold]
    pub fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self(Box::new((code, message.into())))
    }

    /// The local name of the W3C error code.
    pub fn code(&self) -> &'static str {
        self.0.0
    }

    /// What went wrong, without the code.
    pub fn message(&self) -> &str {
        &self.0.1
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code(), self.message())
    }
}

impl std::error::Error for Error {}

/// Quotes a user's text for a message, cut short if it is long.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
