//! Why an input could not be cut into parts.

use std::{fmt, io};

use xcleave_xml::Fault;
use xcleave_xml::input::{TextPosition, as_fault};

/// A failure to read an input.
#[derive(Debug)]
pub enum Error {
    /// It is not readable XML.
    Input(Box<InputFault>),
    /// The system failed.
    System {
        /// What could not be done, such as "read a.xml".
        action: String,
        /// Why.
        source: io::Error,
    },
    /// Something that cannot be cut is larger than the memory budget. The text says what.
    Memory(String),
    /// The folders and prefixes that were named hold no document. The text says so.
    NoDocument(String),
}

/// A fault with its place in an input.
#[derive(Clone, Debug)]
pub struct InputFault {
    /// The name of the input.
    pub name: String,
    /// The line, from 1.
    pub line: u64,
    /// The character in the line, from 1.
    pub column: u64,
    /// The text around that place, within its line.
    pub excerpt: String,
    /// How many characters of the excerpt come before that place.
    pub excerpt_column: usize,
    /// What is wrong.
    pub fault: Fault,
}

/// The bytes that an excerpt shows on each side of a fault.
pub(crate) const EXCERPT: usize = 60;

impl Error {
    /// The error for a fault at `position`, between the bytes `before` and `after`.
    pub(crate) fn at(
        name: &str,
        fault: Fault,
        position: TextPosition,
        before: &[u8],
        after: &[u8],
    ) -> Self {
        let is_line_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
        let before = before.rsplit(is_line_end).next().unwrap_or_default();
        let before = &before[before.iter().take_while(|&&byte| byte & 0xC0 == 0x80).count()..];
        let after = after.split(is_line_end).next().unwrap_or_default();
        // Control characters from the input must not reach a terminal.
        let visible = |c: char| match c {
            '\t' => ' ',
            _ if c.is_control() => char::REPLACEMENT_CHARACTER,
            _ => c,
        };
        let shown = |bytes| String::from_utf8_lossy(bytes).chars().map(visible).collect::<String>();
        let before = shown(before);
        let (excerpt_column, excerpt) = (before.chars().count(), before + &shown(after));
        let (name, TextPosition { line, column, .. }) = (name.into(), position);
        Self::Input(Box::new(InputFault { name, line, column, excerpt, excerpt_column, fault }))
    }

    /// The error for a failure to open or read the input `name`, whose place is not known.
    pub(crate) fn reading(name: &str, source: io::Error) -> Self {
        match as_fault(&source) {
            Some(fault) => Self::at(name, fault.clone(), TextPosition::START, b"", b""),
            None => Self::System { action: format!("read {name}"), source },
        }
    }

    pub(crate) fn changed(name: &str) -> Self {
        Self::reading(name, io::Error::other("the file changed while it was being read"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(input) => input.fmt(f),
            Self::System { action, source } => write!(f, "cannot {action}: {source}"),
            Self::Memory(what) => write!(f, "{what} is larger than the memory budget"),
            Self::NoDocument(message) => f.write_str(message),
        }
    }
}

impl fmt::Display for InputFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}: {}", self.name, self.line, self.column, self.fault)
    }
}

impl std::error::Error for Error {}
