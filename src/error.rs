//! What went wrong, where, and what to do.

use std::ops::Range;
use std::path::Path;
use std::{fmt, io};

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The query is wrong, or raised an error.
    Query,
    /// A setting is wrong, or does not go with the inputs.
    Usage,
    /// An input is not readable XML, or is past a limit.
    Input,
    /// The system failed: a missing file, a full disk, the memory budget.
    System,
}

/// Why a run failed. Its [`source`](std::error::Error::source) is the [`io::Error`] behind it, if there is one.
///
/// ```
/// use xcleave::{ErrorKind, Query, Run, Target};
///
/// let error = Run::new().query(&Query::new("1 + $x"), Target::writer(&mut Vec::new())).unwrap_err();
/// assert_eq!((error.kind(), error.code()), (ErrorKind::Query, Some("XPST0008")));
/// assert_eq!(error.location().map(|place| place.column), Some(5));
/// ```
#[derive(Debug)]
pub struct Error(Box<ErrorDetails>);

#[derive(Debug)]
struct ErrorDetails {
    kind: ErrorKind,
    code: Option<String>,
    message: String,
    location: Option<Location>,
    data_location: Option<DataLocation>,
    advice: Option<String>,
    cause: Option<io::Error>,
}

/// A place in a query or in an input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file, or a name such as `<query>`.
    pub file: String,
    /// From 1.
    pub line: u64,
    /// From 1, in characters.
    pub column: u64,
    /// The line, or as much of it as lies near the place.
    pub excerpt: String,
    /// The bytes of the excerpt that are at fault.
    pub highlight: Range<usize>,
}

/// The place of the node whose value raised an error of the query. It displays as `FILE:LINE:COLUMN`.
///
/// ```
/// use xcleave::{Query, Run, Target};
///
/// let shop: &[u8] = b"<shop>\n<price>4</price>\n<price>n/a</price></shop>";
/// let run = Run::new().reader("shop.xml", shop);
/// let error = run.query(&Query::new("sum(//price)"), Target::writer(&mut Vec::new())).unwrap_err();
/// assert_eq!(error.data_location().unwrap().to_string(), "shop.xml:3:1");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DataLocation {
    /// The name of the input.
    pub file: String,
    /// From 1. It is absent if the input cannot be read again, as when a pipe has gone far past the node.
    pub line: Option<u64>,
    /// From 1, in characters. It is absent with the line.
    pub column: Option<u64>,
    /// Whether they are counted in the document as the earlier steps of a workload have changed it.
    pub is_updated: bool,
}

impl fmt::Display for DataLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        self.line.iter().chain(&self.column).try_for_each(|number| write!(f, ":{number}"))?;
        f.write_str(if self.is_updated { ", as the earlier steps have changed it" } else { "" })
    }
}

impl Location {
    /// The place of some bytes of `text`, as far as they lie in one line.
    pub(crate) fn in_text(file: String, text: &str, bytes: Range<usize>) -> Location {
        let start = text.floor_char_boundary(bytes.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find(['\r', '\n']).map_or(text.len(), |length| start + length);
        let end = text.floor_char_boundary(bytes.end).clamp(start, line_end);
        Location {
            file,
            line: text[..start].matches('\n').count() as u64 + 1,
            column: text[line_start..start].chars().count() as u64 + 1,
            excerpt: text[line_start..line_end].into(),
            highlight: start - line_start..end - line_start,
        }
    }
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        Error(Box::new(ErrorDetails {
            kind,
            code: None,
            message: message.into(),
            location: None,
            data_location: None,
            advice: None,
            cause: None,
        }))
    }

    pub(crate) fn usage(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Usage, message)
    }

    /// `action` reads like "cannot write out.xml".
    pub(crate) fn system(action: impl fmt::Display, cause: io::Error) -> Error {
        let mut error = Error::new(ErrorKind::System, format!("{action}: {cause}"));
        error.0.cause = Some(cause);
        error
    }

    pub(crate) fn coded(mut self, code: Option<String>) -> Error {
        self.0.code = code;
        self
    }

    pub(crate) fn at(mut self, location: Option<Location>) -> Error {
        self.0.location = location;
        self
    }

    pub(crate) fn in_data(mut self, location: Option<DataLocation>) -> Error {
        self.0.data_location = location;
        self
    }

    /// `context` reads like "step 2".
    pub(crate) fn within(mut self, context: impl fmt::Display) -> Error {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    pub(crate) fn advise<'a>(mut self, advice: impl Into<Option<&'a str>>) -> Error {
        self.0.advice = advice.into().map(String::from);
        self
    }

    /// Whether the reader of an output has gone, as `head` does.
    pub(crate) fn is_closed_pipe(&self) -> bool {
        self.0.cause.as_ref().is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The W3C code, such as `FORG0001`, or the name that the query gave to `fn:error`.
    pub fn code(&self) -> Option<&str> {
        self.0.code.as_deref()
    }

    /// The cause in words, without the code and the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where in the query or in the input it lies.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// Where the value that raised an error of the query stands in the input, if it came from there.
    pub fn data_location(&self) -> Option<&DataLocation> {
        self.0.data_location.as_ref()
    }

    /// What to do about it, in terms of the command line.
    pub fn advice(&self) -> Option<&str> {
        self.0.advice.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Location { file, line, column, .. }) = self.location() {
            write!(f, "{file}:{line}:{column}: ")?;
        }
        if let Some(code) = self.code() {
            write!(f, "{code}: ")?;
        }
        f.write_str(self.message())?;
        self.data_location().map_or(Ok(()), |place| write!(f, " (the data is in {place})"))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.cause.as_ref().map(|cause| cause as _)
    }
}

/// Saves an [`Error`] while a plain [`io::Error`] stands in for it in code that would lose its details.
#[derive(Default)]
pub(crate) struct SavedError(Option<Error>);

impl SavedError {
    pub fn save(&mut self, error: Error) -> io::Error {
        io::Error::other(self.0.get_or_insert(error).message())
    }

    /// The first error that was saved, which is the cause of any that came after.
    pub fn take(&mut self) -> Option<Error> {
        self.0.take()
    }
}

/// Makes the error "cannot {verb} {path}" of its cause.
pub(crate) fn cannot(verb: &str, path: &Path) -> impl Fn(io::Error) -> Error + Copy {
    move |cause| Error::system(format_args!("cannot {verb} {}", path.display()), cause)
}

pub(crate) fn unwritable(name: &str, cause: io::Error) -> Error {
    Error::system(format_args!("cannot write {name}"), cause)
}

pub(crate) fn unwritable_result(cause: io::Error) -> Error {
    unwritable("the result", cause)
}
