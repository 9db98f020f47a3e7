//! Why a run failed.

use std::{fmt, io};

use xcleave_combiner::SpillError;
use xcleave_partitioner::{Error as ReadError, InputFault};
use xcleave_static_analyzer::LogicalPlan;
use xcleave_xquery::ir::Span;

/// A failure, by whose fault it is.
#[derive(Debug)]
pub enum RunError {
    /// The query raised an error.
    Query(xcleave_xquery::Error),
    /// An input is not readable XML.
    Input(Box<InputFault>),
    /// The folders and prefixes that were named hold no document. The text says so.
    NoDocument(String),
    /// The system failed.
    System {
        /// What could not be done, as in "cannot read a.xml".
        action: String,
        /// Why.
        source: io::Error,
    },
    /// The memory budget does not suffice.
    Memory {
        /// What is too large, and what to do.
        message: String,
        /// The expression that needs it.
        span: Option<Span>,
    },
}

impl RunError {
    /// Something is larger than the budget. `span` is the expression that needs it.
    pub fn memory(what: &str, span: Option<Span>) -> Self {
        let advice = match span {
            Some(_) => "this expression needs it in one piece, so rewrite it or raise --memory",
            None => "raise --memory",
        };
        Self::Memory { message: format!("{what} is larger than the memory budget: {advice}"), span }
    }

    /// A lack of memory with a spelling that streams, if `plan` knows one for its expression.
    pub(crate) fn with_hint(self, plan: &LogicalPlan) -> Self {
        match self {
            Self::Memory { message, span: Some(span) }
                if let Some(hint) = plan.spelling_that_streams(span) =>
            {
                Self::Memory { message: format!("{message}; {hint}"), span: Some(span) }
            }
            other => other,
        }
    }

    /// The system has failed at `action`, as in "cannot read a.xml".
    pub fn system(action: impl Into<String>, source: io::Error) -> Self {
        Self::System { action: action.into(), source }
    }

    /// The error of a pass in which `span` is what keeps subtrees whole.
    pub(crate) fn of_pass(error: ReadError, span: Option<Span>) -> Self {
        match error {
            ReadError::Input(fault) => Self::Input(fault),
            ReadError::System { action, source } => {
                Self::system(format!("cannot {action}"), source)
            }
            ReadError::NoDocument(message) => Self::NoDocument(message),
            ReadError::Memory(what) => Self::memory(&what, span),
        }
    }

    /// A document that the query names and that cannot be read is an error of the query, which `try` may catch. A lack
    /// of memory is not.
    pub(crate) fn of_named_document(&self) -> Option<xcleave_xquery::Error> {
        let message = match self {
            Self::Memory { .. } | Self::Query(_) => return None,
            Self::Input(fault) => format!("cannot read {fault}"),
            error => error.to_string(),
        };
        Some(xcleave_xquery::Error::new("FODC0002", message))
    }

    /// The result cannot be written.
    pub fn writing(source: io::Error) -> Self {
        Self::system("cannot write the result", source)
    }
}

impl From<ReadError> for RunError {
    fn from(error: ReadError) -> Self {
        Self::of_pass(error, None)
    }
}

/// The evaluator carries such errors through unseen, and no `try` catches them.
impl From<RunError> for xcleave_xquery::Error {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Query(error) => error,
            other => Self::host(other),
        }
    }
}

impl From<xcleave_xquery::Error> for RunError {
    fn from(error: xcleave_xquery::Error) -> Self {
        let copy = |source: &io::Error| io::Error::new(source.kind(), source.to_string());
        if let Some(SpillError { folder, cause }) = error.host_cause() {
            return Self::system(format!("cannot spill to {}", folder.display()), copy(cause));
        }
        match error.host_cause::<Self>() {
            // It keeps its code, and its cause has the place of the fault.
            Some(Self::Input(_)) if error.code().is_some() => Self::Query(error),
            Some(Self::Input(fault)) => Self::Input(fault.clone()),
            Some(Self::NoDocument(message)) => Self::NoDocument(message.clone()),
            Some(Self::System { action, source }) => Self::system(action, copy(source)),
            Some(Self::Memory { message, span }) => {
                Self::Memory { message: message.clone(), span: *span }
            }
            Some(Self::Query(_)) | None => Self::Query(error),
        }
    }
}

impl fmt::Display for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Query(error) => error.fmt(f),
            Self::Input(fault) => fault.fmt(f),
            Self::System { action, source } => write!(f, "{action}: {source}"),
            Self::Memory { message, .. } | Self::NoDocument(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for RunError {}
